//! The operators, and the pipeline that pulls batches through them.
//!
//! A pipeline asks its last operator for a batch. An operator with nothing to give is fed from the
//! one before it, so no work is done before its result is wanted.

mod accumulators;
mod aggregate;
mod call;
mod deferred;
mod distinct;
mod evaluator;
mod exchange;
mod expand;
mod extremes;
mod follow;
mod hash_join;
mod intersect;
mod intersector;
mod keys;
mod leapfrog;
mod look_up;
mod match_or_create;
mod merge;
mod number;
mod operands;
mod order_by;
mod overflow;
mod path;
mod per_row;
mod probe;
mod product;
mod row_wise;
mod seek;
mod slice;
mod sorter;
mod union;
mod unwind;
mod workers;
mod write;

use std::time::Instant;

use triskel_ir::Var;

use crate::error::Result;
use crate::plan::{Action, Step};
use crate::runtime::{Batch, Context, Table, with_stack};

/// One step at run time.
trait Operator: Send {
    /// Forgets the rows of an earlier run. `argument` is what the pipeline starts from.
    fn reset(&mut self, argument: &Batch);

    /// Takes a batch, which is never empty. It is called only after `pull` has returned `None`.
    fn push(&mut self, batch: Batch, cx: &mut Context) -> Result<()>;

    /// Learns that no more input will come.
    fn finish(&mut self, _cx: &mut Context) -> Result<()> {
        Ok(())
    }

    /// The next batch, which may be empty, or `None` if that takes more input.
    fn pull(&mut self, cx: &mut Context) -> Result<Option<Batch>>;

    /// Whether more input would change nothing.
    fn is_satisfied(&self) -> bool {
        false
    }
}

fn operator(step: &Step, cx: &mut Context) -> Result<Box<dyn Operator>> {
    use expand::Expand;
    use row_wise::RowWise;
    cx.deadline.tick()?;
    Ok(match &step.action {
        Action::Probe(plan) if let Some(look_up) = look_up::LookUp::new(plan, step, cx) => {
            RowWise::boxed(look_up, step)
        }
        Action::Probe(plan) => Expand::boxed(probe::ProbeRows::new(plan, step, cx), step),
        Action::Intersect(plan) => {
            Expand::boxed(intersect::IntersectRows::new(plan, step, cx), step)
        }
        Action::Merge { may_give_up } => Box::new(merge::Merge::new(*may_give_up, step, cx)),
        Action::Exchange(plan) => Box::new(exchange::ExchangeRows::new(plan, cx)?),
        Action::Extremes(plan) => Box::new(extremes::ExtremeRows::new(plan, step, cx)?),
        Action::Path(plan) => Expand::boxed(path::PathRows::new(plan, step, cx)?, step),
        Action::Seek(plan) => Expand::boxed(seek::SeekRows::new(plan, cx)?, step),
        Action::Unpack(slots) => Expand::boxed(expand::Listed::unpack(*slots), step),
        Action::Values { vars, rows } => Expand::boxed(expand::Listed::values(vars, rows), step),
        Action::Unwind { var, list } => Expand::boxed(unwind::Unwind::new(*var, list, cx)?, step),
        Action::Call(call) => Expand::boxed(call::CallRows::new(call, cx)?, step),
        Action::Filter(test) => RowWise::boxed(row_wise::Filter::new(test, step, cx)?, step),
        Action::Extend { var, value, .. } => {
            RowWise::boxed(row_wise::Extend::new(*var, value, step, cx)?, step)
        }
        Action::Distinct { vars, by_value } => {
            Box::new(distinct::Distinct::new(vars, *by_value, step, cx))
        }
        Action::Slice { offset, limit } => RowWise::boxed(slice::Slice::new(*offset, *limit), step),
        Action::SliceBy { offset, limit } => {
            RowWise::boxed(slice::SliceBy::new(offset, limit.as_ref(), cx)?, step)
        }
        Action::HashJoin(plan) if plan.is_product() => {
            Box::new(product::Product::new(plan, step, cx)?)
        }
        Action::HashJoin(plan) => Expand::boxed(hash_join::HashRows::new(plan, step, cx)?, step),
        Action::Number(var) => Box::new(number::Number::new(*var, step)),
        Action::PerRow(plan) => Box::new(per_row::ForEachRow::new(plan, step, cx)?),
        Action::Union(branches) => Box::new(union::Union::new(branches, cx)?),
        Action::Write(plan) => Box::new(write::WriteRows::new(plan, cx)?),
        Action::Deferred(plan) => Box::new(deferred::DeferredRows::new(plan)),
        Action::Aggregate { keys, aggregates, by_value, outer, phase } => {
            Box::new(aggregate::Aggregation::new(keys, aggregates, *by_value, outer, phase, cx)?)
        }
        Action::Sort { keys, limit, is_partial } => {
            Box::new(order_by::Sort::new(keys, *limit, *is_partial, step, cx))
        }
    })
}

/// A plan at run time. It can be run any number of times.
pub(crate) struct Pipeline {
    /// Each operator, with its step's number.
    stages: Vec<(Box<dyn Operator>, usize)>,
    /// The rows that the first operator is yet to get.
    input: Table,
    /// How many of the stages have been told that their input is over.
    finished: usize,
}

impl Pipeline {
    pub fn new(steps: &[Step], cx: &mut Context) -> Result<Self> {
        let stages = steps.iter().map(|step| Ok((operator(step, cx)?, step.number)));
        let stages = with_stack(|| stages.collect::<Result<_>>())?;
        Ok(Self { stages, input: Table::default(), finished: 0 })
    }

    /// Starts a run from some rows.
    pub fn open(&mut self, argument: Batch) {
        self.stages.iter_mut().for_each(|(operator, _)| operator.reset(&argument));
        (self.input, self.finished) = (Table { rows: argument, ..Table::default() }, 0);
    }

    /// Runs to the end, and gives all rows with some of their variables.
    fn collect(&mut self, vars: &[Var], cx: &mut Context) -> Result<Table> {
        let mut table = Table::default();
        while let Some(batch) = with_stack(|| self.next(cx))? {
            table.append(&batch, vars, cx)?;
        }
        table.spell_out(cx).map(|()| table)
    }

    /// Calls one stage, and counts its time if the query is profiled.
    fn call<T>(
        &mut self,
        at: usize,
        cx: &mut Context,
        call: impl FnOnce(&mut dyn Operator, &mut Context) -> T,
    ) -> T {
        let (operator, number) = &mut self.stages[at];
        let started = cx.profile.is_some().then(Instant::now);
        let result = call(&mut **operator, cx);
        if let Some((started, profile)) = started.zip(cx.profile.as_mut()) {
            profile[*number].time += started.elapsed();
        }
        result
    }

    /// The next batch, which is not empty.
    pub fn next(&mut self, cx: &mut Context) -> Result<Option<Batch>> {
        // The stage that is waiting for input. The one past the last is the caller.
        let mut waiting = self.stages.len();
        loop {
            cx.deadline.check()?;
            let batch = match waiting.checked_sub(1) {
                None => self.input.next(),
                Some(at) => {
                    let batch = self.call(at, cx, |operator, cx| operator.pull(cx))?;
                    let (operator, number) = &self.stages[at];
                    match (&batch, &mut cx.profile) {
                        (Some(batch), Some(profile)) => profile[*number].rows += batch.len() as u64,
                        (None, _) if at >= self.finished && !operator.is_satisfied() => {
                            waiting = at;
                            continue;
                        }
                        _ => {}
                    }
                    batch
                }
            };
            match batch {
                Some(batch) if batch.is_empty() => continue,
                batch if waiting == self.stages.len() => return Ok(batch),
                Some(batch) => self.call(waiting, cx, |operator, cx| operator.push(batch, cx))?,
                None => {
                    self.call(waiting, cx, |operator, cx| operator.finish(cx))?;
                    self.finished = waiting + 1;
                }
            }
            waiting += 1;
        }
    }
}
