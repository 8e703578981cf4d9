//! The types that can be told from a query's text.

use triskel_ir::{Span, Value, ValueType};

use crate::{Result, fault};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    /// Unknown until the query runs, or null, which is of every type.
    Any,
    /// The value of `~id`. It is a string that is compared as a name, or anything if a map had it.
    Name,
    Boolean,
    Number,
    String,
    List,
    Map,
    Node,
    Relationship,
    Path,
}

/// What has properties.
pub(crate) const KEYED: &[Type] = &[Type::Node, Type::Relationship, Type::Map];
pub(crate) const ELEMENTS: &[Type] = &[Type::Node, Type::Relationship];

impl Type {
    pub(crate) fn of(value: &Value) -> Self {
        match value {
            Value::Boolean(_) => Self::Boolean,
            Value::Integer(_) | Value::Float(_) => Self::Number,
            Value::String(_) => Self::String,
            Value::List(_) => Self::List,
            Value::Map(_) => Self::Map,
            _ => Self::Any,
        }
    }

    /// The type of all the elements of a constant list, if they have one.
    pub(crate) fn of_elements(list: &Value) -> Self {
        let Value::List(items) = list else { return Self::Any };
        items.iter().map(Self::of).reduce(Self::or).unwrap_or(Self::Any)
    }

    /// The type of a value that is of this type or of the other.
    pub(crate) fn or(self, other: Self) -> Self {
        if self == other { self } else { Self::Any }
    }

    /// What can be told of a declared type.
    pub(crate) fn declared(of_type: ValueType) -> Self {
        match of_type {
            ValueType::Boolean => Self::Boolean,
            ValueType::Integer | ValueType::Float | ValueType::Number => Self::Number,
            ValueType::String => Self::String,
            ValueType::List => Self::List,
            ValueType::Map => Self::Map,
            ValueType::Node => Self::Node,
            ValueType::Relationship => Self::Relationship,
            ValueType::Path => Self::Path,
            _ => Self::Any,
        }
    }

    fn description(self) -> &'static str {
        match self {
            Self::Any | Self::Name => "a value",
            Self::Boolean => "a boolean",
            Self::Number => "a number",
            Self::String => "a string",
            Self::List => "a list",
            Self::Map => "a map",
            Self::Node => "a node",
            Self::Relationship => "a relationship",
            Self::Path => "a path",
        }
    }

    /// Refuses a type that is known to be none of those allowed. An empty list allows all.
    pub(crate) fn expect(self, allowed: &[Self], span: &Span) -> Result<()> {
        if matches!(self, Self::Any | Self::Name)
            || allowed.is_empty()
            || allowed.contains(&Self::Any)
            || allowed.contains(&self)
        {
            return Ok(());
        }
        let expected: Vec<_> = allowed.iter().map(|allowed| allowed.description()).collect();
        let message = format!("type mismatch: this is {}", self.description());
        Err(fault("InvalidArgumentType", message, span)
            .with_help(format!("expected {}", expected.join(" or "))))
    }
}
