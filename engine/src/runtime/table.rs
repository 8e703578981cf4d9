//! All rows of some step, which are then handed on a batch at a time.

use triskel_ir::Var;

use super::{Batch, BatchSize, Charge, Context};
use crate::error::{Error, Result};

#[derive(Default)]
pub(crate) struct Table {
    pub rows: Batch,
    /// How many have been handed on.
    pub at: usize,
    /// Their share of the budget, if they were gathered here.
    pub charge: Option<Charge>,
}

impl Table {
    /// Charges the rows, and so many bytes besides.
    pub fn charge(&mut self, more: usize, cx: &Context) -> Result<()> {
        self.charge.get_or_insert_with(|| cx.budget.charge()).set(self.rows.memory() + more)
    }

    pub fn append(&mut self, batch: &Batch, vars: &[Var], cx: &Context) -> Result<()> {
        self.rows.append(batch, vars);
        self.charge(0, cx)
    }

    /// Turns each row into as many as its weight says.
    pub fn spell_out(&mut self, cx: &Context) -> Result<()> {
        let total = u32::try_from(self.rows.total_weight()?);
        let total =
            total.map_err(|_| Error::Limit("a write takes at most 2^32 rows".to_owned()))?;
        if !self.rows.weights().is_empty() {
            self.charge(self.rows.memory() / self.rows.len() * total as usize, cx)?;
            let weights = (0..).zip(self.rows.weights());
            let copies = weights.flat_map(|(row, n)| std::iter::repeat_n(row, *n as usize));
            self.rows.rearrange(&copies.collect::<Vec<_>>());
            self.rows.set_weights(Vec::new());
        }
        Ok(())
    }

    /// The next rows. Once all have been handed on, it is empty.
    pub fn next(&mut self) -> Option<Batch> {
        let from = self.at;
        if self.rows.len() - from > 2 * BatchSize::LARGEST {
            self.at += BatchSize::LARGEST;
            return Some(self.rows.slice(from..self.at));
        }
        let all = std::mem::take(self).rows;
        Some(if from == 0 { all } else { all.slice(from..all.len()) })
            .filter(|rest| !rest.is_empty())
    }
}
