//! Numbers keys in order of arrival, and lists them in sorted order.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

/// The bytes of a key that one round of the sort looks at. The eighth holds how many there were.
const CHUNK: usize = 7;

/// A set of byte strings, stored one after another.
#[derive(Default)]
pub(super) struct Interner {
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// Each key's number, and enough of its hash to grow the table without reading the key.
    table: HashTable<(u32, u32)>,
    hasher: foldhash::fast::RandomState,
}

#[inline]
fn key_of<'a>(bytes: &'a [u8], ends: &[usize], number: u32) -> &'a [u8] {
    let number = number as usize;
    &bytes[if number == 0 { 0 } else { ends[number - 1] }..ends[number]]
}

impl Interner {
    pub fn key(&self, number: u32) -> &[u8] {
        key_of(&self.bytes, &self.ends, number)
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The bytes in use, and those that sorting will need.
    pub fn memory(&self) -> usize {
        self.bytes.len() + self.ends.len() * 40
    }

    #[inline]
    pub fn intern(&mut self, key: &[u8]) -> u32 {
        let widen = |hash: u32| u64::from(hash) << 32 | u64::from(hash);
        let hash = self.hasher.hash_one(key) as u32;
        let same =
            |entry: &(u32, u32)| entry.1 == hash && key_of(&self.bytes, &self.ends, entry.0) == key;
        match self.table.entry(widen(hash), same, |entry| widen(entry.1)) {
            Entry::Occupied(entry) => entry.get().0,
            Entry::Vacant(entry) => {
                let number = self.ends.len() as u32;
                entry.insert((number, hash));
                self.bytes.extend_from_slice(key);
                self.ends.push(self.bytes.len());
                number
            }
        }
    }

    /// The numbers in the order of their keys.
    ///
    /// Keys share long prefixes and lie far apart, so comparing them whole is slow. Each round
    /// copies seven bytes of each key next to its number, sorts by those, and goes on with the ties.
    pub fn sorted(&self) -> impl Iterator<Item = u32> + use<> {
        let mut items: Vec<(u64, u32)> = (0..self.len() as u32).map(|number| (0, number)).collect();
        let mut pending = vec![(0..items.len(), 0)];
        while let Some((range, depth)) = pending.pop() {
            let (mut start, items) = (range.start, &mut items[range]);
            for (chunk, number) in items.iter_mut() {
                let rest = &self.key(*number)[depth..];
                *chunk = match rest.first_chunk() {
                    Some(word) => u64::from_be_bytes(*word) & !0xFF | (CHUNK as u64 + 1),
                    None => {
                        let mut word = [0; 8];
                        word[..rest.len()].copy_from_slice(rest);
                        u64::from_be_bytes(word) | rest.len() as u64
                    }
                };
            }
            items.sort_unstable_by_key(|item| item.0);
            for ties in items.chunk_by(|a, b| a.0 == b.0) {
                if ties.len() > 1 {
                    pending.push((start..start + ties.len(), depth + CHUNK));
                }
                start += ties.len();
            }
        }
        items.into_iter().map(|(_, number)| number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_come_out_once_each_and_in_order() {
        let mut random = fastrand::Rng::with_seed(2);
        let (mut interner, mut expected) = (Interner::default(), std::collections::BTreeSet::new());
        for _ in 0..5000 {
            let key: Vec<u8> = (0..random.usize(..24)).map(|_| random.u8(..9) / 8).collect();
            let number = interner.intern(&key);
            assert_eq!(interner.key(number), key);
            expected.insert(key);
        }
        assert!(interner.sorted().map(|number| interner.key(number).to_vec()).eq(expected));
    }
}
