//! Reading one object at a time: its labels, its properties and its ends.
//!
//! In the property graph view, an `rdf:type` edge is a label too, and an edge to a value is a
//! property. Several values for a key come in the order in which they were added.
//!
//! A property is read as the term that it is, so that a copy of it loses nothing. It becomes its
//! nearest plain value when a function takes it, or when it is presented.

use std::collections::BTreeMap;
use std::sync::Arc;

use triskel_ir::vocabulary::rdf;
use triskel_ir::{ErrorCode, MultiValue, Node, Relationship, Source, Value};
use triskel_storage::{Class, Cursor, Id, IdRange, Index, Snapshot};

use super::Datum;
use crate::error::{Error, Result};
use crate::runtime::{Context, Map, Set};
use crate::values::nearest_plain;

/// The indexes in whose first column an annotated edge shows.
const ANNOTATIONS: [Index; 5] = [
    Index::ObjectKeyValue,
    Index::SourceTargetType,
    Index::TargetTypeSource,
    Index::ObjectLabel,
    Index::EdgeReifier,
];

#[derive(Clone, Copy)]
pub struct Edge {
    pub source: Id,
    pub edge_type: Id,
    pub target: Id,
}

/// The objects that a statement has deleted, which its rows may still hold.
#[derive(Clone, Default)]
pub(crate) struct Deleted {
    pub nodes: Set<Id>,
    pub edges: Map<Id, Edge>,
}

impl Deleted {
    /// Fails if an object is among them.
    pub fn check(&self, object: Id) -> Result<()> {
        if !self.nodes.contains(&object) && !self.edges.contains_key(&object) {
            return Ok(());
        }
        let noun = if object.is_edge() { "relationship" } else { "node" };
        let code = ErrorCode::new("EntityNotFound", "DeletedEntityAccess");
        Err(Error::Classified(code, format!("the {noun} has been deleted by this query")))
    }
}

/// Cursors for looking at single objects, made as they are needed.
pub struct PropertyGraph {
    snapshot: Snapshot,
    cursors: [Option<Box<Cursor>>; Index::ALL.len()],
    has_annotated_edges: Option<bool>,
    rdf_type: Option<Id>,
    /// Set once the statement has written anything.
    deleted: Option<Arc<Deleted>>,
}

impl PropertyGraph {
    pub fn new(snapshot: &Snapshot) -> Self {
        Self {
            snapshot: snapshot.clone(),
            cursors: Default::default(),
            has_annotated_edges: None,
            rdf_type: None,
            deleted: None,
        }
    }

    /// The same view, with cursors of its own.
    pub fn fork(&self) -> Self {
        Self { deleted: self.deleted.clone(), ..Self::new(&self.snapshot) }
    }

    pub fn cursor(&mut self, index: Index) -> &mut Cursor {
        self.cursors[index as usize].get_or_insert_with(|| Box::new(self.snapshot.cursor(index)))
    }

    /// Appends the column after a prefix, as far as it is in a range.
    fn following(
        &mut self,
        index: Index,
        prefix: &[Id],
        range: IdRange,
        out: &mut Vec<Id>,
    ) -> Result<()> {
        let cursor = self.cursor(index);
        cursor.select_range(prefix, range)?;
        cursor.read(&[prefix.len()], std::slice::from_mut(out), usize::MAX)?;
        Ok(())
    }

    pub(crate) fn remember(&mut self, deleted: Option<Arc<Deleted>>) {
        self.deleted = deleted;
    }

    /// Whether the statement may have written anything.
    pub fn has_changed(&self) -> bool {
        self.deleted.is_some()
    }

    /// Fails if the statement has deleted an object.
    #[inline]
    pub fn check_exists(&self, object: Id) -> Result<()> {
        self.deleted.as_ref().map_or(Ok(()), |deleted| deleted.check(object))
    }

    pub fn edge(&mut self, id: Id) -> Result<Option<Edge>> {
        if let Some(edge) = self.deleted.as_ref().and_then(|deleted| deleted.edges.get(&id)) {
            return Ok(Some(*edge));
        }
        let row = if id.is_edge() { self.cursor(Index::EdgeTable).first(&[id])? } else { None };
        Ok(row.map(|[_, edge_type, source, target, _]| Edge { source, edge_type, target }))
    }

    /// An object's stored value for a key, or null.
    pub fn stored_property(&mut self, object: Id, key: Id) -> Result<Id> {
        Ok(self.cursor(Index::ObjectKeyValue).seek(&[object, key], Id::NULL)?.unwrap_or_default())
    }

    /// Whether an edge has a label or a property, or is an end of another edge.
    pub fn is_annotated(&mut self, edge: Id) -> Result<bool> {
        for index in ANNOTATIONS {
            if self.cursor(index).contains(&[edge])? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn has_annotated_edges(&mut self) -> Result<bool> {
        if self.has_annotated_edges.is_none() {
            let counts = ANNOTATIONS
                .into_iter()
                .map(|index| self.snapshot.count(index, &[], Class::Edge.range()));
            self.has_annotated_edges = Some(counts.sum::<Result<u64, _>>()? > 0);
        }
        Ok(self.has_annotated_edges == Some(true))
    }

    /// The distinct terms that an object has for a key. Those of edges come in the order of the edges,
    /// so that one which is appended is read last.
    pub fn values(&mut self, object: Id, key: Id) -> Result<Vec<Id>> {
        let mut targets = Vec::new();
        for range in property_targets(object) {
            let edges = self.cursor(Index::TypeSourceTarget);
            edges.select_range(&[key, object], *range)?;
            while let Some([_, _, target, _, edge]) = edges.next_row()? {
                targets.push((target, edge));
            }
        }
        targets.sort_unstable();
        targets.dedup_by_key(|target| target.0);
        targets.sort_unstable_by_key(|target| target.1);
        let mut ids: Vec<Id> = targets.into_iter().map(|target| target.0).collect();
        let stored = self.stored_property(object, key)?;
        if !stored.is_null() && !ids.contains(&stored) {
            ids.insert(ids.iter().take_while(|id| **id < stored).count(), stored);
        }
        Ok(ids)
    }
}

/// The targets that make an edge from an object a property of it.
pub(crate) fn property_targets(object: Id) -> &'static [IdRange] {
    if object.is_edge() { &[IdRange::NODES, IdRange::VALUES] } else { &[IdRange::VALUES] }
}

/// The numbers of named nodes start here, far above those of anonymous ones.
const FIRST_NAMED: u64 = 1 << 52;

/// A number that no other node, or no other edge, has.
pub fn number_of(object: Id) -> i64 {
    (object.payload() + if object.class() == Class::Iri { FIRST_NAMED } else { 0 }) as i64
}

/// The object of a class that has such a number, if the number has ever been given out.
pub(crate) fn object_numbered(class: Class, number: i64, cx: &Context) -> Option<Id> {
    let first = number_of(Id::new(class, 0));
    let payload = u64::try_from(number.checked_sub(first)?).ok()?;
    (payload < cx.snapshot.population(class)?).then(|| Id::new(class, payload))
}

/// A name in its shortest form, or an anonymous object's number.
pub fn name(id: Id, cx: &mut Context) -> Result<String> {
    Ok(match cx.terms.value(id)? {
        Value::Iri(iri) => cx.snapshot.names().shortest(&iri),
        _ if id.is_edge() => format!("_e{}", id.payload()),
        _ => format!("_a{}", id.payload()),
    })
}

/// A node's labels.
pub fn labels(node: Id, cx: &mut Context) -> Result<Vec<Id>> {
    let rdf_type = match cx.graph.rdf_type {
        Some(id) => id,
        None => *cx.graph.rdf_type.insert(cx.terms.iri(rdf::TYPE)?),
    };
    let mut ids = Vec::new();
    cx.graph.following(Index::ObjectLabel, &[node], IdRange::ALL, &mut ids)?;
    cx.graph.following(Index::TypeSourceTarget, &[rdf_type, node], Class::Iri.range(), &mut ids)?;
    ids.sort_unstable();
    ids.dedup();
    Ok(ids)
}

/// What some terms of one key make. Beside other values, a stored list adds its elements.
fn combined<'a>(ids: &[Id], cx: &mut Context) -> Result<Datum<'a>> {
    Ok(match ids {
        [] => Datum::NULL,
        // A function looks into a list without a copy, if it has the value.
        [id] if id.class() == Class::List => Datum::Value(cx.terms.value(*id)?),
        [id] => Datum::Id(*id),
        several => {
            let mut list = Vec::new();
            for id in several {
                cx.watch.tick()?;
                list.extend(cx.terms.value(*id)?.into_elements());
            }
            Datum::Value(MultiValue { list, source: Source::Read }.into())
        }
    })
}

/// An object's value for a key.
pub fn property<'a>(object: Id, key: Id, cx: &mut Context) -> Result<Datum<'a>> {
    cx.graph.check_exists(object)?;
    combined(&cx.graph.values(object, key)?, cx)
}

/// An object's properties, by their keys in the shortest form.
pub fn properties(object: Id, cx: &mut Context) -> Result<BTreeMap<String, Value>> {
    let mut pairs = Vec::new();
    let stored = cx.graph.cursor(Index::ObjectKeyValue);
    stored.select(&[object])?;
    while let Some([_, key, value, ..]) = stored.next_row()? {
        pairs.push((key, value));
    }
    for range in property_targets(object) {
        let edges = cx.graph.cursor(Index::SourceTargetType);
        edges.select_range(&[object], *range)?;
        while let Some([_, value, key, ..]) = edges.next_row()? {
            pairs.push((key, value));
        }
    }
    pairs.sort_unstable();
    pairs.dedup();
    let mut map = BTreeMap::new();
    for same_key in pairs.chunk_by(|a, b| a.0 == b.0) {
        let ids = match same_key {
            [(_, only)] => vec![*only],
            _ => cx.graph.values(object, same_key[0].0)?,
        };
        map.insert(name(same_key[0].0, cx)?, combined(&ids, cx)?.into_value(cx)?.into_owned());
    }
    Ok(map)
}

/// A value as the property graph view returns it: with its nodes and edges filled in.
pub fn present(value: Value, cx: &mut Context) -> Result<Value> {
    let map = |entries: BTreeMap<String, Value>, cx: &mut Context| {
        entries
            .into_iter()
            .map(|(key, value)| Ok((key, present(value, cx)?)))
            .collect::<Result<_>>()
    };
    cx.watch.tick()?;
    Ok(match value {
        Value::List(_) | Value::Multi(_) => {
            let items = value.into_elements().into_iter().map(|item| present(item, cx));
            Value::List(items.collect::<Result<_>>()?)
        }
        Value::Map(entries) => Value::Map(map(entries, cx)?),
        Value::Path(mut path) => {
            path.start = present(path.start, cx)?;
            for step in &mut path.steps {
                step.edge = present(std::mem::take(&mut step.edge), cx)?;
                step.end = present(std::mem::take(&mut step.end), cx)?;
            }
            Value::Path(path)
        }
        Value::Iri(_) | Value::Anonymous(_) | Value::Edge(_) => {
            let object = cx.terms.intern(value)?;
            let (id, properties) = (name(object, cx)?, map(properties(object, cx)?, cx)?);
            match cx.graph.edge(object)? {
                Some(edge) => Value::Relationship(Box::new(Relationship::new(
                    id,
                    name(edge.source, cx)?,
                    name(edge.edge_type, cx)?,
                    name(edge.target, cx)?,
                    properties,
                ))),
                None => {
                    let labels = labels(object, cx)?.into_iter().map(|label| name(label, cx));
                    Value::Node(Box::new(Node::new(id, labels.collect::<Result<_>>()?, properties)))
                }
            }
        }
        other => nearest_plain(other),
    })
}
