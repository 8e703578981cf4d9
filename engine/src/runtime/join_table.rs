//! The rows of one side of a hash join, grouped by their keys.

use std::ops::Range;

use triskel_ir::Var;
use triskel_storage::Id;

use super::{Batch, BatchSize, Budget, Charge, Map, RowFile, RowReader, RowSet};
use crate::error::Result;

/// The rows of a table by the hash keys of their values.
#[derive(Default)]
pub(crate) struct ByValue {
    /// For each key, the place in `entries` of its last row.
    last: Map<u64, u32>,
    /// A row, and the place of the one before it that has the same key.
    entries: Vec<(u32, Option<u32>)>,
    /// The rows that match any key.
    pub unkeyed: Vec<u32>,
    /// The keys that had no room in memory, each with its row.
    pub spilled: Option<RowFile>,
}

impl ByValue {
    /// The variables of a key and of its row on the disk.
    pub fn vars() -> [Var; 2] {
        let key = Var::after([]);
        [key, Var::after([key])]
    }

    pub fn insert(&mut self, key: u64, row: u32) {
        self.entries.push((row, self.last.insert(key, self.entries.len() as u32)));
    }

    /// Appends the rows that have a key.
    pub fn find(&self, key: u64, reader: &mut RowReader, rows: &mut Vec<u32>) -> Result<()> {
        let entry = |at: u32| self.entries[at as usize];
        let last = self.last.get(&key).copied().map(entry);
        rows.extend(std::iter::successors(last, |one| one.1.map(entry)).map(|one| one.0));
        let Some(file) = &self.spilled else { return Ok(()) };
        for at in reader.find(file, &[Id::from_bits(key)])? {
            let (block, at) = reader.row(file, at)?;
            rows.push(block.get(Self::vars()[1], at).bits() as u32);
        }
        Ok(())
    }
}

pub(crate) struct JoinTable {
    pub keys: RowSet,
    /// The rows in the order of their keys' numbers.
    pub rows: Batch,
    /// Where each key's rows start. Empty if each key has one row.
    starts: Vec<u32>,
    /// All rows in the order of their keys, if they are too many for memory. The fields above are then empty.
    pub spilled: Option<RowFile>,
    /// Only for a join by value.
    pub by_value: ByValue,
    pub charge: Charge,
}

/// The rows of a table that is being built in memory, in their order of arrival.
pub(crate) struct JoinRows<'a> {
    key_vars: &'a [Var],
    stored: &'a [Var],
    weighs: bool,
    keys: RowSet,
    rows: Batch,
    /// The number of each row's key or, if nothing is stored, the weight of each key.
    groups: Vec<u32>,
    weights: Vec<u64>,
    charge: Charge,
}

impl<'a> JoinRows<'a> {
    /// It keeps the `stored` variables of its rows. If there are none, each key gets one row that has
    /// the weight of all of its own, or with `weighs` unset a weight of one.
    pub fn new(key_vars: &'a [Var], stored: &'a [Var], weighs: bool, budget: &Budget) -> Self {
        let (keys, charge) = (RowSet::new(key_vars.len(), budget), budget.charge());
        let (rows, groups, weights) = Default::default();
        Self { key_vars, stored, weighs, keys, rows, groups, weights, charge }
    }

    /// Whether so many more rows would fit.
    pub fn has_room(&self, rows: usize, budget: &Budget) -> bool {
        let (len, capacity) = match self.stored {
            [] if self.key_vars.is_empty() => return true,
            [] => (self.weights.len(), self.weights.capacity()),
            _ => (self.groups.len(), self.groups.capacity()),
        };
        let held = self.charge.bytes();
        let own =
            held * (1 + usize::from(len + rows > capacity)) + 16 * rows * (self.stored.len() + 1);
        len + rows <= i32::MAX as usize
            && self.keys.most_memory_with(rows) + own <= budget.share(self.keys.memory() + held)
    }

    pub fn push(&mut self, batch: &Batch) -> Result<()> {
        let numbers = self.keys.insert_all(&batch.columns(self.key_vars), batch.len())?.0;
        if !self.stored.is_empty() {
            self.groups.extend(numbers);
            self.rows.append(batch, self.stored);
        } else if self.weighs {
            self.weights.resize(self.keys.len(), 0);
            batch.add_weights(&numbers, &mut self.weights)?;
        }
        let Self { rows, groups, weights, charge, .. } = self;
        charge.set(2 * rows.memory() + 12 * groups.capacity() + 16 * weights.capacity())
    }

    /// The rows so far, with their keys.
    pub fn batches(self) -> impl Iterator<Item = Batch> {
        const ROWS: usize = BatchSize::LARGEST / 4;
        let count = if self.stored.is_empty() { self.keys.len() } else { self.rows.len() };
        (0..count).step_by(ROWS).map(move |from| {
            let (own, range) = (&self, from..count.min(from + ROWS));
            let mut batch = own.rows.slice(range.clone());
            if let Some(weights) = own.weights.get(range.clone()) {
                batch.set_weights(weights.to_vec());
            }
            let number = |row: usize| own.groups.get(row).copied().unwrap_or(row as u32);
            for (at, var) in own.key_vars.iter().enumerate() {
                batch.set(*var, range.clone().map(|row| own.keys.get(number(row), at)).collect());
            }
            batch
        })
    }

    pub fn finish(self) -> Result<JoinTable> {
        let Self { stored, mut keys, mut rows, groups, weights, mut charge, .. } = self;
        keys.index()?;
        let mut starts = Vec::new();
        if stored.is_empty() {
            rows = Batch::blank(keys.len());
            rows.scale(&weights)?;
        } else if groups.len() > keys.len() {
            // A counting sort by key. Afterwards, each key's entry is where its rows start.
            starts = vec![0; keys.len() + 1];
            groups.iter().for_each(|group| starts[*group as usize] += 1);
            (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
            let mut order = vec![0; groups.len()];
            for (row, group) in groups.iter().enumerate().rev() {
                starts[*group as usize] -= 1;
                order[starts[*group as usize] as usize] = row as u32;
            }
            rows.rearrange(&order);
        }
        charge.set(rows.memory() + 4 * starts.len())?;
        Ok(JoinTable { keys, rows, starts, spilled: None, by_value: Default::default(), charge })
    }
}

impl JoinTable {
    pub fn len(&self) -> usize {
        self.spilled.as_ref().map_or(self.rows.len(), RowFile::len)
    }

    /// Some rows among which is the one at a place, and its place among those.
    #[inline]
    pub fn row<'a>(&'a self, at: usize, reader: &'a mut RowReader) -> Result<(&'a Batch, usize)> {
        self.spilled.as_ref().map_or(Ok((&self.rows, at)), |file| reader.row(file, at))
    }

    /// Whether no key has more than one row. A key's number is then its row.
    pub fn is_unique(&self) -> bool {
        self.starts.is_empty()
    }

    /// The rows of the key with a number.
    #[inline]
    pub fn rows_of(&self, key: u32) -> Range<usize> {
        match key as usize {
            _ if key == RowSet::ABSENT => 0..0,
            key if self.is_unique() => key..key + 1,
            key => self.starts[key] as usize..self.starts[key + 1] as usize,
        }
    }
}
