//! Any number of rows that wait for their turn: the input of a write, and its answer.
//!
//! The first few megabytes stay in memory, and the rest go to the disk with their computed terms.

use std::collections::VecDeque;

use triskel_ir::Var;

use super::{Batch, BatchSize, Charge, Context, Mark, PackedBatch, Spool};
use crate::error::Result;

/// The rows are read just once and in order, so holding more of them would gain nothing.
const MOST_HELD: usize = 16 << 20;

/// Rows that are all pushed, and then read in the same order. Small batches are put together.
#[derive(Default)]
pub(crate) struct Buffer {
    vars: Vec<Var>,
    /// The first rows with their bytes, those after them, and the last.
    held: VecDeque<PackedBatch>,
    held_bytes: usize,
    spool: Option<Spool>,
    tail: PackedBatch,
    len: u64,
    /// When the reading began.
    mark: Option<Mark>,
    charge: Option<Charge>,
}

impl Buffer {
    /// One that keeps some variables of its rows.
    pub fn new(vars: &[Var]) -> Self {
        Self { vars: vars.to_vec(), ..Self::default() }
    }

    pub fn vars(&self) -> &[Var] {
        &self.vars
    }

    /// How many rows have been pushed, whatever their weights.
    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn push(&mut self, batch: &Batch, cx: &mut Context) -> Result<()> {
        self.tail.append(batch, &self.vars, &mut cx.terms)?;
        self.len += batch.len() as u64;
        let charge = self.charge.get_or_insert_with(|| cx.budget.charge());
        // A write has two buffers at a time, and needs room for its own work.
        let room = (cx.budget.share(charge.bytes()) / 4).min(MOST_HELD);
        if self.tail.len() >= BatchSize::LARGEST || self.tail.memory() > room / 4 {
            let full = std::mem::take(&mut self.tail);
            match &mut self.spool {
                Some(spool) => full.write(spool)?,
                None if self.held_bytes + full.memory() <= room => {
                    self.held_bytes += full.memory();
                    self.held.push_back(full);
                }
                None => full.write(self.spool.insert(Spool::new(&self.vars, &cx.budget)?))?,
            }
        }
        charge.set(self.held_bytes + self.tail.memory())
    }

    /// The next rows. The terms that have been made since the first call may be released.
    pub fn next(&mut self, cx: &mut Context) -> Result<Option<Batch>> {
        let locals = &mut cx.terms.locals;
        locals.release(self.mark.get_or_insert(locals.mark()));
        let mut packed = self.held.pop_front();
        self.held_bytes -= packed.as_ref().map_or(0, PackedBatch::memory);
        if let (None, Some(spool)) = (&packed, &mut self.spool) {
            packed = PackedBatch::read(spool, &cx.terms)?;
            self.spool.take_if(|_| packed.is_none());
        }
        let packed = packed.unwrap_or_else(|| std::mem::take(&mut self.tail));
        if let Some(charge) = &mut self.charge {
            charge.set(self.held_bytes + self.tail.memory())?;
        }
        Ok(Some(packed.unpack(&mut cx.terms)?).filter(|rows| !rows.is_empty()))
    }
}
