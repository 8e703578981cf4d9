//! A set of ids as a sparse bitmap. Nodes and edges are numbered densely, so many of them take a few bits each.

use triskel_storage::Id;

use super::Map;

/// A word for each 64 consecutive ids of which it has any.
#[derive(Clone, Default)]
pub(crate) struct IdSet(Map<u64, u64>);

fn place(id: Id) -> (u64, u64) {
    (id.bits() / 64, 1 << (id.bits() % 64))
}

impl IdSet {
    #[inline]
    pub fn contains(&self, id: Id) -> bool {
        let (word, bit) = place(id);
        self.0.get(&word).is_some_and(|bits| bits & bit != 0)
    }

    /// Tells whether the id is new.
    pub fn insert(&mut self, id: Id) -> bool {
        let (word, bit) = place(id);
        let bits = self.0.entry(word).or_default();
        std::mem::replace(bits, *bits | bit) & bit == 0
    }

    /// Tells whether the id was there.
    pub fn remove(&mut self, id: Id) -> bool {
        let (word, bit) = place(id);
        self.0.get_mut(&word).is_some_and(|bits| std::mem::replace(bits, *bits & !bit) & bit != 0)
    }

    /// The ids in ascending order.
    pub fn sorted(&self) -> impl Iterator<Item = Id> + use<> {
        let mut words = Vec::from_iter(self.0.iter().map(|(word, bits)| (*word, *bits)));
        words.sort_unstable();
        words.into_iter().flat_map(|(word, bits)| {
            (0..64)
                .filter(move |bit| bits >> bit & 1 == 1)
                .map(move |bit| Id::from_bits(word * 64 + bit))
        })
    }

    pub fn memory(&self) -> usize {
        20 * self.0.capacity()
    }
}
