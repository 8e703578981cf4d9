//! The Query API's JSON for values: typed, in which each is `{"$type": …, "_value": …}`, or plain.

use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value as Json, json};
use triskel_ir::TemporalKind;

use super::values::{self, Typed, Types};
use crate::{Point, Temporal, Value};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flavour {
    Plain,
    Typed,
}

pub fn to_json(value: &Value, flavour: Flavour, types: &Types) -> Json {
    let is_plain = flavour == Flavour::Plain;
    let inner = |value| to_json(value, flavour, types);
    let map = |entries: &BTreeMap<String, Value>| -> Json {
        entries.iter().map(|(key, value)| (key.clone(), to_json(value, flavour, types))).collect()
    };
    let key = |plain: &'static str, typed| if is_plain { plain } else { typed };
    let (name, json) = match value {
        Value::Null => ("Null", Json::Null),
        &Value::Boolean(boolean) => ("Boolean", boolean.into()),
        &Value::Integer(integer) if is_plain => return integer.into(),
        Value::Integer(integer) => ("Integer", integer.to_string().into()),
        &Value::Float(float) if is_plain && float.is_finite() => return float.into(),
        Value::Float(float) => ("Float", format!("{float:?}").replace("inf", "Infinity").into()),
        Value::String(text) => ("String", text.as_str().into()),
        Value::List(items) => ("List", items.iter().map(inner).collect()),
        Value::Map(entries) => ("Map", map(entries)),
        Value::Path(path) => ("Path", path.elements().map(inner).collect()),
        Value::Node(node) => (
            "Node",
            json!({
                key("elementId", "_element_id"): node.id,
                key("labels", "_labels"): node.labels,
                key("properties", "_properties"): map(&node.properties),
            }),
        ),
        Value::Relationship(relationship) => (
            "Relationship",
            json!({
                key("elementId", "_element_id"): relationship.id,
                key("startNodeElementId", "_start_node_element_id"): relationship.source,
                key("endNodeElementId", "_end_node_element_id"): relationship.target,
                key("type", "_type"): relationship.edge_type,
                key("properties", "_properties"): map(&relationship.properties),
            }),
        ),
        _ => match types.typed(value) {
            Typed::String(text) => ("String", text.into()),
            Typed::Bytes(bytes) => ("Base64", BASE64_STANDARD.encode(bytes).into()),
            Typed::Temporal(temporal) => (temporal_type(&temporal), iso(&temporal).into()),
            Typed::Point(point) => ("Point", triskel_formats::results::extended_wkt(&point).into()),
        },
    };
    if is_plain {
        return json;
    }
    Json::from_iter([("$type", name.into()), ("_value", json)])
}

/// Cypher's text, with the seconds that it leaves out when they are zero and that clients need.
pub fn iso(temporal: &Temporal) -> String {
    let mut text = temporal.to_string();
    let end = text.find(':').map(|colon| colon + 3);
    if let Some(end) = end.filter(|end| text.get(*end..).is_some_and(|rest| !rest.starts_with(':')))
    {
        text.insert_str(end, ":00");
    }
    text
}

fn temporal_type(temporal: &Temporal) -> &'static str {
    match temporal {
        Temporal::Date { .. } => "Date",
        Temporal::LocalTime { .. } => "LocalTime",
        Temporal::Time { .. } => "Time",
        Temporal::LocalDateTime { .. } => "LocalDateTime",
        Temporal::DateTime { zone: None, .. } => "OffsetDateTime",
        Temporal::DateTime { .. } => "ZonedDateTime",
        Temporal::Duration(_) => "Duration",
    }
}

/// A parameter in typed JSON. The JSON parser has already limited the depth.
pub fn from_json(mut json: Json) -> Result<Value, String> {
    let mut take = |key| json.get_mut(key).map(Json::take);
    let (Some(Json::String(name)), inner) = (take("$type"), take("_value").unwrap_or_default())
    else {
        return Err("a typed value needs \"$type\" and \"_value\"".to_owned());
    };
    let bad = |text: &str| format!("{text:?} is not a valid {name}");
    let text = match (name.as_str(), inner) {
        ("Null", _) => return Ok(Value::Null),
        ("Boolean", Json::Bool(boolean)) => return Ok(boolean.into()),
        ("List", Json::Array(items)) => {
            return items.into_iter().map(from_json).collect::<Result<_, _>>().map(Value::List);
        }
        ("Map", Json::Object(members)) => {
            let entries = members.into_iter().map(|(key, json)| Ok((key, from_json(json)?)));
            return entries.collect::<Result<_, String>>().map(Value::Map);
        }
        ("Integer" | "Float", Json::Number(number)) => number.to_string(),
        (_, Json::String(text)) => text,
        _ => return Err(format!("this {name} cannot be a parameter")),
    };
    let temporal = |kind| Temporal::parse(kind, &text).map(Value::from);
    match name.as_str() {
        "String" => Ok(text.into()),
        "Boolean" => text.parse().map(Value::Boolean).map_err(|_| bad(&text)),
        "Integer" => text.parse().map(Value::Integer).map_err(|_| bad(&text)),
        "Float" => text.parse().map(Value::Float).map_err(|_| bad(&text)),
        "Base64" => {
            BASE64_STANDARD.decode(&text).map(|b| values::bytes(&b)).map_err(|_| bad(&text))
        }
        "Date" => temporal(TemporalKind::Date),
        "LocalTime" => temporal(TemporalKind::LocalTime),
        "Time" => temporal(TemporalKind::Time),
        "LocalDateTime" => temporal(TemporalKind::LocalDateTime),
        "OffsetDateTime" | "ZonedDateTime" | "DateTime" => temporal(TemporalKind::DateTime),
        "Duration" => temporal(TemporalKind::Duration),
        "Point" => point(&text).ok_or_else(|| bad(&text))?.map(Value::from),
        _ => Err(format!("a parameter of the type {name} is not supported")),
    }
}

/// Reads `SRID=7203;POINT (1.0 2.0)`.
fn point(text: &str) -> Option<Result<Point, String>> {
    let (srid, shape) = text.strip_prefix("SRID=")?.split_once(';')?;
    let numbers = shape.trim().strip_prefix("POINT")?.split_once('(')?.1.strip_suffix(')')?;
    let coordinates = numbers.split_whitespace().map(|number| number.parse().ok());
    Some(Point::new(srid.parse().ok()?, &coordinates.collect::<Option<Vec<f64>>>()?))
}
