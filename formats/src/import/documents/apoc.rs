//! APOC's JSON exports: nodes and relationships, or the rows of a query.

use triskel_ir::{Sink, Value};

use super::{Document, Element, add_beside, id, labels, take_ids};
use crate::import::input::encoding::Reader;
use crate::import::json::items::Items;
use crate::import::json::{self, Map};
use crate::import::report::error::Fault;
use crate::import::values;

const POINT_KEYS: [&str; 8] = ["crs", "srid", "x", "y", "z", "longitude", "latitude", "height"];

fn kind(element: &Map) -> Option<&str> {
    let Value::String(text) = element.get("type")? else { return None };
    ["node", "relationship"].into_iter().find(|kind| kind.eq_ignore_ascii_case(text.trim()))
}

/// Replaces the maps that are points, and nothing more, with those points.
fn find_points(value: &mut Value) {
    let point = |map: &Map| {
        let coordinate = |key: &str| match map.get(key)? {
            Value::Null => None,
            Value::Integer(number) => Some(*number as f64),
            Value::Float(number) => Some(*number),
            _ => Some(f64::NAN),
        };
        let is_whole = map.keys().all(|key| POINT_KEYS.contains(&&**key));
        values::point(coordinate, Some(&id(map.get("crs").filter(|_| is_whole)?)?))
    };
    match value {
        Value::Map(map) if let Some(point) = point(map) => *value = point,
        Value::Map(map) => map.values_mut().for_each(find_points),
        Value::List(items) => items.iter_mut().for_each(find_points),
        _ => {}
    }
}

/// What a node or a relationship has besides its ids and its type.
fn described(ids: Vec<String>, names: Vec<String>, mut rest: Map) -> Result<Element, Fault> {
    let mut data = match rest.remove("properties") {
        Some(Value::Map(properties)) => properties,
        None | Some(Value::Null) => Map::new(),
        Some(_) => return Err(Fault::invalid("`properties` is not an object")),
    };
    rest.remove("type");
    rest.into_iter().for_each(|(key, value)| add_beside(&mut data, &key, value));
    data.values_mut().for_each(find_points);
    Ok(Element { ids, names, data, copies: Vec::new() })
}

fn node(mut node: Map) -> Result<Element, Fault> {
    let names = node.remove("labels").filter(|it| !it.is_null()).map_or(Ok(Vec::new()), labels)?;
    described(take_ids(&mut node, &["id"])?, names, node)
}

fn relationship(mut edge: Map) -> Result<Element, Fault> {
    let Some(Value::String(name)) = edge.remove("label") else {
        return Err(Fault::invalid("a relationship has no `label`"));
    };
    let (mut ids, mut copies) = (Vec::new(), Vec::new());
    for key in ["start", "end"] {
        let Some(Value::Map(end)) = edge.remove(key) else {
            return Err(Fault::invalid("a relationship needs a `start` and an `end`"));
        };
        let is_copy = end.contains_key("labels") || end.contains_key("properties");
        let end = node(end)?;
        ids.extend(end.ids.clone());
        copies.extend(is_copy.then_some(end));
    }
    Ok(Element { copies, ..described(ids, vec![name], edge)? })
}

/// Takes the nodes and the relationships out of a query's row, and leaves nulls.
fn take_elements(value: &mut Value, found: &mut Vec<Map>) {
    match value {
        Value::Map(map) if kind(map).is_some() => {
            found.push(std::mem::take(map));
            *value = Value::Null;
        }
        Value::Map(map) => map.values_mut().for_each(|value| take_elements(value, found)),
        Value::List(items) => items.iter_mut().for_each(|item| take_elements(item, found)),
        _ => {}
    }
}

fn has_values(value: &Value) -> bool {
    match value {
        Value::Map(map) => map.values().any(has_values),
        Value::List(items) => items.iter().any(has_values),
        other => !other.is_null(),
    }
}

/// Adds what an item holds, and tells whether to go on.
fn add(item: Map, line: u64, text: &str, to: &mut Document<impl Sink>) -> bool {
    let (mut row, mut found) = (Value::Map(item), Vec::new());
    take_elements(&mut row, &mut found);
    let is_row = !row.is_null();
    for map in found {
        let own_id = map.get("id").and_then(id);
        let element = if kind(&map) == Some("node") { node(map) } else { relationship(map) };
        // Rows repeat their elements, and exports of one database may overlap.
        let is_known = match (&element, own_id) {
            (Ok(Element { ids, .. }), _) if ids.len() == 1 => {
                is_row && to.exists(&ids[0]).unwrap_or(false)
            }
            (Ok(Element { ids, names, .. }), Some(id)) => {
                !to.nodes.edges.insert(&format!("{ids:?}{names:?}{id}"))
            }
            _ => false,
        };
        if !is_known && !to.add(element, line, text) {
            return false;
        }
    }
    find_points(&mut row);
    let data = match row {
        _ if !has_values(&row) => return true,
        Value::Map(data) => {
            to.reporter.warn(
                "an object that is neither a node nor a relationship became an anonymous node",
            );
            data
        }
        point => [("point".into(), point)].into(),
    };
    to.add(Ok(Element { data, ..Element::default() }), line, text)
}

pub(super) fn parse(text: Reader<'_>, to: &mut Document<impl Sink>) -> Result<(), (u64, Fault)> {
    let (mut items, mut buffer) = (Items::new(text), Vec::new());
    while let Some(line) = items.next(&mut buffer).map_err(|fault| (items.line, fault))? {
        let text = String::from_utf8_lossy(&buffer);
        let item =
            str::from_utf8(&buffer).map_err(|_| (0, Fault::not_utf8())).and_then(json::object);
        let goes_on = match item {
            Ok(item) => add(item, line, &text, to),
            Err((below, fault)) => to.add(Err(fault), line + below, &text),
        };
        if !goes_on {
            return Ok(());
        }
        buffer.clear();
    }
    match items.is_cut_short {
        true => Err((items.line, Fault::invalid("the file is cut short"))),
        false => Ok(()),
    }
}
