//! The step that writes. It takes all of its input first, so no pattern sees its writes half made.
//! Then it makes each clause for the first row, for the second, and so on.
//!
//! The rows wait in a [`Buffer`], from which a clause reads them a batch at a time and to which it adds its own.

use std::sync::Arc;

use triskel_ir::{Var, VarSet, Write};

use super::match_or_create::MatchOrCreate;
use super::operands::{compile, make_all};
use super::replace_triples::{is_replacement, replace_triples};
use super::{Operator, Pipeline};
use crate::error::{Error, Result};
use crate::plan::{Step, Writes};
use crate::runtime::{Batch, Buffer, Context, Copies, with_stack};

/// More rows than this could only come from a weight, and writing them would never end.
const MOST_ROWS: u64 = 1 << 32;

pub(super) struct WriteRows {
    clauses: Arc<Vec<Vec<Write>>>,
    plans: Vec<Vec<Pipeline>>,
    reads: Vec<Var>,
    /// For each clause, the variables that are read after it.
    live: Vec<Vec<Var>>,
    scratch: Var,
    rows: Buffer,
    is_written: bool,
}

/// Adds rows to a buffer, each as often as its weight says.
fn push_copies(batch: Batch, rows: &mut Buffer, cx: &mut Context) -> Result<()> {
    if batch.weights().is_empty() {
        return rows.push(&batch, cx);
    }
    if batch.total_weight()? > MOST_ROWS.saturating_sub(rows.len()) {
        return Err(Error::Limit("a write takes at most 2^32 rows".to_owned()));
    }
    let mut copies = Copies::of(batch);
    while !copies.is_empty() {
        cx.deadline.check()?;
        rows.push(&copies.next(rows.vars()), cx)?;
    }
    Ok(())
}

/// Runs a subquery for each of some rows, and adds what they become to a buffer.
fn run_for_each(
    rows: &Batch,
    (body, mentioned): (&mut Pipeline, &VarSet),
    (results, is_optional): (&[Var], bool),
    output: &mut Buffer,
    cx: &mut Context,
) -> Result<()> {
    let mut mark = cx.terms.locals.mark();
    for row in 0..rows.len() as u32 {
        cx.terms.locals.release(&mut mark);
        body.open(rows.gather(&[row], mentioned.as_slice()));
        let mut has_match = false;
        while let Some(mut found) = with_stack(|| body.stream(cx))? {
            if !results.is_empty() {
                let mut joined = rows.gather(&vec![row; found.len()], output.vars());
                results.iter().for_each(|var| joined.set(*var, found.take(*var)));
                joined.set_weights(found.weights().to_vec());
                push_copies(joined, output, cx)?;
                has_match = true;
            }
        }
        if is_optional && !has_match && !results.is_empty() {
            let mut alone = rows.gather(&[row], output.vars());
            results.iter().for_each(|var| _ = alone.take(*var));
            output.push(&alone, cx)?;
        }
    }
    if results.is_empty() { output.push(rows, cx) } else { Ok(()) }
}

impl WriteRows {
    pub fn new(plan: &Writes, step: &Step, cx: &mut Context) -> Result<Self> {
        let (mut needed, mut live) = (VarSet::from_iter(step.live.iter().copied()), Vec::new());
        for clause in plan.clauses.iter().rev() {
            cx.deadline.tick()?;
            live.push(needed.as_slice().to_vec());
            clause.iter().for_each(|write| needed.extend(write.mentioned().iter()));
            for var in clause.iter().flat_map(Write::vars).filter(|var| !plan.reads.contains(var)) {
                needed.remove(*var);
            }
        }
        live.reverse();
        let mut of_clause =
            |all: &Vec<Vec<Step>>| all.iter().map(|one| Pipeline::new(one, cx)).collect();
        Ok(Self {
            clauses: plan.clauses.clone(),
            plans: plan.plans.iter().map(&mut of_clause).collect::<Result<_>>()?,
            reads: plan.reads.clone(),
            live,
            scratch: plan.scratch,
            rows: Buffer::default(),
            is_written: false,
        })
    }

    fn apply(&mut self, clause: usize, cx: &mut Context) -> Result<()> {
        let mut input = std::mem::replace(&mut self.rows, Buffer::new(&self.live[clause]));
        let output = &mut self.rows;
        match (&self.clauses[clause][..], &mut self.plans[clause][..]) {
            ([write @ Write::Merge(merge)], [look_up, plans @ ..]) => {
                let plans = (look_up, plans, self.scratch);
                let mut merge = MatchOrCreate::new(merge, write.mentioned(), plans, cx)?;
                while let Some(rows) = input.next(cx)? {
                    merge.apply(rows, output, cx)?;
                }
            }
            ([Write::Run { pattern, results, optional }], [body]) => {
                let mentioned = pattern.mentioned();
                while let Some(rows) = input.next(cx)? {
                    run_for_each(&rows, (body, &mentioned), (results, *optional), output, cx)?;
                }
            }
            (writes, plans) => {
                let mut compiled = compile(writes, (&mut plans.iter_mut(), self.scratch), cx)?;
                while let Some(mut rows) = input.next(cx)? {
                    for row in 0..rows.len() {
                        make_all(&mut compiled, (&mut rows, row), cx)?;
                    }
                    output.push(&rows, cx)?;
                }
            }
        }
        Ok(())
    }
}

impl Operator for WriteRows {
    fn reset(&mut self, _: &Batch) {
        (self.rows, self.is_written) = (Buffer::new(&self.reads), false);
    }

    fn push(&mut self, batch: Batch, cx: &mut Context) -> Result<()> {
        push_copies(batch, &mut self.rows, cx)
    }

    fn finish(&mut self, cx: &mut Context) -> Result<()> {
        match (&self.clauses[..], &mut self.plans[..]) {
            ([deletes, inserts], [first, second]) if is_replacement(deletes, inserts) => {
                let deletes = compile(deletes, (&mut first.iter_mut(), self.scratch), cx)?;
                let inserts = compile(inserts, (&mut second.iter_mut(), self.scratch), cx)?;
                let input = std::mem::replace(&mut self.rows, Buffer::new(&self.live[1]));
                replace_triples(input, [deletes, inserts], &mut self.rows, cx)?;
            }
            _ => (0..self.clauses.len()).try_for_each(|clause| self.apply(clause, cx))?,
        }
        self.is_written = true;
        Ok(())
    }

    fn pull(&mut self, cx: &mut Context) -> Result<Option<Batch>> {
        if self.is_written { self.rows.next(cx) } else { Ok(None) }
    }

    fn holds_terms(&self) -> bool {
        false
    }
}
