//! The ids that an import has seen, for finding duplicates and missing nodes.
//!
//! An id is kept as a 128-bit hash. Ids that differ only in a final number share a hash for every 64
//! numbers, with a bit for each, so the usual dense ids take under a byte each.

use std::collections::HashMap;
use std::hash::BuildHasher;

use foldhash::quality::RandomState;

#[derive(Default)]
pub(super) struct Ids {
    hashers: [RandomState; 2],
    blocks: HashMap<[u64; 2], u64, foldhash::fast::RandomState>,
}

impl Ids {
    fn place(&self, id: &str) -> ([u64; 2], u64) {
        let digits = id.bytes().rev().take(18).take_while(u8::is_ascii_digit).count();
        let (start, number) = id.split_at(id.len() - digits);
        let number = number.bytes().fold(0, |number, digit| number * 10 + u64::from(digit - b'0'));
        let block = (start, digits as u8, number / 64);
        (self.hashers.each_ref().map(|hasher| hasher.hash_one(block)), 1 << (number % 64))
    }

    /// Adds an id, and tells whether it was new.
    pub fn insert(&mut self, id: &str) -> bool {
        let (block, bit) = self.place(id);
        let bits = self.blocks.entry(block).or_default();
        std::mem::replace(bits, *bits | bit) & bit == 0
    }

    pub fn contains(&self, id: &str) -> bool {
        let (block, bit) = self.place(id);
        self.blocks.get(&block).is_some_and(|bits| bits & bit != 0)
    }
}
