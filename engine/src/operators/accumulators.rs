//! The state of one aggregate in all groups. Counts work on ids and weights alone.

use triskel_ir::{Aggregate, AggregateFunction, Expr, Value, Var};
use triskel_storage::{Id, inline};

use super::keys::Keys;
use super::overflow::Firsts;
use crate::error::Result;
use crate::plan::Phase;
use crate::runtime::catalogue::{Accumulator, Kernel};
use crate::runtime::{Batch, Charge, Context};
use crate::values::is_distinct_by_value;

pub(super) struct Accumulators {
    var: Var,
    /// The variable for the counts of the partial results that it gives, if it does.
    gives_counts: Option<Var>,
    /// Whether its rows are partial results. Its arguments are then their values and their counts.
    merges: bool,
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
    pub fn new(
        plan: &Aggregate,
        (phase, at): (&Phase, usize),
        is_grouped: bool,
        cx: &Context,
    ) -> Result<Self> {
        let arguments: Vec<Var> = match phase {
            Phase::Final(counts) => vec![plan.var, counts[at]],
            _ => plan.args.iter().filter_map(Expr::var).collect(),
        };
        let by_value = is_distinct_by_value(plan.rules);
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
            gives_counts: if let Phase::Partial(counts) = phase { Some(counts[at]) } else { None },
            merges: matches!(phase, Phase::Final(_)),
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

    /// The variables of its result.
    pub fn outputs(&self) -> impl Iterator<Item = Var> {
        [self.var].into_iter().chain(self.gives_counts)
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
            (accumulator, ..) if self.merges => {
                let counts =
                    Vec::from_iter(batch.column(self.arguments[1]).iter().map(|id| id.bits()));
                let Some(accumulator) = accumulator else {
                    let group = |row: usize| groups.map_or(0, |groups| groups[row] as usize);
                    return counts
                        .iter()
                        .enumerate()
                        .try_for_each(|(row, times)| count(group(row), *times));
                };
                accumulator.merge(
                    (&batch.columns(&self.arguments[..1]), batch.len(), &counts),
                    groups,
                    charge,
                    cx,
                )
            }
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

    /// Gives each group its result, once all rows are in.
    pub fn finish(
        &mut self,
        groups: &mut Batch,
        charge: &mut Charge,
        cx: &mut Context,
    ) -> Result<()> {
        self.seen.iter_mut().for_each(|keys| keys.seen.clear());
        if let Some((mut overflow, group)) = self.overflow.take() {
            overflow.finish(cx)?;
            while let Some(batch) = overflow.next(cx)? {
                let groups = Vec::from_iter(batch.column(group).iter().map(|id| id.bits() as u32));
                self.add_all(&batch, Some(&groups), charge, cx)?;
            }
        }
        let mut counts = std::mem::take(&mut self.counts);
        let values = match &mut self.accumulator {
            Some(accumulator) => accumulator.finish(self.gives_counts.map(|_| &mut counts), cx)?,
            None => Vec::new(),
        };
        if counts.iter().any(|count| i64::try_from(*count).is_err()) {
            return Err(Batch::too_many_rows());
        }
        groups.set(self.var, values);
        if let Some(var) = self.gives_counts {
            groups.set(var, counts.into_iter().map(Id::from_bits).collect());
        } else if self.accumulator.is_none() {
            let mut ids = Vec::with_capacity(counts.len());
            for count in counts.into_iter().map(|count| count as i64) {
                ids.push(
                    inline::integer(count)
                        .map_or_else(|| cx.terms.intern(Value::Integer(count)), Ok)?,
                );
            }
            groups.set(self.var, ids);
        }
        Ok(())
    }
}
