//! The rows that a full hash table has no place for. They are brought together by sorting.
//!
//! Each gets a number on arrival, by which the results are put back in order. So an answer does not
//! depend on how much memory there was.
//!
//! If the table has room for one key and the rows are a, c, b, a, c, it keeps a. The others become (c, 1),
//! (b, 2) and (c, 3). Sorted by key, each group is reduced to its first row, (b, 2) and (c, 1). Sorted by
//! number, those follow the table's: a, c, b.

use triskel_ir::Var;
use triskel_storage::Id;

use super::keys::KeyColumns;
use super::sorter::Sorter;
use crate::error::Result;
use crate::runtime::{Batch, Context};

/// Rows, sorted by their keys and then by their arrival.
pub(super) struct Overflow {
    /// The variables of a row's number, which starts at one, and of its key. No query has them.
    pub number: Var,
    key: Vec<Var>,
    pub sorter: Sorter,
    arrivals: u64,
}

impl Overflow {
    /// For keys of so many ids, and rows with some variables. Those that it adds are above `taken`.
    pub fn new(width: usize, vars: &[Var], taken: &[Var], cx: &Context) -> Self {
        let number = Var::after(vars.iter().chain(taken).copied());
        let after = |var: &Var| Some(Var::after([*var]));
        let key = Vec::from_iter(std::iter::successors(after(&number), after).take(width));
        let sorter = Sorter::by_ids(&key, &[vars, &[number]].concat(), cx);
        Self { number, key, sorter, arrivals: 0 }
    }

    /// Takes in the rows that were picked from some places of a batch, given the keys of all of it.
    pub fn push(
        &mut self,
        mut picked: Batch,
        keys: &KeyColumns<'_>,
        rows: &[u32],
        cx: &mut Context,
    ) -> Result<()> {
        for (var, ids) in self.key.iter().zip(keys) {
            picked.set(*var, rows.iter().map(|row| ids[*row as usize]).collect());
        }
        let numbers = self.arrivals + 1..=self.arrivals + rows.len() as u64;
        picked.set(self.number, numbers.map(Id::from_bits).collect());
        self.arrivals += rows.len() as u64;
        self.sorter.push(&picked, cx)
    }

    /// The rows of a sorted batch at which a key starts. `last` is the key before, and is moved on.
    pub fn starts(&self, batch: &Batch, last: &mut Option<Vec<Id>>) -> Vec<u32> {
        let key = |row: usize| self.key.iter().map(move |var| batch.get(*var, row));
        let mut starts = Vec::new();
        batch.select(&mut starts, |row| match (row.checked_sub(1), &*last) {
            (Some(before), _) => key(before).ne(key(row)),
            (None, last) => last.as_ref().is_none_or(|last| key(row).ne(last.iter().copied())),
        });
        *last = Some(key(batch.len() - 1).collect());
        starts
    }
}

/// The first row with each key, in order of arrival.
///
/// Rows are settled in rounds, each after twice as much input as all before it. So the rows of an
/// endless input keep coming, and the rounds are few.
pub(super) struct Firsts {
    /// The rows of this round, after the keys of the earlier ones, which have no number.
    pending: Overflow,
    /// The rows of the input so far, also those that did not come here, and when a round is due.
    input: u64,
    next_round: u64,
    /// How many rows had arrived at the last round.
    last_arrivals: u64,
    settled: Sorter,
}

impl Firsts {
    /// As [`Overflow::new`]. So many rows have come before.
    pub fn new(width: usize, vars: &[Var], before: usize, cx: &Context) -> Self {
        let pending = Overflow::new(width, vars, &[], cx);
        let settled = Sorter::by_ids(&[pending.number], vars, cx);
        Self { pending, input: 0, next_round: before as u64, last_arrivals: 0, settled }
    }

    /// As [`Overflow::push`]. Call it only when [`Firsts::next`] has nothing.
    pub fn push(
        &mut self,
        picked: Batch,
        keys: &KeyColumns<'_>,
        rows: &[u32],
        cx: &mut Context,
    ) -> Result<()> {
        self.input += keys.first().map_or(0, |ids| ids.len() as u64);
        self.pending.push(picked, keys, rows, cx)
    }

    /// Settles the rows so far if a round is due.
    pub fn settle_if_due(&mut self, cx: &mut Context) -> Result<()> {
        if self.input <= self.next_round || self.pending.arrivals == self.last_arrivals {
            return Ok(());
        }
        (self.next_round, self.last_arrivals) = (3 * self.input, self.pending.arrivals);
        let mut seen = Sorter::by_ids(&self.pending.key, self.pending.sorter.vars(), cx);
        self.settle(Some(&mut seen), cx)?;
        self.pending.sorter = seen;
        Ok(())
    }

    /// Ends the input.
    pub fn finish(&mut self, cx: &mut Context) -> Result<()> {
        self.settle(None, cx)
    }

    fn settle(&mut self, mut seen: Option<&mut Sorter>, cx: &mut Context) -> Result<()> {
        let (pending, mut last) = (&mut self.pending, None);
        pending.sorter.finish(cx)?;
        while let Some(batch) = pending.sorter.next(cx)? {
            let mut firsts = pending.starts(&batch, &mut last);
            if let Some(seen) = &mut seen {
                seen.push(&batch.gather(&firsts, &pending.key), cx)?;
            }
            firsts.retain(|row| !batch.get(pending.number, *row as usize).is_null());
            self.settled.push(&batch.gather(&firsts, self.settled.vars()), cx)?;
        }
        self.settled.finish(cx)
    }

    /// The next rows that have been settled. Each counts once.
    pub fn next(&mut self, cx: &mut Context) -> Result<Option<Batch>> {
        let mut batch = self.settled.next(cx)?;
        if let Some(batch) = &mut batch {
            batch.set_weights(Vec::new());
            batch.take(self.pending.number);
        }
        Ok(batch)
    }
}
