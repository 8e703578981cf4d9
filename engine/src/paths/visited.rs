//! The set of objects that a search has seen.
//!
//! It starts as a hash set, so that a small search stays cheap. Once it is large, names move to a
//! bitmap, which their dense numbers allow.

use triskel_storage::{Class, Id};

use crate::runtime::Set;

/// The bitmap is used once the set holds one in this many names.
const SPARSEST: usize = 512;
/// A hash set up to this size is cleared for the next search, and a larger one dropped.
const LARGEST_KEPT: usize = 256;

pub(super) struct Visited {
    hashed: Set<Id>,
    /// A bit for each name, or nothing while the set is small.
    bitmap: Vec<u64>,
    names: usize,
}

impl Visited {
    /// A set for a store with so many names.
    pub fn new(names: u64) -> Self {
        Self { hashed: Set::default(), bitmap: Vec::new(), names: names as usize }
    }

    /// Adds an object, and tells whether it was new.
    #[inline(always)]
    pub fn insert(&mut self, id: Id) -> bool {
        let number = id.bits().wrapping_sub(Class::Iri.range().first.bits());
        if let Some(word) = self.bitmap.get_mut((number / 64) as usize) {
            let before = *word;
            *word |= 1 << (number % 64);
            return *word != before;
        }
        self.insert_hashed(id)
    }

    fn insert_hashed(&mut self, id: Id) -> bool {
        let new = self.hashed.insert(id);
        if self.bitmap.is_empty() && self.hashed.len() > LARGEST_KEPT.max(self.names / SPARSEST) {
            self.switch_to_bitmap();
        }
        new
    }

    /// Adds some objects, and keeps only those that were new, each with its companion.
    pub fn keep_new(&mut self, ids: &mut Vec<Id>, companions: &mut Vec<u32>) {
        let mut kept = 0;
        // Whether one is new cannot be foreseen, so this does not branch on it.
        for at in 0..ids.len() {
            let (id, companion) = (ids[at], companions[at]);
            (ids[kept], companions[kept]) = (id, companion);
            kept += usize::from(self.insert(id));
        }
        ids.truncate(kept);
        companions.truncate(kept);
    }

    pub fn contains(&self, id: Id) -> bool {
        let number = id.bits().wrapping_sub(Class::Iri.range().first.bits());
        match self.bitmap.get((number / 64) as usize) {
            Some(word) => word >> (number % 64) & 1 == 1,
            None => self.hashed.contains(&id),
        }
    }

    #[cold]
    fn switch_to_bitmap(&mut self) {
        self.bitmap = vec![0; self.names / 64 + 1];
        for id in std::mem::take(&mut self.hashed) {
            self.insert(id);
        }
    }

    pub fn clear(&mut self) {
        self.bitmap = Vec::new();
        if self.hashed.capacity() > LARGEST_KEPT {
            self.hashed = Set::default();
        }
        self.hashed.clear();
    }

    pub fn memory(&self) -> usize {
        self.bitmap.len() * 8 + self.hashed.capacity() * 10
    }
}
