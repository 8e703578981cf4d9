//! Keys that do not fit in a slot. Each is a record, of its code and its rest.
//!
//! A look-up is two waits for memory. So first all the slots of a batch are fetched, and then all
//! their records.

use std::hash::BuildHasher;
use std::hint::black_box;

use super::prefixes::CODE;
use crate::bulk::word::{WORD, word};
use crate::files::shared_length;

/// How many sorted records are fetched from memory at once.
const FETCHED: usize = 64;
/// A record starts with its key's number and length.
const HEADER: usize = 4 + 4;
/// A slot is zero, or the top bits of a hash and, in this many bits, one more than a record's place.
const PLACE_BITS: u32 = 36;
/// The most keys and the most bytes that an interner should be given.
pub(in crate::bulk) const CAPACITY: (usize, usize) =
    (1 << (62 - PLACE_BITS), 1 << (PLACE_BITS - 1));

/// The place of a record, after a number that only the sort needs.
pub(super) type Item = (u64, usize);

/// A hash table with linear probing over records that lie one after another.
#[derive(Default)]
pub(super) struct LongKeys {
    records: Vec<u8>,
    slots: Vec<u64>,
    len: usize,
    hasher: foldhash::fast::RandomState,
    /// The keys that wait to be numbered, one after another, and the hash and the end of each.
    batch: Vec<u8>,
    waiting: Vec<(u64, usize)>,
    /// For each, its place among all keys of the batch.
    places: Vec<usize>,
    /// For each, the first slot that was empty or had its hash before the batch, and its record.
    found: Vec<(usize, Option<usize>)>,
}

/// A key that only just misses a slot is too short to be worth a call.
#[inline(always)]
fn are_equal(a: &[u8], b: &[u8]) -> bool {
    match a.len() {
        length if length != b.len() => false,
        8..=16 => (a.first_chunk::<8>(), a.last_chunk::<8>()) == (b.first_chunk(), b.last_chunk()),
        _ => a == b,
    }
}

impl LongKeys {
    /// The bytes of the keys in the batch.
    #[inline]
    pub fn waiting_bytes(&self) -> usize {
        self.batch.len()
    }

    /// The bytes in use, and those that sorting will need.
    pub fn memory(&self) -> usize {
        self.records.len() + size_of_val(&self.slots[..]) + self.len * size_of::<Item>()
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

    /// Makes room for records, so that they need not be moved.
    pub fn reserve_bytes(&mut self, bytes: usize) {
        super::reserve_bytes(&mut self.records, bytes);
    }

    fn reserve(&mut self, more: usize) {
        let needed = ((self.len + more) * 3 / 2 + 1).next_power_of_two().max(16);
        if needed > self.slots.len() {
            let old = std::mem::replace(&mut self.slots, vec![0; needed]);
            for slot in old.iter().copied().filter(|slot| *slot != 0) {
                let at = self.probe(self.home(slot), slot, |_| false).0;
                self.slots[at] = slot;
            }
        }
    }

    #[inline]
    pub fn push(&mut self, code: u16, rest: &[u8], place: usize) {
        self.batch.extend(code.to_be_bytes());
        self.batch.extend_from_slice(rest);
        self.waiting.push((0, self.batch.len()));
        self.places.push(place);
    }

    /// Puts the number of each waiting key in its place. New keys get those from `next` on.
    pub fn intern(&mut self, numbers: &mut [u32], next: &mut u32) {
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

        let mut start = 0;
        for ((&(hash, end), (at, _)), place) in
            self.waiting.iter().zip(found.drain(..)).zip(&self.places)
        {
            let key = &self.batch[std::mem::replace(&mut start, end)..end];
            numbers[*place] = match self.probe(at, hash, |at| are_equal(self.record(at).1, key)) {
                (_, Some(record)) => self.record(record).0,
                (at, None) => {
                    self.slots[at] =
                        hash >> PLACE_BITS << PLACE_BITS | (self.records.len() as u64 + 1);
                    let header = [*next, key.len() as u32].map(u32::to_le_bytes);
                    self.records.extend_from_slice(header.as_flattened());
                    self.records.extend_from_slice(key);
                    (self.len, *next) = (self.len + 1, *next + 1);
                    *next - 1
                }
            };
        }
        self.places.clear();
        self.found = found;
        self.batch.clear();
        self.waiting.clear();
    }

    /// The records in the order of their codes and their rests. It is no table after that.
    ///
    /// Keys share long prefixes and lie far apart, so comparing them whole is slow. Each round
    /// copies seven bytes of each key next to its place, sorts by those, and goes on with the ties.
    pub fn sort(&mut self) -> Vec<Item> {
        self.slots = Vec::new();
        let first = (!self.records.is_empty()).then_some(0);
        let next = |place: &usize| {
            Some(place + HEADER + self.record(*place).1.len())
                .filter(|next| *next < self.records.len())
        };
        let mut items = Vec::<Item>::with_capacity(self.len);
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
                items[at].0 = word(&self.record(items[at].1).1[depth..]);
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
                    pending.push((end - ties.len()..end, depth + WORD));
                }
                end -= ties.len();
            }
        }
        items
    }

    /// The number of a record's key, its code, and its rest.
    #[inline]
    pub fn get(&self, item: &Item) -> (u32, u16, &[u8]) {
        let (number, key) = self.record(item.1);
        (number, u16::from_be_bytes([key[0], key[1]]), &key[CODE..])
    }

    /// Prepares to get some sorted records. It is to be called before each, with all that are left.
    #[inline]
    pub fn approach(&self, left: &[Item]) {
        if left.len().is_multiple_of(FETCHED) {
            self.fetch(left.iter().take(FETCHED).map(|item| item.1));
        }
    }
}
