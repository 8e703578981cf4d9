//! The formats that have a whole property graph in one file: GraphML, GEXF, GML, node-link JSON and
//! APOC's JSON.
//!
//! An edge is stored from its source to its target, whether or not the graph is directed. One that
//! comes before an end waits until every file has listed its nodes.

mod apoc;
mod gexf;
mod gml;
mod graphml;
mod node_link;
pub(crate) mod xml;

use std::io::Read;

use encoding_rs::Encoding;
use triskel_ir::{Sink, Value};

use super::elements::naming::{is_direction, is_prose};
use super::elements::{Annotations, DEFAULT_TYPE, Elements, Id, NodeIds, iri_of};
use super::input::encoding::{Decoded, Reader};
use super::input::format::Format;
use super::json::Map;
use super::report::error::Fault;
use super::report::reporter::Reporter;

const GRAPH_DATA: &str = "the data of the graph itself belongs to no node or edge, and is left out";
const CREATOR: &str = "what it says of the program that wrote it is left out";

/// A node or an edge, as its file has it.
#[derive(Default)]
pub(super) struct Element {
    /// A node's id if it has one, or an edge's ends.
    ids: Vec<String>,
    /// A node's labels, or an edge's type.
    names: Vec<String>,
    data: Map,
    /// What an edge says of its ends, which counts only if no file lists them.
    copies: Vec<Element>,
}

/// The edges that came before one of their ends, with their lines and their text.
pub(super) type Waiting = Vec<(Element, u64, String)>;

/// Takes the elements of one file.
pub(super) struct Document<'a, 'e, 'j, S> {
    pub elements: &'a mut Elements<'e, S>,
    pub nodes: &'a mut NodeIds,
    pub reporter: &'a mut Reporter<'j>,
    pub waiting: Waiting,
}

/// A string or an integer as an id. NetworkX also has tuples for ids.
fn id(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Integer(number) => Some(number.to_string()),
        Value::Float(number) => Some(format!("{number:?}")),
        Value::Literal(number) => Some(number.lexical().to_owned()),
        Value::List(parts) => {
            Some(format!("({})", parts.iter().map(id).collect::<Option<Vec<_>>>()?.join(", ")))
        }
        _ => None,
    }
}

/// Takes the ids under some keys out of a node's or an edge's data.
fn take_ids(data: &mut Map, keys: &[&str]) -> Result<Vec<String>, Fault> {
    let kind = if keys.len() == 1 { "node" } else { "edge" };
    let lacks = |key| Fault::Invalid(format!("the {kind} has no `{key}`"));
    keys.iter()
        .map(|key| data.remove(*key).as_ref().and_then(id).ok_or_else(|| lacks(key)))
        .collect()
}

/// Adds an entry under a key, or under `key2`, `key3` and so on if that has another value.
fn add_beside(data: &mut Map, key: &str, value: Value) {
    let numbered = (2..10).chain(data.len() + 10..).map(|number| format!("{key}{number}"));
    let mut keys = [key.to_owned()].into_iter().chain(numbered);
    let free = keys.find(|key| data.get(key).is_none_or(|old| *old == value));
    data.extend(free.map(|key| (key, value)));
}

/// The labels in a list, or the one that a value is.
fn labels(value: Value) -> Result<Vec<String>, Fault> {
    let name = |label: Value| label.as_str().map(str::to_owned);
    let names = value.into_elements().into_iter().map(name).collect::<Option<_>>();
    names.ok_or_else(|| Fault::invalid("a label is not a string"))
}

impl Element {
    /// An element of a format that has neither labels nor types. A list under `labels` gives labels,
    /// and a name under `type` or the like gives a type, and stays a property too.
    fn of(ids: Vec<String>, mut data: Map) -> Self {
        let text = |value: &Value| value.as_str().map(str::to_owned);
        let mut names = Vec::new();
        if ids.len() == 2 {
            let values =
                ["kind", "type", "label"].into_iter().filter_map(|key| text(data.get(key)?));
            let is_name =
                |name: &String| !name.is_empty() && !is_prose(name) && !is_direction(name);
            names.extend(values.filter(is_name).take(1));
        } else if let Some(Value::List(items)) = data.get("labels")
            && let Some(labels) = items.iter().map(text).collect::<Option<Vec<_>>>()
            && labels.iter().all(|label| !label.is_empty() && !is_prose(label))
        {
            names = labels;
            data.remove("labels");
        }
        Self { ids, names, data, copies: Vec::new() }
    }
}

/// All of a text, with LF for its line ends.
fn whole(text: impl Read) -> Result<String, (u64, Fault)> {
    let text = super::input::text::whole(text, "write it as CSV");
    let text = text.map_err(|(line, fault)| (line.unwrap_or(1), fault))?;
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text })
}

impl<S: Sink> Document<'_, '_, '_, S> {
    /// Reads a whole file.
    pub fn read(&mut self, format: Format, text: Reader<'_>, encoding: Option<&'static Encoding>) {
        let result = match format {
            Format::GraphMl => graphml::parse(text, self),
            Format::Gexf => gexf::parse(text, self),
            Format::Gml => gml::parse(Decoded::new(text, encoding), self),
            Format::NodeLink => node_link::parse(text, self),
            _ => apoc::parse(text, self),
        };
        if let Err((line, fault)) = result {
            self.reporter.stop(fault, line);
        }
    }

    /// Adds the edges that have waited.
    pub fn finish(&mut self, waiting: Waiting) {
        for (edge, line, record) in waiting {
            let result = self.store(edge, line);
            if !self.reporter.admit(result, line, record.as_bytes()) {
                return;
            }
        }
    }

    /// Takes an element or the reason that it is none, with its text. Tells whether to go on.
    fn add(&mut self, element: Result<Element, Fault>, line: u64, record: &str) -> bool {
        let result = element.and_then(|element| {
            if let [source, target] = &element.ids[..]
                && !(self.exists(source)? && self.exists(target)?)
            {
                let kept = if self.elements.options.rejects.is_some() { record } else { "" };
                self.waiting.push((element, line, kept.to_owned()));
                return Ok(());
            }
            self.store(element, line)
        });
        self.reporter.admit(result, line, record.as_bytes()) && self.reporter.goes_on()
    }

    fn exists(&mut self, id: &str) -> Result<bool, Fault> {
        self.elements.exists(id, self.nodes)
    }

    fn store(&mut self, element: Element, line: u64) -> Result<(), Fault> {
        let (Element { ids, names, data, copies }, known) = (element, &self.elements.options.names);
        let mut said = Annotations::default();
        said.set_all(data, known)?;
        let [source, target] = &ids[..] else {
            said.labels = names
                .iter()
                .map(|name| iri_of(name, known).map(Into::into))
                .collect::<Result<_, _>>()?;
            return self.elements.node(ids.first().map(Id::from), &said, self.nodes, line);
        };
        let edge_type = iri_of(names.first().map_or(DEFAULT_TYPE, String::as_str), known)?;
        for copy in copies {
            if !self.exists(&copy.ids[0])? {
                self.store(copy, line)?;
            }
        }
        let ends = [source.into(), target.into()];
        self.elements.edge(ends, &edge_type, &said, Some([self.nodes; 2]), line)
    }
}
