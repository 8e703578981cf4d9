//! The terms that only one thread of a query has, and how they are released.
//!
//! No id is given out twice, so a cache that has a released id as a key is only out of date. Terms are
//! released like the frames of a stack: an operator notes a [`Mark`] when it gets a batch, and the terms
//! made after that are garbage once its output has been consumed.
//!
//! ```text
//! UNWIND range(1, 1000000) AS i WITH 'n' + i AS s RETURN left(s, 2), count(*)
//!
//! Unwind      before each batch, releases "n1" to "n4096", "n4097" to "n8192", …
//! Extend      makes those, and "n1" to "n9"
//! Aggregate   keeps "n1" to "n9", which are its groups
//! ```
//!
//! A term survives if an operator *keeps* it, which lasts for that operator's run, or if it is *pinned*,
//! which lasts for the query.

use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use triskel_ir::{Value, size_of_value};
use triskel_storage::{Class, Id};

use super::{Charge, IdPath, Options, simd};
use crate::error::Result;

/// Garbage is left until there is so much of it, so that values which recur are not made anew for each batch.
const MOST_GARBAGE: usize = 16 << 20;
const LEAST_GARBAGE: usize = 16 << 10;
/// What the tables take for each term.
const OVERHEAD: usize = 96;

const PINNED: u32 = 0;
const LOOSE: u32 = u32::MAX;

pub(super) enum Term {
    Value(Value),
    /// An element of a constant list, by its place. It is the same term as a copy of it.
    Element(Arc<Value>, usize),
    Path(IdPath),
}

impl Term {
    /// Its value, or else the path that it is.
    #[inline]
    pub fn get(&self) -> Result<&Value, &IdPath> {
        match self {
            Self::Value(value) => Ok(value),
            Self::Element(list, at) if let Value::List(items) = &**list => Ok(&items[*at]),
            Self::Element(other, _) => Ok(other),
            Self::Path(path) => Err(path),
        }
    }
}

/// A term, which the threads of a query may share.
pub(crate) struct Local {
    pub(super) term: Term,
    hash: u64,
    pub(super) bytes: usize,
}

impl Local {
    /// Its value, unless it is a path.
    pub fn value(&self) -> Option<&Value> {
        self.term.get().ok()
    }
}

#[derive(Clone)]
struct Entry {
    id: Id,
    local: Arc<Local>,
    /// The depth of the outermost pipeline that keeps it.
    keeper: u32,
}

/// A moment in the making of terms: how many there had been, and their bytes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Mark {
    count: u64,
    bytes: u64,
}

impl Mark {
    /// No term comes after it.
    pub const END: Self = Self { count: u64::MAX, bytes: u64::MAX };
}

pub(crate) struct Locals {
    /// In the order of their ids.
    entries: Vec<Entry>,
    ids: HashTable<(Arc<Local>, Id)>,
    hasher: RandomState,
    made: Mark,
    /// No term before it is released, since a caller may hold it.
    pub floor: Mark,
    /// How many pipelines are running, one inside the other.
    pub depth: u32,
    /// Whether each term that is asked for is pinned.
    pub(super) is_pinning: bool,
    releases: u64,
    most_garbage: usize,
    charge: Charge,
}

#[inline]
pub(super) fn is_local(id: Id) -> bool {
    Class::Local.range().contains(id)
}

impl Locals {
    pub fn new(options: &Options, charge: Charge) -> Self {
        Self {
            entries: Vec::new(),
            ids: HashTable::new(),
            hasher: RandomState::default(),
            made: Mark::default(),
            floor: Mark::default(),
            depth: 0,
            is_pinning: false,
            releases: 0,
            most_garbage: if options.eager { 0 } else { MOST_GARBAGE },
            charge,
        }
    }

    /// A copy for another thread, in which the terms so far are pinned.
    pub fn fork(&self, mut charge: Charge) -> Result<Self> {
        charge.add(48 * self.entries.len())?;
        let pinned = |entry: &Entry| Entry { keeper: PINNED, ..entry.clone() };
        Ok(Self {
            entries: self.entries.iter().map(pinned).collect(),
            ids: self.ids.clone(),
            hasher: self.hasher.clone(),
            depth: 0,
            is_pinning: false,
            charge,
            ..*self
        })
    }

    /// The id that the next new term will get.
    pub fn next_id(&self) -> Id {
        Id::new(Class::Local, self.made.count)
    }

    #[inline]
    fn place(&self, id: Id) -> Option<usize> {
        if !is_local(id) {
            return None;
        }
        // No id is missing among those made since the last release.
        let age = self.made.count.checked_sub(id.payload())?;
        let guess = self.entries.len().wrapping_sub(age as usize);
        if self.entries.get(guess).is_some_and(|entry| entry.id == id) {
            return Some(guess);
        }
        self.entries.binary_search_by_key(&id, |entry| entry.id).ok()
    }

    #[inline]
    pub(super) fn get(&self, id: Id) -> Option<&Arc<Local>> {
        self.place(id).map(|at| &self.entries[at].local)
    }

    pub fn is_released(&self, id: Id) -> bool {
        is_local(id) && self.place(id).is_none()
    }

    pub(super) fn is_pinned(&self, id: Id) -> bool {
        self.place(id).is_some_and(|at| self.entries[at].keeper == PINNED)
    }

    /// A term with its hash and its size.
    pub(super) fn local(&self, term: Term) -> Local {
        let bytes = match term.get() {
            Ok(value) => size_of_value(value),
            Err(path) => size_of::<Term>() + size_of_val(&path.steps[..]),
        };
        Local { hash: self.hasher.hash_one(term.get()), term, bytes: bytes + OVERHEAD }
    }

    /// The id of a term, if it has one.
    pub(super) fn find(&mut self, local: &Local) -> Option<Id> {
        let is_same = |other: &Local| {
            std::ptr::eq(local, other)
                || (local.hash == other.hash && local.term.get() == other.term.get())
        };
        let id = self.ids.find(local.hash, |other| is_same(&other.0))?.1;
        if self.is_pinning {
            self.pin(id);
        }
        Some(id)
    }

    /// Gives an id to a term that has none.
    pub(super) fn insert(&mut self, local: Arc<Local>) -> Result<Id> {
        self.charge.add(local.bytes)?;
        let (id, keeper) = (self.next_id(), if self.is_pinning { PINNED } else { LOOSE });
        self.made =
            Mark { count: self.made.count + 1, bytes: self.made.bytes + local.bytes as u64 };
        self.ids.insert_unique(local.hash, (local.clone(), id), |other| other.0.hash);
        self.entries.push(Entry { id, local, keeper });
        Ok(id)
    }

    #[inline]
    fn hold(&mut self, ids: &[Id], depth: u32) {
        if self.entries.is_empty() || simd::all(ids, |id| id < Class::Local.range().first) {
            return;
        }
        for id in ids {
            if let Some(at) = self.place(*id) {
                self.entries[at].keeper = self.entries[at].keeper.min(depth);
            }
        }
    }

    /// Keeps some terms for the rest of the present operator's run.
    pub fn keep_all(&mut self, ids: &[Id]) {
        self.hold(ids, self.depth);
    }

    /// Keeps some terms for the rest of the query.
    pub fn pin_all(&mut self, ids: &[Id]) {
        self.hold(ids, PINNED);
    }

    #[inline]
    pub fn pin(&mut self, id: Id) {
        if let Some(at) = self.place(id) {
            self.entries[at].keeper = PINNED;
        }
    }

    pub fn mark(&self) -> Mark {
        self.made
    }

    /// How often terms have been released. While that stays the same, every id stays valid.
    pub fn releases(&self) -> u64 {
        self.releases
    }

    /// Says that the terms made since a mark are garbage, unless they are pinned or kept by a pipeline
    /// that is running.
    #[inline]
    pub fn release(&mut self, mark: &mut Mark) {
        let fresh = self.made.bytes.saturating_sub(mark.bytes.max(self.floor.bytes)) as usize;
        if fresh > self.most_garbage.min(LEAST_GARBAGE) {
            self.sweep(mark, fresh);
        }
    }

    fn sweep(&mut self, mark: &mut Mark, fresh: usize) {
        if fresh <= self.most_garbage.min(self.charge.room() / 8) {
            return;
        }
        let first = Id::new(Class::Local, mark.count.max(self.floor.count));
        let from = self.entries.partition_point(|entry| entry.id < first);
        // Each sweep passes the survivors of all earlier ones, so those make the sweeps rarer.
        let count = self.entries.len();
        if fresh < 8 * (count - from) {
            return;
        }
        mark.bytes = self.made.bytes;
        for entry in self.entries.extract_if(from.., |entry| entry.keeper > self.depth) {
            if let Ok(found) = self.ids.find_entry(entry.local.hash, |other| other.1 == entry.id) {
                found.remove();
            }
            self.charge.give_back(entry.local.bytes);
        }
        self.releases += u64::from(self.entries.len() < count);
    }
}
