//! Literals as Cypher sees them: booleans, integers, floats, strings, temporal values and points.

use std::borrow::Cow;

use triskel_ir::vocabulary::xsd;
use triskel_ir::{Point, Temporal, TemporalKind, Value, calendar};

use super::literal::Meaning;
use super::number::Number;

/// A literal's property value, and those in a list or a map likewise. A well-formed date, time,
/// duration, point or byte array stays as it is. Any other without a meaning is its lexical form.
pub fn property_value(value: Value) -> Value {
    match value {
        Value::List(_) | Value::Multi(_) => {
            Value::List(value.into_elements().into_iter().map(property_value).collect())
        }
        Value::Map(mut entries) => {
            entries.values_mut().for_each(|entry| *entry = property_value(std::mem::take(entry)));
            Value::Map(entries)
        }
        other => converted(&other).unwrap_or(other),
    }
}

/// The property value of a literal, or the list of several values. Anything else is borrowed.
pub fn as_property_value(value: &Value) -> Cow<'_, Value> {
    converted(value).map_or(Cow::Borrowed(value), Cow::Owned)
}

fn is_bytes(value: &Value) -> bool {
    matches!(value, Value::Literal(literal) if literal.datatype() == Some(xsd::BASE64_BINARY))
}

/// Whether a value is a temporal value, a point or a byte array.
pub(super) fn is_structured(value: &Value) -> bool {
    Temporal::of(value).is_some() || Point::of(value).is_some() || is_bytes(value)
}

/// The property value of a literal that is not plain already.
fn converted(value: &Value) -> Option<Value> {
    let literal = match value {
        Value::Literal(literal) => literal,
        Value::Multi(multi) => return Some(Value::List(multi.list.clone())),
        _ => return None,
    };
    let is_day =
        literal.datatype() == Some(xsd::DATE) && calendar::iso_day(literal.lexical()).is_some();
    if is_day || is_structured(value) {
        return None;
    }
    Some(match Meaning::of(value)? {
        Meaning::Boolean(boolean) => Value::Boolean(boolean),
        Meaning::Number(Number::Integer(integer)) => {
            i64::try_from(integer).map_or(Value::Float(integer as f64), Value::Integer)
        }
        // Read from the digits, so that an `xsd:float` written as 0.1 equals 0.1.
        Meaning::Number(_) => Value::Float(literal.lexical().parse().ok()?),
        _ => Value::String(literal.lexical().to_owned()),
    })
}

/// A key that is `==` for exactly the values that Cypher's DISTINCT and grouping take for the same.
/// It is for hashing, and is not fit to be shown.
pub fn value_key(value: Value) -> Value {
    match converted(&value).unwrap_or(value) {
        Value::Float(float) => whole(float).map_or(Value::Float(float), Value::Integer),
        Value::List(items) => Value::List(items.into_iter().map(value_key).collect()),
        Value::Map(entries) => {
            Value::Map(entries.into_iter().map(|(key, value)| (key, value_key(value))).collect())
        }
        Value::Path(mut path) => {
            // The ends and edges decide, so a loop is the same step in either direction.
            path.steps.iter_mut().for_each(|step| step.forward = true);
            Value::Path(path)
        }
        other => in_usual_spelling(other),
    }
}

fn in_usual_spelling(value: Value) -> Value {
    let temporal = Temporal::of(&value).map(Value::from);
    temporal.or_else(|| Point::of(&value).map(Value::from)).unwrap_or(value)
}

/// What a client gets for a term, and so what it sends to write that back.
pub fn as_read(term: Value) -> Value {
    in_usual_spelling(property_value(term))
}

/// Whether a term is its own property value.
pub fn is_property_value(term: &Value) -> bool {
    converted(term).is_none()
}

/// The integer that equals a float, if there is one.
fn whole(float: f64) -> Option<i64> {
    i64::try_from(float as i128).ok().filter(|_| float.fract() == 0.0)
}

/// What an error message calls a value.
pub fn kind(value: &Value) -> &'static str {
    match &*as_property_value(value) {
        Value::Null => "null",
        Value::Boolean(_) => "a boolean",
        Value::Integer(_) => "an integer",
        Value::Float(_) => "a float",
        Value::String(_) => "a string",
        Value::Literal(_) => match Temporal::of(value).map(|temporal| temporal.kind()) {
            Some(TemporalKind::Date) => "a date",
            Some(TemporalKind::Time | TemporalKind::LocalTime) => "a time",
            Some(TemporalKind::DateTime | TemporalKind::LocalDateTime) => "a date with a time",
            Some(TemporalKind::Duration) => "a duration",
            None if is_bytes(value) => "a byte array",
            None => "a point",
        },
        Value::Iri(_) | Value::Anonymous(_) | Value::Node(_) => "a node",
        Value::Edge(_) | Value::Relationship(_) => "a relationship",
        Value::List(_) => "a list",
        Value::Map(_) => "a map",
        Value::Path(_) => "a path",
        Value::Triple(_) => "a triple term",
        _ => "this value",
    }
}

/// A float as Cypher writes it: `1.0`, `1.0E21`, `Infinity`.
pub fn float_text(float: f64) -> String {
    if !float.is_finite() {
        return float.to_string().replace("inf", "Infinity");
    }
    if float == 0.0 || (1e-3..1e7).contains(&float.abs()) {
        return format!("{float:?}");
    }
    let text = format!("{float:E}");
    if text.contains('.') { text } else { text.replace('E', ".0E") }
}
