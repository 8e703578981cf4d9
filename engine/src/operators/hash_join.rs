//! Hash join. Its left, semi and anti forms are this inside a [`PerRow`](crate::plan::PerRow).
//!
//! The table is built when the first row comes, and kept for as long as the parameters stay the same.

use std::ops::Range;

use triskel_ir::Var;
use triskel_storage::Id;

use super::Pipeline;
use super::expand::{Expander, Output, merge};
use crate::error::{Error, Result};
use crate::logical::Repeats;
use crate::plan::{HashJoin, Step};
use crate::runtime::{Batch, Charge, Context, RowSet};

pub(super) struct HashRows {
    build: Pipeline,
    parameters: Vec<(Var, Var)>,
    keys: Vec<Var>,
    loose: Vec<Var>,
    /// The variables that it sets: the loose ones that are live, and the payload.
    outputs: Vec<Var>,
    must_share: Option<Vec<(Var, Option<Var>)>>,
    repeats: Repeats,
    /// The parameters' ids that the table was built for.
    built_for: Option<Vec<Id>>,
    /// The distinct keys, the built rows in the order of their keys, and where each key's rows start.
    groups: RowSet,
    rows: Batch,
    starts: Vec<u32>,
    /// What is left of the current row's matches.
    matches: Range<usize>,
    key: Vec<Id>,
    charge: Charge,
}

impl HashRows {
    pub fn new(plan: &HashJoin, step: &Step, cx: &mut Context) -> Result<Self> {
        let live = plan.loose.iter().filter(|var| step.live.contains(var));
        Ok(Self {
            build: Pipeline::new(&plan.build, cx)?,
            parameters: plan.parameters.clone(),
            keys: plan.keys.clone(),
            loose: plan.loose.clone(),
            outputs: live.chain(&plan.payload).copied().collect(),
            must_share: plan.must_share.clone(),
            repeats: step.repeats,
            built_for: None,
            groups: RowSet::new(plan.keys.len(), &cx.budget),
            rows: Batch::default(),
            starts: Vec::new(),
            matches: 0..0,
            key: Vec::new(),
            charge: cx.budget.charge(),
        })
    }

    #[inline]
    fn read_key(&mut self, batch: &Batch, row: usize) {
        self.key.clear();
        self.key.extend(self.keys.iter().map(|var| batch.get(*var, row)));
    }

    fn build(&mut self, ids: Vec<Id>, cx: &mut Context) -> Result<()> {
        let mut argument = Batch::blank(1);
        self.parameters.iter().zip(&ids).for_each(|((var, _), id)| argument.set(*var, vec![*id]));
        self.build.open(argument);
        self.groups.clear();
        let mut stored = [&self.loose[..], &self.outputs].concat();
        stored.sort_unstable();
        stored.dedup();
        let (mut rows, mut groups) = (Batch::default(), Vec::new());
        while let Some(batch) = self.build.next(cx)? {
            for row in 0..batch.len() {
                self.read_key(&batch, row);
                groups.push(self.groups.insert(&self.key)?.0);
            }
            rows.append(&batch, &stored);
            self.charge.set(2 * rows.memory() + 12 * groups.capacity())?;
            if groups.len() > i32::MAX as usize {
                return Err(Error::Limit("a hash join holds at most 2^31 rows".to_owned()));
            }
        }

        // A counting sort by key. Afterwards, each key's entry is where its rows start.
        self.starts = vec![0; self.groups.len() + 1];
        groups.iter().for_each(|group| self.starts[*group as usize] += 1);
        (1..self.starts.len()).for_each(|at| self.starts[at] += self.starts[at - 1]);
        let mut order = vec![0; groups.len()];
        for (row, group) in groups.iter().enumerate().rev() {
            self.starts[*group as usize] -= 1;
            order[self.starts[*group as usize] as usize] = row as u32;
        }
        self.rows = rows.gather(&order, &stored);
        if stored.is_empty() {
            self.collapse()?;
        }
        self.built_for = Some(ids);
        self.charge.set(self.rows.memory() + 4 * self.starts.len())
    }

    /// Rows that hold nothing but their key become one row for each key, with their weight.
    fn collapse(&mut self) -> Result<()> {
        let total = |bounds: &[u32]| {
            let mut weights = (bounds[0]..bounds[1]).map(|row| self.rows.weight(row as usize));
            weights.try_fold(0, u64::checked_add).ok_or_else(Batch::too_many_rows)
        };
        let weights = self.starts.windows(2).map(total).collect::<Result<Vec<_>>>()?;
        self.starts = (0..=weights.len() as u32).collect();
        self.rows = Batch::blank(weights.len());
        if self.repeats == Repeats::Count {
            self.rows.scale(&weights)?;
        }
        Ok(())
    }

    fn agrees(&self, input: &Batch, row: usize, built: usize) -> bool {
        let pair = |var: Var| (input.get(var, row), self.rows.get(var, built));
        let shares = |(var, outer): &(Var, Option<Var>)| {
            let both =
                self.keys.contains(var) || !(pair(*var).0.is_null() || pair(*var).1.is_null());
            both && outer.is_none_or(|outer| input.get(outer, row).is_null())
        };
        self.loose.iter().map(|var| pair(*var)).all(|(a, b)| merge(a, b).is_some())
            && self.must_share.as_ref().is_none_or(|shared| shared.iter().any(shares))
    }
}

impl Expander for HashRows {
    fn vars(&self) -> Vec<Var> {
        self.outputs.clone()
    }

    #[inline]
    fn start(&mut self, input: &Batch, row: usize, cx: &mut Context) -> Result<()> {
        let ids = self.parameters.iter().map(|(_, source)| input.get(*source, row));
        if self.built_for.as_ref().is_none_or(|built| !ids.clone().eq(built.iter().copied())) {
            self.build(ids.collect(), cx)?;
        }
        self.read_key(input, row);
        let group = self.groups.find(&self.key).map(|group| group as usize);
        self.matches = group
            .map_or(0..0, |group| self.starts[group] as usize..self.starts[group + 1] as usize);
        Ok(())
    }

    #[inline]
    fn fill(
        &mut self,
        input: &Batch,
        row: usize,
        room: usize,
        out: &mut Output,
        _: &mut Context,
    ) -> Result<bool> {
        let matches = self.matches.start..self.matches.end.min(self.matches.start + room);
        self.matches.start = matches.end;
        let exact = self.loose.is_empty() && self.must_share.is_none();
        for built in matches.filter(|built| exact || self.agrees(input, row, *built)) {
            out.origins.push(row as u32);
            for (column, var) in out.columns.iter_mut().zip(&self.outputs) {
                let id = self.rows.get(*var, built);
                column.push(if id.is_null() { input.get(*var, row) } else { id });
            }
            if !self.rows.weights().is_empty() {
                out.factors.resize(out.origins.len() - 1, 1);
                out.factors.push(self.rows.weight(built));
            }
            if self.outputs.is_empty() && self.repeats == Repeats::Ignored {
                return Ok(false);
            }
        }
        Ok(!self.matches.is_empty())
    }
}
