//! GraphML, as TinkerPop, APOC, NetworkX, Gephi and yEd write it.
//!
//! Labels are the data `labelV` or `labels`, and an edge's type is `labelE` or `label`. An edge is
//! stored from its source to its target, whether or not the graph is directed.

use std::collections::{BTreeMap, HashMap};
use std::io::{self, BufRead, BufReader, Read};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use quick_xml::events::{BytesStart, Event};
use triskel_ir::{Names, Sink, Value};

use super::elements::{Annotations, DEFAULT_TYPE, EDGE_IDS, Elements, iri_of};
use super::error::Fault;
use super::ids::Ids;
use super::input::Reader;
use super::rejects::Judge;
use super::tables::DecimalMark;
use super::tables::cells::{CellType, Habits, Misfit, Scalar};
use super::{MAX_STATEMENT, apoc};

/// A text that knows which line it has reached, and that one piece of it is not endless.
struct Lines<'a> {
    text: BufReader<Reader<'a>>,
    line: u64,
    piece: usize,
}

impl Read for Lines<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?.read(buffer).inspect(|count| self.consume(*count))
    }
}

impl BufRead for Lines<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.piece > MAX_STATEMENT {
            return Err(io::Error::other(format!(
                "a tag or a text is longer than {} MiB",
                MAX_STATEMENT >> 20
            )));
        }
        self.text.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        self.line += memchr::memchr_iter(b'\n', &self.text.buffer()[..count]).count() as u64;
        self.piece += count;
        self.text.consume(count);
    }
}

type Attributes = HashMap<String, String>;

struct Key {
    name: String,
    owner: String,
    cell_type: CellType,
    default: Option<String>,
}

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
    key: String,
    text: String,
    depth: usize,
    has_markup: bool,
}

struct GraphMl<'a, 'j, S> {
    elements: Elements<'a, S>,
    names: &'a Names,
    nodes: &'a mut Ids,
    judge: &'a mut Judge<'j>,
    /// The keys with each id. Nodes and edges may each have their own.
    keys: BTreeMap<String, Vec<Key>>,
    has_edge_ids: bool,
    last_key: String,
    open: Vec<Element>,
    content: Option<Content>,
    depth: usize,
    /// The edges that came before one of their ends.
    waiting: Vec<Element>,
    /// Whether the bytes are Windows-1252, which covers ISO 8859-1.
    is_legacy: bool,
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

impl Key {
    /// Among the keys with one id, the one for a node or for an edge.
    fn of<'k>(keys: &'k [Self], owner: &str) -> Option<&'k Self> {
        keys.iter().max_by_key(|key| (key.owner == owner, key.owner == "all"))
    }

    fn value(&self, text: &str) -> Result<Value, Fault> {
        let habits = Habits { mark: Some(DecimalMark::Point), order: None };
        let value = match self.cell_type.is_array {
            true => serde_json::from_str(text)
                .ok()
                .as_ref()
                .and_then(apoc::value)
                .ok_or(Misfit::Not("a JSON list")),
            // XML's numbers have no groups of digits, and no decimal comma.
            false
                if matches!(self.cell_type.scalar, Scalar::Integer(_) | Scalar::Float)
                    && text.trim().contains([',', ' ', '\'']) =>
            {
                Err(Misfit::Not("a number as XML writes it"))
            }
            false => self.cell_type.scalar(text, habits),
        };
        value.map_err(|misfit| {
            let kind = if let Misfit::Not(kind) = misfit { kind } else { "an ISO 8601 date" };
            Fault::Invalid(format!("`{text:.60}` for the key `{}` is not {kind}", self.name))
        })
    }
}

impl<S: Sink> GraphMl<'_, '_, S> {
    /// Text with its line ends as XML reads them.
    fn decode(&self, bytes: &[u8]) -> Result<String, Fault> {
        let text = match self.is_legacy {
            true => encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0,
            false => std::str::from_utf8(bytes).map_err(|_| Fault::not_utf8())?.into(),
        };
        Ok(if text.contains('\r') {
            text.replace("\r\n", "\n").replace('\r', "\n")
        } else {
            text.into_owned()
        })
    }

    fn unescape(&self, bytes: &[u8]) -> Result<String, Fault> {
        Ok(quick_xml::escape::unescape(&self.decode(bytes)?).map_err(malformed)?.into_owned())
    }

    fn start(&mut self, tag: &BytesStart, line: u64) -> Result<(), Fault> {
        self.depth += 1;
        if let Some(content) = &mut self.content {
            content.has_markup = true;
            return Ok(());
        }
        let mut attributes = Attributes::new();
        for attribute in tag.attributes() {
            let attribute = attribute.map_err(malformed)?;
            attributes
                .insert(self.decode(attribute.key.as_ref())?, self.unescape(&attribute.value)?);
        }
        let content =
            |key| Some(Content { key, text: String::new(), depth: self.depth, has_markup: false });
        match tag.local_name().as_ref() {
            b"graphml" => {}
            _ if self.depth == 1 => {
                return Err(Fault::invalid("the outer element is not `graphml`"));
            }
            b"key" => self.declare(attributes)?,
            b"default" => self.content = content(self.last_key.clone()),
            b"data" => {
                self.content = content(
                    attributes.remove("key").ok_or_else(|| malformed("`data` has no `key`"))?,
                )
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

    fn declare(&mut self, mut attributes: Attributes) -> Result<(), Fault> {
        self.last_key = attributes.remove("id").ok_or_else(|| malformed("`key` has no `id`"))?;
        let kind = attributes.get("attr.type").map_or("string", String::as_str);
        // NetworkX has written `int` for integers of any size.
        let cell_type = CellType::named(if kind == "int" { "long" } else { kind })
            .ok_or_else(|| Fault::Invalid(format!("unknown type `{kind}`")))?;
        let key = Key {
            cell_type: CellType { is_array: attributes.contains_key("attr.list"), ..cell_type },
            name: attributes.remove("attr.name").unwrap_or_else(|| self.last_key.clone()),
            owner: attributes.remove("for").unwrap_or_else(|| "all".to_owned()),
            default: None,
        };
        let keys = self.keys.entry(self.last_key.clone()).or_default();
        if let Some(at) = keys.iter().position(|other| other.owner == key.owner) {
            let Key { name, cell_type, .. } = keys.remove(at);
            if (&name, cell_type.scalar) != (&key.name, key.cell_type.scalar) {
                return Err(Fault::Invalid(format!(
                    "the key `{}` is declared in two ways",
                    self.last_key
                )));
            }
        }
        keys.push(key);
        Ok(())
    }

    /// Tells whether to go on.
    fn end(&mut self, name: &[u8]) -> bool {
        self.depth -= 1;
        match (self.content.take_if(|content| content.depth > self.depth), self.open.last_mut()) {
            (Some(Content { has_markup: true, .. }), _) => {
                self.judge.warn("data that holds markup, such as yEd's graphics, is left out")
            }
            (Some(Content { key, text, .. }), _) if name == b"default" => {
                self.keys
                    .get_mut(&key)
                    .and_then(|keys| keys.last_mut())
                    .into_iter()
                    .for_each(|key| key.default = Some(text.clone()));
            }
            (Some(Content { key, text, .. }), Some(element)) if element.depth == self.depth => {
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
        let (owner, own, usual) = if element.is_edge {
            ("edge", "labelE", "label")
        } else {
            ("node", "labelV", "labels")
        };
        let naming =
            if self.keys.values().flatten().any(|key| key.name == own) { own } else { usual };
        let lacks = |id: &String| element.data.iter().all(|(other, _)| other != id);
        let defaults = self.keys.iter().filter_map(|(id, keys)| {
            let key = Key::of(keys, owner).filter(|key| [owner, "all"].contains(&&*key.owner))?;
            Some((id, key.default.as_ref().filter(|_| lacks(id))?))
        });
        let (mut said, mut names) = (Annotations::default(), Vec::new());
        let split = |text: &str, separator: &str| {
            Vec::from_iter(text.split(separator).filter(|name| !name.is_empty()).map(str::to_owned))
        };
        for (id, text) in element.data.iter().map(|(id, text)| (id, text)).chain(defaults) {
            // APOC declares its keys only when it is asked to.
            let undeclared = || Key {
                name: id.clone(),
                owner: String::new(),
                cell_type: CellType::of(Scalar::String),
                default: None,
            };
            let other = (!self.keys.contains_key(id)).then(undeclared);
            let Some(key) =
                self.keys.get(id).and_then(|keys| Key::of(keys, owner)).or(other.as_ref())
            else {
                continue;
            };
            match key.value(text)? {
                Value::Null => {}
                Value::List(items) if key.name == naming => {
                    names.extend(items.into_iter().filter_map(|item| {
                        if let Value::String(name) = item { Some(name) } else { None }
                    }));
                }
                _ if key.name == naming && element.is_edge => names.push(text.trim().to_owned()),
                // TinkerPop has `A::B`, and APOC `:A:B`.
                _ if key.name == naming => {
                    names.append(&mut split(text.trim(), if naming == own { "::" } else { ":" }))
                }
                value => said.set(&key.name, value, self.names)?,
            }
        }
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
        self.elements.edge(ends, &iri_of(name, self.names)?, &said, Some(self.nodes), element.line)
    }

    /// Takes one event, and tells whether to go on.
    fn event(&mut self, event: Event, line: u64) -> Result<bool, Fault> {
        let text = match event {
            Event::Start(tag) => return self.start(&tag, line).map(|()| true),
            Event::End(tag) => return Ok(self.end(tag.local_name().as_ref())),
            Event::Text(text) if self.content.is_some() => self.unescape(&text)?,
            Event::CData(text) if self.content.is_some() => self.decode(&text)?,
            Event::Decl(declaration) => {
                let label =
                    declaration.encoding().transpose().map_err(malformed)?.unwrap_or_default();
                self.is_legacy =
                    match encoding_rs::Encoding::for_label(&label).map(|known| known.name()) {
                        None | Some("UTF-8" | "UTF-16LE" | "UTF-16BE") => false,
                        Some("windows-1252") => true,
                        Some(other) => {
                            return Err(Fault::unsupported(&format!("the encoding {other}")));
                        }
                    };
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
    elements: Elements<'a, impl Sink>,
    (names, nodes): (&'a Names, &'a mut Ids),
    judge: &'a mut Judge<'_>,
    failed: &AtomicBool,
) {
    let mut xml =
        quick_xml::Reader::from_reader(Lines { text: BufReader::new(text), line: 1, piece: 0 });
    xml.config_mut().expand_empty_elements = true;
    let (keys, last_key, open, waiting) = Default::default();
    let mut graph = GraphMl {
        elements,
        names,
        nodes,
        judge,
        keys,
        has_edge_ids: false,
        last_key,
        open,
        content: None,
        depth: 0,
        waiting,
        is_legacy: false,
    };
    let mut buffer = Vec::new();
    while !failed.load(Relaxed) {
        buffer.clear();
        xml.get_mut().piece = 0;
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
