//! ORDER BY, and its top-k form.
//!
//! Each distinct id of a key is decoded and ranked once, and the rows are then sorted by integers.
//! With a limit, the rows are cut back whenever they pile up, and a row that sorts after the last
//! one kept is dropped on arrival.

use std::cmp::Ordering;

use triskel_ir::{Rules, Var};
use triskel_storage::{Class, Id};

use super::Operator;
use crate::error::{Error, Result};
use crate::plan::Step;
use crate::runtime::{Batch, BatchSize, Charge, Context, size_of_value};
use crate::values::Ranked;

pub(super) struct Sort {
    keys: Vec<(Var, bool, Rules)>,
    limit: Option<usize>,
    vars: Vec<Var>,
    rows: Batch,
    /// The first key of the last row that a top-k has kept.
    cutoff: Option<(Id, Ranked)>,
    /// The rows in order, once all are in, and how many have been handed out.
    order: Vec<u32>,
    emitted: usize,
    charge: Charge,
}

/// Whether two ids sort as their values do.
fn are_ordered(a: Id, b: Id) -> bool {
    a.class() == b.class()
        && matches!(
            a.class(),
            Class::Integer | Class::Date | Class::DateTime | Class::LocalDateTime
        )
}

/// A number for each id of a column, in the order of their values.
fn ranks(column: &[Id], rules: Rules, cx: &mut Context) -> Result<Vec<u64>> {
    if column.iter().all(|id| are_ordered(*id, column[0])) {
        return Ok(column.iter().map(|id| id.bits()).collect());
    }
    let mut charge = cx.budget.charge();
    charge.set(column.len() * 24)?;
    let mut by_id: Vec<(Id, u32)> = column.iter().copied().zip(0..).collect();
    by_id.sort_unstable();
    let mut ranked = Vec::new();
    for same in by_id.chunk_by(|a, b| a.0 == b.0) {
        cx.watch.tick()?;
        let value = cx.terms.value(same[0].0)?;
        charge.add(size_of::<Ranked>() + size_of_value(&value))?;
        ranked.push((Ranked::new(&value, rules), same));
    }
    // Ids are mostly in the order of their values already, which a stable sort makes use of.
    ranked.sort_by(|a, b| a.0.cmp(&b.0));
    let mut ranks = vec![0; column.len()];
    for (rank, equal) in (0..).zip(ranked.chunk_by(|a, b| a.0.cmp(&b.0).is_eq())) {
        equal.iter().flat_map(|entry| entry.1).for_each(|(_, row)| ranks[*row as usize] = rank);
    }
    Ok(ranks)
}

impl Sort {
    pub fn new(keys: &[(Var, bool, Rules)], limit: Option<u64>, step: &Step, cx: &Context) -> Self {
        let mut vars: Vec<Var> =
            step.live.iter().copied().chain(keys.iter().map(|key| key.0)).collect();
        vars.sort_unstable();
        vars.dedup();
        Self {
            keys: keys.to_vec(),
            limit: limit.and_then(|limit| usize::try_from(limit).ok()),
            vars,
            rows: Batch::default(),
            cutoff: None,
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
            let mut column = ranks(self.rows.column(*var), *rules, cx)?;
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

    /// Drops the rows of a batch that sort after the cutoff.
    fn promising(&self, batch: Batch, cx: &mut Context) -> Result<Batch> {
        let Some(((cutoff_id, cutoff), (var, descending, rules))) =
            self.cutoff.as_ref().zip(self.keys.first())
        else {
            return Ok(batch);
        };
        let (worse, mut kept) =
            (if *descending { Ordering::Less } else { Ordering::Greater }, Vec::new());
        for row in 0..batch.len() {
            let order = match batch.get(*var, row) {
                id if id == *cutoff_id || are_ordered(id, *cutoff_id) => id.cmp(cutoff_id),
                id => Ranked::new(&cx.terms.value(id)?, *rules).cmp(cutoff),
            };
            kept.extend((order != worse).then_some(row as u32));
        }
        Ok(batch.keep(&kept, &self.vars))
    }
}

impl Operator for Sort {
    fn reset(&mut self, _: &Batch) {
        (self.rows, self.cutoff, self.order, self.emitted) =
            (Batch::default(), None, Vec::new(), 0);
        self.charge.release();
    }

    fn push(&mut self, batch: Batch, cx: &mut Context) -> Result<()> {
        let batch = self.promising(batch, cx)?;
        self.rows.append(&batch, &self.vars);
        if self.rows.len() > i32::MAX as usize {
            return Err(Error::Limit("a sort holds at most 2^31 rows".to_owned()));
        }
        if self.limit.is_some_and(|limit| self.rows.len() > limit.saturating_mul(2).max(1024)) {
            self.rows = self.rows.gather(&self.sorted(cx)?, &self.vars);
            if let Some((last, (var, _, rules))) =
                self.rows.len().checked_sub(1).zip(self.keys.first())
            {
                let id = self.rows.get(*var, last);
                self.cutoff = Some((id, Ranked::new(&cx.terms.value(id)?, *rules)));
            }
        }
        self.charge.set(self.rows.memory())
    }

    fn finish(&mut self, cx: &mut Context) -> Result<()> {
        self.order = self.sorted(cx)?;
        Ok(())
    }

    fn pull(&mut self, _: &mut Context) -> Result<Option<Batch>> {
        let rows = self.order[self.emitted..].chunks(BatchSize::LARGEST).next();
        self.emitted += rows.map_or(0, <[u32]>::len);
        Ok(rows.map(|rows| self.rows.gather(rows, &self.vars)))
    }
}
