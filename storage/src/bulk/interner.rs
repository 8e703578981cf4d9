//! Numbers keys in order of arrival, and lists them in sorted order.
//!
//! The table is far larger than the processor's caches, so a look-up is two waits for memory. Keys
//! are therefore looked up in batches: first all their slots are fetched, then all their records, and
//! those waits overlap.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hash::BuildHasher;
use std::hint::black_box;

use super::prefixes::{CODE, Prefixes};
use super::room::Room;
use crate::error::Result;
use crate::files::shared_length;
use crate::ids::Class;

/// The bytes of a key that one round of the sort looks at. The eighth holds how many there were.
const CHUNK: usize = 7;
/// How many sorted records are fetched from memory at once.
const FETCHED: usize = 64;
/// A record starts with its key's number and length.
const HEADER: usize = 4 + 4;
/// A slot is zero, or the top bits of a hash and, in this many bits, one more than a record's place.
const PLACE_BITS: u32 = 36;
/// The most keys and the most bytes that an interner should be given.
pub(super) const CAPACITY: (usize, usize) = (1 << (62 - PLACE_BITS), 1 << (PLACE_BITS - 1));

/// A set of keys: a hash table with linear probing over records that lie one after another.
#[derive(Default)]
pub(super) struct Interner {
    prefixes: Prefixes,
    records: Room<u8>,
    slots: Room<u64>,
    len: usize,
    hasher: foldhash::fast::RandomState,
    /// The keys that wait to be numbered, one after another, and the hash and the end of each.
    batch: Vec<u8>,
    waiting: Vec<(u64, usize)>,
    /// For each, the first slot that was empty or had its hash before the batch, and its record.
    found: Vec<(usize, Option<usize>)>,
}

/// Most keys are too short to be worth a call.
#[inline(always)]
fn are_equal(a: &[u8], b: &[u8]) -> bool {
    match a.len() {
        length if length != b.len() => false,
        4..8 => (a.first_chunk::<4>(), a.last_chunk::<4>()) == (b.first_chunk(), b.last_chunk()),
        8..=16 => (a.first_chunk::<8>(), a.last_chunk::<8>()) == (b.first_chunk(), b.last_chunk()),
        _ => a == b,
    }
}

impl Interner {
    pub fn len(&self) -> usize {
        self.len
    }

    /// The number and the bytes of the keys in the batch.
    #[inline]
    pub fn waiting(&self) -> (usize, usize) {
        (self.waiting.len(), self.batch.len())
    }

    /// The bytes in use, and those that sorting will need.
    pub fn memory(&self) -> usize {
        self.records.len() + size_of_val(&self.slots[..]) + self.len * 16 + self.prefixes.memory()
    }

    #[inline]
    fn record(&self, place: usize) -> (u32, &[u8]) {
        let field = |at: usize| {
            self.records[place + at..].first_chunk().map_or(0, |bytes| u32::from_le_bytes(*bytes))
        };
        (field(0), &self.records[place + HEADER..][..field(4) as usize])
    }

    /// Brings the starts of some records into the cache. These are loads and no hints, which a
    /// processor drops when it gets many.
    #[inline]
    fn fetch(&self, places: impl Iterator<Item = usize>) {
        let byte = |at: usize| self.records.get(at).copied().unwrap_or(0);
        black_box(places.fold(0, |all, place| all ^ byte(place) ^ byte(place + HEADER + 15)));
    }

    /// Where the probing for a hash, or for the slot that holds its top bits, starts.
    #[inline]
    fn home(&self, hash: u64) -> usize {
        (((hash >> PLACE_BITS) * self.slots.len() as u64) >> (64 - PLACE_BITS)) as usize
    }

    /// The first slot from one on that is empty, or that has a hash and a place which `accept` takes.
    #[inline]
    fn probe(
        &self,
        mut at: usize,
        hash: u64,
        accept: impl Fn(usize) -> bool,
    ) -> (usize, Option<usize>) {
        loop {
            let slot = self.slots[at];
            match ((slot & ((1 << PLACE_BITS) - 1)) as usize).checked_sub(1) {
                None => return (at, None),
                Some(place) if (slot ^ hash) >> PLACE_BITS == 0 && accept(place) => {
                    return (at, Some(place));
                }
                Some(_) => at = (at + 1) & (self.slots.len() - 1),
            }
        }
    }

    /// Makes room for records, so that they need not be moved. Room costs nothing until it is used.
    pub fn reserve_bytes(&mut self, bytes: usize) {
        // Without it, they only grow more slowly.
        let more = bytes.saturating_sub(self.records.len());
        let _ = self.records.try_reserve_exact(more);
    }

    fn reserve(&mut self, more: usize) {
        let needed = ((self.len + more) * 3 / 2 + 1).next_power_of_two().max(16);
        if needed > self.slots.len() {
            let old = std::mem::replace(&mut self.slots, vec![0; needed].into());
            for slot in old.iter().copied().filter(|slot| *slot != 0) {
                let at = self.probe(self.home(slot), slot, |_| false).0;
                self.slots[at] = slot;
            }
        }
    }

    /// Adds a key to the batch, and gives its place there.
    #[inline]
    pub fn push(&mut self, class: Class, key: &[u8]) -> usize {
        self.prefixes.shorten(class, key, &mut self.batch);
        self.waiting.push((0, self.batch.len()));
        self.waiting.len() - 1
    }

    /// Empties the batch, and replaces `numbers` with its keys' numbers. No key may reach 4 GB.
    pub fn intern(&mut self, numbers: &mut Vec<u32>) {
        self.reserve(self.waiting.len());
        let mut start = 0;
        for (hash, end) in &mut self.waiting {
            *hash = self.hasher.hash_one(&self.batch[std::mem::replace(&mut start, *end)..*end]);
        }
        black_box(self.waiting.iter().fold(0, |all, (hash, _)| all ^ self.slots[self.home(*hash)]));
        // A wrong guess at a branch would hold up the fetches, so they have a loop to themselves.
        let mut found = std::mem::take(&mut self.found);
        found.extend(
            self.waiting.iter().map(|(hash, _)| self.probe(self.home(*hash), *hash, |_| true)),
        );
        self.fetch(found.iter().map(|(_, place)| place.unwrap_or(0)));

        numbers.clear();
        let mut start = 0;
        for (&(hash, end), (at, _)) in self.waiting.iter().zip(found.drain(..)) {
            let key = &self.batch[std::mem::replace(&mut start, end)..end];
            numbers.push(
                match self.probe(at, hash, |place| are_equal(self.record(place).1, key)) {
                    (_, Some(place)) => self.record(place).0,
                    (at, None) => {
                        self.slots[at] =
                            hash >> PLACE_BITS << PLACE_BITS | (self.records.len() as u64 + 1);
                        self.records.extend_from_slice(
                            [self.len as u32, key.len() as u32]
                                .map(u32::to_le_bytes)
                                .as_flattened(),
                        );
                        self.records.extend_from_slice(key);
                        self.len += 1;
                        self.len as u32 - 1
                    }
                },
            );
        }
        self.found = found;
        self.batch.clear();
        self.waiting.clear();
    }

    /// The places of the records, each after a number that means nothing, in the order of their keys'
    /// short forms.
    ///
    /// Keys share long prefixes and lie far apart, so comparing them whole is slow. Each round
    /// copies seven bytes of each key next to its place, sorts by those, and goes on with the ties.
    fn sorted(&self) -> Room<(u64, usize)> {
        let first = (!self.records.is_empty()).then_some(0);
        let next = |place: &usize| {
            Some(place + HEADER + self.record(*place).1.len())
                .filter(|next| *next < self.records.len())
        };
        let mut items = Room::<(u64, usize)>::from(Vec::with_capacity(self.len));
        items.extend(std::iter::successors(first, next).map(|place| (0, place)));
        let mut pending = vec![(0..items.len(), 0)];
        let mut fetched = 0..0;
        while let Some((range, depth)) = pending.pop() {
            for at in range.clone() {
                // The next ties mostly come straight after these.
                if !fetched.contains(&at) {
                    fetched = at..items.len().min(at + FETCHED);
                    self.fetch(items[fetched.clone()].iter().map(|item| item.1));
                }
                let rest = &self.record(items[at].1).1[depth..];
                items[at].0 = match rest.first_chunk() {
                    Some(word) => u64::from_be_bytes(*word) & !0xFF | (CHUNK as u64 + 1),
                    None => (0..).zip(rest).fold(rest.len() as u64, |word, (at, byte)| {
                        word | u64::from(*byte) << (56 - 8 * at)
                    }),
                };
            }
            let (mut end, items) = (range.end, &mut items[range]);
            // Keys that start alike would take a round for each seven bytes of that.
            if items.len() > 1 && items.iter().all(|item| item.0 == items[0].0) {
                let first = &self.record(items[0].1).1[depth..];
                let shared = items.iter().fold(first, |shared, item| {
                    let other = &self.record(item.1).1[depth..];
                    &shared[..shared_length(shared, other)]
                });
                pending.push((end - items.len()..end, depth + shared.len()));
                continue;
            }
            items.sort_unstable_by_key(|item| item.0);
            for ties in items.chunk_by(|a, b| a.0 == b.0).rev() {
                if ties.len() > 1 {
                    pending.push((end - ties.len()..end, depth + CHUNK));
                }
                end -= ties.len();
            }
        }
        items
    }

    /// Calls `visit` with each number and its key, which has its class byte before it, in the order
    /// of those.
    ///
    /// The keys of one prefix are in that order by their short forms. But `a/b/c` lies between `a/a`
    /// and `a/c`, so the prefixes' lists are merged.
    pub fn into_sorted(mut self, mut visit: impl FnMut(u32, &[u8]) -> Result<()>) -> Result<()> {
        self.slots = Room::default();
        let (items, mut heads) = (self.sorted(), BinaryHeap::new());
        let (short, mut rest) = (|item: &(u64, usize)| self.record(item.1).1, &items[..]);
        while let Some(first) = rest.first().map(short) {
            let length = rest.partition_point(|item| short(item)[..CODE] == first[..CODE]);
            let (list, mut key) = (rest.split_off(..length).unwrap_or_default(), Vec::new());
            self.prefixes.restore(first, &mut key);
            heads.push(Reverse((key, list)));
        }
        while let Some(Reverse((mut key, mut list))) = heads.pop() {
            while let Some(item) = list.split_off_first() {
                visit(self.record(item.1).0, &key)?;
                let Some(next) = list.first() else { break };
                if list.len().is_multiple_of(FETCHED) {
                    self.fetch(list[..FETCHED].iter().map(|item| item.1));
                }
                self.prefixes.restore(short(next), &mut key);
                if heads.peek().is_some_and(|other| other.0.0 < key) {
                    heads.push(Reverse((key, list)));
                    break;
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    /// Interns some random keys of these bytes.
    fn check(alphabet: &[u8], longest: usize, batches: usize) {
        let mut random = fastrand::Rng::with_seed(2);
        let (mut interner, mut expected) = (Interner::default(), BTreeMap::new());
        for _ in 0..batches {
            let (mut numbers, mut wanted) = (Vec::new(), Vec::new());
            for _ in 0..random.usize(..100) {
                let class = random.choice([Class::Iri, Class::String, Class::Typed]).unwrap();
                let mut key = vec![class as u8];
                key.extend((0..random.usize(..longest)).map(|_| random.choice(alphabet).unwrap()));
                assert_eq!(interner.push(class, &key[1..]), wanted.len());
                let next = expected.len() as u32;
                wanted.push(*expected.entry(key).or_insert(next));
            }
            interner.intern(&mut numbers);
            assert_eq!(numbers, wanted);
        }
        let mut listed = Vec::new();
        let list = |number, key: &[u8]| {
            listed.push((key.to_vec(), number));
            Ok(())
        };
        interner.into_sorted(list).unwrap();
        assert!(listed.into_iter().eq(expected));
    }

    #[test]
    fn keys_keep_their_numbers_and_come_out_in_order() {
        check(b"\0\0\0\0\0\0\0\0\x01", 24, 100);
        // Namespaces within namespaces, with keys on both sides of each.
        check(b"aaaaaa/.#", 12, 300);
        // More prefixes than there are codes, and some that are too long for one.
        check(b"ab/\0", 24, 2000);
        check(b"aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa/", 300, 50);
    }
}
