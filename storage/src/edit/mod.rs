//! An edit: changes to the graph in memory, made to every index and measure at once.
//!
//! It keeps the store's invariants, and leaves what a language means by a write to its caller. An
//! object exists while it is an edge, is declared, is an end of an edge, or has a label or a
//! property. Nothing refers to an edge that does not exist.

mod edges;
mod reifiers;
mod sink;

use std::sync::Arc;

pub use sink::EditSink;
use triskel_ir::Value;

use crate::dictionary::{Encoded, TermReader, encode_value, placed};
use crate::error::{Error, Result};
use crate::generation::Issued;
use crate::ids::{Class, Id};
use crate::index::{Index, Row, padded};
use crate::log::Changes;
use crate::snapshot::cursor::{Cursor, Delta};
use crate::snapshot::statistics::Measure;
use crate::snapshot::{Snapshot, State};

/// About the bytes that one changed row takes in the delta.
const ROW_BYTES: usize = 96;

/// The indexes whose first column says that an object is in use.
const USES: [Index; 5] = [
    Index::DeclaredNodes,
    Index::SourceTargetType,
    Index::TargetTypeSource,
    Index::ObjectLabel,
    Index::ObjectKey,
];

/// Changes to a snapshot, which see each other.
///
/// After any error, go back to a [`Savepoint`] or drop it: the failed change may be half made.
pub struct Edit {
    /// The state that it started from, with a reader of its terms.
    start: Snapshot,
    terms: TermReader,
    state: State,
    changes: Changes,
    cursors: [Option<Box<Cursor>>; Index::ALL.len()],
    memory: usize,
    issued: Arc<Issued>,
}

/// A moment in an edit that it can go back to.
pub struct Savepoint {
    state: State,
    changes: usize,
}

impl Edit {
    /// An edit whose changes may take about so many bytes.
    pub(crate) fn new(start: Snapshot, memory: usize) -> Self {
        Self {
            terms: start.terms(),
            state: start.state().clone(),
            start,
            changes: Changes::default(),
            cursors: Default::default(),
            memory,
            issued: Arc::default(),
        }
    }

    /// The same edit, which gives out no number that another has.
    pub(crate) fn sharing(self, issued: Arc<Issued>) -> Self {
        Self { issued, ..self }
    }

    /// Moves the edit out, and leaves one without changes in its place.
    pub fn take(&mut self) -> Self {
        let blank = Self::new(self.start.clone(), self.memory).sharing(self.issued.clone());
        std::mem::replace(self, blank)
    }

    /// The result, and the changes that lead to it, which are none if no row has changed.
    pub(crate) fn finish(mut self) -> (Snapshot, Changes) {
        if self.state.logged == self.start.logged_rows() {
            return (self.start, Changes::default());
        }
        if self.state.counters != self.start.state().counters {
            self.changes.counters(self.state.counters);
        }
        (self.state.into(), self.changes)
    }

    /// About the bytes that the changes take.
    pub(crate) fn size(&self) -> usize {
        (self.state.logged - self.start.logged_rows()) as usize * ROW_BYTES
            + 3 * self.changes.0.len()
    }

    /// The database with the changes so far.
    pub fn snapshot(&self) -> Snapshot {
        self.state.clone().into()
    }

    /// This moment.
    pub fn savepoint(&self) -> Savepoint {
        Savepoint { state: self.state.clone(), changes: self.changes.0.len() }
    }

    /// Undoes the changes since one of this edit's savepoints.
    pub fn roll_back_to(&mut self, savepoint: Savepoint) {
        self.state = savepoint.state;
        self.changes.0.truncate(savepoint.changes);
    }

    /// The rows that an index has gained since one of this edit's savepoints, in order.
    pub fn added_since(&self, savepoint: &Savepoint, index: Index) -> Vec<Row> {
        self.changes.net_rows(savepoint.changes, index, 1)
    }

    /// The rows that it has lost.
    pub fn removed_since(&self, savepoint: &Savepoint, index: Index) -> Vec<Row> {
        self.changes.net_rows(savepoint.changes, index, -1)
    }

    /// The id of a value, if it is inline or in the dictionary.
    pub fn find(&mut self, value: &Value) -> Result<Option<Id>> {
        let mut key = Vec::new();
        match encode_value(value, &mut key) {
            Ok(Encoded::Inline(id)) => Some(id),
            Ok(Encoded::Keyed(class)) => self.find_key(class, &key)?,
            Err(_) => None,
        }
        .map(|id| self.standing_for(id))
        .transpose()
    }

    fn find_key(&mut self, class: Class, key: &[u8]) -> Result<Option<Id>> {
        let own = class.section().and_then(|section| self.state.tails[section].find(key));
        if own.is_some() { Ok(own) } else { self.terms.find_key(class, key) }
    }

    /// The id of a value, which is added to the dictionary if need be.
    pub fn intern(&mut self, value: &Value) -> Result<Id> {
        let mut key = Vec::new();
        let class = match encode_value(value, &mut key)? {
            Encoded::Inline(id) => return self.standing_for(id),
            Encoded::Keyed(class) => class,
        };
        if let Some(id) = self.find_key(class, &key)? {
            return self.standing_for(id);
        }
        self.changes.term(class, &key);
        self.check_size()?;
        self.state.add_term(class, key.into()).ok_or(Error::Unstorable("a term of this class"))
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
        Id::new(Class::Anonymous, self.issued.anonymous(&mut self.state.counters))
    }

    /// Runs a read on an index as it is now. The cursor must not keep the delta, or the next change
    /// would have to copy it.
    fn read<T>(&mut self, index: Index, read: impl FnOnce(&mut Cursor) -> Result<T>) -> Result<T> {
        let cursor =
            self.cursors[index as usize].get_or_insert_with(|| Box::new(self.start.cursor(index)));
        cursor.set_delta(&self.state.deltas[index as usize]);
        let result = read(cursor);
        cursor.set_delta(&Delta::default());
        result
    }

    /// Whether any row of an index starts with some ids.
    pub fn contains(&mut self, index: Index, prefix: &[Id]) -> Result<bool> {
        // Counting takes two seeks, whereas finding the first row may pass many that are gone.
        self.read(index, |cursor| {
            cursor.select(prefix)?;
            Ok(cursor.count()? > 0)
        })
    }

    /// The rows of an index that start with some ids.
    pub fn rows(&mut self, index: Index, prefix: &[Id]) -> Result<Vec<Row>> {
        self.read(index, |cursor| {
            cursor.select(prefix)?;
            std::iter::from_fn(|| cursor.next_row().transpose()).collect()
        })
    }

    fn check_size(&self) -> Result<()> {
        if self.size() > self.memory {
            return Err(Error::TransactionTooLarge { limit: self.memory });
        }
        Ok(())
    }

    /// Adds or removes a row of a relation in some of its indexes.
    pub(crate) fn change(&mut self, indexes: &[Index], row: &Row, weight: i64) -> Result<()> {
        for index in indexes {
            let row = index.arrange(row);
            self.state.deltas[*index as usize].add(row, weight);
            self.changes.row(*index, &row, weight);
            self.state.logged += 1;
        }
        self.check_size()
    }

    fn count(&mut self, name: Id, measure: Measure, change: i64) {
        let key = padded(&[name, measure.id()]);
        self.state.measures.add(key, change);
        self.changes.measure(&key, change);
    }

    /// Counts a name's first row with some id, before it is added, or its last, after it is removed.
    fn count_distinct(
        &mut self,
        index: Index,
        [name, id]: [Id; 2],
        measure: Measure,
        weight: i64,
    ) -> Result<()> {
        if self.contains(index, &[name, id])? {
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
            is_placed = is_placed || self.contains(index, &pair)?;
        }
        let value = self.value(pair[1])?;
        let row = placed(pair, value.as_term(&mut String::new()));
        if self.contains(Index::KeyPlaceValue, &row[..4])? == is_placed {
            return Ok(());
        }
        self.change(&[Index::KeyPlaceValue], &row, if is_placed { 1 } else { -1 })
    }

    /// Makes sure that an object that is about to be mentioned exists.
    fn mention(&mut self, object: Id) -> Result<()> {
        match object.class() {
            Class::Null | Class::Local => Err(Error::Unstorable("a term without a stored id")),
            _ if self.contains(Index::Objects, &[object])? => Ok(()),
            Class::Edge => Err(Error::Unstorable("a statement about an edge that does not exist")),
            Class::Anonymous if object.payload() >= self.state.counters.anonymous => {
                Err(Error::Unstorable("an anonymous node that was never made"))
            }
            _ => self.change(&[Index::Objects], &padded(&[object]), 1),
        }
    }

    fn is_in_use(&mut self, object: Id) -> Result<bool> {
        for index in USES {
            if self.contains(index, &[object])? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Removes a node or a value if that was the last mention of it.
    fn release(&mut self, object: Id) -> Result<()> {
        if object.is_edge() || self.is_in_use(object)? {
            return Ok(());
        }
        self.change(&[Index::Objects], &padded(&[object]), -1)
    }

    /// Adds or removes a row that says something of its first id, and tells whether that was a change.
    fn set_row(&mut self, indexes: &[Index], ids: &[Id], present: bool) -> Result<bool> {
        if self.contains(indexes[0], ids)? == present {
            return Ok(false);
        }
        if present {
            self.mention(ids[0])?;
            self.change(indexes, &padded(ids), 1)?;
        } else {
            self.change(indexes, &padded(ids), -1)?;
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
        self.read(Index::KeyObjectValue, |cursor| cursor.seek(&[key, object], Id::NULL))
    }

    /// Replaces or removes an object's value for a key, and returns the one that it had.
    pub fn set_property(&mut self, object: Id, key: Id, value: Option<Id>) -> Result<Option<Id>> {
        const INDEXES: [Index; 2] = [Index::KeyObjectValue, Index::KeyValueObject];
        let old = self.property(object, key)?;
        if old == value {
            return Ok(old);
        }
        if old.is_none() {
            self.mention(object)?;
            self.change(&[Index::ObjectKey], &padded(&[object, key]), 1)?;
        }
        if let Some(value) = value {
            self.count_distinct(Index::KeyValueObject, [key, value], Measure::Values, 1)?;
            self.change(&INDEXES, &padded(&[object, key, value]), 1)?;
        }
        if let Some(old) = old {
            self.change(&INDEXES, &padded(&[object, key, old]), -1)?;
            self.count_distinct(Index::KeyValueObject, [key, old], Measure::Values, -1)?;
        }
        if value.is_none() {
            self.change(&[Index::ObjectKey], &padded(&[object, key]), -1)?;
            self.release(object)?;
        }
        Ok(old)
    }
}
