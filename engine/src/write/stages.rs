//! Cutting a pattern that writes into stages, and reading the rows of one.

use std::time::Instant;

use triskel_ir::{Column, Form, Pattern, Query, Shape, Var, VarSet, Write};

use super::Statement;
use super::triples::{Inserted, replaces_triples};
use crate::error::{Error, Result};
use crate::execution::prepare;
use crate::operators::Pipeline;
use crate::plan::{PlanLine, Step, explain};
use crate::rewrite::{check_width, rewrite};
use crate::runtime::{Batch, Charge, with_stack};

/// The outer row of a pattern.
pub(super) struct Outer {
    /// The variables that it binds.
    pub vars: Vec<Var>,
    pub row: Batch,
}

impl Default for Outer {
    fn default() -> Self {
        Self { vars: Vec::new(), row: Batch::blank(1) }
    }
}

/// Rows without weights, and their share of the budget.
pub(super) struct Table {
    pub rows: Batch,
    pub charge: Charge,
}

/// A pattern that only reads, to be run under one outer row after another.
pub(super) struct Reading {
    pattern: Pattern,
    columns: Vec<Var>,
    /// Its last plan, with the number of writes and the outer variables that it was made for.
    plan: Option<(Vec<Step>, Pipeline, u64, Vec<Var>)>,
    /// The profile of its last run, if those are recorded.
    pub profile: Vec<PlanLine>,
}

impl Statement<'_> {
    /// Does something to a query made of a pattern, whose new variables are forgotten afterwards.
    fn as_query<T>(
        &mut self,
        pattern: &mut Pattern,
        columns: &[Var],
        act: impl FnOnce(&mut Self, &mut Query) -> T,
    ) -> T {
        let column = |var: &Var| Column { name: String::new(), var: *var, form: Form::Term };
        let (count, variables) = (self.variables.count(), std::mem::take(&mut self.variables));
        let (taken, columns) =
            (std::mem::replace(pattern, Pattern::unit()), columns.iter().map(column).collect());
        let mut query = Query { variables, pattern: taken, columns, shape: Shape::Rows };
        let result = act(self, &mut query);
        (self.variables, *pattern) = (query.variables, query.pattern);
        self.variables.truncate(count);
        result
    }

    /// `columns` must include every variable of the pattern that an outer row may bind.
    pub(super) fn reading(&mut self, mut pattern: Pattern, columns: &VarSet) -> Result<Reading> {
        self.as_query(&mut pattern, columns.as_slice(), |this, query| {
            check_width(query)?;
            if this.options.rewrites {
                rewrite(query, &this.cx.watch);
            }
            Ok::<_, Error>(())
        })?;
        Ok(Reading {
            pattern,
            columns: columns.as_slice().to_vec(),
            plan: None,
            profile: Vec::new(),
        })
    }

    /// All rows on the present state. A plan holds only for the state that it was made on.
    pub(super) fn read(&mut self, reading: &mut Reading, outer: &Outer) -> Result<Table> {
        let Reading { pattern, columns, plan, profile } = reading;
        self.editor.show(&mut self.cx);
        let writes = self.editor.writes;
        plan.take_if(|plan| (plan.2, &plan.3) != (writes, &outer.vars) || self.options.profile);
        self.as_query(pattern, columns, |this, query| {
            let cx = &mut this.cx;
            let (steps, pipeline, ..) = match plan {
                Some(plan) => plan,
                None => {
                    let (steps, pipeline) = prepare(query, &outer.vars, cx, this.options)?;
                    plan.insert((steps, pipeline, writes, outer.vars.clone()))
                }
            };
            let mut argument = Batch::blank(1);
            for var in &outer.vars {
                argument.set(*var, vec![cx.terms.current(outer.row.get(*var, 0))?]);
            }
            pipeline.open(argument);
            let (mut rows, mut charge) = (Batch::default(), cx.budget.charge());
            while let Some(batch) = pipeline.next(cx)? {
                rows.append(&batch, columns);
                charge.set(rows.memory())?;
            }
            let total = u32::try_from(rows.total_weight()?);
            let total =
                total.map_err(|_| Error::Limit("a write takes at most 2^32 rows".to_owned()))?;
            charge.set(total as usize * 8 * (columns.len() + 1))?;
            if !rows.weights().is_empty() {
                let copies = (0..)
                    .zip(rows.weights())
                    .flat_map(|(row, weight)| std::iter::repeat_n(row, *weight as usize));
                rows.rearrange(&copies.collect::<Vec<_>>());
                rows.set_weights(Vec::new());
            }
            if this.plans.is_some() {
                *profile = explain(steps, (&query.variables, &[]), this.options.notation, cx);
            }
            Ok(Table { rows, charge })
        })
    }

    /// Runs a pattern for its effects alone.
    pub(super) fn perform(&mut self, mut pattern: Pattern, outer: &Outer) -> Result<()> {
        let none = &VarSet::new();
        match pattern {
            Pattern::Write { .. } => self.rows(pattern, outer, none).map(drop),
            Pattern::Union(parts) => {
                parts.into_iter().try_for_each(|part| self.perform(part, outer))
            }
            _ => {
                self.settle(&mut pattern, outer, none)?;
                self.rows(pattern, outer, none).map(drop)
            }
        }
    }

    /// Runs a pattern with its writes. The rows have the `needed` variables and the outer row's.
    pub(super) fn rows(
        &mut self,
        mut pattern: Pattern,
        outer: &Outer,
        needed: &VarSet,
    ) -> Result<Table> {
        if let Pattern::Write { input, clauses } = pattern {
            let used: Vec<VarSet> = clauses.iter().flatten().map(Write::mentioned).collect();
            let read = input
                .in_scope()
                .intersection(&used.iter().flat_map(VarSet::iter).chain(needed.iter()).collect());
            let mut table = with_stack(|| self.rows(*input, outer, &read))?;
            let (started, rows) = (Instant::now(), Some(table.rows.len() as u64));
            let place = self.plans.as_ref().map_or(0, Vec::len);
            match &clauses[..] {
                [deletions, insertions] if replaces_triples(deletions, insertions) => {
                    self.editor.inserted = Some(Inserted::new(&self.cx.budget));
                    self.apply(insertions, &mut table)?;
                    self.apply(deletions, &mut table)?;
                    self.editor.inserted = None;
                }
                _ => clauses.iter().try_for_each(|clause| self.apply(clause, &mut table))?,
            }
            if let Some(plans) = &mut self.plans {
                let time = started.elapsed().saturating_sub(PlanLine::total(&plans[place..]));
                plans.insert(place, PlanLine { rows, ..PlanLine::timed("Write", time) });
            }
            return Ok(table);
        }
        if pattern == Pattern::unit() {
            return Ok(Table { rows: outer.row.clone(), charge: self.cx.budget.charge() });
        }
        self.settle(&mut pattern, outer, needed)?;
        let mut reading =
            self.reading(pattern, &needed.iter().chain(outer.vars.iter().copied()).collect())?;
        let table = self.read(&mut reading, outer)?;
        self.plans.iter_mut().for_each(|plans| plans.append(&mut reading.profile));
        Ok(table)
    }

    /// Makes the writes in a pattern, after which it has none. Only `needed` is read of its rows.
    pub(super) fn settle(
        &mut self,
        pattern: &mut Pattern,
        outer: &Outer,
        needed: &VarSet,
    ) -> Result<()> {
        match pattern {
            _ if !pattern.writes() => Ok(()),
            Pattern::Write { .. } => self.replace_by_rows(pattern, outer, needed),
            // Each part must be read before the next one writes.
            Pattern::Union(parts) => {
                parts.iter_mut().try_for_each(|part| self.replace_by_rows(part, outer, needed))
            }
            Pattern::LeftJoin { right, .. }
            | Pattern::Minus { right, .. }
            | Pattern::Apply { right, .. }
                if right.writes() =>
            {
                Err(Error::Unsupported("a write inside a subquery".to_owned()))
            }
            _ => {
                for at in 0..pattern.inputs().len() {
                    let mut input = std::mem::replace(pattern.inputs_mut()[at], Pattern::unit());
                    let mut read = needed.union(&pattern.mentioned());
                    if matches!(pattern, Pattern::Distinct { .. }) {
                        read.extend(input.in_scope().iter());
                    }
                    with_stack(|| self.settle(&mut input, outer, &read))?;
                    *pattern.inputs_mut()[at] = input;
                }
                Ok(())
            }
        }
    }

    /// Runs a pattern, and puts in its place what stands for its rows.
    fn replace_by_rows(
        &mut self,
        pattern: &mut Pattern,
        outer: &Outer,
        needed: &VarSet,
    ) -> Result<()> {
        let kept = pattern.in_scope().intersection(needed);
        let Table { rows, mut charge } =
            self.rows(std::mem::replace(pattern, Pattern::unit()), outer, &kept)?;
        self.editor.show(&mut self.cx);
        // The plan holds them twice more.
        charge.set(3 * rows.len() * (size_of::<Vec<Var>>() + 8 * kept.as_slice().len()))?;
        let mut settled = Vec::with_capacity(rows.len());
        for row in 0..rows.len() {
            self.cx.watch.tick()?;
            settled.push(
                kept.iter()
                    .map(|var| self.cx.terms.current(rows.get(var, row)))
                    .collect::<Result<_>>()?,
            );
        }
        let marker = self.variables.hidden();
        self.cx.settled.insert(marker, (settled, charge));
        *pattern = Pattern::Values {
            vars: [marker].into_iter().chain(kept.iter()).collect(),
            rows: Vec::new(),
        };
        Ok(())
    }
}
