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
mod properties;
mod rebase;
mod reifiers;
mod sink;
mod validation;

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use history::History;
pub use history::Savepoint;
use pool::Share;
use properties::Staged;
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

/// Cursors on a state's files, made as they are needed. Between reads they have no delta.
#[derive(Default)]
struct Cursors {
    by_index: [Option<Box<Cursor>>; Index::ALL.len()],
    /// On `key-object-value`, by the last bits of the key, so that each stays near its last object.
    by_key: [Option<Box<Cursor>>; 16],
}

/// Changes to a snapshot, which see each other. Those that outgrow their memory go to files.
///
/// After any error, go back to a [`Savepoint`] or drop it: the failed change may be half made.
pub struct Edit {
    start: Snapshot,
    state: State,
    history: History,
    /// Readers of the state's files.
    terms: TermReader,
    cursors: Cursors,
    staged: Staged,
    /// Room for a term's key.
    key: Vec<u8>,
    /// An object that is known to exist, since it was the last to be mentioned.
    last_object: Option<Id>,
    /// The last key, object and value that were read, until the next change. A write mostly follows its read.
    last_property: Option<([Id; 2], Option<Id>)>,
    memory: usize,
    issued: Arc<Issued>,
    /// If it is concurrent: what it has read, and the derived rows whose other reasons to stay it has looked for.
    reads: Option<Arc<ReadSet>>,
    released: Vec<(Index, Row)>,
    /// Also its new anonymous nodes, in order. Whoever says anything of one adds it to the objects, so reading
    /// those rows stands for every read of its labels and properties.
    created: Vec<IdRange>,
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
            staged: Staged::default(),
            key: Vec::new(),
            last_object: None,
            last_property: None,
            memory,
            issued: Arc::default(),
            reads: None,
            released: Vec::new(),
            created: Vec::new(),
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
        debug_assert_eq!(self.staged.rows(), 0);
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
        let mut key = std::mem::take(&mut self.key);
        key.clear();
        let id = encode_value(value, &mut key).and_then(|term| self.intern_encoded(term, &key));
        self.key = key;
        id
    }

    fn intern_encoded(&mut self, term: Encoded, key: &[u8]) -> Result<Id> {
        let class = match term {
            Encoded::Inline(id) => return self.standing_for(id),
            Encoded::Keyed(class) => class,
        };
        if let Some(id) = self.find_key(class, key)? {
            self.reads.iter().for_each(|reads| reads.add_term(class, key, Some(id)));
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
        let id = self.issued.take(Class::Anonymous, &mut self.state.counters);
        if self.reads.is_some() {
            IdRange::push(&mut self.created, id);
        }
        id
    }

    #[inline]
    fn settle_for(&mut self, index: Index) -> Result<()> {
        if self.staged.is_missing_from(index) { self.settle() } else { Ok(()) }
    }

    /// Runs a read on an index as it is now.
    fn read<T>(&mut self, index: Index, read: impl FnOnce(&mut Cursor) -> Result<T>) -> Result<T> {
        self.settle_for(index)?;
        self.read_settled(index, read)
    }

    /// The same without what is staged. The cursor must not keep the delta, or the next change would have to copy it.
    fn read_settled<T>(
        &mut self,
        index: Index,
        read: impl FnOnce(&mut Cursor) -> Result<T>,
    ) -> Result<T> {
        let cursor = self.cursors.by_index[index as usize]
            .get_or_insert_with(|| Box::new(self.state.cursor(index)));
        cursor.set_delta(&self.state.deltas[index as usize]);
        let result = read(cursor);
        cursor.set_delta(&Delta::default());
        result
    }

    fn record(&self, index: Index, prefix: &[Id]) {
        let Some(reads) = &self.reads else { return };
        if let (Index::DeclaredNodes | Index::ObjectLabel, [object, ..])
        | (Index::KeyObjectValue, [_, object, ..]) = (index, prefix)
            && let at = self.created.partition_point(|ids| ids.last < *object)
            && self.created.get(at).is_some_and(|ids| ids.contains(*object))
        {
            return;
        }
        reads.add_prefix(index, prefix);
    }

    /// Whether any row of an index starts with some ids.
    pub fn contains(&mut self, index: Index, prefix: &[Id]) -> Result<bool> {
        self.record(index, prefix);
        self.has(index, prefix)
    }

    /// The same, unrecorded.
    fn has(&mut self, index: Index, prefix: &[Id]) -> Result<bool> {
        self.settle_for(index)?;
        match self.first_change(index, prefix) {
            Some((_, 1..)) => Ok(true),
            Some(_) => self.read(index, |cursor| cursor.has_any(prefix)),
            None => self.files(index, prefix).map_or(Ok(false), |cursor| cursor.has_any(prefix)),
        }
    }

    /// The first entry of an index's delta that starts with some ids.
    #[inline]
    fn first_change(&self, index: Index, prefix: &[Id]) -> Option<(Row, i64)> {
        let least = padded(prefix);
        let first = self.state.deltas[index as usize].first(|row| *row < least);
        first.filter(|(row, _)| row.iter().zip(prefix).all(|(a, b)| a == b)).copied()
    }

    /// A cursor on an index without its delta, unless that can have no row which starts with some ids: it is
    /// empty, or one of the ids is newer.
    #[inline]
    fn files(&mut self, index: Index, prefix: &[Id]) -> Option<&mut Cursor> {
        let (generation, at) = (&self.state.generation, index as usize);
        if prefix.iter().any(|id| generation.counters.precede(*id)) || generation.rows(index) == 0 {
            return None;
        }
        let Cursors { by_index, by_key } = &mut self.cursors;
        let cursor = match (index, prefix) {
            (Index::KeyObjectValue, [key, ..]) => &mut by_key[key.bits() as usize % by_key.len()],
            _ => &mut by_index[at],
        };
        let new = || Cursor::new(&generation.trees[at], &generation.layers[at], &Delta::default());
        Some(cursor.get_or_insert_with(|| Box::new(new())))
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
        self.last_object.take_if(|_| weight < 0);
        for index in indexes {
            let row = index.arrange(row);
            self.state.deltas[*index as usize].add(row, weight);
            self.history.add_row(*index, &row, weight);
        }
        self.state.logged += indexes.len() as u64;
    }

    /// Adds or removes some distinct rows of one index, which ascend.
    fn change_sorted(&mut self, index: Index, rows: &[(Row, i64)]) {
        self.state.deltas[index as usize].add_sorted(rows);
        rows.iter().for_each(|(row, weight)| self.history.add_row(index, row, *weight));
        self.state.logged += rows.len() as u64;
    }

    fn count(&mut self, name: Id, measure: Measure, change: i64) {
        let key = padded(&[name, measure.id()]);
        self.state.measures.add(key, change);
        self.history.changes.measure(&key, change);
    }

    /// Whether a name is getting its first row with some id, before that is added, or has lost its last, after
    /// that is removed. A typed literal then gains or loses its place.
    fn is_distinct(&mut self, index: Index, pair: [Id; 2], weight: i64) -> Result<bool> {
        if self.has(index, &pair)? {
            return Ok(false);
        }
        if pair[1].class() == Class::Typed && Index::BY_VALUE.contains(&index) {
            self.set_placed(pair, weight > 0)?;
        }
        Ok(true)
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
        if object.is_edge() {
            let missing = Error::Unstorable("a statement about an edge that does not exist");
            return self.contains(Index::Objects, &[object])?.then_some(()).ok_or(missing);
        }
        match object.class() {
            Class::Null | Class::Local => {
                return Err(Error::Unstorable("a term without a stored id"));
            }
            _ if self.last_object == Some(object) || self.has(Index::Objects, &[object])? => {}
            Class::Anonymous if object.payload() >= self.state.counters.anonymous => {
                return Err(Error::Unstorable("an anonymous node that was never made"));
            }
            _ => self.change(&[Index::Objects], &padded(&[object]), 1),
        }
        self.last_object = Some(object);
        Ok(())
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
}
