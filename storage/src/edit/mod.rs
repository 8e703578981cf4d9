//! An edit: changes to the graph, made to every index and measure at once.
//!
//! It keeps the store's invariants, and leaves what a language means by a write to its caller. An
//! object exists while it is an edge, is declared, is an end of an edge, or has a label or a
//! property. Nothing refers to an edge that does not exist.
//!
//! A concurrent edit records each read that its caller learns from. It does not record those that only keep
//! the derived indexes and the measures right, since they are made again when it is rebased.

mod edges;
mod graphs;
mod history;
mod pool;
mod rebase;
mod reifiers;
mod sink;
mod validation;

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use history::History;
pub use history::Savepoint;
use pool::Share;
pub use sink::EditSink;
use triskel_ir::Value;

use crate::dictionary::{Encoded, TermReader, encode_value, placed};
use crate::error::{Error, Result};
use crate::generation::Issued;
use crate::ids::{Class, Id, IdRange};
use crate::index::{Index, Row, padded};
use crate::snapshot::cursor::Cursor;
use crate::snapshot::overlay::Delta;
use crate::snapshot::reads::ReadSet;
use crate::snapshot::statistics::Measure;
use crate::snapshot::{Snapshot, State};

/// The indexes whose first column says that an object is in use.
const USES: [Index; 5] = [
    Index::DeclaredNodes,
    Index::SourceTargetType,
    Index::TargetTypeSource,
    Index::ObjectLabel,
    Index::ObjectKey,
];

/// Changes to a snapshot, which see each other. Those that outgrow their memory go to files.
///
/// After any error, go back to a [`Savepoint`] or drop it: the failed change may be half made.
pub struct Edit {
    start: Snapshot,
    state: State,
    history: History,
    /// Readers of the state's files.
    terms: TermReader,
    cursors: [Option<Box<Cursor>>; Index::ALL.len()],
    /// The last key, object and value that were read, until the next change. A write mostly follows its read.
    last_property: Option<([Id; 2], Option<Id>)>,
    memory: usize,
    issued: Arc<Issued>,
    /// If it is concurrent: what it has read, and the derived rows whose other reasons to stay it has looked for.
    reads: Option<Arc<ReadSet>>,
    released: Vec<(Index, Row)>,
    share: Option<Share>,
}

impl Edit {
    /// An edit for a caller who may use about so many bytes.
    pub(crate) fn new(start: Snapshot, memory: usize) -> Self {
        Self {
            terms: start.state().files().terms(),
            state: start.state().clone(),
            history: History::default(),
            start,
            cursors: Default::default(),
            last_property: None,
            memory,
            issued: Arc::default(),
            reads: None,
            released: Vec::new(),
            share: None,
        }
    }

    /// The same edit, which gives out no number that another has.
    pub(crate) fn sharing(self, issued: Arc<Issued>) -> Self {
        Self { issued, ..self }
    }

    /// The same edit, which records what it reads, given the bytes that all such edits use.
    pub(crate) fn concurrent(self, pool: Arc<AtomicU64>) -> Self {
        Self { reads: Some(Arc::default()), share: Some(Share::of(pool)), ..self }
    }

    /// Moves the edit out, and leaves one without changes in its place.
    pub fn take(&mut self) -> Self {
        let blank = Self::new(self.start.clone(), self.memory).sharing(self.issued.clone());
        let reads = self.reads.clone();
        std::mem::replace(self, Self { reads, ..blank })
    }

    pub(crate) fn start(&self) -> &Snapshot {
        &self.start
    }

    /// The database with the changes so far.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot::from(self.state.clone()).recording(self.reads.as_ref())
    }

    /// The id of a value, if it is inline or in the dictionary.
    pub fn find(&mut self, value: &Value) -> Result<Option<Id>> {
        let mut key = Vec::new();
        let found = match encode_value(value, &mut key) {
            Ok(Encoded::Inline(id)) => Some(id),
            Ok(Encoded::Keyed(class)) => {
                let found = self.find_key(class, &key)?;
                self.reads.iter().for_each(|reads| reads.add_term(class, &key, found));
                found
            }
            Err(_) => None,
        };
        found.map(|id| self.standing_for(id)).transpose()
    }

    fn find_key(&mut self, class: Class, key: &[u8]) -> Result<Option<Id>> {
        let own = class.section().and_then(|section| self.state.tails[section].find(key));
        if own.is_some() { Ok(own) } else { self.terms.find_key(class, key) }
    }

    /// The id of a value, which is added to the dictionary if need be. It stays there only if a row gets it.
    ///
    /// A concurrent transaction conflicts with any that adds a term which it has found absent. If it has
    /// interned the term, it conflicts only with one that changes the rows which it has read.
    pub fn intern(&mut self, value: &Value) -> Result<Id> {
        let mut key = Vec::new();
        let class = match encode_value(value, &mut key)? {
            Encoded::Inline(id) => return self.standing_for(id),
            Encoded::Keyed(class) => class,
        };
        if let Some(id) = self.find_key(class, &key)? {
            self.reads.iter().for_each(|reads| reads.add_term(class, &key, Some(id)));
            return self.standing_for(id);
        }
        self.make_room()?;
        let id = self.issued.take(class, &mut self.state.counters);
        self.add_term(id, key.into());
        Ok(id)
    }

    fn add_term(&mut self, id: Id, key: Arc<[u8]>) {
        self.history.add_term(id, &key);
        self.state.add_term(id, key);
    }

    /// The value of an id.
    pub fn value(&mut self, id: Id) -> Result<Value> {
        let id = self.reifier_of(id)?.unwrap_or(id);
        if id.is_edge() {
            return Ok(Value::Edge(id.payload()));
        }
        let recent = id.class().section().and_then(|section| self.state.tails[section].value(id));
        recent.map_or_else(|| self.terms.value(id), Ok)
    }

    /// An anonymous node that nothing mentions yet.
    pub fn new_anonymous(&mut self) -> Id {
        self.issued.take(Class::Anonymous, &mut self.state.counters)
    }

    /// Runs a read on an index as it is now. The cursor must not keep the delta, or the next change
    /// would have to copy it.
    fn read<T>(&mut self, index: Index, read: impl FnOnce(&mut Cursor) -> Result<T>) -> Result<T> {
        let cursor =
            self.cursors[index as usize].get_or_insert_with(|| Box::new(self.state.cursor(index)));
        cursor.set_delta(&self.state.deltas[index as usize]);
        let result = read(cursor);
        cursor.set_delta(&Delta::default());
        result
    }

    fn record(&self, index: Index, prefix: &[Id]) {
        self.reads.iter().for_each(|reads| reads.add_prefix(index, prefix));
    }

    /// Whether any row of an index starts with some ids.
    pub fn contains(&mut self, index: Index, prefix: &[Id]) -> Result<bool> {
        self.record(index, prefix);
        self.has(index, prefix)
    }

    /// The same, unrecorded.
    fn has(&mut self, index: Index, prefix: &[Id]) -> Result<bool> {
        match self.recent(index, prefix) {
            Some(first) => Ok(first.is_some()),
            None => self.read(index, |cursor| cursor.has_any(prefix)),
        }
    }

    /// The first row that starts with some ids, if the files cannot have one: the index is new, or one of the ids is.
    #[inline]
    fn recent(&self, index: Index, prefix: &[Id]) -> Option<Option<&Row>> {
        let generation = &self.state.generation;
        (prefix.iter().any(|id| generation.counters.precede(*id)) || generation.rows(index) == 0)
            .then(|| {
                let first =
                    self.state.deltas[index as usize].first(|row| row[..prefix.len()] < *prefix);
                first.map(|entry| &entry.0).filter(|row| row.starts_with(prefix))
            })
    }

    /// The rows of an index that start with some ids.
    pub fn rows(&mut self, index: Index, prefix: &[Id]) -> Result<Vec<Row>> {
        self.record(index, prefix);
        self.read(index, |cursor| {
            cursor.select(prefix)?;
            std::iter::from_fn(|| cursor.next_row().transpose()).collect()
        })
    }

    /// The least id that follows some ids in an index, from one on.
    pub fn seek(&mut self, index: Index, prefix: &[Id], first: Id) -> Result<Option<Id>> {
        self.record(index, prefix);
        self.read(index, |cursor| cursor.seek(prefix, first))
    }

    /// Some of the rows that start with some ids, from a least id in the next column on. It ends after about `limit`, where that column changes.
    pub fn rows_from(
        &mut self,
        index: Index,
        prefix: &[Id],
        first: Id,
        limit: usize,
    ) -> Result<Vec<Row>> {
        self.record(index, prefix);
        self.read(index, |cursor| {
            let (mut rows, column) = (Vec::<Row>::new(), prefix.len());
            cursor.select_range(prefix, IdRange { first, ..IdRange::ALL })?;
            while let Some(row) = cursor.next_row()?
                && (rows.len() < limit
                    || rows.last().is_some_and(|last| last[column] == row[column]))
            {
                rows.push(row);
            }
            Ok(rows)
        })
    }

    /// Adds or removes a row of a relation in some of its indexes.
    pub(crate) fn change(&mut self, indexes: &[Index], row: &Row, weight: i64) {
        self.last_property = None;
        for index in indexes {
            let row = index.arrange(row);
            self.state.deltas[*index as usize].add(row, weight);
            self.history.changes.row(*index, &row, weight);
            self.state.logged += 1;
        }
    }

    fn count(&mut self, name: Id, measure: Measure, change: i64) {
        let key = padded(&[name, measure.id()]);
        self.state.measures.add(key, change);
        self.history.changes.measure(&key, change);
    }

    /// Counts a name's first row with some id, before it is added, or its last, after it is removed.
    fn count_distinct(
        &mut self,
        index: Index,
        [name, id]: [Id; 2],
        measure: Measure,
        weight: i64,
    ) -> Result<()> {
        if self.has(index, &[name, id])? {
            return Ok(());
        }
        self.count(name, measure, weight);
        let has_place = id.class() == Class::Typed && measure != Measure::Sources;
        if has_place { self.set_placed([name, id], weight > 0) } else { Ok(()) }
    }

    /// Gives a typed literal its place among those of a key or a type, if that has it or is about to.
    /// Otherwise takes its place away.
    pub(crate) fn set_placed(&mut self, pair: [Id; 2], mut is_placed: bool) -> Result<()> {
        for index in Index::BY_VALUE {
            is_placed = is_placed || self.has(index, &pair)?;
        }
        let value = self.value(pair[1])?;
        let row = placed(pair, value.as_term(&mut String::new()));
        if !is_placed && self.reads.is_some() {
            self.released.push((Index::KeyPlaceValue, row));
        }
        if self.read(Index::KeyPlaceValue, |cursor| cursor.has_any(&row[..4]))? != is_placed {
            self.change(&[Index::KeyPlaceValue], &row, if is_placed { 1 } else { -1 });
        }
        Ok(())
    }

    /// Makes sure that an object that is about to be mentioned exists.
    fn mention(&mut self, object: Id) -> Result<()> {
        match object.class() {
            Class::Null | Class::Local => Err(Error::Unstorable("a term without a stored id")),
            Class::Edge if self.contains(Index::Objects, &[object])? => Ok(()),
            _ if self.has(Index::Objects, &[object])? => Ok(()),
            Class::Edge => Err(Error::Unstorable("a statement about an edge that does not exist")),
            Class::Anonymous if object.payload() >= self.state.counters.anonymous => {
                Err(Error::Unstorable("an anonymous node that was never made"))
            }
            _ => {
                self.change(&[Index::Objects], &padded(&[object]), 1);
                Ok(())
            }
        }
    }

    fn is_in_use(&mut self, object: Id) -> Result<bool> {
        for index in USES {
            if object.is_edge() {
                self.record(index, &[object]);
            }
            if self.has(index, &[object])? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Removes a node or a value if that was the last mention of it.
    fn release(&mut self, object: Id) -> Result<()> {
        if self.reads.is_some() && !object.is_edge() {
            self.released.push((Index::Objects, padded(&[object])));
        }
        if !object.is_edge() && !self.is_in_use(object)? {
            self.change(&[Index::Objects], &padded(&[object]), -1);
        }
        Ok(())
    }

    /// Adds or removes a row that says something of its first id, and tells whether that was a change.
    fn set_row(&mut self, indexes: &[Index], ids: &[Id], present: bool) -> Result<bool> {
        if self.contains(indexes[0], ids)? == present {
            return Ok(false);
        }
        self.make_room()?;
        if present {
            self.mention(ids[0])?;
            self.change(indexes, &padded(ids), 1);
        } else {
            self.change(indexes, &padded(ids), -1);
            self.release(ids[0])?;
        }
        Ok(true)
    }

    /// Says whether a node exists even when nothing mentions it, and tells whether that is a change.
    pub fn set_declared(&mut self, node: Id, declared: bool) -> Result<bool> {
        self.set_row(&[Index::DeclaredNodes], &[node], declared)
    }

    /// Gives an object a label or takes it away, and tells whether that is a change.
    pub fn set_label(&mut self, object: Id, label: Id, present: bool) -> Result<bool> {
        self.set_row(&[Index::ObjectLabel, Index::LabelObject], &[object, label], present)
    }

    /// An object's value for a key.
    pub fn property(&mut self, object: Id, key: Id) -> Result<Option<Id>> {
        let (index, prefix) = (Index::KeyObjectValue, [key, object]);
        if let Some((_, value)) = self.last_property.filter(|last| last.0 == prefix) {
            return Ok(value);
        }
        self.record(index, &prefix);
        let value = match self.recent(index, &prefix) {
            Some(first) => first.map(|row| row[2]),
            None => self.read(index, |cursor| cursor.seek(&prefix, Id::NULL))?,
        };
        Ok(self.last_property.insert((prefix, value)).1)
    }

    /// Replaces or removes an object's value for a key, and returns the one that it had.
    pub fn set_property(&mut self, object: Id, key: Id, value: Option<Id>) -> Result<Option<Id>> {
        const INDEXES: [Index; 2] = [Index::KeyObjectValue, Index::KeyValueObject];
        let old = self.property(object, key)?;
        if old == value {
            return Ok(old);
        }
        self.make_room()?;
        if old.is_none() {
            self.mention(object)?;
            self.change(&[Index::ObjectKey], &padded(&[object, key]), 1);
        }
        if let Some(value) = value {
            self.count_distinct(Index::KeyValueObject, [key, value], Measure::Values, 1)?;
            self.change(&INDEXES, &padded(&[object, key, value]), 1);
        }
        if let Some(old) = old {
            self.change(&INDEXES, &padded(&[object, key, old]), -1);
            self.count_distinct(Index::KeyValueObject, [key, old], Measure::Values, -1)?;
        }
        if value.is_none() {
            self.change(&[Index::ObjectKey], &padded(&[object, key]), -1);
            self.release(object)?;
        }
        Ok(old)
    }
}
