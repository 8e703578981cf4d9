//! Procedures that a program adds to a database, for Cypher's CALL.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use crate::{Point, Temporal, TemporalKind, Value};

/// A procedure: a function from values to rows. It cannot read or change the graph.
pub trait Procedure: Send + Sync {
    /// Its name, its inputs and its outputs. This is asked once, when it is registered.
    fn signature(&self) -> Signature;

    /// The rows for one call, each with a value for each output, or a message for the user. There
    /// is an argument for each input, of that input's type or null.
    fn call(&self, args: &[Value]) -> Result<Vec<Vec<Value>>, String>;
}

/// A type of the property graph view. Null is of every type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names say it all")]
pub enum ValueType {
    Any,
    Boolean,
    Integer,
    /// As a procedure's input, it also takes an integer, which arrives as a float.
    Float,
    /// An integer or a float.
    Number,
    String,
    List,
    Map,
    Node,
    Relationship,
    Path,
    Point,
    Date,
    LocalTime,
    Time,
    LocalDateTime,
    DateTime,
    Duration,
}

impl ValueType {
    /// The narrowest type of a plain value. That of null is `Any`.
    pub fn of(value: &Value) -> Self {
        match value {
            Value::Null | Value::Triple(_) => Self::Any,
            Value::Boolean(_) => Self::Boolean,
            Value::Integer(_) => Self::Integer,
            Value::Float(_) => Self::Float,
            Value::String(_) => Self::String,
            Value::List(_) | Value::Multi(_) => Self::List,
            Value::Map(_) => Self::Map,
            Value::Iri(_) | Value::Anonymous(_) | Value::Node(_) => Self::Node,
            Value::Edge(_) | Value::Relationship(_) => Self::Relationship,
            Value::Path(_) => Self::Path,
            Value::Literal(_) => match Temporal::of(value) {
                Some(temporal) => temporal.kind().into(),
                None if Point::of(value).is_some() => Self::Point,
                None => Self::Any,
            },
        }
    }

    /// Whether every value of the other type is of this one.
    #[doc(hidden)]
    pub fn includes(self, other: Self) -> bool {
        self == other
            || self == Self::Any
            || (self == Self::Number && matches!(other, Self::Integer | Self::Float))
    }

    /// Its name in Cypher.
    pub fn name(self) -> &'static str {
        match self {
            Self::Any => "ANY",
            Self::Boolean => "BOOLEAN",
            Self::Integer => "INTEGER",
            Self::Float => "FLOAT",
            Self::Number => "NUMBER",
            Self::String => "STRING",
            Self::List => "LIST",
            Self::Map => "MAP",
            Self::Node => "NODE",
            Self::Relationship => "RELATIONSHIP",
            Self::Path => "PATH",
            Self::Point => "POINT",
            Self::Date => "DATE",
            Self::LocalTime => "LOCAL TIME",
            Self::Time => "ZONED TIME",
            Self::LocalDateTime => "LOCAL DATETIME",
            Self::DateTime => "ZONED DATETIME",
            Self::Duration => "DURATION",
        }
    }
}

impl From<TemporalKind> for ValueType {
    fn from(kind: TemporalKind) -> Self {
        match kind {
            TemporalKind::Date => Self::Date,
            TemporalKind::LocalTime => Self::LocalTime,
            TemporalKind::Time => Self::Time,
            TemporalKind::LocalDateTime => Self::LocalDateTime,
            TemporalKind::DateTime => Self::DateTime,
            TemporalKind::Duration => Self::Duration,
        }
    }
}

/// A procedure's name, inputs and outputs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Signature {
    name: String,
    inputs: Vec<(String, ValueType)>,
    outputs: Vec<(String, ValueType)>,
}

impl Signature {
    /// A procedure without inputs or outputs. Its name may have dots, as in `my.tools.split`.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), inputs: Vec::new(), outputs: Vec::new() }
    }

    /// The same with one more input.
    pub fn input(mut self, name: impl Into<String>, of_type: ValueType) -> Self {
        self.inputs.push((name.into(), of_type));
        self
    }

    /// The same with one more output.
    pub fn output(mut self, name: impl Into<String>, of_type: ValueType) -> Self {
        self.outputs.push((name.into(), of_type));
        self
    }

    /// The name that CALL uses.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The name and the type of each input.
    pub fn inputs(&self) -> &[(String, ValueType)] {
        &self.inputs
    }

    /// The name and the type of each output.
    pub fn outputs(&self) -> &[(String, ValueType)] {
        &self.outputs
    }
}

/// Procedures by name. Cloning it is cheap.
#[derive(Clone, Default)]
pub struct Procedures(Arc<BTreeMap<String, Registered>>);

type Registered = (Signature, Arc<dyn Procedure>);

impl Procedures {
    /// Adds a procedure, in the place of any that has its name.
    pub fn register(&mut self, procedure: Arc<dyn Procedure>) {
        let signature = procedure.signature();
        Arc::make_mut(&mut self.0).insert(signature.name.clone(), (signature, procedure));
    }

    /// The procedure with a name.
    pub fn get(&self, name: &str) -> Option<(&Signature, &dyn Procedure)> {
        self.0.get(name).map(|(signature, procedure)| (signature, &**procedure))
    }

    /// The signatures, in the order of their names.
    pub fn signatures(&self) -> impl Iterator<Item = &Signature> {
        self.0.values().map(|entry| &entry.0)
    }
}

impl fmt::Debug for Procedures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}
