//! APOC's JSON exports: nodes and relationships, or the rows of a query.
//!
//! A relationship carries copies of its ends, which count only if no file has such a node.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use serde_json::{Map, Value as Json};
use triskel_ir::{Names, Sink, Value};

use super::elements::{Annotations, EDGE_IDS, Elements, iri_of};
use super::error::Fault;
use super::ids::Ids;
use super::input::Reader;
use super::json_items::{self, Items};
use super::rejects::Judge;
use super::tables::cells;

type Object = Map<String, Json>;

/// The relationships that came before one of their ends, with their lines.
pub(super) type Waiting = Vec<(Object, u64)>;

/// The keys that APOC gives a node, and a relationship.
const NODE_KEYS: &[&str] = &["type", "id", "labels", "properties"];
const EDGE_KEYS: &[&str] = &["type", "id", "label", "labels", "properties", "start", "end"];

struct Apoc<'a, 'j, S> {
    elements: Elements<'a, S>,
    names: &'a Names,
    nodes: &'a mut Ids,
    judge: &'a mut Judge<'j>,
    waiting: Waiting,
    has_edge_ids: bool,
    has_strange_keys: bool,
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

/// The entries of a row without its nodes and relationships, however deep in maps those stand.
fn without_elements(row: &Object) -> Object {
    let rest = |(key, json): (&String, &Json)| match json {
        _ if !holds_element(json) => Some((key.clone(), json.clone())),
        Json::Object(map) if kind(map).is_none() => {
            Some((key.clone(), without_elements(map).into()))
        }
        _ => None,
    };
    row.iter().filter_map(rest).collect()
}

/// Whether some JSON has a value beside a node or a relationship in a list.
fn has_mixed_list(json: &Json, is_in_list: bool) -> bool {
    match json {
        Json::Object(map) if kind(map).is_some() => false,
        _ if !holds_element(json) => is_in_list && !json.is_null(),
        Json::Object(map) => map.values().any(|value| has_mixed_list(value, is_in_list)),
        _ => json.as_array().into_iter().flatten().any(|item| has_mixed_list(item, true)),
    }
}

/// Whether an item is the node-link JSON of D3 or NetworkX, or stands in it under a key.
fn is_node_link(item: &Object, under: &[u8]) -> bool {
    let has = |key| item.get(key).is_some_and(Json::is_array);
    (matches!(under, b"nodes" | b"links" | b"edges")
        || has("nodes") && (has("links") || has("edges")))
        && kind(item).is_none()
        && !item.values().any(holds_element)
}

impl<'a, 'j, S: Sink> Apoc<'a, 'j, S> {
    fn new(
        elements: Elements<'a, S>,
        (names, nodes): (&'a Names, &'a mut Ids),
        judge: &'a mut Judge<'j>,
    ) -> Self {
        let (waiting, seen_in_rows, has_edge_ids, has_strange_keys) = Default::default();
        Self {
            elements,
            names,
            nodes,
            judge,
            waiting,
            has_edge_ids,
            has_strange_keys,
            seen_in_rows,
        }
    }

    /// Adds the entries of a map as properties. Those of a map inside it get keys with dots.
    fn flatten(&self, start: &str, map: &Object, said: &mut Annotations) -> Result<(), Fault> {
        for (key, json) in map.iter().filter(|(_, json)| !json.is_null()) {
            let key = format!("{start}{key}");
            match (value(json), json) {
                (Some(value), _) => said.set(&key, value, self.names)?,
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

    fn annotations(&mut self, element: &Object, keys: &[&str]) -> Result<Annotations, Fault> {
        if let Some(key) = element.keys().find(|key| !keys.contains(&key.as_str()))
            && !std::mem::replace(&mut self.has_strange_keys, true)
        {
            self.judge
                .warn(&format!("keys outside `properties`, such as `{key:.60}`, are left out"));
        }
        let mut said = Annotations::default();
        let labels = match element.get("labels") {
            None | Some(Json::Null) => &[],
            Some(Json::Array(labels)) => &labels[..],
            Some(one) => std::slice::from_ref(one),
        };
        for label in labels {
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
        let said = self.annotations(node, NODE_KEYS)?;
        self.elements.node(Some(&id(node)?), &said, self.nodes, line)
    }

    fn exists(&mut self, node: &Object) -> Result<bool, Fault> {
        self.elements.exists(&id(node)?, self.nodes)
    }

    fn relationship(&mut self, relationship: &Object, line: u64) -> Result<(), Fault> {
        let name = relationship.get("label").and_then(Json::as_str);
        let name = name.ok_or_else(|| Fault::invalid("a relationship has no `label`"))?;
        let (edge_type, said) =
            (iri_of(name, self.names)?, self.annotations(relationship, EDGE_KEYS)?);
        let [start, end] = ends(relationship)?;
        for copy in [start, end]
            .into_iter()
            .filter(|end| end.contains_key("labels") || end.contains_key("properties"))
        {
            if !self.exists(copy)? {
                self.node(copy, line)?;
            }
        }
        self.elements.edge([&id(start)?, &id(end)?], &edge_type, &said, Some([self.nodes; 2]), line)
    }

    fn relationship_or_wait(&mut self, relationship: &Object, line: u64) -> Result<(), Fault> {
        let [start, end] = ends(relationship)?;
        self.has_edge_ids |= relationship.contains_key("id");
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
        self.flatten("", &without_elements(item), &mut said)?;
        if item.values().any(|json| has_mixed_list(json, false)) {
            self.judge.warn("values beside a node or a relationship in a list are left out");
        }
        item.values().try_for_each(|json| self.elements_in(json, line))?;
        if said.properties.is_empty() {
            return Ok(());
        }
        self.judge
            .warn("an object that is neither a node nor a relationship became an anonymous node");
        self.elements.node(None, &said, self.nodes, line)
    }
}

/// Reads a whole file, or gives up once `failed` is set. Gives what is left for [`finish`].
pub(super) fn parse<'a>(
    text: Reader<'_>,
    elements: Elements<'a, impl Sink>,
    known: (&'a Names, &'a mut Ids),
    judge: &'a mut Judge<'_>,
    failed: &AtomicBool,
) -> Waiting {
    let mut apoc = Apoc::new(elements, known, judge);
    let (mut items, mut buffer) = (Items::new(text), Vec::new());
    while !failed.load(Relaxed) {
        buffer.clear();
        let line = match items.next(&mut buffer) {
            Ok(Some(line)) => line,
            Ok(None) if !items.is_cut_short => break,
            other => {
                apoc.judge.stop(
                    other.err().unwrap_or(Fault::invalid("the file is cut short")),
                    items.line,
                );
                break;
            }
        };
        let (line, result) = match serde_json::from_slice(&buffer) {
            Ok(item) if is_node_link(&item, items.under()) => {
                apoc.judge.stop(Fault::unsupported("the node-link JSON of D3 and NetworkX"), line);
                break;
            }
            Ok(item) => (line, apoc.item(&item, line)),
            Err(error) => {
                let (below, fault) = json_items::fault(&error, &buffer);
                (line + below, Err(fault))
            }
        };
        if !apoc.judge.admit(result, line, &buffer) {
            break;
        }
    }
    if apoc.has_edge_ids {
        apoc.judge.note(EDGE_IDS);
    }
    apoc.waiting
}

/// Adds a file's waiting relationships, once every file has listed its nodes.
pub(super) fn finish<'a>(
    waiting: Waiting,
    elements: Elements<'a, impl Sink>,
    known: (&'a Names, &'a mut Ids),
    judge: &'a mut Judge<'_>,
) {
    let mut apoc = Apoc::new(elements, known, judge);
    for (relationship, line) in waiting {
        let result = apoc.relationship(&relationship, line);
        let text =
            if result.is_ok() { String::new() } else { Json::Object(relationship).to_string() };
        if !apoc.judge.admit(result, line, text.as_bytes()) {
            return;
        }
    }
}
