//! APOC's JSON exports: nodes and relationships, or the rows of a query.
//!
//! A relationship carries copies of its ends, which count only if the file has no such node.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use serde_json::{Map, Value as Json};
use triskel_ir::{Names, Sink, Value};

use super::elements::{Annotations, Elements, iri_of};
use super::error::Fault;
use super::ids::Ids;
use super::input::Reader;
use super::json_items::{self, Items};
use super::rejects::Judge;
use super::tables::cells;

type Object = Map<String, Json>;

struct Apoc<'a, 'j, S> {
    elements: Elements<'a, S>,
    names: &'a Names,
    nodes: &'a mut Ids,
    judge: &'a mut Judge<'j>,
    /// The relationships that came before one of their ends, with their lines.
    waiting: Vec<(Object, u64)>,
    /// The relationships that the rows of a query have held.
    seen_in_rows: Ids,
}

fn id(element: &Object) -> Result<String, Fault> {
    match element.get("id") {
        Some(Json::String(id)) => Ok(id.clone()),
        Some(Json::Number(id)) => Ok(id.to_string()),
        _ => Err(Fault::invalid("a node or a relationship has no `id`")),
    }
}

fn kind(element: &Object) -> Option<&str> {
    element.get("type")?.as_str().filter(|kind| ["node", "relationship"].contains(kind))
}

fn ends(relationship: &Object) -> Result<[&Object; 2], Fault> {
    let end = |key| relationship.get(key).and_then(Json::as_object);
    let both = end("start").zip(end("end")).map(Into::into);
    both.ok_or_else(|| Fault::invalid("a relationship needs a `start` and an `end`"))
}

/// A literal, or a list of them.
pub(super) fn value(json: &Json) -> Option<Value> {
    Some(match json {
        Json::Null => Value::Null,
        Json::Bool(truth) => (*truth).into(),
        Json::Number(number) if number.is_f64() => Value::Float(number.as_f64()?),
        Json::Number(number) => {
            Value::typed(&number.to_string(), triskel_ir::vocabulary::xsd::INTEGER)
        }
        Json::String(text) => text.as_str().into(),
        Json::Array(items) => {
            let element =
                |item| value(item).filter(|item| !matches!(item, Value::Null | Value::List(_)));
            Value::List(items.iter().map(element).collect::<Option<_>>()?)
        }
        Json::Object(point) => {
            cells::point(|key| point.get(key)?.as_f64(), Some(point.get("crs")?.as_str()?))?
        }
    })
}

/// Whether some JSON is or holds a node or a relationship.
fn holds_element(json: &Json) -> bool {
    match json {
        Json::Object(object) => kind(object).is_some() || object.values().any(holds_element),
        Json::Array(items) => items.iter().any(holds_element),
        _ => false,
    }
}

impl<S: Sink> Apoc<'_, '_, S> {
    /// Adds the entries of a map as properties. Those of a map inside it get keys with dots.
    fn flatten(&self, start: &str, map: &Object, said: &mut Annotations) -> Result<(), Fault> {
        for (key, json) in map.iter().filter(|(_, json)| !json.is_null() && !holds_element(json)) {
            let key = format!("{start}{key}");
            match (value(json), json) {
                (Some(value), _) => said.properties.push((iri_of(&key, self.names)?, value)),
                (None, Json::Object(inner)) => self.flatten(&format!("{key}."), inner, said)?,
                _ => {
                    return Err(Fault::Invalid(format!(
                        "the list in `{key}` holds a null, a list or a map"
                    )));
                }
            }
        }
        Ok(())
    }

    fn annotations(&self, element: &Object) -> Result<Annotations, Fault> {
        let mut said = Annotations::default();
        for label in element.get("labels").and_then(Json::as_array).into_iter().flatten() {
            let label = label.as_str().ok_or_else(|| Fault::invalid("a label is not a string"))?;
            said.labels.push(iri_of(label, self.names)?);
        }
        match element.get("properties") {
            Some(Json::Object(properties)) => self.flatten("", properties, &mut said)?,
            None | Some(Json::Null) => {}
            Some(_) => return Err(Fault::invalid("`properties` is not an object")),
        }
        Ok(said)
    }

    fn node(&mut self, node: &Object, line: u64) -> Result<(), Fault> {
        let said = self.annotations(node)?;
        self.elements.node(Some(&id(node)?), &said, self.nodes, line)
    }

    fn exists(&mut self, node: &Object) -> Result<bool, Fault> {
        self.elements.exists(&id(node)?, self.nodes)
    }

    fn relationship(&mut self, relationship: &Object, line: u64) -> Result<(), Fault> {
        let name = relationship.get("label").and_then(Json::as_str);
        let name = name.ok_or_else(|| Fault::invalid("a relationship has no `label`"))?;
        let (edge_type, said) = (iri_of(name, self.names)?, self.annotations(relationship)?);
        let [start, end] = ends(relationship)?;
        for copy in [start, end]
            .into_iter()
            .filter(|end| end.contains_key("labels") || end.contains_key("properties"))
        {
            if !self.exists(copy)? {
                self.node(copy, line)?;
            }
        }
        self.elements.edge([&id(start)?, &id(end)?], &edge_type, &said, Some(self.nodes), line)
    }

    fn relationship_or_wait(&mut self, relationship: &Object, line: u64) -> Result<(), Fault> {
        let [start, end] = ends(relationship)?;
        if self.exists(start)? && self.exists(end)? {
            return self.relationship(relationship, line);
        }
        self.waiting.push((relationship.clone(), line));
        Ok(())
    }

    /// Adds the elements in a query's row, each the first time that it comes.
    fn elements_in(&mut self, json: &Json, line: u64) -> Result<(), Fault> {
        match json {
            Json::Object(node) if kind(node) == Some("node") && !self.exists(node)? => {
                self.node(node, line)
            }
            Json::Object(edge)
                if kind(edge) == Some("relationship") && self.seen_in_rows.insert(&id(edge)?) =>
            {
                self.relationship_or_wait(edge, line)
            }
            Json::Object(map) if kind(map).is_none() => {
                map.values().try_for_each(|v| self.elements_in(v, line))
            }
            Json::Array(items) => items.iter().try_for_each(|item| self.elements_in(item, line)),
            _ => Ok(()),
        }
    }

    fn item(&mut self, item: &Object, line: u64) -> Result<(), Fault> {
        match kind(item) {
            Some("node") => return self.node(item, line),
            Some(_) => return self.relationship_or_wait(item, line),
            None => {}
        }
        let mut said = Annotations::default();
        self.flatten("", item, &mut said)?;
        item.values().try_for_each(|json| self.elements_in(json, line))?;
        if said.properties.is_empty() {
            return Ok(());
        }
        self.judge
            .warn("an object that is neither a node nor a relationship became an anonymous node");
        self.elements.node(None, &said, self.nodes, line)
    }
}

/// Reads a whole file, or gives up once `failed` is set.
pub(super) fn parse<'a>(
    text: Reader<'_>,
    elements: Elements<'a, impl Sink>,
    (names, nodes): (&'a Names, &'a mut Ids),
    judge: &'a mut Judge<'_>,
    failed: &AtomicBool,
) {
    let mut apoc =
        Apoc { elements, names, nodes, judge, waiting: Vec::new(), seen_in_rows: Ids::default() };
    let (mut items, mut buffer) = (Items::new(text), Vec::new());
    while !failed.load(Relaxed) {
        buffer.clear();
        let (line, result) = match items.next(&mut buffer) {
            Ok(None) => break,
            Ok(Some(line)) => {
                match serde_json::from_slice(&buffer).map_err(|e| json_items::fault(&e)) {
                    Ok(item) => (line, apoc.item(&item, line)),
                    Err((below, fault)) => (line + below, Err(fault)),
                }
            }
            Err(fault) => return apoc.judge.stop(fault, items.line),
        };
        if !apoc.judge.admit(result, line, &buffer) {
            return;
        }
    }
    if items.is_cut_short {
        return apoc.judge.stop(Fault::invalid("the file is cut short"), items.line);
    }
    for (relationship, line) in std::mem::take(&mut apoc.waiting) {
        let result = apoc.relationship(&relationship, line);
        let text =
            if result.is_ok() { String::new() } else { Json::Object(relationship).to_string() };
        if !apoc.judge.admit(result, line, text.as_bytes()) {
            return;
        }
    }
}
