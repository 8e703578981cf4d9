//! The step that writes. It takes all of its input first, so no pattern sees its writes half made.
//! Then it makes each clause for the first row, for the second, and so on.

use std::sync::Arc;

use triskel_ir::{Var, Write};

use super::match_or_create::merge;
use super::operands::{compile, make_all};
use super::{Operator, Pipeline};
use crate::error::Result;
use crate::plan::{Step, Writes};
use crate::runtime::{Batch, Context, Set, Table};
use crate::write::replaces_triples;

pub(super) struct WriteRows {
    clauses: Arc<Vec<Vec<Write>>>,
    plans: Vec<Vec<Pipeline>>,
    reads: Vec<Var>,
    scratch: Var,
    table: Table,
    is_written: bool,
}

/// What a clause replaces the rows by: the row that each new one comes from, and what it gains.
#[derive(Default)]
pub(super) struct Replacement {
    origins: Vec<u32>,
    found: Table,
}

impl Replacement {
    /// Adds a copy of the row `origin`, which gains some variables from another.
    pub fn push(
        &mut self,
        origin: usize,
        (from, row): (&Batch, usize),
        vars: &[Var],
        cx: &Context,
    ) -> Result<()> {
        self.origins.push(origin as u32);
        self.found.rows.append_rows(from, &[row as u32], vars);
        self.found.charge(4 * self.origins.capacity(), cx)
    }
}

impl WriteRows {
    pub fn new(plan: &Writes, cx: &mut Context) -> Result<Self> {
        let mut of_clause =
            |all: &Vec<Vec<Step>>| all.iter().map(|one| Pipeline::new(one, cx)).collect();
        Ok(Self {
            clauses: plan.clauses.clone(),
            plans: plan.plans.iter().map(&mut of_clause).collect::<Result<_>>()?,
            reads: plan.reads.clone(),
            scratch: plan.scratch,
            table: Table::default(),
            is_written: false,
        })
    }

    fn apply(&mut self, clause: usize, cx: &mut Context) -> Result<()> {
        let (table, mut made) = (&mut self.table, Replacement::default());
        let results = match (&self.clauses[clause][..], &mut self.plans[clause][..]) {
            ([write @ Write::Merge(what)], [look_up, plans @ ..]) => {
                let plans = (look_up, plans, self.scratch);
                merge(what, &write.mentioned(), plans, (&mut table.rows, &mut made), cx)?;
                &what.results
            }
            ([Write::Run { pattern, results, optional }], [body]) => {
                let mentioned = pattern.mentioned();
                for row in 0..table.rows.len() {
                    body.open(table.rows.gather(&[row as u32], mentioned.as_slice()));
                    let found = body.collect(results, cx)?.rows;
                    let count =
                        if results.is_empty() { 1 } else { found.len().max((*optional).into()) };
                    (0..count).try_for_each(|at| made.push(row, (&found, at), results, cx))?;
                }
                results
            }
            (writes, plans) => {
                let mut compiled = compile(writes, (&mut plans.iter_mut(), self.scratch), cx)?;
                let bound = writes.iter().map(|write| write.vars().len()).sum::<usize>();
                table.charge(8 * bound * table.rows.len(), cx)?;
                let mut rows = 0..table.rows.len();
                return rows
                    .try_for_each(|row| make_all(&mut compiled, (&mut table.rows, row), cx));
            }
        };
        table.charge(table.rows.memory() / table.rows.len().max(1) * made.origins.len(), cx)?;
        table.rows.rearrange(&made.origins);
        results.iter().for_each(|var| table.rows.set(*var, made.found.rows.take(*var)));
        table.charge(0, cx)
    }
}

impl Operator for WriteRows {
    fn reset(&mut self, _: &Batch) {
        (self.table, self.is_written) = (Table::default(), false);
    }

    fn push(&mut self, batch: Batch, cx: &mut Context) -> Result<()> {
        self.table.append(&batch, &self.reads, cx)
    }

    fn finish(&mut self, cx: &mut Context) -> Result<()> {
        self.table.spell_out(cx)?;
        let replaces =
            matches!(&self.clauses[..], [first, second] if replaces_triples(first, second));
        if let Some(editor) = &mut cx.editor {
            editor.inserted = replaces.then(|| (Set::default(), cx.query.budget.charge()));
        }
        for clause in 0..self.clauses.len() {
            self.apply(if replaces { 1 - clause } else { clause }, cx)?;
        }
        self.is_written = true;
        Ok(())
    }

    fn pull(&mut self, _: &mut Context) -> Result<Option<Batch>> {
        Ok(self.is_written.then(|| self.table.next()).flatten())
    }
}
