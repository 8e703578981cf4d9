//! The types that can be told from a query's text.

use triskel_ir::{Diagnostic, Span, Value};

use crate::Result;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    /// Unknown until the query runs, or null, which is of every type.
    Any,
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

    fn description(self) -> &'static str {
        match self {
            Self::Any => "a value",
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
        if self == Self::Any || allowed.is_empty() || allowed.contains(&self) {
            return Ok(());
        }
        let expected: Vec<_> = allowed.iter().map(|allowed| allowed.description()).collect();
        let message = format!("type mismatch: this is {}", self.description());
        Err(Diagnostic::semantic(message, span.clone())
            .with_help(format!("expected {}", expected.join(" or "))))
    }
}
