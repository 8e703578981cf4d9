//! Numbers keys in order of arrival, and lists them in sorted order.
//!
//! The table is far larger than the processor's caches, so a look-up is two waits for memory. Keys
//! are therefore looked up in batches: first all their slots are touched, then all their records,
//! and those waits overlap.

use std::hash::BuildHasher;
use std::hint::black_box;

use super::room::Room;
use crate::files::shared_length;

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

/// Keys that wait to be numbered.
#[derive(Default)]
pub(super) struct KeyBatch {
    /// The keys, one after another. The next one is appended here.
    pub bytes: Vec<u8>,
    /// Where each ends.
    pub ends: Vec<usize>,
}

impl KeyBatch {
    fn keys(&self) -> impl Iterator<Item = &[u8]> {
        self.ends
            .iter()
            .scan(0, |start, end| Some(&self.bytes[std::mem::replace(start, *end)..*end]))
    }
}

/// A set of byte strings: a hash table with linear probing over records that lie one after another.
#[derive(Default)]
pub(super) struct Interner {
    records: Room<u8>,
    slots: Room<u64>,
    len: usize,
    hasher: foldhash::fast::RandomState,
    hashes: Vec<u64>,
}

impl Interner {
    pub fn len(&self) -> usize {
        self.len
    }

    /// Forgets the keys. It keeps the room for as many, unless its table alone takes so many bytes.
    pub fn clear(&mut self, most_kept: usize) {
        if size_of_val(&self.slots[..]) >= most_kept {
            *self = Self::default();
        }
        self.records.clear();
        self.slots.fill(0);
        self.len = 0;
    }

    /// The bytes in use, and those that sorting will need.
    pub fn memory(&self) -> usize {
        self.records.len() + size_of_val(&self.slots[..]) + self.len * 16
    }

    #[inline]
    fn record(&self, place: usize) -> (u32, &[u8]) {
        let field = |at: usize| {
            self.records[place + at..].first_chunk().map_or(0, |bytes| u32::from_le_bytes(*bytes))
        };
        (field(0), &self.records[place + HEADER..][..field(4) as usize])
    }

    /// Where the probing for a hash, or for the slot that holds its top bits, starts.
    #[inline]
    fn home(&self, hash: u64) -> usize {
        (hash >> PLACE_BITS << PLACE_BITS >> (64 - self.slots.len().trailing_zeros())) as usize
    }

    /// The first slot from a hash's home that is empty or that `accept` takes, given its place.
    #[inline]
    fn probe(&self, hash: u64, accept: impl Fn(usize) -> bool) -> (usize, Option<usize>) {
        let mut at = self.home(hash);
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
        let needed = (2 * (self.len + more)).next_power_of_two().max(16);
        if needed > self.slots.len() {
            let old = std::mem::replace(&mut self.slots, vec![0; needed].into());
            for slot in old.iter().copied().filter(|slot| *slot != 0) {
                let at = self.probe(slot, |_| false).0;
                self.slots[at] = slot;
            }
        }
    }

    /// Empties a batch, and replaces `numbers` with its keys' numbers. No key may reach 4 GB.
    pub fn intern(&mut self, batch: &mut KeyBatch, numbers: &mut Vec<u32>) {
        self.reserve(batch.ends.len());
        let mut hashes = std::mem::take(&mut self.hashes);
        hashes.extend(batch.keys().map(|key| self.hasher.hash_one(key)));
        black_box(hashes.iter().fold(0, |all, hash| all ^ self.slots[self.home(*hash)]));
        black_box(batch.keys().zip(&hashes).fold(0, |all, (key, hash)| {
            let place = self.probe(*hash, |_| true).1.unwrap_or(0);
            let byte = |at: usize| self.records.get(at).copied().unwrap_or(0);
            all ^ byte(place) ^ byte(place + HEADER + key.len())
        }));

        numbers.clear();
        for (key, hash) in batch.keys().zip(hashes.drain(..)) {
            numbers.push(match self.probe(hash, |place| self.record(place).1 == key) {
                (_, Some(place)) => self.record(place).0,
                (at, None) => {
                    self.slots[at] =
                        hash >> PLACE_BITS << PLACE_BITS | (self.records.len() as u64 + 1);
                    self.records.extend_from_slice(
                        [self.len as u32, key.len() as u32].map(u32::to_le_bytes).as_flattened(),
                    );
                    self.records.extend_from_slice(key);
                    self.len += 1;
                    self.len as u32 - 1
                }
            });
        }
        self.hashes = hashes;
        batch.bytes.clear();
        batch.ends.clear();
    }

    /// The numbers and keys, in the order of the keys.
    ///
    /// Keys share long prefixes and lie far apart, so comparing them whole is slow. Each round
    /// copies seven bytes of each key next to its place, sorts by those, and goes on with the ties.
    pub fn sorted(&self) -> impl Iterator<Item = (u32, &[u8])> {
        let first = (!self.records.is_empty()).then_some(0);
        let next = |place: &usize| {
            Some(place + HEADER + self.record(*place).1.len())
                .filter(|next| *next < self.records.len())
        };
        let mut items = Room::<(u64, usize)>::from(Vec::with_capacity(self.len));
        items.extend(std::iter::successors(first, next).map(|place| (0, place)));
        let mut pending = vec![(0..items.len(), 0)];
        while let Some((range, depth)) = pending.pop() {
            let (mut start, items) = (range.start, &mut items[range]);
            for (chunk, place) in items.iter_mut() {
                let rest = &self.record(*place).1[depth..];
                *chunk = match rest.first_chunk() {
                    Some(word) => u64::from_be_bytes(*word) & !0xFF | (CHUNK as u64 + 1),
                    None => {
                        let mut word = [0; 8];
                        word[..rest.len()].copy_from_slice(rest);
                        u64::from_be_bytes(word) | rest.len() as u64
                    }
                };
            }
            // Keys that start alike would take a round for each seven bytes of that.
            if items.len() > 1 && items.iter().all(|item| item.0 == items[0].0) {
                let first = &self.record(items[0].1).1[depth..];
                let shared = items.iter().fold(first, |shared, item| {
                    let other = &self.record(item.1).1[depth..];
                    &shared[..shared_length(shared, other)]
                });
                pending.push((start..start + items.len(), depth + shared.len()));
                continue;
            }
            items.sort_unstable_by_key(|item| item.0);
            for ties in items.chunk_by(|a, b| a.0 == b.0) {
                if ties.len() > 1 {
                    pending.push((start..start + ties.len(), depth + CHUNK));
                }
                start += ties.len();
            }
        }
        (0..items.len()).map(move |at| {
            if at % FETCHED == 0 {
                let ahead = items[at..].iter().take(FETCHED);
                black_box(
                    ahead.fold(0, |all, (_, place)| {
                        all ^ self.record(*place).1.last().unwrap_or(&0)
                    }),
                );
            }
            self.record(items[at].1)
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn keys_keep_their_numbers_and_come_out_in_order() {
        let mut random = fastrand::Rng::with_seed(2);
        let (mut interner, mut expected) = (Interner::default(), BTreeMap::new());
        for _ in 0..100 {
            let (mut batch, mut numbers, mut wanted) =
                (KeyBatch::default(), Vec::new(), Vec::new());
            for _ in 0..random.usize(..100) {
                let key: Vec<u8> = (0..random.usize(..24)).map(|_| random.u8(..9) / 8).collect();
                batch.bytes.extend(&key);
                batch.ends.push(batch.bytes.len());
                let next = expected.len() as u32;
                wanted.push(*expected.entry(key).or_insert(next));
            }
            interner.intern(&mut batch, &mut numbers);
            assert_eq!(numbers, wanted);
        }
        assert!(interner.sorted().map(|(number, key)| (key.to_vec(), number)).eq(expected));
    }
}
