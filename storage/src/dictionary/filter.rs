//! A Bloom filter of a part's keys, which spares a new term the search of that part.
//!
//! It is only in memory, and only for the parts that this process has written. Those are the ones that pile up
//! while new terms come. All of a key's bits are in one word, so a test reads memory once.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;

/// That lets about one absent key in 150 pass.
const KEYS_PER_WORD: u64 = 4;
/// The filter of so many keys takes 8 MB.
const MOST_KEYS: u64 = 4 << 20;

pub(super) struct Filter(Vec<u64>);

impl Filter {
    /// An empty one for up to so many keys, unless those are too many.
    pub fn new(keys: u64) -> Option<Self> {
        (keys <= MOST_KEYS).then(|| Self(vec![0; (keys / KEYS_PER_WORD + 1) as usize]))
    }

    /// The place of a key's word, and its bits.
    #[inline]
    fn bits(&self, key: &[u8]) -> (usize, u64) {
        let hash = FixedState::default().hash_one(key);
        let bits = [0, 6, 12, 18].iter().fold(0, |bits, shift| bits | 1 << (hash >> shift & 63));
        ((((hash >> 32) * self.0.len() as u64) >> 32) as usize, bits)
    }

    pub fn insert(&mut self, key: &[u8]) {
        let (at, bits) = self.bits(key);
        self.0[at] |= bits;
    }

    #[inline]
    pub fn may_have(&self, key: &[u8]) -> bool {
        let (at, bits) = self.bits(key);
        self.0[at] & bits == bits
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_passes_all_of_its_keys_and_few_others() {
        let (mut filter, key) = (Filter::new(10_000).unwrap(), |at| format!("name {at}"));
        (0..10_000).for_each(|at| filter.insert(key(at).as_bytes()));
        let passing = |keys: std::ops::Range<i32>| {
            keys.filter(|at| filter.may_have(key(*at).as_bytes())).count()
        };
        assert_eq!(passing(0..10_000), 10_000);
        assert!(passing(10_000..20_000) < 200);
    }
}
