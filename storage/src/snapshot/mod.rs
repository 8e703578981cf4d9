//! A snapshot: the database at one moment, for as long as anybody holds it.

pub(crate) mod catalogue;
pub(crate) mod coverage;
pub(crate) mod cursor;
pub(crate) mod delta;
pub(crate) mod difference;
pub(crate) mod overlay;
pub(crate) mod reads;
pub(crate) mod statistics;

use std::path::Path;
use std::sync::Arc;

use triskel_ir::Names;

use crate::dictionary::{Part, SECTIONS, Tail, TermReader};
use crate::error::Result;
use crate::files::BufferUsage;
use crate::generation::{Counters, Generation, Layer};
use crate::ids::{Class, Id, IdRange};
use crate::index::Index;
use crate::tree::KeyRange;
use coverage::Coverage;
use cursor::Cursor;
use overlay::Delta;
use reads::{ReadSet, Recorder};

/// About the bytes that a changed row takes in memory, and a term beside its key.
pub(crate) const ROW_BYTES: u64 = 128;
const TERM_BYTES: u64 = 128;

/// A generation and the changes since. A copy shares all of its data with the original.
#[derive(Clone)]
pub(crate) struct State {
    pub generation: Arc<Generation>,
    pub coverage: Arc<Coverage>,
    pub deltas: [Delta; Index::ALL.len()],
    pub tails: [Tail; SECTIONS],
    /// What to add to each stored measure, by (name, measure).
    pub measures: Delta,
    pub counters: Counters,
    /// How many changes to rows the log holds.
    pub logged: u64,
}

impl State {
    pub fn new(generation: Generation) -> Self {
        Self::of(Arc::new(generation), Arc::default())
    }

    fn of(generation: Arc<Generation>, coverage: Arc<Coverage>) -> Self {
        Self {
            counters: generation.counters,
            generation,
            coverage,
            deltas: Default::default(),
            tails: Default::default(),
            measures: Delta::default(),
            logged: 0,
        }
    }

    /// Whether an index is sure to have no rows.
    #[inline]
    pub fn is_empty(&self, index: Index) -> bool {
        self.generation.rows(index) == 0 && self.deltas[index as usize].is_empty()
    }

    /// Its generation alone.
    pub fn files(&self) -> Snapshot {
        Self::of(self.generation.clone(), self.coverage.clone()).into()
    }

    pub fn shares_files(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.generation, &other.generation)
    }

    /// About the bytes that the changes since its generation take.
    pub fn size(&self) -> u64 {
        ROW_BYTES * self.logged + self.size_of_terms()
    }

    pub fn size_of_terms(&self) -> u64 {
        self.tails.iter().map(|tail| 2 * tail.bytes + TERM_BYTES * tail.len()).sum()
    }

    /// Adds a term whose id is of a class in the dictionary.
    pub fn add_term(&mut self, id: Id, key: Arc<[u8]>) {
        id.class().section().into_iter().for_each(|at| self.tails[at].push(id, key.clone()));
        self.counters.raise_to(id.successor());
    }

    /// A cursor over an index, with nothing selected.
    pub fn cursor(&self, index: Index) -> Cursor {
        let (generation, at) = (&self.generation, index as usize);
        Cursor::new(&generation.trees[at], &generation.layers[at], &self.deltas[at])
    }

    /// The layers of an index from one on, for a build to read in order.
    pub fn layers_for_scans(&self, index: Index, from: usize) -> Result<Vec<Layer>> {
        self.generation.layers[index as usize][from..].iter().map(Layer::for_scans).collect()
    }

    /// All rows of an index, for a build.
    pub fn scan(&self, index: Index) -> Result<Cursor> {
        let tree = self.generation.trees[index as usize].for_scans()?;
        Cursor::new(&tree, &self.layers_for_scans(index, 0)?, &self.deltas[index as usize])
            .selecting_all()
    }
}

/// An unchanging view of a database. Cloning it is cheap.
#[derive(Clone)]
pub struct Snapshot(Arc<State>, Option<Arc<ReadSet>>);

impl From<State> for Snapshot {
    fn from(state: State) -> Self {
        Self(Arc::new(state), None)
    }
}

impl Snapshot {
    pub(crate) fn new(generation: Generation) -> Self {
        State::new(generation).into()
    }

    /// The same, which records what is read if there is a read set.
    pub(crate) fn recording(self, reads: Option<&Arc<ReadSet>>) -> Self {
        Self(self.0, reads.cloned())
    }

    #[inline]
    pub(crate) fn reads(&self) -> Option<&Arc<ReadSet>> {
        self.1.as_ref()
    }

    /// Whether it is a concurrent transaction's. Then the less is read of it, the fewer commits conflict.
    pub fn is_recorded(&self) -> bool {
        self.1.is_some()
    }

    /// The same for estimates and warnings. Nothing that is learnt from it may decide an answer or a write.
    pub fn unrecorded(&self) -> Self {
        Self(self.0.clone(), None)
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Records a read that no cursor has made.
    pub(crate) fn record(&self, index: Index, prefix: &[Id]) {
        self.reads().inspect(|reads| reads.add_prefix(index, prefix));
    }

    /// How many changes to index rows are in the log, and not yet in the data files.
    pub fn logged_rows(&self) -> u64 {
        self.0.logged
    }

    pub(crate) fn state(&self) -> &State {
        &self.0
    }

    pub(crate) fn generation(&self) -> &Generation {
        &self.0.generation
    }

    /// The database's folder.
    pub fn path(&self) -> &Arc<Path> {
        self.generation().folder.path()
    }

    /// The state of the page buffer, if the database is read through one.
    pub fn buffer_usage(&self) -> Option<BufferUsage> {
        Some(self.generation().folder.buffer()?.usage())
    }

    /// The namespace and the prefixes.
    pub fn names(&self) -> &Names {
        &self.generation().names
    }

    /// A cursor over an index, with nothing selected.
    pub fn cursor(&self, index: Index) -> Cursor {
        let mut cursor = self.0.cursor(index);
        cursor.recorder = self.reads().map(|reads| Recorder::new(reads, index));
        cursor
    }

    /// A reader of the dictionary.
    pub fn terms(&self) -> TermReader {
        TermReader::new(self)
    }

    /// The number of rows in an index.
    pub fn rows(&self, index: Index) -> u64 {
        self.record(index, &[]);
        let added = self.0.deltas[index as usize].weight_before(&[Id::from_bits(u64::MAX); _]);
        self.generation().rows(index).saturating_add_signed(added)
    }

    /// The number of rows that start with some ids and whose next column is in a range.
    pub fn count(&self, index: Index, prefix: &[Id], range: IdRange) -> Result<u64> {
        let mut cursor = self.cursor(index);
        cursor.select_range(prefix, range)?;
        cursor.count()
    }

    /// Whether there is any such row. Only a no is recorded, so a yes may only make the caller look further.
    pub fn may_have(&self, index: Index, prefix: &[Id], range: IdRange) -> Result<bool> {
        let mut cursor = self.0.cursor(index);
        cursor.select_range(prefix, range)?;
        let has_any = cursor.count()? > 0;
        if !has_any {
            self.record_range(index, prefix, range);
        }
        Ok(has_any)
    }

    /// Records a read of such rows, for a caller that knows them without it.
    pub fn record_range(&self, index: Index, prefix: &[Id], range: IdRange) {
        self.reads().inspect(|reads| reads.add(index, KeyRange::new(prefix, range)));
    }

    /// The first id of a class from which on ids may not be in the order of their terms' bytes.
    pub fn first_unsorted(&self, class: Class) -> Id {
        let section = class
            .section()
            .map(|at| (self.generation().dictionary[at].split_first(), &self.0.tails[at]));
        let Some((Some((first @ Part { is_ordered: true, .. }, others)), tail)) = section else {
            return class.range().first;
        };
        let mut others = others.iter().map(Part::span).chain(tail.span());
        if others.all(|other| first.ids.end <= other.first) {
            first.ids.end
        } else {
            class.range().first
        }
    }

    /// Reads and verifies the data files, the smallest first and up to so many bytes, so that the
    /// first queries need not. It stops when told to. Damage is left for a reader to report.
    pub fn warm(&self, mut bytes: u64, stop: impl Fn() -> bool) {
        let mut files = self.generation().files();
        files.sort_by_key(|file| file.bytes());
        for file in files {
            let Some(left) = bytes.checked_sub(file.bytes()) else { return };
            bytes = left;
            file.warm(&stop);
        }
    }

    /// For a class that is numbered from zero, a number that is greater than all that are in use.
    pub fn population(&self, class: Class) -> Option<u64> {
        { self.0.counters }.of(class).copied()
    }
}
