//! GraphML, as TinkerPop, APOC, NetworkX, Gephi and yEd write it.
//!
//! Labels are the data `labelV` or `labels`, and an edge's type is `labelE` or `label`. An edge is
//! stored from its source to its target, whether or not the graph is directed.

mod keys;
mod text;

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use quick_xml::events::{BytesStart, Event};
use triskel_ir::{Names, Sink};

use self::keys::{Keys, split};
use self::text::{Encoding, Lines};
use super::elements::{DEFAULT_TYPE, EDGE_IDS, Elements, iri_of};
use super::error::Fault;
use super::ids::Ids;
use super::input::Reader;
use super::rejects::Judge;
use super::xml_scan::DEEPEST;

type Attributes = HashMap<String, String>;

/// A node or an edge that has been opened.
struct Element {
    is_edge: bool,
    attributes: Attributes,
    /// Each key's id and its text.
    data: Vec<(String, String)>,
    line: u64,
    depth: usize,
}

/// The text that is being collected: a key's default, or data, with whether it holds markup.
struct Content {
    /// The key that the data names. A default has none.
    key: Option<String>,
    text: String,
    depth: usize,
    has_markup: bool,
}

struct GraphMl<'a, 'j, S> {
    elements: Elements<'a, S>,
    names: &'a Names,
    nodes: &'a mut Ids,
    judge: &'a mut Judge<'j>,
    keys: Keys,
    has_edge_ids: bool,
    open: Vec<Element>,
    content: Option<Content>,
    depth: usize,
    /// The edges that came before one of their ends.
    waiting: Vec<Element>,
    encoding: Encoding,
    /// Whether a byte-order mark has settled that, whatever the file declares.
    is_marked: bool,
}

fn malformed(error: impl ToString) -> Fault {
    Fault::Invalid(error.to_string())
}

impl Element {
    fn needed(&self, name: &str) -> Result<&str, Fault> {
        let lacks = || {
            Fault::Invalid(format!(
                "the {} has no `{name}`",
                if self.is_edge { "edge" } else { "node" }
            ))
        };
        self.attributes.get(name).map(String::as_str).ok_or_else(lacks)
    }
}

impl<S: Sink> GraphMl<'_, '_, S> {
    fn start(&mut self, tag: &BytesStart, line: u64) -> Result<(), Fault> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(Fault::Invalid(format!("elements nest more than {DEEPEST} deep")));
        }
        if let Some(content) = &mut self.content {
            content.has_markup = true;
            return Ok(());
        }
        let mut attributes = Attributes::new();
        for attribute in tag.attributes() {
            let attribute = attribute.map_err(malformed)?;
            attributes.insert(
                self.encoding.decode(attribute.key.as_ref())?,
                self.encoding.unescape(&attribute.value)?,
            );
        }
        let content =
            |key| Some(Content { key, text: String::new(), depth: self.depth, has_markup: false });
        match tag.local_name().as_ref() {
            b"graphml" => {}
            _ if self.depth == 1 => {
                return Err(Fault::invalid("the outer element is not `graphml`"));
            }
            b"key" => self.keys.declare(attributes)?,
            b"default" => self.content = content(None),
            b"data" => {
                self.content = content(Some(
                    attributes.remove("key").ok_or_else(|| malformed("`data` has no `key`"))?,
                ))
            }
            name @ (b"node" | b"edge") => self.open.push(Element {
                is_edge: name == b"edge",
                attributes,
                data: Vec::new(),
                line,
                depth: self.depth,
            }),
            b"hyperedge" => return Err(Fault::unsupported("a hyperedge")),
            _ => {}
        }
        Ok(())
    }

    /// Tells whether to go on.
    fn end(&mut self, name: &[u8]) -> bool {
        self.depth -= 1;
        match (self.content.take_if(|content| content.depth > self.depth), self.open.last_mut()) {
            (Some(Content { has_markup: true, .. }), _) => {
                self.judge.warn("data that holds markup, such as yEd's graphics, is left out")
            }
            (Some(Content { key: None, text, .. }), _) => self.keys.set_default(text),
            (Some(Content { key: Some(key), text, .. }), Some(element))
                if element.depth == self.depth =>
            {
                element.data.push((key, text))
            }
            (Some(_), _) => {
                self.judge.warn("the data of a graph itself, or of a port, is left out")
            }
            (None, _) if self.content.is_none() && matches!(name, b"node" | b"edge") => {
                let Some(element) = self.open.pop() else { return true };
                if element.is_edge
                    && element.attributes.contains_key("id")
                    && !std::mem::replace(&mut self.has_edge_ids, true)
                {
                    self.judge.note(EDGE_IDS);
                }
                let mut has = |end| {
                    element
                        .needed(end)
                        .and_then(|id| self.elements.exists(id, self.nodes))
                        .unwrap_or(false)
                };
                if !element.is_edge || (has("source") && has("target")) {
                    return self.add(&element);
                }
                self.waiting.push(element);
            }
            _ => {}
        }
        true
    }

    fn add(&mut self, element: &Element) -> bool {
        let result = self.element(element);
        let record = if result.is_ok() {
            String::new()
        } else {
            serde_json::json!([element.attributes, element.data]).to_string()
        };
        self.judge.admit(result, element.line, record.as_bytes())
    }

    fn element(&mut self, element: &Element) -> Result<(), Fault> {
        let (mut said, mut names) = self.keys.read(element, self.names)?;
        if !element.is_edge {
            names.extend(
                element.attributes.get("labels").into_iter().flat_map(|labels| split(labels, ":")),
            );
            said.labels =
                names.iter().map(|name| iri_of(name, self.names)).collect::<Result<_, _>>()?;
            return self.elements.node(
                Some(element.needed("id")?),
                &said,
                self.nodes,
                element.line,
            );
        }
        names.retain(|name| !name.is_empty());
        if names.iter().any(|name| *name != names[0]) {
            return Err(Fault::invalid("the edge has two types"));
        }
        let name =
            names.first().or(element.attributes.get("label")).filter(|name| !name.is_empty());
        let name = name.map_or(DEFAULT_TYPE, String::as_str);
        let ends = [element.needed("source")?, element.needed("target")?];
        self.elements.edge(
            ends,
            &iri_of(name, self.names)?,
            &said,
            Some([self.nodes; 2]),
            element.line,
        )
    }

    /// Takes one event, and tells whether to go on.
    fn event(&mut self, event: Event, line: u64) -> Result<bool, Fault> {
        let text = match event {
            Event::Start(tag) => return self.start(&tag, line).map(|()| true),
            Event::End(tag) => return Ok(self.end(tag.local_name().as_ref())),
            Event::Text(text) if self.content.is_some() => self.encoding.unescape(&text)?,
            Event::CData(text) if self.content.is_some() => self.encoding.decode(&text)?,
            Event::Decl(declaration) if !self.is_marked => {
                self.encoding = Encoding::declared(&declaration)?;
                return Ok(true);
            }
            Event::Eof if self.depth > 0 => return Err(Fault::invalid("the file is cut short")),
            Event::Eof => {
                std::mem::take(&mut self.waiting).iter().all(|edge| self.add(edge));
                return Ok(false);
            }
            _ => return Ok(true),
        };
        self.content.iter_mut().for_each(|content| content.text.push_str(&text));
        Ok(true)
    }
}

/// Reads a whole file, or gives up once `failed` is set. No entity but XML's own is expanded.
pub(super) fn parse<'a>(
    text: Reader<'_>,
    is_marked: bool,
    elements: Elements<'a, impl Sink>,
    (names, nodes): (&'a Names, &'a mut Ids),
    judge: &'a mut Judge<'_>,
    failed: &AtomicBool,
) {
    let mut xml = quick_xml::Reader::from_reader(Lines::new(text));
    xml.config_mut().expand_empty_elements = true;
    let (keys, open, waiting) = Default::default();
    let mut graph = GraphMl {
        elements,
        names,
        nodes,
        judge,
        keys,
        has_edge_ids: false,
        open,
        content: None,
        depth: 0,
        waiting,
        encoding: Encoding::Utf8,
        is_marked,
    };
    let mut buffer = Vec::new();
    while !failed.load(Relaxed) {
        buffer.clear();
        // An open node or edge is held whole, and so is a text that comments cut into pieces.
        if graph.content.is_none() && graph.open.last().is_none_or(|open| open.depth < graph.depth)
        {
            xml.get_mut().piece = 0;
        }
        let line = xml.get_ref().line;
        match xml
            .read_event_into(&mut buffer)
            .map_err(malformed)
            .and_then(|event| graph.event(event, line))
        {
            Ok(true) => {}
            Ok(false) => return,
            Err(fault) => return graph.judge.stop(fault, line),
        }
    }
}
