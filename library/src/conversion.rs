//! Converting between types, and naming them.

use triskel_engine::values::{float_text, property_value};
use triskel_engine::{Definition, Error, Result};
use triskel_ir::{ErrorCode, Point, Temporal, Value, ValueType};

use crate::{pure, scalar};

pub(crate) fn functions() -> Vec<Definition> {
    let mut all = vec![
        pure("valueType(value: ANY) -> STRING", "The name of its narrowest type.", |args| {
            Some(type_name(&property_value(args[0].clone())).into())
        })
        .taking_anything(),
    ];
    for to in [ValueType::Boolean, ValueType::Integer, ValueType::Float, ValueType::String] {
        let (name, noun) = (format!("to{to:?}"), to.name());
        let or_null = move |value: &Value| convert(value, to).ok().flatten().unwrap_or_default();
        all.extend([
            scalar(
                &format!("{name}(value: ANY) -> {noun}"),
                "The value as that type, or null for a text that is none.",
                move |args, _| convert(&args[0], to),
            ),
            pure(
                &format!("{name}OrNull(value: ANY) -> {noun}"),
                "The value as that type, or null if it cannot be converted.",
                move |args| Some(or_null(&args[0])),
            ),
            pure(
                &format!("{name}List(list: LIST) -> LIST"),
                "Each element as that type, or null if it cannot be converted.",
                move |args| {
                    Some(Value::List(args[0].clone().into_elements().iter().map(or_null).collect()))
                },
            ),
        ]);
    }
    all
}

fn parse_float(text: &str) -> Option<f64> {
    let text = text.trim();
    let is_word = text.ends_with(|c: char| c.is_ascii_alphabetic());
    let is_known = matches!(text.trim_start_matches(['+', '-']), "NaN" | "Infinity");
    text.parse().ok().filter(|_| !is_word || is_known)
}

/// The digits before the point of a numeral that has no exponent. A float would round them.
fn without_fraction(text: &str) -> &str {
    let parts = text.split_once('.').filter(|parts| parts.1.bytes().all(|b| b.is_ascii_digit()));
    parts.map_or(text, |parts| parts.0)
}

fn truncated(float: f64) -> Result<Value> {
    if float.is_nan() {
        return Ok(Value::Null);
    }
    i64::try_from(float as i128).map(Value::Integer).map_err(|_| {
        Error::Classified(
            ErrorCode::OUT_OF_RANGE,
            format!("{} does not fit in an integer", float_text(float)),
        )
    })
}

/// A value as another type. A text that is no such value gives null.
fn convert(value: &Value, to: ValueType) -> Result<Option<Value>> {
    Ok(Some(match (to, value) {
        (ValueType::Boolean, Value::Boolean(_))
        | (ValueType::Integer, Value::Integer(_))
        | (ValueType::Float, Value::Float(_))
        | (ValueType::String, Value::String(_)) => value.clone(),
        (ValueType::Boolean, Value::Integer(integer)) => (*integer != 0).into(),
        (ValueType::Boolean, Value::String(text)) => {
            text.trim().to_ascii_lowercase().parse().map_or(Value::Null, Value::Boolean)
        }
        (ValueType::Integer, Value::Boolean(boolean)) => i64::from(*boolean).into(),
        (ValueType::Integer, Value::Float(float)) => truncated(*float)?,
        (ValueType::Integer, Value::String(text)) => match without_fraction(text.trim()).parse() {
            Ok(integer) => Value::Integer(integer),
            Err(_) => parse_float(text).map_or(Ok(Value::Null), truncated)?,
        },
        (ValueType::Float, Value::Integer(integer)) => (*integer as f64).into(),
        (ValueType::Float, Value::String(text)) => {
            parse_float(text).map_or(Value::Null, Value::Float)
        }
        (ValueType::String, Value::Boolean(boolean)) => boolean.to_string().into(),
        (ValueType::String, Value::Integer(integer)) => integer.to_string().into(),
        (ValueType::String, Value::Float(float)) => float_text(*float).into(),
        (ValueType::String, _) if let Some(temporal) = Temporal::of(value) => {
            temporal.to_iso_string().into()
        }
        (ValueType::String, _) if let Some(point) = Point::of(value) => point.to_string().into(),
        _ => return Ok(None),
    }))
}

/// The narrowest type of a value, as `valueType()` gives it.
fn type_name(value: &Value) -> String {
    let Value::List(items) = value else {
        return if value.is_null() {
            "NULL".into()
        } else {
            format!("{} NOT NULL", ValueType::of(value).name())
        };
    };
    let has_null = items.iter().any(Value::is_null);
    let name = |item| match type_name(item) {
        name if has_null => name.strip_suffix(" NOT NULL").map(str::to_owned),
        name => Some(name),
    };
    // The order in which Cypher lists the choices of a union.
    let place = |name: &String| {
        [
            "BO", "ST", "IN", "FL", "DA", "LOCAL T", "ZONED T", "LOCAL D", "ZONED D", "DU", "PO",
            "NO", "RE", "MA", "LI", "PA",
        ]
        .iter()
        .position(|start| name.starts_with(start))
    };
    let names: std::collections::BTreeSet<_> =
        items.iter().filter_map(name).map(|name| (place(&name), name)).collect();
    let names: Vec<String> = names.into_iter().map(|entry| entry.1).collect();
    match &names[..] {
        [] if has_null => "LIST<NULL> NOT NULL".into(),
        [] => "LIST<NOTHING> NOT NULL".into(),
        names => format!("LIST<{}> NOT NULL", names.join(" | ")),
    }
}
