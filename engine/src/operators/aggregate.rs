//! Grouping and aggregation by hashing. Counts work on ids and weights alone.

use std::cmp::Ordering;

use triskel_ir::{Aggregate, AggregateFunction, Expr, Rules, Value, Var};
use triskel_storage::Id;

use super::Operator;
use super::distinct::Keys;
use crate::error::Result;
use crate::runtime::{Batch, BatchSize, Charge, Context, size_of_value};
use crate::values::{Accumulator, IdOrder};

/// One aggregate's state for all groups.
struct Totals {
    plan: Aggregate,
    argument: Option<Var>,
    /// The pairs of a group and an argument that have been seen, if repeats count once.
    seen: Option<Keys>,
    counts: Vec<u64>,
    accumulators: Vec<Accumulator>,
    /// For a minimum or a maximum: each group's best id among those that its accumulator has not
    /// been given, or null. The ids decide between values for as long as they can.
    best: Vec<Id>,
    order: IdOrder,
}

impl Totals {
    fn counts_only(&self) -> bool {
        matches!(self.plan.function, AggregateFunction::CountRows | AggregateFunction::Count)
    }

    fn resize(&mut self, groups: usize) {
        if self.counts_only() {
            self.counts.resize(groups, 0);
        } else {
            let is_extreme =
                matches!(self.plan.function, AggregateFunction::Min | AggregateFunction::Max);
            self.best.resize(if is_extreme { groups } else { 0 }, Id::NULL);
            self.accumulators
                .resize_with(groups, || Accumulator::new(self.plan.function, self.plan.rules));
        }
    }

    /// Takes in some rows, which are all of one group unless their groups are given.
    fn add(
        &mut self,
        batch: &Batch,
        groups: Option<&[u32]>,
        charge: &mut Charge,
        cx: &mut Context,
    ) -> Result<()> {
        if let Some(seen) = &mut self.seen {
            let new = seen.number(batch, groups, cx)?.1;
            if let (AggregateFunction::Count, Some(var)) = (self.plan.function, self.argument) {
                for row in new.into_iter().map(|row| row as usize) {
                    let group = groups.map_or(0, |groups| groups[row] as usize);
                    self.counts[group] += u64::from(!batch.get(var, row).is_null());
                }
                return Ok(());
            }
            return new
                .into_iter()
                .try_for_each(|row| self.add_row(batch, row as usize, groups, 1, charge, cx));
        }
        match (self.plan.function, groups) {
            (AggregateFunction::CountRows, Some(groups)) => {
                batch.add_weights(groups, &mut self.counts)
            }
            (AggregateFunction::CountRows, None) => {
                let total = self.counts[0].checked_add(batch.total_weight()?);
                total.map(|total| self.counts[0] = total).ok_or_else(Batch::too_many_rows)
            }
            _ => (0..batch.len()).try_for_each(|row| {
                self.add_row(batch, row, groups, batch.weight(row), charge, cx)
            }),
        }
    }

    #[inline]
    fn add_row(
        &mut self,
        batch: &Batch,
        row: usize,
        groups: Option<&[u32]>,
        times: u64,
        charge: &mut Charge,
        cx: &mut Context,
    ) -> Result<()> {
        let (group, id) = (
            groups.map_or(0, |groups| groups[row] as usize),
            self.argument.map(|var| batch.get(var, row)),
        );
        if let Some(count) = self.counts.get_mut(group) {
            let times = if id == Some(Id::NULL) { 0 } else { times };
            *count = count.checked_add(times).ok_or_else(Batch::too_many_rows)?;
            return Ok(());
        }
        let mut id = id.unwrap_or_default();
        if let Some(best) = self.best.get_mut(group).filter(|_| !id.is_null()) {
            let better = if self.plan.function == AggregateFunction::Min {
                Ordering::Less
            } else {
                Ordering::Greater
            };
            match self.order.compare(id, *best) {
                Some(order) if order != better => return Ok(()),
                None if !best.is_null() => std::mem::swap(best, &mut id),
                _ => {
                    *best = id;
                    return Ok(());
                }
            }
        } else if self.accumulators[group].add_inline(id, times) {
            return Ok(());
        }
        let value = cx.terms.value(id)?;
        if self.accumulators[group].keeps(&value) {
            charge.add(size_of_value(&value).saturating_mul(times as usize))?;
        }
        Ok(self.accumulators[group].add(&value, times)?)
    }

    fn results(&mut self, cx: &mut Context) -> Result<Vec<Id>> {
        let mut ids = Vec::new();
        for count in self.counts.drain(..) {
            let count = i64::try_from(count).map_err(|_| Batch::too_many_rows())?;
            ids.push(cx.terms.intern(Value::Integer(count))?);
        }
        for (group, mut accumulator) in self.accumulators.drain(..).enumerate() {
            cx.watch.tick()?;
            match self.best.get(group).filter(|best| !best.is_null()) {
                Some(best) if accumulator.is_untouched() => {
                    ids.push(*best);
                    continue;
                }
                Some(best) => accumulator.add(&cx.terms.value(*best)?, 1)?,
                None => {}
            }
            ids.push(cx.terms.intern(crate::plain::statistics::finish(
                self.plan.function,
                accumulator.finish()?,
            )?)?);
        }
        Ok(ids)
    }
}

pub(super) struct Aggregation {
    key_vars: Vec<Var>,
    keys: Keys,
    totals: Vec<Totals>,
    /// The outer row's variables and ids.
    outer: Vec<(Var, Id)>,
    /// A row for each group, and how many of them have been handed out once they are complete.
    groups: Batch,
    emitted: Option<usize>,
    charge: Charge,
}

impl Aggregation {
    pub fn new(
        keys: &[Var],
        aggregates: &[Aggregate],
        by_value: bool,
        outer: &[Var],
        cx: &Context,
    ) -> Self {
        let totals = |plan: &Aggregate| {
            let vars: Vec<Var> = plan
                .args
                .iter()
                .filter_map(|arg| if let Expr::Var(var) = arg { Some(*var) } else { None })
                .collect();
            Totals {
                argument: vars
                    .first()
                    .copied()
                    .filter(|_| plan.function != AggregateFunction::CountRows),
                seen: plan.distinct.then(|| {
                    Keys::new(&vars, plan.rules == Rules::PropertyGraph, !keys.is_empty(), cx)
                }),
                plan: plan.clone(),
                counts: Vec::new(),
                accumulators: Vec::new(),
                best: Vec::new(),
                order: IdOrder::new(&cx.snapshot),
            }
        };
        Self {
            key_vars: keys.to_vec(),
            keys: Keys::new(keys, by_value, false, cx),
            totals: aggregates.iter().map(totals).collect(),
            outer: outer.iter().map(|var| (*var, Id::NULL)).collect(),
            groups: Batch::default(),
            emitted: None,
            charge: cx.budget.charge(),
        }
    }
}

impl Operator for Aggregation {
    fn reset(&mut self, argument: &Batch) {
        self.outer.iter_mut().for_each(|(var, id)| *id = argument.get(*var, 0));
        (self.groups, self.emitted) = (Batch::blank(usize::from(self.key_vars.is_empty())), None);
        self.keys.clear();
        self.charge.release();
        for totals in &mut self.totals {
            totals.seen.iter_mut().for_each(Keys::clear);
            totals.resize(0);
            totals.resize(self.groups.len());
        }
    }

    fn push(&mut self, batch: Batch, cx: &mut Context) -> Result<()> {
        let mut groups = None;
        if !self.key_vars.is_empty() {
            let (numbers, firsts) = self.keys.number(&batch, None, cx)?;
            groups = Some(numbers);
            self.groups.append_rows(&batch, &firsts, &self.key_vars);
            let state = |totals: &Totals| {
                if totals.counts_only() { 16 } else { 2 * size_of::<Accumulator>() }
            };
            self.charge.add(
                firsts.len()
                    * (16 * self.key_vars.len() + self.totals.iter().map(state).sum::<usize>()),
            )?;
        }
        for totals in &mut self.totals {
            totals.resize(self.groups.len());
            totals.add(&batch, groups.as_deref(), &mut self.charge, cx)?;
        }
        Ok(())
    }

    fn finish(&mut self, cx: &mut Context) -> Result<()> {
        for totals in &mut self.totals {
            self.groups.set(totals.plan.var, totals.results(cx)?);
        }
        for (var, id) in
            self.outer.iter().filter(|(var, id)| !id.is_null() && !self.key_vars.contains(var))
        {
            self.groups.set(*var, vec![*id; self.groups.len()]);
        }
        self.emitted = Some(0);
        Ok(())
    }

    fn pull(&mut self, _: &mut Context) -> Result<Option<Batch>> {
        let Some(from) = self.emitted.filter(|from| *from < self.groups.len()) else {
            return Ok(None);
        };
        let to = *self.emitted.insert(self.groups.len().min(from + BatchSize::LARGEST));
        Ok(Some(self.groups.slice(from..to)))
    }
}
