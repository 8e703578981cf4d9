//! The state of one aggregate in all groups. Counts work on ids and weights alone.

use std::cmp::Ordering;

use triskel_ir::{Aggregate, AggregateFunction, Expr, Rules, Value, Var};
use triskel_storage::Id;

use super::keys::Keys;
use super::overflow::Firsts;
use crate::error::Result;
use crate::runtime::{Batch, Charge, Context, size_of_value};
use crate::values::{Accumulator, IdOrder};

pub(super) struct Totals {
    plan: Aggregate,
    arguments: Vec<Var>,
    /// The one whose values it takes in.
    argument: Option<Var>,
    /// The pairs of a group and an argument that have been seen, if repeats count once.
    seen: Option<Keys>,
    /// The pairs that `seen` had no room for, and the variable that holds their groups.
    overflow: Option<(Box<Firsts>, Var)>,
    counts: Vec<u64>,
    accumulators: Vec<Accumulator>,
    /// For a minimum or a maximum: each group's best id among those that its accumulator has not
    /// been given, or null. The ids decide between values for as long as they can.
    best: Vec<Id>,
    order: IdOrder,
}

impl Totals {
    pub fn new(plan: &Aggregate, is_grouped: bool, cx: &Context) -> Self {
        let arguments: Vec<Var> = plan.args.iter().filter_map(Expr::var).collect();
        let by_value = plan.rules == Rules::PropertyGraph;
        Self {
            argument: arguments
                .first()
                .copied()
                .filter(|_| plan.function != AggregateFunction::CountRows),
            seen: plan.distinct.then(|| Keys::new(&arguments, by_value, is_grouped, cx)),
            overflow: None,
            arguments,
            plan: plan.clone(),
            counts: Vec::new(),
            accumulators: Vec::new(),
            best: Vec::new(),
            order: IdOrder::new(&cx.snapshot),
        }
    }

    /// The variable of its result.
    pub fn var(&self) -> Var {
        self.plan.var
    }

    pub fn arguments(&self) -> &[Var] {
        &self.arguments
    }

    /// About the bytes that it holds for one group.
    pub fn group_bytes(&self) -> usize {
        if self.counts_only() { 16 } else { 2 * size_of::<Accumulator>() }
    }

    /// Starts again with so many groups.
    pub fn reset(&mut self, groups: usize) {
        self.seen.iter_mut().for_each(|keys| keys.seen.clear());
        (self.overflow, self.counts, self.accumulators, self.best) = Default::default();
        self.resize(groups);
    }

    fn counts_only(&self) -> bool {
        matches!(self.plan.function, AggregateFunction::CountRows | AggregateFunction::Count)
    }

    pub fn resize(&mut self, groups: usize) {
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
    pub fn add(
        &mut self,
        batch: &Batch,
        groups: Option<&[u32]>,
        charge: &mut Charge,
        cx: &mut Context,
    ) -> Result<()> {
        if let Some(seen) = &mut self.seen {
            let keys = seen.of(batch, groups, cx)?;
            if self.overflow.is_none() && seen.has_room(batch.len(), (0, 0), cx) {
                let new = seen.seen.insert_all(&keys, batch.len())?.1;
                return self.add_once(batch, &new, groups, charge, cx);
            }
            let (overflow, group) = self.overflow.get_or_insert_with(|| {
                let group = Var::after(self.arguments.iter().copied());
                let vars = [&self.arguments[..], &[group]].concat();
                (Box::new(Firsts::new(keys.len(), &vars, 0, cx)), group)
            });
            let absent = seen.absent(&keys, batch.len());
            let mut rows = batch.gather(&absent, &self.arguments);
            rows.set_weights(Vec::new());
            if let Some(ids) = groups.and(keys.last()) {
                rows.set(*group, absent.iter().map(|row| ids[*row as usize]).collect());
            }
            return overflow.push(rows, &keys, &absent, cx);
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

    /// Takes in some rows of a batch, each of which counts once.
    fn add_once(
        &mut self,
        batch: &Batch,
        rows: &[u32],
        groups: Option<&[u32]>,
        charge: &mut Charge,
        cx: &mut Context,
    ) -> Result<()> {
        let mut rows = rows.iter().map(|row| *row as usize);
        if let (AggregateFunction::Count, Some(var)) = (self.plan.function, self.argument) {
            for row in rows {
                let group = groups.map_or(0, |groups| groups[row] as usize);
                self.counts[group] += u64::from(!batch.get(var, row).is_null());
            }
            return Ok(());
        }
        rows.try_for_each(|row| self.add_row(batch, row, groups, 1, charge, cx))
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

    /// Each group's result, once all rows are in.
    pub fn results(&mut self, charge: &mut Charge, cx: &mut Context) -> Result<Vec<Id>> {
        self.seen.iter_mut().for_each(|keys| keys.seen.clear());
        if let Some((mut overflow, group)) = self.overflow.take() {
            overflow.finish(cx)?;
            while let Some(batch) = overflow.next(cx)? {
                let rows = Vec::from_iter(0..batch.len() as u32);
                let groups = Vec::from_iter(batch.column(group).iter().map(|id| id.bits() as u32));
                self.add_once(&batch, &rows, Some(&groups), charge, cx)?;
            }
        }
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
