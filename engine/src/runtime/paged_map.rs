//! A map of any size from numbers to ids, for numbers that mostly lie close together.
//!
//! The first entries are in a hash table. The others are in an array, of which only some pages are in memory.

use std::collections::VecDeque;

use triskel_storage::Id;

use super::scratch_file::ScratchFile;
use super::{Budget, Charge, Map};
use crate::error::Result;

const PAGE_IDS: usize = 256;
const PAGE_BYTES: usize = 8 * PAGE_IDS;
/// The most bytes of the hash table, and of the pages in memory.
const MOST_HELD: usize = 4 << 20;

type Page = Vec<[u8; 8]>;

pub(crate) struct PagedMap {
    first: Map<u64, Id>,
    /// The pages in memory, and their numbers, the oldest first.
    pages: Map<u64, Page>,
    queue: VecDeque<u64>,
    /// Where each page that has left memory is in the file.
    offsets: Map<u64, u64>,
    file: Option<ScratchFile>,
    budget: Budget,
    charge: Charge,
}

impl PagedMap {
    pub fn new(budget: &Budget) -> Self {
        let (first, pages, queue, offsets, file) = Default::default();
        Self { first, pages, queue, offsets, file, budget: budget.clone(), charge: budget.charge() }
    }

    fn room(&self) -> usize {
        (self.budget.share(self.charge.bytes()) / 8).min(MOST_HELD)
    }

    pub fn get(&mut self, key: u64) -> Result<Option<Id>> {
        let number = key / PAGE_IDS as u64;
        if let Some(id) = self.first.get(&key) {
            return Ok(Some(*id));
        }
        if !self.pages.contains_key(&number) && !self.offsets.contains_key(&number) {
            return Ok(None);
        }
        let id = Id::from_bits(u64::from_ne_bytes(self.page(number)?[key as usize % PAGE_IDS]));
        Ok(Some(id).filter(|id| !id.is_null()))
    }

    /// The id must not be null.
    pub fn insert(&mut self, key: u64, id: Id) -> Result<()> {
        let has_room = self.pages.is_empty() && 40 * self.first.len() < self.room();
        if has_room || self.first.contains_key(&key) {
            self.first.insert(key, id);
        } else {
            self.page(key / PAGE_IDS as u64)?[key as usize % PAGE_IDS] = id.bits().to_ne_bytes();
        }
        let entries = self.first.capacity() + self.offsets.capacity();
        self.charge.set(20 * entries + PAGE_BYTES * self.pages.len())
    }

    fn page(&mut self, number: u64) -> Result<&mut Page> {
        if !self.pages.contains_key(&number) {
            if PAGE_BYTES * self.pages.len() > self.room() {
                self.evict()?;
            }
            if let Some((file, offset)) = self.file.as_ref().zip(self.offsets.get(&number)) {
                self.pages.insert(number, file.words(*offset, PAGE_IDS)?);
            }
            self.queue.push_back(number);
        }
        Ok(self.pages.entry(number).or_insert_with(|| vec![[0; 8]; PAGE_IDS]))
    }

    fn evict(&mut self) -> Result<()> {
        let oldest = self.queue.pop_front().and_then(|number| self.pages.remove_entry(&number));
        let Some((number, page)) = oldest else { return Ok(()) };
        let file = match &mut self.file {
            Some(file) => file,
            None => self.file.insert(ScratchFile::new(&self.budget)?),
        };
        file.write(*self.offsets.entry(number).or_insert(file.len()), page.as_flattened())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_holds_far_more_than_its_budget() {
        let (mut map, mut model) =
            (PagedMap::new(&Budget::in_memory(100_000, None)), Map::default());
        let mut random = fastrand::Rng::with_seed(1);
        for value in 1..30_000 {
            let [key, other] = [(); 2].map(|()| random.u64(..3) << 60 | random.u64(..20_000));
            map.insert(key, Id::from_bits(value)).unwrap();
            model.insert(key, Id::from_bits(value));
            assert_eq!(map.get(other).unwrap(), model.get(&other).copied());
        }
        assert!(map.file.is_some());
    }
}
