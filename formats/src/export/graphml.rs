//! GraphML, with TinkerPop's keys for labels and types, and APOC's JSON for lists.

use std::collections::BTreeMap;
use std::fmt::Write;

use triskel_ir::Names;

use super::elements::{Cell, Element, Losses, Place, name};
use crate::results::escape::is_beyond_xml;

/// What a key is for, its name, its type, and whether it is a list.
type Key = (&'static str, String, &'static str, bool);

/// The keys that some elements need. Show it every element first.
pub struct GraphMlKeys<'a> {
    names: &'a Names,
    keys: BTreeMap<Key, usize>,
}

/// Writes elements into a buffer.
pub struct GraphMlWriter<'a> {
    keys: GraphMlKeys<'a>,
    /// What has been written. The caller empties it.
    pub out: String,
}

/// Text for an element or an attribute. XML has no way to write most control characters.
fn escaped(text: &str, losses: &mut Losses) -> String {
    let mut out = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '<' | '>' | '&' | '"' | '\r' | '\n' | '\t' => _ = write!(out, "&#{};", u32::from(c)),
            _ if is_beyond_xml(c) => losses.add("characters that XML cannot hold, left out", 1),
            _ => out.push(c),
        }
    }
    out
}

/// Each key of an element with its text.
fn data(element: &Element, names: &Names, losses: &mut Losses) -> Vec<(Key, String)> {
    let (owner, naming) = if matches!(element.place, Place::Node(_)) {
        ("node", "labelV")
    } else {
        ("edge", "labelE")
    };
    let texts: Vec<String> = element.names.iter().map(|label| name(label, names)).collect();
    let mut cells = element.cells(names, losses);
    for cell in cells.iter_mut().filter(|cell| cell.key == naming) {
        cell.key = format!("<{}>", names.plain(naming));
    }
    // TinkerPop joins several labels with `::`, which a label that is an IRI could hold.
    let is_list = owner == "node" && texts.iter().any(|text| text.contains(':'));
    let texts = if is_list { texts } else { vec![texts.join("::")] };
    cells.push(Cell { key: naming.to_owned(), kind: "string", is_list, texts });
    let datum = |Cell { key, kind, is_list, texts }| {
        let is_json = |text: &String| {
            !is_list || kind != "double" || text.parse::<f64>().is_ok_and(f64::is_finite)
        };
        let is_known =
            ["string", "boolean", "long", "double"].contains(&kind) && texts.iter().all(is_json);
        losses.add(
            "values of types that GraphML lacks, written as strings",
            if is_known { 0 } else { texts.len() as u64 },
        );
        let kind = if is_known { kind } else { "string" };
        let text = match (is_list, kind) {
            (true, "string") => serde_json::Value::from(texts).to_string(),
            (true, _) => format!("[{}]", texts.join(",")),
            (false, _) => texts.concat(),
        };
        ((owner, key, kind, is_list), text)
    };
    cells.into_iter().map(datum).collect()
}

impl<'a> GraphMlKeys<'a> {
    /// No keys yet.
    pub fn new(names: &'a Names) -> Self {
        Self { names, keys: BTreeMap::new() }
    }

    /// Adds an element's keys.
    pub fn see(&mut self, element: &Element) {
        for (key, _) in data(element, self.names, &mut Losses::default()) {
            let next = self.keys.len();
            self.keys.entry(key).or_insert(next);
        }
    }

    /// A writer for the elements that it has seen.
    pub fn writer(self) -> GraphMlWriter<'a> {
        let mut out = String::from(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\">\n",
        );
        for ((owner, name, kind, is_list), number) in &self.keys {
            let types = match is_list {
                true => format!(r#"attr.type="string" attr.list="{kind}""#),
                false => format!(r#"attr.type="{kind}""#),
            };
            let name = escaped(name, &mut Losses::default());
            _ = writeln!(
                out,
                r#"  <key id="d{number}" for="{owner}" attr.name="{name}" {types}/>"#
            );
        }
        GraphMlWriter { keys: self, out: out + "  <graph edgedefault=\"directed\">\n" }
    }
}

impl GraphMlWriter<'_> {
    /// Writes a node or a relationship.
    pub fn write(&mut self, element: &Element, losses: &mut Losses) {
        let GraphMlKeys { names, keys } = &self.keys;
        let mut id = |node| escaped(&name(node, names), losses);
        let (tag, attributes) = match &element.place {
            Place::Node(node) => ("node", format!(r#"id="{}""#, id(node))),
            Place::Between(source, target) => {
                ("edge", format!(r#"source="{}" target="{}""#, id(source), id(target)))
            }
        };
        _ = write!(self.out, "    <{tag} {attributes}>");
        for (key, text) in data(element, names, losses) {
            let number = keys.get(&key).copied().unwrap_or_default();
            _ = write!(self.out, r#"<data key="d{number}">{}</data>"#, escaped(&text, losses));
        }
        _ = writeln!(self.out, "</{tag}>");
    }

    /// Ends the document, and gives what is left of it.
    pub fn finish(self) -> String {
        self.out + "  </graph>\n</graphml>\n"
    }
}
