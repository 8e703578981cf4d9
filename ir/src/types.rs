//! The types of values, as signatures and Cypher's type tests name them.

use crate::{Point, Temporal, TemporalKind, Value};

/// A type of the property graph view. Null is of every type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names say it all")]
pub enum ValueType {
    Any,
    Boolean,
    Integer,
    /// As an input, it also takes an integer, which arrives as a float.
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
        NAMES.iter().find(|known| known.0 == self).map_or("ANY", |known| known.1)
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        NAMES.iter().find(|known| known.1 == name).map(|known| known.0)
    }
}

const NAMES: &[(ValueType, &str)] = &[
    (ValueType::Any, "ANY"),
    (ValueType::Boolean, "BOOLEAN"),
    (ValueType::Integer, "INTEGER"),
    (ValueType::Float, "FLOAT"),
    (ValueType::Number, "NUMBER"),
    (ValueType::String, "STRING"),
    (ValueType::List, "LIST"),
    (ValueType::Map, "MAP"),
    (ValueType::Node, "NODE"),
    (ValueType::Relationship, "RELATIONSHIP"),
    (ValueType::Path, "PATH"),
    (ValueType::Point, "POINT"),
    (ValueType::Date, "DATE"),
    (ValueType::LocalTime, "LOCAL TIME"),
    (ValueType::Time, "ZONED TIME"),
    (ValueType::LocalDateTime, "LOCAL DATETIME"),
    (ValueType::DateTime, "ZONED DATETIME"),
    (ValueType::Duration, "DURATION"),
];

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
