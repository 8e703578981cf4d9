//! Hash join. Its left, semi and anti forms are this inside a [`PerRow`](crate::plan::PerRow).
//!
//! The table is built when the first row comes, and kept for as long as the parameters stay the
//! same. One with no parameters is built once, and every thread finds it in the plan.
//!
//! A join by value hashes what its equalities compare, and not ids. It gives each pair of rows that have a
//! hash key in common once, and the equalities then run as filters.

mod build;

use std::ops::Range;
use std::sync::Arc;

use build::{build_table, index_by_value};
use triskel_ir::Var;
use triskel_storage::Id;

use super::Pipeline;
use super::expand::{Expander, Output, merge};
use crate::error::Result;
use crate::expressions::Equalities;
use crate::logical::Repeats;
use crate::plan::{HashJoin, SharedTable, Step};
use crate::runtime::{Batch, Context, JoinTable, RowReader, RowSet};
use crate::values::equality::Side;

/// What a pair of rows must meet. See [`HashJoin`].
struct Conditions {
    keys: Vec<Var>,
    loose: Vec<Var>,
    must_share: Option<Vec<(Var, Option<Var>)>>,
}

pub(super) struct HashRows {
    /// Nothing if the table was there from the start.
    build: Option<Pipeline>,
    shared: SharedTable,
    parameters: Vec<(Var, Var)>,
    conditions: Conditions,
    /// The variables that it sets: the loose ones that are live, and the payload.
    outputs: Vec<Var>,
    repeats: Repeats,
    /// The table, and the parameters' ids that it was built for.
    table: Option<(Arc<JoinTable>, Vec<Id>)>,
    /// The computed terms of a table with parameters, which may be released after a run, and whether
    /// a batch has come since they were last looked for.
    terms: Vec<Id>,
    is_unchecked: bool,
    /// Whether its plan could give other rows if it ran again.
    is_volatile: bool,
    /// The number of each input row's key, if the table has no parameters.
    numbers: Vec<u32>,
    /// What is left of the current row's matches.
    matches: Range<usize>,
    /// For a join by value: its equalities, and the rows that `matches` counts among.
    by_value: Option<(Equalities, Vec<u32>)>,
    /// For what the table has on the disk: its rows, and its hash keys.
    readers: [RowReader; 2],
}

impl HashRows {
    pub fn new(plan: &HashJoin, step: &Step, cx: &mut Context) -> Result<Self> {
        let live = plan.loose.iter().filter(|var| step.live.contains(var));
        let is_built = plan.table.lock().is_some();
        let build = (!is_built).then(|| Pipeline::new(&plan.build, cx));
        Ok(Self {
            build: build.transpose()?,
            shared: plan.table.clone(),
            parameters: plan.parameters.clone(),
            conditions: Conditions {
                keys: plan.keys.clone(),
                loose: plan.loose.clone(),
                must_share: plan.must_share.clone(),
            },
            outputs: live.chain(&plan.payload).copied().collect(),
            repeats: step.repeats,
            table: None,
            terms: Vec::new(),
            is_unchecked: false,
            is_volatile: plan.run.is_some(),
            numbers: Vec::new(),
            matches: 0..0,
            readers: Default::default(),
            by_value: match &plan.equalities[..] {
                [] => None,
                all => Some((Equalities::compile(all, cx)?, Vec::new())),
            },
        })
    }

    /// Makes sure of the table for some parameters.
    pub fn prepare(&mut self, ids: Vec<Id>, cx: &mut Context) -> Result<()> {
        self.readers = Default::default();
        self.table = self.shared.lock().clone().map(|table| (table, Vec::new()));
        let (None, Some(build)) = (&self.table, &mut self.build) else { return Ok(()) };
        let mut argument = Batch::blank(1);
        self.parameters.iter().zip(&ids).for_each(|((var, _), id)| argument.set(*var, vec![*id]));
        build.open(argument);
        let mut stored = [&self.conditions.loose[..], &self.outputs].concat();
        stored.sort_unstable();
        stored.dedup();
        let weighs = self.repeats == Repeats::Count;
        self.terms.clear();
        let terms = (!self.parameters.is_empty() && !self.is_volatile).then_some(&mut self.terms);
        let mut table = build_table(build, (&self.conditions.keys, &stored), weighs, terms, cx)?;
        if let Some((equalities, _)) = &self.by_value {
            index_by_value(&mut table, equalities, cx)?;
        }
        let table = Arc::new(table);
        if self.parameters.is_empty() {
            *self.shared.lock() = Some(table.clone());
            self.build = None;
        }
        self.table = Some((table, ids));
        Ok(())
    }
}

impl Conditions {
    fn is_exact(&self) -> bool {
        self.loose.is_empty() && self.must_share.is_none()
    }

    fn agrees(&self, input: &Batch, row: usize, rows: &Batch, built: usize) -> bool {
        let pair = |var: Var| (input.get(var, row), rows.get(var, built));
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

    fn restart(&mut self) {
        self.numbers.clear();
        self.is_unchecked = true;
    }

    fn run(
        &mut self,
        input: &Batch,
        mut row: usize,
        room: usize,
        out: &mut Output,
        cx: &mut Context,
    ) -> Result<usize> {
        if self.is_unchecked {
            self.table.take_if(|_| self.terms.iter().any(|id| cx.terms.locals.is_released(*id)));
            cx.terms.locals.keep_all(&self.terms);
            self.is_unchecked = false;
        }
        if !self.parameters.is_empty() || self.by_value.is_some() {
            return Ok(row);
        }
        if self.table.is_none() {
            self.prepare(Vec::new(), cx)?;
        }
        let Some((table, _)) = self.table.as_ref().filter(|table| table.0.spilled.is_none()) else {
            return Ok(row);
        };
        if self.numbers.is_empty() {
            self.numbers = table.keys.find_all(&input.columns(&self.conditions.keys), input.len());
        }
        if !self.conditions.is_exact() {
            return Ok(row);
        }
        let (mut built, before) = (Vec::with_capacity(room.min(input.len())), out.origins.len());
        while let Some(key) = self.numbers.get(row).filter(|_| built.len() < room) {
            if table.is_unique() {
                let count = built.len() + usize::from(*key != RowSet::ABSENT);
                built.push(*key);
                out.origins.push(row as u32);
                built.truncate(count);
                out.origins.truncate(before + count);
            } else {
                let matches = table.rows_of(*key);
                if built.len() + matches.len() > room {
                    break;
                }
                built.extend(matches.map(|at| at as u32));
                out.origins.resize(before + built.len(), row as u32);
            }
            row += 1;
        }
        for (column, var) in out.columns.iter_mut().zip(&self.outputs) {
            let ids = table.rows.column(*var);
            column.extend(built.iter().map(|at| ids[*at as usize]));
        }
        if let weights @ [_, ..] = table.rows.weights() {
            out.factors.resize(before, 1);
            out.factors.extend(built.iter().map(|at| weights[*at as usize]));
        }
        Ok(row)
    }

    #[inline]
    fn start(&mut self, input: &Batch, row: usize, cx: &mut Context) -> Result<()> {
        let ids = self.parameters.iter().map(|(_, source)| input.get(*source, row));
        if self.table.as_ref().is_none_or(|(_, built)| !ids.clone().eq(built.iter().copied())) {
            self.prepare(ids.collect(), cx)?;
        }
        let Some((table, _)) = &self.table else { return Ok(()) };
        if let Some((equalities, found)) = &mut self.by_value {
            found.clone_from(&table.by_value.unkeyed);
            match equalities.keys(Side::Probe, (input, row), cx)? {
                None => found.extend(0..table.len() as u32),
                Some(keys) => {
                    for key in keys {
                        table.by_value.find(key, &mut self.readers[1], found)?;
                    }
                }
            }
            found.sort_unstable();
            found.dedup();
            self.matches = 0..found.len();
            return Ok(());
        }
        if let Some(file) = &table.spilled {
            let key = Vec::from_iter(self.conditions.keys.iter().map(|var| input.get(*var, row)));
            self.matches = self.readers[0].find(file, &key)?;
            return Ok(());
        }
        let number = self.numbers.get(row).copied().unwrap_or_else(|| {
            let key: Vec<_> =
                self.conditions.keys.iter().map(|var| [input.get(*var, row)]).collect();
            table.keys.find_all(&key, 1)[0]
        });
        self.matches = table.rows_of(number);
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
        let Some((table, _)) = &self.table else { return Ok(false) };
        for at in matches {
            let at = self.by_value.as_ref().map_or(at, |(_, found)| found[at] as usize);
            let (rows, built) = table.row(at, &mut self.readers[0])?;
            if !self.conditions.is_exact() && !self.conditions.agrees(input, row, rows, built) {
                continue;
            }
            out.origins.push(row as u32);
            for (column, var) in out.columns.iter_mut().zip(&self.outputs) {
                let id = rows.get(*var, built);
                column.push(if id.is_null() { input.get(*var, row) } else { id });
            }
            if !rows.weights().is_empty() {
                out.factors.resize(out.origins.len() - 1, 1);
                out.factors.push(rows.weight(built));
            }
            if self.outputs.is_empty() && self.repeats == Repeats::Ignored {
                return Ok(false);
            }
        }
        Ok(!self.matches.is_empty())
    }
}
