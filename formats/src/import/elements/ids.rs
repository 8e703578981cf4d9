//! The ids that an import has seen, for finding duplicates and missing nodes.
//!
//! An id is kept as a 96-bit hash. Ids that differ only in a final number share a hash for every 32
//! numbers, with a bit for each, so the usual dense ids take about a byte each. The table is larger
//! than the processor's caches, so it is laid out for one wait for memory in a look-up.

use std::array::from_fn;
use std::hash::BuildHasher;

use foldhash::quality::RandomState;

/// A block of ids. It is free if it has none.
#[derive(Clone, Copy, Default)]
struct Slot {
    hash: u64,
    check: u32,
    ids: u32,
}

/// A hash table with linear probing.
#[derive(Default)]
pub(crate) struct Ids {
    hashers: [RandomState; 2],
    slots: Vec<Slot>,
    used: usize,
}

impl Ids {
    /// The block of one id.
    #[inline]
    fn block(&self, (space, id): (usize, &str)) -> Slot {
        let digits = id.bytes().rev().take(18).take_while(u8::is_ascii_digit).count();
        let (start, number) = id.split_at(id.len() - digits);
        let number = number.bytes().fold(0, |number, digit| number * 10 + u64::from(digit - b'0'));
        let block = (start, space << 8 | digits, number / 32);
        let [hash, check] = self.hashers.each_ref().map(|hasher| hasher.hash_one(block));
        Slot { hash, check: check as u32, ids: 1 << (number % 32) }
    }

    /// The slot that has a block, or else the free one where it belongs.
    #[inline]
    fn place(&self, block: Slot) -> usize {
        let mut at = self.home(block);
        while let Some(slot) = self.slots.get(at)
            && slot.ids != 0
            && (slot.hash, slot.check) != (block.hash, block.check)
        {
            at = (at + 1) & (self.slots.len() - 1);
        }
        at
    }

    #[inline]
    fn home(&self, block: Slot) -> usize {
        block.hash as usize & self.slots.len().saturating_sub(1)
    }

    /// Adds an id, and tells whether it was new.
    pub fn insert(&mut self, id: &str) -> bool {
        self.add((0, id))
    }

    /// The same for an id in a numbered space.
    pub fn add(&mut self, id: (usize, &str)) -> bool {
        if 4 * self.used >= 3 * self.slots.len() {
            let larger = vec![Slot::default(); (2 * self.slots.len()).max(64)];
            for slot in
                std::mem::replace(&mut self.slots, larger).into_iter().filter(|slot| slot.ids != 0)
            {
                let at = self.place(slot);
                self.slots[at] = slot;
            }
        }
        let block = self.block(id);
        let at = self.place(block);
        let before = self.slots[at].ids;
        self.slots[at] = Slot { ids: before | block.ids, ..block };
        self.used += usize::from(before == 0);
        before & block.ids == 0
    }

    #[inline]
    pub fn has(&self, id: (usize, &str)) -> bool {
        Self::contain([self], [id])[0]
    }

    /// Whether each of some sets has its id. The waits for them overlap.
    #[inline]
    pub fn contain<const N: usize>(sets: [&Self; N], ids: [(usize, &str); N]) -> [bool; N] {
        let blocks: [Slot; N] = from_fn(|at| sets[at].block(ids[at]));
        let held = |at: usize, place: usize| sets[at].slots.get(place).map_or(0, |slot| slot.ids);
        std::hint::black_box(from_fn::<_, N, _>(|at| held(at, sets[at].home(blocks[at]))));
        from_fn(|at| held(at, sets[at].place(blocks[at])) & blocks[at].ids != 0)
    }
}
