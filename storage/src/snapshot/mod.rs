//! A snapshot: the database at one moment, for as long as anybody holds it.

pub(crate) mod catalogue;
pub(crate) mod coverage;
pub(crate) mod cursor;
pub(crate) mod delta;
pub(crate) mod statistics;

use std::path::Path;
use std::sync::Arc;

use triskel_ir::Names;

use crate::dictionary::{Part, SECTIONS, Tail, TermReader};
use crate::error::Result;
use crate::files::BufferUsage;
use crate::generation::{Counters, Generation};
use crate::ids::{Class, Id, IdRange};
use crate::index::Index;
use coverage::Coverage;
use cursor::{Cursor, Delta};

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
        Self {
            counters: generation.counters,
            generation: Arc::new(generation),
            coverage: Arc::default(),
            deltas: Default::default(),
            tails: Default::default(),
            measures: Delta::default(),
            logged: 0,
        }
    }

    /// Whether an index is sure to have no rows.
    #[inline]
    pub fn is_empty(&self, index: Index) -> bool {
        self.generation.trees[index as usize].rows() == 0 && self.deltas[index as usize].is_empty()
    }

    /// Gives a new term the next id of its class, if that class is in the dictionary.
    pub fn add_term(&mut self, class: Class, key: Arc<[u8]>) -> Option<Id> {
        let tail = &mut self.tails[class.section()?];
        let id = Id::from_bits(self.generation.end_of(class).bits() + tail.len());
        tail.push(id, key);
        Some(id)
    }
}

/// An unchanging view of a database. Cloning it is cheap.
#[derive(Clone)]
pub struct Snapshot(Arc<State>);

impl From<State> for Snapshot {
    fn from(state: State) -> Self {
        Self(Arc::new(state))
    }
}

impl Snapshot {
    pub(crate) fn new(generation: Generation) -> Self {
        State::new(generation).into()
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
        Cursor::new(&self.generation().trees[index as usize], &self.0.deltas[index as usize])
    }

    /// A reader of the dictionary.
    pub fn terms(&self) -> TermReader {
        TermReader::new(self)
    }

    /// The number of rows in an index.
    pub fn rows(&self, index: Index) -> u64 {
        let added = self.0.deltas[index as usize].weight_before(&[Id::from_bits(u64::MAX); _]);
        self.generation().trees[index as usize].rows().saturating_add_signed(added)
    }

    /// The number of rows that start with some ids and whose next column is in a range.
    pub fn count(&self, index: Index, prefix: &[Id], range: IdRange) -> Result<u64> {
        let mut cursor = self.cursor(index);
        cursor.select_range(prefix, range)?;
        cursor.count()
    }

    /// The first id of a class from which on ids may not be in the order of their terms' bytes.
    pub fn first_unsorted(&self, class: Class) -> Id {
        let first =
            class.section().and_then(|section| self.generation().dictionary[section].first());
        first.filter(|part| part.permutation.is_none()).map_or(class.range().first, Part::end)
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

    /// For a class that is numbered densely from zero, how many numbers have been given out.
    pub fn population(&self, class: Class) -> Option<u64> {
        match class {
            Class::Anonymous => Some(self.0.counters.anonymous),
            Class::Edge => Some(self.0.counters.edge),
            _ => {
                let tail = &self.0.tails[class.section()?];
                Some(self.generation().end_of(class).payload() + tail.len())
            }
        }
    }
}
