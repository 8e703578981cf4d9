//! Rows that agree in every live variable become one row, with the weight of all of them.

use triskel_ir::Var;

use super::Operator;
use crate::error::Result;
use crate::logical::Repeats;
use crate::plan::Step;
use crate::runtime::{Batch, BatchSize, Charge, Context, RowSet};

/// The rows so far are handed on once there are this many, which bounds the memory.
const MOST_HELD: usize = 1 << 21;

pub(super) struct Merge {
    vars: Vec<Var>,
    weighs: bool,
    /// Whether to stop merging after a run in which most rows were distinct, and whether it has.
    may_give_up: bool,
    has_given_up: bool,
    seen: RowSet,
    rows: Batch,
    weights: Vec<u64>,
    taken: usize,
    /// The rows that are being handed on, and how many of them have been.
    done: (Batch, usize),
    charge: Charge,
}

impl Merge {
    pub fn new(may_give_up: bool, step: &Step, cx: &Context) -> Self {
        Self {
            vars: step.live.clone(),
            weighs: step.repeats == Repeats::Count,
            may_give_up,
            has_given_up: false,
            seen: RowSet::new(step.live.len(), &cx.budget),
            rows: Batch::default(),
            weights: Vec::new(),
            taken: 0,
            done: Default::default(),
            charge: cx.budget.charge(),
        }
    }

    fn hand_on(&mut self) {
        self.has_given_up |= self.may_give_up && self.rows.len() > (self.taken / 3).max(256);
        self.rows.set_weights(std::mem::take(&mut self.weights));
        (self.done, self.taken) = ((std::mem::take(&mut self.rows), 0), 0);
        self.seen.clear();
    }
}

impl Operator for Merge {
    fn reset(&mut self, _: &Batch) {
        (self.rows, self.weights, self.taken, self.done) = Default::default();
        self.seen.clear();
    }

    fn push(&mut self, batch: Batch, cx: &mut Context) -> Result<()> {
        if self.has_given_up {
            self.done = (batch, 0);
            return Ok(());
        }
        if self.vars.is_empty() {
            self.rows = Batch::blank(1);
            if self.weighs {
                let total = batch.total_weight()?.checked_add(self.weights.pop().unwrap_or(0));
                self.weights.push(total.ok_or_else(Batch::too_many_rows)?);
            }
            return Ok(());
        }
        self.vars.iter().for_each(|var| cx.terms.locals.keep_all(batch.column(*var)));
        let (numbers, new) = self.seen.insert_all(&batch.columns(&self.vars), batch.len())?;
        self.rows.append_rows(&batch, &new, &self.vars);
        if self.weighs {
            self.weights.resize(self.seen.len(), 0);
            batch.add_weights(&numbers, &mut self.weights)?;
        }
        self.taken += batch.len();
        self.charge.set(self.rows.memory() + 8 * self.weights.capacity())?;
        if self.rows.len() >= MOST_HELD || !cx.budget.can_spare(0) {
            self.hand_on();
        }
        Ok(())
    }

    fn finish(&mut self, _: &mut Context) -> Result<()> {
        self.hand_on();
        Ok(())
    }

    fn holds_terms(&self) -> bool {
        false
    }

    fn pull(&mut self, _: &mut Context) -> Result<Option<Batch>> {
        let (rows, from) = &mut self.done;
        if *from == rows.len() {
            self.done = Default::default();
            self.charge.set(self.rows.memory() + 8 * self.weights.capacity())?;
            return Ok(None);
        }
        if *from == 0 && rows.len() <= BatchSize::LARGEST {
            return Ok(Some(std::mem::take(rows)));
        }
        let to = rows.len().min(*from + BatchSize::LARGEST);
        Ok(Some(rows.slice(std::mem::replace(from, to)..to)))
    }
}
