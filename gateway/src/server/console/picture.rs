//! A part of the stored graph, for the console to draw.
//!
//! Each edge comes with both of its ends, even where those are edges. An object's key is `_e12`,
//! `_a12` or `<iri>`, which stays the same from one request to the next. A value is drawn once for
//! each edge that ends in it, and has a key made from that edge's.

use std::collections::HashSet;

use serde_json::{Value as Json, json};
use triskel_ir::vocabulary::rdf;

use super::caption::{Captions, shortened};
use super::cells::Cells;
use crate::server::http::request::Head;
use crate::{GraphReader, Language, Result, TermId, Terms, Value};

/// What a browser can lay out in a moment.
const MOST_NODES: usize = 300;
const MOST_EDGES: usize = 1000;
/// How many edges with the same ends and type are drawn.
const MOST_PARALLEL: usize = 25;
/// How far a chain of edges on edges is followed. Past that, an edge is drawn as a node.
const DEEPEST: usize = 8;
/// How many bytes of a value come with the picture.
const LONGEST_VALUE: usize = 20_000;

/// The source, type and target of some edges.
pub(super) type Link = [TermId; 3];

/// The patterns of the links that start at an object, and of those that end at it.
pub(super) fn around(object: TermId) -> [[Terms; 3]; 2] {
    [[object.into(), Terms::ANY, Terms::ANY], [Terms::ANY, Terms::ANY, object.into()]]
}

pub(super) struct Picture {
    pub graph: GraphReader,
    pub captions: Captions,
    pub cells: Cells,
    /// The stored objects that are drawn, in order.
    pub drawn: Vec<TermId>,
    keys: HashSet<String>,
    nodes: Vec<Json>,
    /// Each with its id, if it is a stored edge.
    edges: Vec<(Json, Option<TermId>)>,
    /// The stored edges that are part of the answer. Any other is drawn as its context.
    matched: HashSet<TermId>,
    /// Whether something was left out for want of room.
    pub is_partial: bool,
}

impl Picture {
    pub fn new(mut graph: GraphReader, language: Language, head: &Head) -> Result<Self> {
        Ok(Self {
            captions: Captions::new(&mut graph, head)?,
            cells: Cells::new(graph.names(), language, LONGEST_VALUE),
            graph,
            drawn: Vec::new(),
            keys: HashSet::new(),
            nodes: Vec::new(),
            edges: Vec::new(),
            matched: HashSet::new(),
            is_partial: false,
        })
    }

    pub fn size(&self) -> usize {
        self.keys.len()
    }

    pub fn has_edges(&self) -> bool {
        !self.edges.is_empty()
    }

    /// Whether there is room for more. To be told no is to leave something out.
    pub fn has_room(&mut self) -> bool {
        let has_room = self.nodes.len() < MOST_NODES && self.edges.len() < MOST_EDGES;
        self.is_partial |= !has_room;
        has_room
    }

    /// Notes that an edge is part of the answer, and so are those of its ends that are edges.
    pub fn mark(&mut self, edge: TermId) -> Result<()> {
        let mut waiting = vec![edge];
        while let Some(id) = waiting.pop() {
            if id.is(Terms::EDGES) && self.matched.insert(id) {
                let triple = self.graph.triple_of(id)?;
                waiting.extend(triple.into_iter().flat_map(|[source, _, target]| [source, target]));
            }
        }
        Ok(())
    }

    /// Whether any edge that is drawn is not known to be part of the answer.
    pub fn has_context(&self) -> bool {
        self.edges.iter().any(|(_, id)| id.is_some_and(|id| !self.matched.contains(&id)))
    }

    /// Whether the store has a triple as a label, or as a property or an element of one.
    pub fn has_attribute(
        &mut self,
        subject: TermId,
        predicate: &Value,
        object: &Value,
    ) -> Result<bool> {
        let value = self.graph.id(object)?;
        if let Some(label) =
            value.filter(|_| matches!(predicate, Value::Iri(iri) if iri == rdf::TYPE))
            && !self.graph.labels([subject.into(), label.into()], 0..1)?.is_empty()
        {
            return Ok(true);
        }
        let Some(key) = self.graph.id(predicate)? else { return Ok(false) };
        let stored = self.graph.properties([subject.into(), key.into(), Terms::ANY], 0..1)?.pop();
        let Some([.., stored]) = stored else { return Ok(false) };
        Ok(Some(stored) == value || self.graph.value(stored)?.into_elements().contains(object))
    }

    /// Whether a name is that of a label, a type, a key or a graph.
    fn is_vocabulary(&mut self, name: &Value) -> Result<bool> {
        let Some(id) = self.graph.id(name)? else { return Ok(false) };
        let pattern = [Terms::ANY, id.into(), Terms::ANY];
        Ok(!self.graph.labels([Terms::ANY, id.into()], 0..1)?.is_empty()
            || !self.graph.triples(pattern, 0..1)?.is_empty()
            || !self.graph.properties(pattern, 0..1)?.is_empty()
            || self.graph.has_graph(id)?)
    }

    fn key(&mut self, object: TermId) -> Result<String> {
        Ok(match self.graph.value(object)? {
            _ if object.is(Terms::EDGES) => format!("_e{}", object.number()),
            Value::Iri(iri) => format!("<{iri}>"),
            _ => format!("_a{}", object.number()),
        })
    }

    pub fn name(&mut self, id: TermId) -> Result<String> {
        let value = self.graph.value(id)?;
        Ok(shortened(&self.cells.text(&value)))
    }

    /// Whether an edge is an end of another.
    pub fn bears_edges(&mut self, edge: TermId) -> Result<bool> {
        let [from, to] = around(edge).map(|pattern| self.graph.triples(pattern, 0..1));
        Ok(from?.len() + to?.len() > 0)
    }

    /// The first edges of a link, and one more than are drawn if there are more.
    pub fn edges_of(&mut self, link: Link) -> Result<Vec<TermId>> {
        self.graph.edges_of(link, 0..MOST_PARALLEL + 1)
    }

    /// Draws the edges of a link, and tells whether it has any.
    pub fn add_link(&mut self, link: Link) -> Result<bool> {
        let edges = self.edges_of(link)?;
        self.is_partial |= edges.len() > MOST_PARALLEL;
        for edge in edges.iter().take(MOST_PARALLEL) {
            if self.has_room() {
                self.add(*edge)?;
            }
        }
        Ok(!edges.is_empty())
    }

    /// Draws those edges of a link that are ends of others.
    pub fn add_annotated(&mut self, link: Link) -> Result<()> {
        for edge in self.edges_of(link)? {
            if self.bears_edges(edge)? && self.has_room() {
                self.add(edge)?;
            }
        }
        Ok(())
    }

    /// Draws a stored object, and returns its key.
    pub fn add(&mut self, object: TermId) -> Result<String> {
        self.add_within(object, DEEPEST)
    }

    fn add_within(&mut self, object: TermId, depth: usize) -> Result<String> {
        let key = self.key(object)?;
        if !self.keys.insert(key.clone()) {
            return Ok(key);
        }
        self.drawn.push(object);
        let (name, is_line) = (self.name(object)?, object.is(Terms::EDGES) && depth > 0);
        let row = if is_line { self.graph.triple_of(object)? } else { None };
        let Some([source, edge_type, target]) = row else {
            let label = self
                .captions
                .labels(&mut self.graph, object, 1)?
                .pop()
                .map(|label| self.name(label));
            self.nodes.push(json!({
                "key": key,
                "kind": "stored",
                "caption": self.captions.of(&mut self.graph, object)?.as_ref().unwrap_or(&name),
                "name": name,
                "label": label.transpose()?,
            }));
            return Ok(key);
        };
        let mut end = |id: TermId, role: &str| match id.is(Terms::ELEMENTS) {
            true => self.add_within(id, depth - 1),
            false => {
                let value = self.graph.value(id)?;
                self.add_loose(format!("{key} {role}"), &value)
            }
        };
        let (source, target) = (end(source, "source")?, end(target, "target")?);
        let edge = json!({
            "key": key,
            "kind": "stored",
            "caption": self.name(edge_type)?,
            "name": name,
            "source": source,
            "target": target,
            "bearsEdges": self.bears_edges(object)?,
        });
        self.edges.push((edge, Some(object)));
        Ok(key)
    }

    /// Draws a value, or a name that is no node of the store, and returns its key.
    pub fn add_loose(&mut self, key: String, value: &Value) -> Result<String> {
        if self.keys.insert(key.clone()) {
            let cell = self.cells.cell(value);
            let kind = match cell[0] == "name" {
                true if self.is_vocabulary(value)? => "name",
                true => "made",
                false => "value",
            };
            let text = shortened(cell[1].as_str().unwrap_or_default());
            self.nodes.push(
                json!({ "key": key, "kind": kind, "caption": text, "name": text, "value": cell }),
            );
        }
        Ok(key)
    }

    /// Draws a triple that is no stored edge. Its `kind` is `attribute` or `made`.
    pub fn add_triple(&mut self, key: String, kind: &str, predicate: &Value, ends: [String; 2]) {
        let caption = shortened(&self.cells.text(predicate));
        let edge = json!({
            "key": key,
            "kind": kind,
            "name": caption,
            "caption": caption,
            "source": ends[0],
            "target": ends[1],
            "bearsEdges": false,
        });
        self.edges.push((edge, None));
        self.keys.insert(key);
    }

    pub fn finish(self) -> Json {
        let edges = self.edges.into_iter().map(|(mut edge, id)| {
            edge["isContext"] = id.is_some_and(|id| !self.matched.contains(&id)).into();
            edge
        });
        let edges = Json::from_iter(edges);
        json!({ "nodes": self.nodes, "edges": edges, "isPartial": self.is_partial })
    }
}
