//! The state of one aggregate in all groups. Counts work on ids and weights alone.

use triskel_ir::{Aggregate, AggregateFunction, Expr, Rules, Value, Var};
use triskel_storage::Id;

use super::keys::Keys;
use super::overflow::Firsts;
use crate::error::Result;
use crate::runtime::catalogue::{Accumulator, Kernel};
use crate::runtime::{Batch, Charge, Context};

pub(super) struct Accumulators {
    var: Var,
    arguments: Vec<Var>,
    /// The pairs of a group and an argument that have been seen, if repeats count once.
    seen: Option<Keys>,
    /// The pairs that `seen` had no room for, and the variable that holds their groups.
    overflow: Option<(Box<Firsts>, Var)>,
    /// For a count: each group's, and the variable whose nulls are left out.
    counts: Vec<u64>,
    counted: Option<Var>,
    /// For any other aggregate.
    accumulator: Option<Box<dyn Accumulator>>,
}

impl Accumulators {
    pub fn new(plan: &Aggregate, is_grouped: bool, cx: &Context) -> Result<Self> {
        let arguments: Vec<Var> = plan.args.iter().filter_map(Expr::var).collect();
        let by_value = plan.rules == Rules::PropertyGraph;
        let accumulator = match &plan.function {
            AggregateFunction::Declared(callee)
                if let Kernel::Aggregate(start) = &cx.catalogue.definition(callee)?.kernel =>
            {
                Some(start(plan.rules, cx))
            }
            _ => None,
        };
        Ok(Self {
            var: plan.var,
            seen: plan.distinct.then(|| Keys::new(&arguments, by_value, is_grouped, cx)),
            overflow: None,
            counts: Vec::new(),
            counted: arguments
                .first()
                .copied()
                .filter(|_| plan.function == AggregateFunction::Count),
            arguments,
            accumulator,
        })
    }

    /// The variable of its result.
    pub fn var(&self) -> Var {
        self.var
    }

    pub fn arguments(&self) -> &[Var] {
        &self.arguments
    }

    /// About the bytes that it holds for one group.
    pub fn group_bytes(&self) -> usize {
        self.accumulator.as_ref().map_or(16, |accumulator| accumulator.group_bytes())
    }

    /// Starts again with so many groups.
    pub fn reset(&mut self, groups: usize) {
        self.seen.iter_mut().for_each(|keys| keys.seen.clear());
        (self.overflow, self.counts) = Default::default();
        self.resize(0);
        self.resize(groups);
    }

    pub fn resize(&mut self, groups: usize) {
        match &mut self.accumulator {
            Some(accumulator) => accumulator.resize(groups),
            None => self.counts.resize(groups, 0),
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
        self.add_all(batch, groups, charge, cx)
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
        let mut batch = batch.gather(rows, &self.arguments);
        batch.set_weights(Vec::new());
        let groups = groups.map(|all| Vec::from_iter(rows.iter().map(|row| all[*row as usize])));
        self.add_all(&batch, groups.as_deref(), charge, cx)
    }

    fn add_all(
        &mut self,
        batch: &Batch,
        groups: Option<&[u32]>,
        charge: &mut Charge,
        cx: &mut Context,
    ) -> Result<()> {
        let mut count = |group: usize, times| {
            let total = self.counts[group].checked_add(times);
            total.map(|total| self.counts[group] = total).ok_or_else(Batch::too_many_rows)
        };
        match (&mut self.accumulator, self.counted, groups) {
            (Some(accumulator), ..) => {
                let rows = (&batch.columns(&self.arguments)[..], batch.len(), batch.weights());
                accumulator.add(rows, groups, charge, cx)
            }
            (None, Some(var), _) => {
                batch.column(var).iter().enumerate().try_for_each(|(row, id)| {
                    let group = groups.map_or(0, |groups| groups[row] as usize);
                    count(group, if id.is_null() { 0 } else { batch.weight(row) })
                })
            }
            (None, None, None) => count(0, batch.total_weight()?),
            (None, None, Some(groups)) => batch.add_weights(groups, &mut self.counts),
        }
    }

    /// Each group's result, once all rows are in.
    pub fn results(&mut self, charge: &mut Charge, cx: &mut Context) -> Result<Vec<Id>> {
        self.seen.iter_mut().for_each(|keys| keys.seen.clear());
        if let Some((mut overflow, group)) = self.overflow.take() {
            overflow.finish(cx)?;
            while let Some(batch) = overflow.next(cx)? {
                let groups = Vec::from_iter(batch.column(group).iter().map(|id| id.bits() as u32));
                self.add_all(&batch, Some(&groups), charge, cx)?;
            }
        }
        if let Some(accumulator) = &mut self.accumulator {
            return accumulator.finish(cx);
        }
        let counts = self
            .counts
            .drain(..)
            .map(|count| i64::try_from(count).map_err(|_| Batch::too_many_rows()));
        counts.map(|count| cx.terms.intern(Value::Integer(count?))).collect()
    }
}
