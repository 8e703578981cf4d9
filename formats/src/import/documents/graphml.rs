//! GraphML, as TinkerPop, APOC, NetworkX, Gephi and yEd write it.

use std::collections::BTreeMap;

use triskel_ir::{Names, Sink, Value};

use super::xml::{self, Tag, Vocabulary};
use super::{Document, Element, GRAPH_DATA, add_beside, labels};
use crate::export::{EXACT_ATTRIBUTE, graphml_text};
use crate::import::elements::naming::{is_prefix, is_prose};
use crate::import::input::encoding::Reader;
use crate::import::json::{self, Map};
use crate::import::quad_model;
use crate::import::report::error::Fault;
use crate::import::values::CellType;

const GRAPHML: Vocabulary = Vocabulary {
    root: "graphml",
    is_record: |parent, name| {
        matches!(parent, "graphml" | "graph")
            && matches!(name, "key" | "node" | "edge" | "hyperedge" | "data" | "desc")
    },
};

struct Key {
    name: String,
    owner: String,
    cell_type: CellType,
    default: Option<String>,
}

#[derive(Default)]
struct Keys {
    /// Nodes and edges may each have their own key with one id.
    by_id: BTreeMap<String, Vec<Key>>,
    /// The ids of those with defaults.
    defaults: Vec<String>,
    /// Whether TinkerPop's `labelV` and `labelE` are declared, beside which `labels` and `label` are plain.
    has_own: [bool; 2],
    has_drawing: bool,
}

/// Whether an element is one of yEd's, which say how a node or an edge is drawn.
fn is_drawing(tag: &Tag) -> bool {
    ["y:", "x:", "yjs:", "yed:", "demostyle:"].iter().any(|prefix| tag.name.starts_with(prefix))
}

/// Adds the captions in yEd's drawing of a node or an edge.
fn add_captions(tag: &Tag, data: &mut Map) {
    let caption = match tag.local_name() {
        "NodeLabel" | "EdgeLabel" | "Label.Text" => tag.text.trim(),
        "Label" => tag.attribute("Text").unwrap_or_default(),
        _ => "",
    };
    if !caption.is_empty() {
        add_beside(data, "label", caption.into());
    }
    tag.children.iter().for_each(|child| add_captions(child, data));
}

/// The labels in TinkerPop's `A::B` or in APOC's `:A:B` and `A:B`.
fn split(text: &str) -> impl Iterator<Item = String> {
    let is_one = text.contains(":/") || text.split_once(':').is_some_and(|name| is_prefix(name.0));
    let separator = if text.contains("::") || is_one { "::" } else { ":" };
    text.trim().split(separator).filter(|name| !name.is_empty()).map(str::to_owned)
}

impl Keys {
    fn declare(&mut self, tag: &Tag) -> Result<(), Fault> {
        let (id, kind) = (tag.needed("id")?, tag.attribute("attr.type").unwrap_or("string"));
        // NetworkX has written `int` for integers of any size.
        let mut cell_type = CellType::named(if kind == "int" { "long" } else { kind })
            .ok_or_else(|| Fault::Invalid(format!("unknown type `{kind}`")))?;
        cell_type.is_array = tag.attribute("attr.list").is_some();
        let default = tag.named("default").find(|default| default.children.is_empty());
        let key = Key {
            name: tag.attribute("attr.name").unwrap_or(id).to_owned(),
            owner: tag.attribute("for").unwrap_or("all").to_owned(),
            cell_type,
            // yFiles keeps the settings of its editor under keys that have a URI.
            default: default
                .filter(|_| tag.attribute("y:attr.uri").is_none())
                .map(|it| it.text.clone()),
        };
        self.defaults.extend(key.default.is_some().then(|| id.to_owned()));
        self.has_own[0] |= key.name == "labelV";
        self.has_own[1] |= key.name == "labelE";
        let keys = self.by_id.entry(id.to_owned()).or_default();
        if let Some(at) = keys.iter().position(|other| other.owner == key.owner) {
            let Key { name, cell_type, .. } = keys.remove(at);
            if (&name, cell_type.scalar) != (&key.name, key.cell_type.scalar) {
                return Err(Fault::Invalid(format!("the key `{id}` is declared in two ways")));
            }
        }
        keys.push(key);
        Ok(())
    }

    fn get(&self, id: &str, owner: &str) -> Option<&Key> {
        self.by_id.get(id)?.iter().max_by_key(|key| (key.owner == owner, key.owner == "all"))
    }

    /// The data of a node, an edge or a port.
    fn data(&mut self, tag: &Tag, names: &Names) -> Result<Map, Fault> {
        let (owner, mut all) = (tag.local_name(), Map::new());
        for data in tag.named("data").filter(|data| !data.children.iter().any(is_drawing)) {
            let id = data.needed("key")?;
            // APOC declares its keys only when it is asked to.
            let key = self.get(id, owner);
            let name = key.map_or(id, |key| &key.name);
            let exact = data.attribute(EXACT_ATTRIBUTE).map(|text| quad_model::value(text, names));
            let value = match (exact.transpose()?, key) {
                // Text that was edited after the export wins.
                (Some(exact), _) if graphml_text(&exact, names) == data.text => exact,
                _ if !data.children.is_empty() => data.written.trim().into(),
                (_, Some(key)) => key.cell_type.of_xml(name, &data.text)?,
                (_, None) => data.text.as_str().into(),
            };
            json::set(&mut all, name.to_owned(), value)?;
        }
        for key in self.defaults.iter().filter_map(|id| self.get(id, owner)) {
            if let Some(text) = &key.default
                && [owner, "all"].contains(&&*key.owner)
                && !all.contains_key(&key.name)
            {
                all.insert(key.name.clone(), key.cell_type.of_xml(&key.name, text)?);
            }
        }
        for port in tag.named("port") {
            let data = Value::Map(self.data(port, names)?);
            add_beside(&mut all, port.attribute("name").unwrap_or("port"), data);
        }
        tag.named("desc").for_each(|desc| add_beside(&mut all, "desc", desc.text.as_str().into()));
        Ok(all)
    }

    /// Takes a node's labels or an edge's type out of its data.
    fn names(&self, tag: &Tag, data: &mut Map, is_edge: bool) -> Result<Vec<String>, Fault> {
        let (own, usual) = if is_edge { ("labelE", "label") } else { ("labelV", "labels") };
        let key =
            if self.has_own[usize::from(is_edge)] || data.contains_key(own) { own } else { usual };
        let attribute = tag.attribute(usual);
        let is_name = |text: &str| match is_edge {
            _ if key == own || attribute == Some(text) => true,
            true => !is_prose(text),
            false => text.trim().starts_with(':') || !text.trim().contains([' ', ',']),
        };
        let mut names = match data.remove(key) {
            Some(Value::String(text)) if is_name(&text) && is_edge => vec![text.trim().to_owned()],
            Some(Value::String(text)) if is_name(&text) => split(&text).collect(),
            Some(list @ Value::List(_)) => labels(list)?,
            other => {
                data.extend(other.map(|value| (key.to_owned(), value)));
                Vec::new()
            }
        };
        names.retain(|name| !name.is_empty());
        match attribute.filter(|text| !text.is_empty()) {
            Some(text) if !is_edge => names.extend(split(text)),
            Some(text) if names.is_empty() => names.push(text.to_owned()),
            Some(text) if names[0] != text => add_beside(data, "label", text.into()),
            _ => {}
        }
        match is_edge && names.iter().any(|name| *name != names[0]) {
            true => Err(Fault::invalid("the edge has two types")),
            false => Ok(names),
        }
    }

    fn element(
        &mut self,
        tag: &Tag,
        parent: Option<&str>,
        known: &Names,
    ) -> Result<Element, Fault> {
        let is_edge = tag.local_name() == "edge";
        let ids = if is_edge { &["source", "target"][..] } else { &["id"] };
        let ids =
            ids.iter().map(|id| tag.needed(id).map(str::to_owned)).collect::<Result<_, _>>()?;
        let mut data = self.data(tag, known)?;
        let names = self.names(tag, &mut data, is_edge)?;
        for drawing in tag.named("data").flat_map(|data| &data.children).filter(|it| is_drawing(it))
        {
            add_captions(drawing, &mut data);
            self.has_drawing = true;
        }
        let own = if is_edge {
            &["source", "target", "directed", "label"][..]
        } else {
            &["id", "labels"]
        };
        // These are hints to a parser or an editor.
        let hints = ["xmlns", "xml:", "xsi:", "parse.", "yfiles."];
        let is_other =
            |key: &str| !own.contains(&key) && !hints.iter().any(|hint| key.starts_with(hint));
        let others = tag.attributes.iter().map(|(key, value)| (&**key, &**value));
        let parent = parent.filter(|_| !is_edge).map(|id| ("parent", id));
        for (key, value) in others.filter(|(key, _)| is_other(key)).chain(parent) {
            add_beside(&mut data, key, value.into());
        }
        Ok(Element { ids, names, data, copies: Vec::new() })
    }
}

pub(super) fn parse(text: Reader<'_>, to: &mut Document<impl Sink>) -> Result<(), (u64, Fault)> {
    let (mut keys, options) = (Keys::default(), to.elements.options);
    xml::records(text, &GRAPHML, |tag, above| {
        match tag.local_name() {
            "key" => keys.declare(&tag)?,
            "hyperedge" => return Err(Fault::unsupported("a hyperedge")),
            "data" | "desc"
                if tag.text.trim().is_empty() && tag.children.iter().all(is_drawing) => {}
            "data" | "desc" => to.reporter.warn(GRAPH_DATA),
            _ => {
                let record = options.rejects.as_ref().map(|_| xml::text_of(&tag));
                let element = keys.element(&tag, xml::parent(above), &options.names);
                return Ok(to.add(element, tag.line, &record.unwrap_or_default()));
            }
        }
        Ok(true)
    })?;
    if keys.has_drawing {
        to.reporter.note("of yEd's drawing, only the captions are kept");
    }
    Ok(())
}
