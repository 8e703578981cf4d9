//! A part of the stored graph, for the console to draw.
//!
//! Each edge comes with both of its ends, even where those are edges. An object's key is `_e12`,
//! `_a12` or `<iri>`, which stays the same from one request to the next. A value is drawn once for
//! each edge that ends in it, and has a key made from that edge's.

use std::collections::HashSet;

use serde_json::{Value as Json, json};
use triskel_ir::vocabulary::rdf;
use triskel_storage::{Class, Cursor, Id, IdRange, Index, Result, Snapshot, TermReader};

use super::caption::{Captions, shortened};
use super::cells::Cells;
use crate::server::request::Head;
use crate::{Language, Value};

/// What a browser can lay out in a moment.
const MOST_NODES: usize = 300;
const MOST_EDGES: usize = 1000;
/// How many edges with the same ends and type are drawn.
const MOST_PARALLEL: usize = 25;
/// How far a chain of edges on edges is followed. Past that, an edge is drawn as a node.
const DEEPEST: usize = 8;
/// How many bytes of a value come with the picture.
const LONGEST_VALUE: usize = 20_000;

/// Nodes and edges, as opposed to values.
pub(super) const OBJECTS: IdRange = IdRange { first: IdRange::NODES.first, ..Class::Edge.range() };

/// The type, source and target of some edges.
pub(super) type Link = [Id; 3];

pub(super) struct Picture {
    pub terms: TermReader,
    pub captions: Captions,
    pub cells: Cells,
    snapshot: Snapshot,
    cursors: [Option<Box<Cursor>>; Index::ALL.len()],
    /// The stored objects that are drawn, in order.
    pub drawn: Vec<Id>,
    keys: HashSet<String>,
    nodes: Vec<Json>,
    /// Each with its id, if it is a stored edge.
    edges: Vec<(Json, Option<Id>)>,
    /// The stored edges that are part of the answer. Any other is drawn as its context.
    matched: HashSet<Id>,
    /// Whether something was left out for want of room.
    pub is_partial: bool,
}

impl Picture {
    pub fn new(snapshot: &Snapshot, language: Language, head: &Head) -> Result<Self> {
        Ok(Self {
            terms: snapshot.terms(),
            captions: Captions::new(snapshot, head)?,
            cells: Cells::new(snapshot.names(), language, LONGEST_VALUE),
            snapshot: snapshot.clone(),
            cursors: Default::default(),
            drawn: Vec::new(),
            keys: HashSet::new(),
            nodes: Vec::new(),
            edges: Vec::new(),
            matched: HashSet::new(),
            is_partial: false,
        })
    }

    pub fn cursor(&mut self, index: Index) -> &mut Cursor {
        self.cursors[index as usize].get_or_insert_with(|| Box::new(self.snapshot.cursor(index)))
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

    pub fn is_object(&mut self, id: Id) -> Result<bool> {
        Ok(OBJECTS.contains(id) && self.cursor(Index::Objects).contains(&[id])?)
    }

    /// The object that a key or one of Cypher's element ids names.
    pub fn find(&mut self, key: &str) -> Result<Option<Id>> {
        let numbered =
            [("_a", Class::Anonymous), ("_e", Class::Edge)].into_iter().find_map(|kind| {
                let number = key.strip_prefix(kind.0)?.parse().ok()?;
                Some(Id::new(kind.1, number)).filter(|id| id.payload() == number)
            });
        let named = self.terms.find(&Value::Iri(self.snapshot.names().resolve(key)))?;
        for id in numbered.into_iter().chain(named) {
            if self.is_object(id)? {
                return Ok(Some(id));
            }
        }
        Ok(None)
    }

    /// The id of a term, a node or a relationship of an answer.
    pub fn id_of(&mut self, value: &Value) -> Result<Option<Id>> {
        match value {
            Value::Null => Ok(None),
            Value::Node(node) => self.find(&node.id),
            Value::Relationship(relationship) => self.find(&relationship.id),
            _ => self.terms.find(value),
        }
    }

    /// Notes that an edge is part of the answer, and so are those of its ends that are edges.
    pub fn mark(&mut self, edge: Id) -> Result<()> {
        let mut waiting = vec![edge];
        while let Some(id) = waiting.pop() {
            if id.is_edge() && self.matched.insert(id) {
                let row = self.cursor(Index::EdgeTable).first(&[id])?;
                waiting.extend(row.iter().flat_map(|row| &row[2..4]));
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
        subject: Id,
        predicate: &Value,
        object: &Value,
    ) -> Result<bool> {
        let value = self.terms.find(object)?;
        if let Some(label) =
            value.filter(|_| matches!(predicate, Value::Iri(iri) if iri == rdf::TYPE))
            && self.cursor(Index::ObjectLabel).contains(&[subject, label])?
        {
            return Ok(true);
        }
        let Some(key) = self.terms.find(predicate)? else { return Ok(false) };
        Ok(match self.cursor(Index::ObjectKeyValue).seek(&[subject, key], Id::NULL)? {
            Some(list) if list.class() == Class::List => {
                matches!(self.terms.value(list)?, Value::List(items) if items.contains(object))
            }
            stored => stored.is_some() && stored == value,
        })
    }

    /// Whether a name is that of a label, a type, a key or a graph.
    fn is_vocabulary(&mut self, name: &Value) -> Result<bool> {
        let Some(id) = self.terms.find(name)? else { return Ok(false) };
        let indexes =
            [Index::LabelObject, Index::TypeSourceTarget, Index::KeyValueObject, Index::Graphs];
        for index in indexes {
            if self.cursor(index).contains(&[id])? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn key(&mut self, object: Id) -> Result<String> {
        Ok(match (object.class(), self.terms.value(object)?) {
            (Class::Iri, Value::Iri(iri)) => format!("<{iri}>"),
            (Class::Edge, _) => format!("_e{}", object.payload()),
            _ => format!("_a{}", object.payload()),
        })
    }

    pub fn name(&mut self, id: Id) -> Result<String> {
        let value = self.terms.value(id)?;
        Ok(shortened(&self.cells.text(&value)))
    }

    /// Whether an edge is an end of another.
    pub fn bears_edges(&mut self, edge: Id) -> Result<bool> {
        Ok(self.cursor(Index::SourceTargetType).contains(&[edge])?
            || self.cursor(Index::TargetTypeSource).contains(&[edge])?)
    }

    /// Some of the links that start at an object and end in a range, or that end at it.
    pub fn links(
        &mut self,
        index: Index,
        object: Id,
        range: IdRange,
        (skipped, most): (usize, usize),
    ) -> Result<Vec<Link>> {
        let (cursor, mut links) = (self.cursor(index), Vec::new());
        cursor.select_range(&[object], range)?;
        for place in 0..skipped + most {
            let Some(row) = cursor.next_row()? else { break };
            let [edge_type, source, target, ..] = index.restore(&row);
            links.extend((place >= skipped).then_some([edge_type, source, target]));
        }
        Ok(links)
    }

    /// The first edges of a link, and one more than are drawn if there are more.
    pub fn edges_of(&mut self, link: Link) -> Result<Vec<Id>> {
        let (cursor, mut ids) = (self.cursor(Index::TypeSourceTarget), [Vec::new()]);
        cursor.select(&link)?;
        cursor.read(&[4], &mut ids, MOST_PARALLEL + 1)?;
        Ok(std::mem::take(&mut ids[0]))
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
    pub fn add(&mut self, object: Id) -> Result<String> {
        self.add_within(object, DEEPEST)
    }

    fn add_within(&mut self, object: Id, depth: usize) -> Result<String> {
        let key = self.key(object)?;
        if !self.keys.insert(key.clone()) {
            return Ok(key);
        }
        self.drawn.push(object);
        let (name, is_line) = (self.name(object)?, object.is_edge() && depth > 0);
        let row = if is_line { self.cursor(Index::EdgeTable).first(&[object])? } else { None };
        let Some([_, edge_type, source, target, _]) = row else {
            let label = self.captions.labels(object, 1)?.pop().map(|label| self.name(label));
            self.nodes.push(json!({
                "key": key,
                "kind": "stored",
                "caption": self.captions.of(object)?.as_ref().unwrap_or(&name),
                "name": name,
                "label": label.transpose()?,
            }));
            return Ok(key);
        };
        let mut end = |id: Id, role: &str| match OBJECTS.contains(id) {
            true => self.add_within(id, depth - 1),
            false => {
                let value = self.terms.value(id)?;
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
