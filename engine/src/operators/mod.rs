//! The operators, and the pipeline that pulls batches through them.
//!
//! A pipeline asks its last operator for a batch. An operator with nothing to give is fed from the
//! one before it, so no work is done before its result is wanted. Before an operator is asked for its
//! next batch, the terms that were computed for its last one are released.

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
mod nearest;
mod number;
mod operands;
mod order_by;
mod overflow;
mod path;
mod per_row;
mod probe;
mod product;
mod replace_triples;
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
use crate::runtime::{Batch, Context, Mark, NestedRows, Table, with_stack};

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

    /// Whether its next batches may have terms that its earlier `pull`s have made, as they do while a
    /// pipeline inside it runs. An operator that remembers ids of its input must keep those itself.
    fn holds_terms(&self) -> bool {
        true
    }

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
        Action::Nearest(plan) => Box::new(nearest::NearestRows::new(plan, cx)?),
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
        Action::Write(plan) => Box::new(write::WriteRows::new(plan, step, cx)?),
        Action::Deferred(plan) => Box::new(deferred::DeferredRows::new(plan)),
        Action::Aggregate { keys, aggregates, by_value, outer, phase } => {
            Box::new(aggregate::Aggregation::new(keys, aggregates, *by_value, outer, phase, cx)?)
        }
        Action::Sort { keys, limit, is_partial } => {
            Box::new(order_by::Sort::new(keys, *limit, *is_partial, step, cx))
        }
    })
}

struct Stage {
    operator: Box<dyn Operator>,
    /// Its step's number.
    number: usize,
    /// When it got its latest input.
    mark: Mark,
}

/// A plan at run time. It can be run any number of times.
pub(crate) struct Pipeline {
    stages: Vec<Stage>,
    /// The rows that the first operator is yet to get, unless they come from a source.
    input: Table,
    source: Option<NestedRows>,
    /// How many of the stages have been told that their input is over.
    finished: usize,
}

impl Pipeline {
    pub fn new(steps: &[Step], cx: &mut Context) -> Result<Self> {
        let stage = |step: &Step| {
            let operator = cx.pinning(|cx| operator(step, cx))?;
            Ok(Stage { operator, number: step.number, mark: Mark::END })
        };
        let stages = with_stack(|| steps.iter().map(stage).collect::<Result<_>>())?;
        Ok(Self { stages, input: Table::default(), source: None, finished: 0 })
    }

    fn reset(&mut self, argument: &Batch) {
        for stage in &mut self.stages {
            stage.operator.reset(argument);
            stage.mark = Mark::END;
        }
        (self.source, self.finished) = (None, 0);
    }

    /// Starts a run from some rows.
    pub fn open(&mut self, argument: Batch) {
        self.reset(&argument);
        self.input = Table { rows: argument, ..Table::default() };
    }

    /// Starts a run from the rows of a source, under an outer row.
    fn open_on(&mut self, outer: &Batch, source: NestedRows) {
        self.reset(outer);
        self.source = Some(source);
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
        let Stage { operator, number, .. } = &mut self.stages[at];
        let started = cx.profile.is_some().then(Instant::now);
        let result = call(&mut **operator, cx);
        if let Some((started, profile)) = started.zip(cx.profile.as_mut()) {
            profile[*number].time += started.elapsed();
        }
        result
    }

    /// The next batch, which is not empty. The ids of the earlier ones stay valid.
    pub fn next(&mut self, cx: &mut Context) -> Result<Option<Batch>> {
        let floor = cx.terms.locals.floor;
        cx.terms.locals.floor = cx.terms.locals.mark();
        let batch = self.stream(cx);
        cx.terms.locals.floor = floor;
        batch
    }

    /// The same for a caller that is done with the earlier batches, and with what it has computed of them.
    pub fn stream(&mut self, cx: &mut Context) -> Result<Option<Batch>> {
        cx.terms.locals.depth += 1;
        let batch = self.run(cx);
        cx.terms.locals.depth -= 1;
        batch
    }

    fn run(&mut self, cx: &mut Context) -> Result<Option<Batch>> {
        // The stage that is waiting for input. The one past the last is the caller.
        let mut waiting = self.stages.len();
        loop {
            cx.deadline.check()?;
            let batch = match waiting.checked_sub(1) {
                None if let Some(source) = &mut self.source => source(cx)?,
                None => self.input.next(),
                Some(at) => {
                    if !self.stages[at].operator.holds_terms() {
                        cx.terms.locals.release(&mut self.stages[at].mark);
                    }
                    let batch = self.call(at, cx, |operator, cx| operator.pull(cx))?;
                    let Stage { operator, number, .. } = &self.stages[at];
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
            self.stages[waiting].mark = cx.terms.locals.mark();
            waiting += 1;
        }
    }
}
