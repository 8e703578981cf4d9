//! Reading one object at a time, by its id: its ends, its labels and its terms for a key.

use std::sync::Arc;

use hashbrown::hash_map::Entry;
use triskel_storage::{Class, Cursor, Id, IdRange, Index, Snapshot};

use super::{Deleted, Map};
use crate::error::Result;

/// The most keys that get a cursor of their own.
const MOST_COLUMNS: usize = 256;

/// The indexes in whose first column an annotated edge shows.
const ANNOTATIONS: [Index; 5] = [
    Index::ObjectKey,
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

/// Cursors for looking at single objects, made as they are needed.
pub struct PropertyGraph {
    snapshot: Snapshot,
    cursors: [Option<Box<Cursor>>; Index::ALL.len()],
    /// A cursor for each key that is read, so that each stays near its last object.
    columns: Map<Id, Box<Cursor>>,
    has_annotated_edges: Option<bool>,
    pub(crate) rdf_type: Option<Id>,
    /// Whether each key that has been read is the type of any edge.
    types: Map<Id, bool>,
    /// Whether a key has any stored value of a class.
    classes: Map<(Id, Class), bool>,
    /// Set once the statement has written anything.
    deleted: Option<Arc<Deleted>>,
    /// The edges before the statement.
    former_edges: Option<Box<Cursor>>,
}

impl PropertyGraph {
    pub fn new(snapshot: &Snapshot) -> Self {
        Self {
            snapshot: snapshot.clone(),
            cursors: Default::default(),
            columns: Map::default(),
            has_annotated_edges: None,
            rdf_type: None,
            types: Map::default(),
            classes: Map::default(),
            deleted: None,
            former_edges: None,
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
    pub(crate) fn following(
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
        let row = match self.deleted.as_ref().filter(|deleted| deleted.edges.contains(id)) {
            Some(deleted) if let Some(edge) = deleted.made.get(&id) => return Ok(Some(*edge)),
            Some(deleted) => {
                let cursor = || Box::new(deleted.start.cursor(Index::EdgeTable));
                self.former_edges.get_or_insert_with(cursor).first(&[id])?
            }
            None if id.is_edge() => self.cursor(Index::EdgeTable).first(&[id])?,
            None => None,
        };
        Ok(row.map(|[_, edge_type, source, target, _]| Edge { source, edge_type, target }))
    }

    /// An object's stored value for a key, or null.
    pub fn stored_property(&mut self, object: Id, key: Id) -> Result<Id> {
        let cursor = match self.columns.len() < MOST_COLUMNS || self.columns.contains_key(&key) {
            true => self
                .columns
                .entry(key)
                .or_insert_with(|| self.snapshot.cursor(Index::KeyObjectValue).into()),
            false => self.cursor(Index::KeyObjectValue),
        };
        Ok(cursor.seek(&[key, object], Id::NULL)?.unwrap_or_default())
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

    pub(crate) fn is_type(&mut self, key: Id) -> Result<bool> {
        if let Some(known) = self.types.get(&key) {
            return Ok(*known);
        }
        let has_edges = self.snapshot.may_have(Index::TypeSourceTarget, &[key], IdRange::ALL)?;
        Ok(*self.types.entry(key).or_insert(has_edges))
    }

    /// Whether a key has values, and all of them are stored properties of one class. A yes is recorded.
    pub(crate) fn has_only(&mut self, key: Id, class: Class) -> Result<bool> {
        let (index, own, sizes) =
            (Index::KeyValueObject, class.range(), self.snapshot.unrecorded());
        let count = sizes.count(index, &[key], own)?;
        if count == 0 || count < sizes.count(index, &[key], IdRange::ALL)? || self.is_type(key)? {
            return Ok(false);
        }
        let before = IdRange { last: Id::from_bits(own.first.bits() - 1), ..IdRange::ALL };
        for others in [before, IdRange { first: own.last.successor(), ..IdRange::ALL }] {
            self.snapshot.record_range(index, &[key], others);
        }
        Ok(true)
    }

    /// Appends the objects that have a value within a range for a key, as a property or by an edge.
    pub(crate) fn holders(&mut self, key: Id, values: IdRange, out: &mut Vec<Id>) -> Result<()> {
        let (index, class) = (Index::KeyValueObject, values.first.class());
        // An equal value may be of several classes, and most keys have only one.
        let has_class = match self.classes.entry((key, class)) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(new) => {
                *new.insert(self.snapshot.unrecorded().may_have(index, &[key], class.range())?)
            }
        };
        let is_stored = has_class || values.last.class() != class;
        if !is_stored {
            self.snapshot.record_range(index, &[key], values);
        }
        for (index, has_any) in Index::BY_VALUE.into_iter().zip([is_stored, self.is_type(key)?]) {
            if has_any {
                let cursor = self.cursor(index);
                cursor.select_range(&[key], values)?;
                cursor.read(&[2], std::slice::from_mut(out), usize::MAX)?;
            }
        }
        Ok(())
    }

    /// The distinct terms that an object has for a key. Those of edges come in the order of the edges,
    /// so that one which is appended is read last.
    pub fn values(&mut self, object: Id, key: Id) -> Result<Vec<Id>> {
        let mut targets = Vec::new();
        for range in if self.is_type(key)? { property_targets(object) } else { &[] } {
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
