//! GraphML, with TinkerPop's keys for labels and types, and APOC's JSON for lists.

use std::collections::BTreeMap;
use std::fmt::Write;

use triskel_ir::{Names, Value};

use super::dump::spelled;
use super::elements::{Cell, Element, Losses, NEAREST, Place, name};
use crate::results::escape::is_beyond_xml;

/// The attribute of `data` that has a value which its text cannot hold.
pub(crate) const EXACT_ATTRIBUTE: &str = "triskel:exact";

/// What a key is for, its name, its type, and whether it is a list.
type Key = (&'static str, String, &'static str, bool);

/// Writes elements into a buffer. Show it every element first, and then [start](Self::start) it.
pub struct GraphMlWriter<'a> {
    names: &'a Names,
    keys: BTreeMap<Key, usize>,
    /// What has been written. The caller empties it.
    pub out: String,
}

/// Text for an element or an attribute.
fn escaped(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '<' | '>' | '&' | '"' | '\r' | '\n' | '\t' => _ = write!(out, "&#{};", u32::from(c)),
            _ => out.push(c),
        }
    }
    out
}

/// A value with one of GraphML's types, and one text. XML has no way to write most control characters.
fn cell(value: &Value, names: &Names) -> (Cell, String) {
    let mut cell = Cell::of(value, names);
    let is_json = |text: &String| text.parse::<f64>().is_ok_and(f64::is_finite);
    let is_known = match cell.kind {
        "double" => !cell.is_list || cell.texts.iter().all(is_json),
        other => ["string", "boolean", "long"].contains(&other),
    };
    cell.kind = if is_known { cell.kind } else { "string" };
    let mut text = match (cell.is_list, cell.kind) {
        (true, "string") => serde_json::Value::from(&cell.texts[..]).to_string(),
        (true, _) => format!("[{}]", cell.texts.join(",")),
        (false, _) => cell.texts.concat(),
    };
    cell.is_exact &= is_known && !text.contains(is_beyond_xml);
    text.retain(|c| !is_beyond_xml(c));
    (cell, text)
}

/// The text of a value's `data`.
pub(crate) fn graphml_text(value: &Value, names: &Names) -> String {
    cell(value, names).1
}

/// Each key of an element with its text, and with its value if that text is not exact.
fn data(element: &Element, names: &Names) -> Vec<(Key, String, Option<String>)> {
    let (owner, naming) = match element.place {
        Place::Node(_) => ("node", "labelV"),
        Place::Between(..) => ("edge", "labelE"),
    };
    let datum = |key: String, value: &Value| {
        let (Cell { kind, is_list, is_exact, .. }, text) = cell(value, names);
        ((owner, key, kind, is_list), text, (!is_exact).then(|| spelled(value, names)))
    };
    let properties = element.properties.iter().map(|(key, value)| match name(key, names) {
        key if key == "labelV" || key == "labelE" => {
            datum(format!("<{}>", names.plain(&key)), value)
        }
        key => datum(key, value),
    });
    let texts: Vec<String> = element.names.iter().map(|label| name(label, names)).collect();
    // TinkerPop joins several labels with `::`, which a label that is an IRI could hold.
    let labels = match owner == "node" && texts.iter().any(|text| text.contains(':')) {
        true => Value::List(texts.into_iter().map(Value::String).collect()),
        false => texts.join("::").into(),
    };
    properties.chain([datum(naming.to_owned(), &labels)]).collect()
}

impl<'a> GraphMlWriter<'a> {
    /// No keys yet.
    pub fn new(names: &'a Names) -> Self {
        Self { names, keys: BTreeMap::new(), out: String::new() }
    }

    /// Adds an element's keys.
    pub fn see(&mut self, element: &Element) {
        for (key, ..) in data(element, self.names) {
            let next = self.keys.len();
            self.keys.entry(key).or_insert(next);
        }
    }

    /// Declares the keys of the elements that it has seen.
    pub fn start(&mut self) {
        let out = &mut self.out;
        out.push_str(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\" xmlns:triskel=\"urn:triskel:\">\n",
        );
        for ((owner, name, kind, is_list), number) in &self.keys {
            let types = match is_list {
                true => format!(r#"attr.type="string" attr.list="{kind}""#),
                false => format!(r#"attr.type="{kind}""#),
            };
            let name = escaped(name);
            _ = writeln!(
                out,
                r#"  <key id="d{number}" for="{owner}" attr.name="{name}" {types}/>"#
            );
        }
        out.push_str("  <graph edgedefault=\"directed\">\n");
    }

    /// Writes a node or a relationship.
    pub fn write(&mut self, element: &Element, losses: &mut Losses) {
        let (names, keys) = (self.names, &self.keys);
        let id = |node| escaped(&name(node, names));
        let (tag, attributes) = match &element.place {
            Place::Node(node) => ("node", format!(r#"id="{}""#, id(node))),
            Place::Between(source, target) => {
                ("edge", format!(r#"source="{}" target="{}""#, id(source), id(target)))
            }
        };
        _ = write!(self.out, "    <{tag} {attributes}>");
        for (key, text, exact) in data(element, names) {
            let number = keys.get(&key).copied().unwrap_or_default();
            losses.add(NEAREST, exact.is_some().into());
            let exact = exact.map(|exact| format!(r#" {EXACT_ATTRIBUTE}="{}""#, escaped(&exact)));
            let (exact, text) = (exact.unwrap_or_default(), escaped(&text));
            _ = write!(self.out, r#"<data key="d{number}"{exact}>{text}</data>"#);
        }
        _ = writeln!(self.out, "</{tag}>");
    }

    /// Ends the document, and gives what is left of it.
    pub fn finish(self) -> String {
        self.out + "  </graph>\n</graphml>\n"
    }
}
