//! The rows of one side of a hash join, grouped by their keys.

use std::ops::Range;

use triskel_ir::Var;

use super::{Batch, Charge, Context, Map, RowSet};
use crate::error::{Error, Result};

/// The rows of a table by the hash keys of their values.
#[derive(Default)]
pub(crate) struct ByValue {
    /// For each key, the place in `entries` of its last row.
    last: Map<u64, u32>,
    /// A row, and the place of the one before it that has the same key.
    entries: Vec<(u32, Option<u32>)>,
    /// The rows that match any key.
    pub unkeyed: Vec<u32>,
}

impl ByValue {
    pub fn insert(&mut self, key: u64, row: u32) {
        self.entries.push((row, self.last.insert(key, self.entries.len() as u32)));
    }

    pub fn rows(&self, key: u64) -> impl Iterator<Item = u32> {
        let entry = |at: u32| self.entries[at as usize];
        let last = self.last.get(&key).copied().map(entry);
        std::iter::successors(last, move |one| one.1.map(entry)).map(|one| one.0)
    }
}

pub(crate) struct JoinTable {
    pub keys: RowSet,
    /// The rows in the order of their keys' numbers.
    pub rows: Batch,
    /// Where each key's rows start. Empty if each key has one row.
    starts: Vec<u32>,
    /// Only for a join by value.
    pub by_value: ByValue,
    pub charge: Charge,
}

impl JoinTable {
    /// Keeps the `stored` variables of some rows. If there are none, each key gets one row that has
    /// the weight of all of its own, or with `weighs` unset a weight of one.
    pub fn build(
        (key_vars, stored): (&[Var], &[Var]),
        weighs: bool,
        cx: &mut Context,
        mut next: impl FnMut(&mut Context) -> Result<Option<Batch>>,
    ) -> Result<Self> {
        let (mut keys, mut charge) = (RowSet::new(key_vars.len(), &cx.budget), cx.budget.charge());
        let (mut rows, mut groups, mut weights) = (Batch::default(), Vec::new(), Vec::new());
        while let Some(batch) = next(cx)? {
            let numbers = keys.insert_all(&batch.columns(key_vars), batch.len())?.0;
            if !stored.is_empty() {
                groups.extend(numbers);
                rows.append(&batch, stored);
            } else if weighs {
                weights.resize(keys.len(), 0);
                batch.add_weights(&numbers, &mut weights)?;
            }
            charge.set(2 * rows.memory() + 12 * groups.capacity() + 16 * weights.capacity())?;
            if groups.len() > i32::MAX as usize {
                return Err(Error::Limit("a hash join holds at most 2^31 rows".to_owned()));
            }
        }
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
        Ok(Self { keys, rows, starts, by_value: Default::default(), charge })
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
