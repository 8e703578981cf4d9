//! ORDER BY, and its top-k form.
//!
//! Each key's ids are ranked, and the rows are then sorted by integers. With a limit, the rows are
//! cut back whenever they pile up, and a row that does not sort before the last one kept is dropped
//! on arrival.

use std::cmp::Ordering;

use triskel_ir::{Rules, Var};
use triskel_storage::{Id, TermReader};

use super::Operator;
use super::ranks::ranks;
use crate::error::{Error, Result};
use crate::plan::Step;
use crate::runtime::{Batch, BatchSize, Charge, Context};
use crate::values::{IdOrder, Ranked};

pub(super) struct Sort {
    keys: Vec<(Var, bool, Rules)>,
    limit: Option<usize>,
    vars: Vec<Var>,
    rows: Batch,
    id_order: IdOrder,
    /// The keys of the last row that a top-k has kept, once it has kept enough.
    cutoff: Vec<(Id, Ranked)>,
    /// Whether its runs are parts of one input, so that the cutoff of one holds for the next.
    is_partial: bool,
    /// The rows in order, once all are in, and how many have been handed out.
    order: Vec<u32>,
    emitted: usize,
    charge: Charge,
}

impl Sort {
    pub fn new(
        keys: &[(Var, bool, Rules)],
        limit: Option<u64>,
        is_partial: bool,
        step: &Step,
        cx: &Context,
    ) -> Self {
        let mut vars: Vec<Var> =
            step.live.iter().copied().chain(keys.iter().map(|key| key.0)).collect();
        vars.sort_unstable();
        vars.dedup();
        Self {
            keys: keys.to_vec(),
            limit: limit.and_then(|limit| usize::try_from(limit).ok()),
            vars,
            rows: Batch::default(),
            id_order: IdOrder::new(&cx.snapshot),
            cutoff: Vec::new(),
            is_partial,
            order: Vec::new(),
            emitted: 0,
            charge: cx.budget.charge(),
        }
    }

    /// The rows that are needed, in order. Ties stay in order of arrival.
    fn sorted(&self, cx: &mut Context) -> Result<Vec<u32>> {
        let mut charge = cx.budget.charge();
        charge.set(self.rows.len() * (20 + 8 * self.keys.len()))?;
        let mut columns = Vec::new();
        for (var, descending, rules) in &self.keys {
            let mut column = ranks(self.rows.column(*var), *rules, self.id_order, cx)?;
            column.iter_mut().filter(|_| *descending).for_each(|rank| *rank = !*rank);
            columns.push(column);
            cx.watch.check()?;
        }
        let first = |row: u32| columns.first().map_or(0, |column| column[row as usize]);
        let mut order: Vec<(u64, u32)> =
            (0..self.rows.len() as u32).map(|row| (first(row), row)).collect();
        order.sort_unstable();
        let later = |row: u32| columns.iter().skip(1).map(move |column| column[row as usize]);
        for ties in order.chunk_by_mut(|a, b| a.0 == b.0).filter(|_| columns.len() > 1) {
            cx.watch.tick()?;
            ties.sort_by(|a, b| later(a.1).cmp(later(b.1)));
        }
        Ok(order.into_iter().map(|entry| entry.1).take(self.limit.unwrap_or(usize::MAX)).collect())
    }

    /// Drops the rows of a batch that do not sort before the cutoff.
    fn promising(&self, batch: Batch, cx: &mut Context) -> Result<Batch> {
        if self.cutoff.is_empty() {
            return Ok(batch);
        }
        let mut kept = Vec::new();
        for row in 0..batch.len() {
            if let (0, Some(ids)) = (row % TermReader::PREFETCHED, self.undecided(&batch, row)) {
                cx.terms.stored.prefetch(ids);
            }
            for ((var, descending, rules), (cutoff_id, cutoff)) in
                self.keys.iter().zip(&self.cutoff)
            {
                let id = batch.get(*var, row);
                let order = match self.id_order.compare(id, *cutoff_id) {
                    Some(order) => order,
                    None => Ranked::new(&cx.terms.value(id)?, *rules).cmp(cutoff),
                };
                if order != Ordering::Equal {
                    kept.extend((order.is_gt() == *descending).then_some(row as u32));
                    break;
                }
            }
        }
        Ok(batch.keep(&kept, &self.vars))
    }

    /// The first key of some rows from one on, if their terms are likely to be needed.
    #[inline]
    fn undecided<'a>(&self, batch: &'a Batch, row: usize) -> Option<&'a [Id]> {
        let ids =
            batch.column(self.keys[0].0).get(row..batch.len().min(row + TermReader::PREFETCHED))?;
        self.id_order.compare(ids[0], self.cutoff[0].0).is_none().then_some(ids)
    }

    /// Keeps only the rows that are needed, in order. If there are enough, the last is the cutoff.
    fn cut_back(&mut self, cx: &mut Context) -> Result<()> {
        self.rows = self.rows.gather(&self.sorted(cx)?, &self.vars);
        if let Some(last) =
            self.rows.len().checked_sub(1).filter(|last| Some(last + 1) == self.limit)
        {
            self.cutoff.clear();
            for (var, _, rules) in &self.keys {
                let id = self.rows.get(*var, last);
                self.cutoff.push((id, Ranked::new(&cx.terms.value(id)?, *rules)));
            }
        }
        Ok(())
    }
}

impl Operator for Sort {
    fn reset(&mut self, _: &Batch) {
        (self.rows, self.order, self.emitted) = Default::default();
        self.cutoff.retain(|_| self.is_partial);
        self.charge.release();
    }

    fn push(&mut self, batch: Batch, cx: &mut Context) -> Result<()> {
        let batch = self.promising(batch, cx)?;
        self.rows.append(&batch, &self.vars);
        if self.rows.len() > i32::MAX as usize {
            return Err(Error::Limit("a sort holds at most 2^31 rows".to_owned()));
        }
        if self.limit.is_some_and(|limit| self.rows.len() > limit.saturating_mul(2).max(1024)) {
            self.cut_back(cx)?;
        }
        self.charge.set(self.rows.memory())
    }

    fn finish(&mut self, cx: &mut Context) -> Result<()> {
        if self.is_partial {
            self.cut_back(cx)?;
        }
        self.order =
            if self.is_partial { (0..self.rows.len() as u32).collect() } else { self.sorted(cx)? };
        Ok(())
    }

    fn pull(&mut self, _: &mut Context) -> Result<Option<Batch>> {
        let rows = self.order[self.emitted..].chunks(BatchSize::LARGEST).next();
        self.emitted += rows.map_or(0, <[u32]>::len);
        Ok(rows.map(|rows| self.rows.gather(rows, &self.vars)))
    }
}
