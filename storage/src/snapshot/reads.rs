//! A read set: all that a concurrent transaction has learnt from its snapshot.
//!
//! Every cursor and reader of terms records what it is asked, so no read can be forgotten. A read set takes
//! bounded memory: past a limit it says less exactly what was read, and never leaves anything out.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use foldhash::HashSet;

use crate::ids::{Class, Id, IdRange};
use crate::index::{Index, Row};
use crate::parallel::locked;
use crate::tree::KeyRange;

/// Past so many ranges of an index, each is widened to its first id, and then to the whole index.
const MOST_RANGES: usize = 50_000;
/// Ranges that have been widened so often are the whole index.
const WHOLE: usize = 2;
/// Past so many bytes of terms, any new term counts as read.
const MOST_TERM_BYTES: usize = 16 << 20;

#[derive(Default)]
pub(crate) struct ReadSet {
    indexes: [IndexReads; Index::ALL.len()],
    pub terms: Mutex<TermReads>,
    pub has_lost_terms: AtomicBool,
    /// It rises with each read.
    version: AtomicU64,
}

#[derive(Default)]
struct IndexReads {
    /// With repeats, which are taken out only when there are too many. Most are never looked at.
    ranges: Mutex<Vec<KeyRange>>,
    /// How often the ranges have been widened.
    widened: AtomicUsize,
}

#[derive(Default)]
pub(crate) struct TermReads {
    /// The terms that were looked for: the keys of those that are absent, and the ids of the others.
    pub absent: HashSet<(Class, Box<[u8]>)>,
    pub found: HashSet<Id>,
    /// The ranges of keys that were listed for the values of a key or a type, or with null for any use.
    pub texts: HashSet<(Class, Id, Range<Vec<u8>>)>,
    bytes: usize,
}

fn widen(range: KeyRange, times: usize) -> KeyRange {
    match (times, range.prefix()) {
        (0, _) | (1, []) => range,
        (1, [first, ..]) => KeyRange::with_prefix(&[*first]),
        _ => KeyRange::with_prefix(&[]),
    }
}

fn distinct(ranges: &[KeyRange], widened: usize) -> Vec<KeyRange> {
    Vec::from_iter(HashSet::from_iter(ranges.iter().map(|range| widen(*range, widened))))
}

impl ReadSet {
    pub fn version(&self) -> u64 {
        self.version.load(Relaxed)
    }

    pub fn ranges(&self, index: Index) -> Vec<KeyRange> {
        let mut ranges = locked(&self.indexes[index as usize].ranges);
        *ranges = distinct(&ranges, 0);
        ranges.clone()
    }

    pub fn add(&self, index: Index, range: KeyRange) {
        let IndexReads { ranges, widened } = &self.indexes[index as usize];
        if widened.load(Relaxed) >= WHOLE {
            return;
        }
        let mut ranges = locked(ranges);
        let range = widen(range, widened.load(Relaxed));
        if range == KeyRange::with_prefix(&[]) {
            ranges.clear();
            widened.store(WHOLE, Relaxed);
        }
        if ranges.last() != Some(&range) {
            ranges.push(range);
            self.version.fetch_add(1, Relaxed);
        }
        if ranges.len() > 2 * MOST_RANGES {
            *ranges = distinct(&ranges, 0);
            while ranges.len() > MOST_RANGES {
                *ranges = distinct(&ranges, widened.fetch_add(1, Relaxed) + 1);
            }
        }
    }

    /// Records the rows of an index that start with some ids.
    pub fn add_prefix(&self, index: Index, prefix: &[Id]) {
        self.add(index, KeyRange::with_prefix(prefix));
    }

    fn add_to_terms(&self, bytes: usize, insert: impl FnOnce(&mut TermReads) -> bool) {
        if self.has_lost_terms.load(Relaxed) {
            return;
        }
        let mut terms = locked(&self.terms);
        if insert(&mut terms) {
            self.version.fetch_add(1, Relaxed);
            terms.bytes += bytes;
        }
        if terms.bytes > MOST_TERM_BYTES {
            *terms = TermReads::default();
            self.has_lost_terms.store(true, Relaxed);
        }
    }

    /// Records what the search for a term has found.
    pub fn add_term(&self, class: Class, key: &[u8], found: Option<Id>) {
        match found {
            Some(id) => self.add_to_terms(16, |terms| terms.found.insert(id)),
            None => {
                self.add_to_terms(64 + key.len(), |terms| terms.absent.insert((class, key.into())))
            }
        }
    }

    pub fn add_texts(&self, class: Class, key: Id, texts: &Range<Vec<u8>>) {
        let bytes = 128 + texts.start.len() + texts.end.len();
        self.add_to_terms(bytes, |terms| terms.texts.insert((class, key, texts.clone())));
    }
}

/// One cursor's way into a read set. Once the ranges have been widened, it seldom needs the lock.
#[derive(Clone)]
pub(super) struct Recorder {
    reads: Arc<ReadSet>,
    index: Index,
    last: Option<KeyRange>,
}

impl Recorder {
    pub fn new(reads: &Arc<ReadSet>, index: Index) -> Box<Self> {
        Box::new(Self { reads: reads.clone(), index, last: None })
    }

    fn widened(&self) -> usize {
        self.reads.indexes[self.index as usize].widened.load(Relaxed)
    }

    pub fn add(&mut self, range: KeyRange) {
        let range = widen(range, self.widened());
        if self.last != Some(range) {
            self.reads.add(self.index, *self.last.insert(range));
        }
    }

    /// Records the rows that go on from a prefix with any of some ids.
    pub fn add_keys(&mut self, prefix: &[Id], keys: &[Id]) {
        let are_alike = self.widened() > usize::from(prefix.is_empty());
        for key in keys.iter().take(if are_alike { 1 } else { usize::MAX }) {
            self.add(KeyRange::new(prefix, IdRange::single(*key)));
        }
    }

    /// Records a row that starts with a prefix, or that there is none.
    pub fn add_witness(&mut self, prefix: &[Id], row: Option<Row>) {
        self.add(KeyRange::with_prefix(
            row.as_ref().map_or(prefix, |row| &row[..self.index.arity()]),
        ));
    }
}
