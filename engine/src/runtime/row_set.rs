//! A hash set of id rows that numbers them in order of arrival.

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use triskel_storage::Id;

use super::{Budget, Charge};
use crate::error::{Error, Result};

/// Distinct rows of one width, stored one after another.
pub(crate) struct RowSet {
    width: usize,
    ids: Vec<Id>,
    table: HashTable<u32>,
    hasher: RandomState,
    charge: Charge,
}

#[inline]
fn hash(hasher: &RandomState, row: &[Id]) -> u64 {
    let mut state = hasher.build_hasher();
    row.iter().for_each(|id| state.write_u64(id.bits()));
    state.finish()
}

#[inline]
fn row_of(ids: &[Id], width: usize, number: u32) -> &[Id] {
    &ids[number as usize * width..][..width]
}

#[inline]
fn same(a: &[Id], b: &[Id]) -> bool {
    a.iter().zip(b).all(|(a, b)| a == b)
}

impl RowSet {
    pub fn new(width: usize, budget: &Budget) -> Self {
        Self {
            width,
            ids: Vec::new(),
            table: HashTable::new(),
            hasher: RandomState::default(),
            charge: budget.charge(),
        }
    }

    pub fn len(&self) -> usize {
        self.table.len()
    }

    pub fn clear(&mut self) {
        (self.ids, self.table) = (Vec::new(), HashTable::new());
        self.charge.release();
    }

    /// The row's number, and whether it is new.
    #[inline]
    pub fn insert(&mut self, row: &[Id]) -> Result<(u32, bool)> {
        if self.table.len() == self.table.capacity() {
            self.grow()?;
        }
        let (ids, width, number) = (&self.ids, self.width, self.table.len() as u32);
        let is_row = |other: &u32| same(row_of(ids, width, *other), row);
        let rehash = |other: &u32| hash(&self.hasher, row_of(ids, width, *other));
        match self.table.entry(hash(&self.hasher, row), is_row, rehash) {
            Entry::Occupied(entry) => Ok((*entry.get(), false)),
            Entry::Vacant(entry) => {
                entry.insert(number);
                self.ids.extend(row.iter().copied());
                Ok((number, true))
            }
        }
    }

    /// Rebuilds the table from the rows, which reads them in order and not at random.
    #[cold]
    fn grow(&mut self) -> Result<()> {
        let rows = self.table.len();
        let capacity = (rows * if rows < 1 << 20 { 4 } else { 2 }).max(14);
        if capacity > u32::MAX as usize {
            return Err(Error::Limit("a hash table holds at most 2^31 rows".to_owned()));
        }
        self.charge.set(capacity * (6 + 8 * self.width))?;
        self.table = HashTable::with_capacity(capacity);
        let hash_of = |number: &u32| hash(&self.hasher, row_of(&self.ids, self.width, *number));
        for number in 0..rows as u32 {
            self.table.insert_unique(hash_of(&number), number, hash_of);
        }
        Ok(())
    }

    #[inline]
    pub fn find(&self, row: &[Id]) -> Option<u32> {
        let is_row = |other: &u32| same(row_of(&self.ids, self.width, *other), row);
        self.table.find(hash(&self.hasher, row), is_row).copied()
    }
}
