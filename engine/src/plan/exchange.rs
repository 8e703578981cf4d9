//! Finding the runs of steps that are worth several cores.
//!
//! Such a run treats each row by itself. It starts with a scan, which is then cut into windows of
//! ids, or else where enough rows come to share out. If an aggregate, a DISTINCT or a top-k follows, each
//! task first cuts its own rows down, so that little is left to do on one core.

use std::sync::Arc;

use triskel_ir::{Aggregate, AggregateFunction, Expr, Variables};
use triskel_storage::IdRange;

use super::{Access, Action, Cut, Exchange, Phase, Step, Test, Window};
use crate::runtime::Ranges;

/// Work is in estimated rows. Below this, a run is left as it is.
const LEAST_WORK: f64 = 30_000.0;
const URGENT_WORK: f64 = 1_000_000.0;
const WORK_OF_TASK: f64 = 60_000.0;
/// Estimates can be far too low, so even a small run has this many tasks.
const FEWEST_TASKS: f64 = 16.0;
/// A task that gives only aggregates or a few best rows never waits for its reader. Past a few dozen of
/// those, they get more work each, so that handing them out costs less.
const ENOUGH_TASKS: f64 = 40.0;
const WORK_OF_QUIET_TASK: f64 = 500_000.0;
const MOST_TASKS: f64 = 4096.0;
/// With fewer rows than this for each group, a task has too few of one group to gain by aggregating them.
const ROWS_OF_GROUP: f64 = 100.0;
/// A call takes so long that a few are worth sharing out, so their number is never taken to be less than this.
const FEWEST_CALLS: f64 = 1000.0;
/// Finding where a run should start takes quadratic time.
const LONGEST_RUN: usize = 1024;

/// Whether an expression needs nothing that only the query's own thread has.
fn is_portable(expr: &Expr) -> bool {
    !expr.is_volatile()
}

/// Whether a step can run on any thread, and on any part of its input.
fn is_row_wise(step: &Step) -> bool {
    match &step.action {
        Action::Probe(_) | Action::Intersect(_) | Action::Unpack(_) | Action::Values { .. } => true,
        Action::Filter(Test::Holds(expr) | Test::Tentative(expr, _))
        | Action::Extend { value: expr, .. }
        | Action::Unwind { list: expr, .. } => is_portable(expr),
        Action::Seek(seek) => is_portable(&seek.value),
        Action::Call(call) => {
            call.callee.parallel_work.is_some() && call.args.iter().all(is_portable)
        }
        Action::Filter(_) => true,
        Action::Path(step) => {
            let conditions = step.path.each_edge.iter().map(|each| &each.1);
            conditions.chain(&step.path.condition).all(is_portable)
        }
        Action::HashJoin(join) => {
            join.parameters.is_empty()
                && !join.is_product()
                && join.equalities.iter().all(is_portable)
        }
        Action::PerRow(each) => !each.singly && each.body.iter().all(is_row_wise),
        Action::Union(branches) => branches.iter().flatten().all(is_row_wise),
        _ => false,
    }
}

fn work(steps: &[Step], mut rows: f64) -> f64 {
    let mut of_step = |step: &Step| {
        let input = std::mem::replace(&mut rows, step.rows);
        if matches!(step.action, Action::Extend { value: Expr::Var(_), .. }) {
            return 0.0;
        }
        step.rows
            + match &step.action {
                Action::HashJoin(join) if !join.equalities.is_empty() => 10.0 * input,
                Action::Filter(Test::Within(..)) | Action::HashJoin(_) => input,
                Action::Filter(_) | Action::Extend { .. } => 4.0 * input,
                Action::Call(call) => call.callee.parallel_work.unwrap_or(1.0) * input,
                Action::Intersect(_) | Action::Path(_) | Action::Seek(_) => {
                    10.0 * (input + step.rows)
                }
                action => input + action.plans().map(|plan| work(plan, input)).sum::<f64>(),
            }
    };
    steps.iter().map(&mut of_step).sum()
}

/// The index by which a step that reads no variable can be cut into windows, and the ids that matter.
fn source(step: &Step) -> Option<(Access, IdRange)> {
    let (access, ranges) = match &step.action {
        Action::Probe(probe) if probe.detour.is_none() => {
            let is_read = |bind: &(usize, _)| step.live.contains(&bind.1);
            probe.binds.first().filter(|bind| bind.0 == probe.access.prefix.len())?;
            (probe.binds.iter().any(is_read).then_some(&probe.access)?, &probe.ranges)
        }
        Action::Intersect(intersect) => (intersect.inputs.first()?, &intersect.ranges),
        Action::Union(branches) => {
            let sources = branches.iter().map(|branch| source(branch.first()?));
            return sources.collect::<Option<Vec<_>>>()?.into_iter().next();
        }
        _ => return None,
    };
    let span = ranges.as_ref().map_or(Some(IdRange::ALL), Ranges::span)?;
    (access.constants().len() == access.prefix.len()).then(|| (access.clone(), span))
}

fn confine(step: &mut Step, window: Window) {
    match &mut step.action {
        Action::Probe(probe) => probe.window = Some(window),
        Action::Intersect(intersect) => intersect.window = Some(window),
        Action::Union(branches) => {
            branches.iter_mut().flat_map(|b| b.first_mut()).for_each(|step| confine(step, window))
        }
        _ => {}
    }
}

fn is_divisible(aggregate: &Aggregate) -> bool {
    !aggregate.distinct
        && match &aggregate.function {
            AggregateFunction::Declared(callee) => callee.is_divisible,
            _ => aggregate.counts(),
        }
}

/// What cuts a task's rows down and leaves the result of the steps after it as it would be.
fn reduction(after: &mut [Step], rows: f64, variables: &mut Variables) -> Option<Action> {
    let has_few_groups = after.first()?.rows * ROWS_OF_GROUP <= rows;
    if let Action::Aggregate { keys, aggregates, by_value, phase, .. } = &mut after[0].action
 && has_few_groups
        && aggregates.iter().all(is_divisible)
        // For these a merge of equal rows does the same, and can give up.
        && !aggregates.iter().all(|aggregate| aggregate.function == AggregateFunction::CountRows)
    {
        let counts = Vec::from_iter(aggregates.iter().map(|_| variables.hidden()));
        *phase = Phase::Final(counts.clone());
        let (keys, aggregates, phase) = (keys.clone(), aggregates.clone(), Phase::Partial(counts));
        return Some(Action::Aggregate {
            keys,
            aggregates,
            by_value: *by_value,
            outer: Vec::new(),
            phase,
        });
    }
    match &after[0].action {
        // A task would be run to its end before a limit saw its first row.
        Action::Distinct { .. }
            if after.iter().any(|step| {
                matches!(step.action, Action::Slice { .. } | Action::SliceBy { .. })
            }) =>
        {
            None
        }
        Action::Distinct { .. } | Action::Merge { .. } => Some(Action::Merge { may_give_up: true }),
        // A sum of floats depends on the order of its terms, and a list on that of its items.
        Action::Aggregate { aggregates, .. } => aggregates
            .iter()
            .all(|a| a.ignores_repeats() || a.counts())
            .then_some(Action::Merge { may_give_up: true }),
        Action::Sort { keys, limit: Some(limit @ ..=4096), .. } => {
            Some(Action::Sort { keys: keys.clone(), limit: Some(*limit), is_partial: true })
        }
        _ => None,
    }
}

/// Puts runs of annotated steps under [`Exchange`]s.
pub(crate) struct Parallelizer<'a> {
    pub variables: &'a mut Variables,
    /// How many steps have been numbered.
    pub numbered: &'a mut usize,
    /// Whether any run will do, however small.
    pub is_eager: bool,
}

impl Parallelizer<'_> {
    pub fn parallelize(&mut self, steps: &mut Vec<Step>) {
        for (at, step) in steps.iter_mut().enumerate() {
            // Each branch of a first step runs just once.
            match (at == 0 && !is_row_wise(step), &mut step.action) {
                (true, Action::Union(branches)) => {
                    branches.iter_mut().for_each(|branch| self.parallelize(branch))
                }
                _ => self.parallelize_tables(step),
            }
        }
        let mut at = 0;
        while at < steps.len() {
            let length = steps[at..].iter().take_while(|step| is_row_wise(step)).count();
            let spread = (at..at + length).find(|from| {
                length <= LONGEST_RUN && self.parallelize_run(steps, *from..at + length)
            });
            at = spread.unwrap_or(at + length) + 1;
        }
    }

    fn parallelize_tables(&mut self, step: &mut Step) {
        match &mut step.action {
            Action::HashJoin(join) if join.parameters.is_empty() => {
                self.parallelize(&mut join.build)
            }
            Action::Extremes(extremes) => self.parallelize(&mut extremes.plans[1]),
            Action::Nearest(nearest) => self.parallelize(&mut nearest.plans[1]),
            Action::PerRow(each) => {
                each.body.iter_mut().for_each(|step| self.parallelize_tables(step))
            }
            Action::Union(branches) => {
                branches.iter_mut().flatten().for_each(|step| self.parallelize_tables(step))
            }
            _ => {}
        }
    }

    /// Spreads a run if it is worth that, and tells whether it has.
    fn parallelize_run(&mut self, steps: &mut Vec<Step>, run: std::ops::Range<usize>) -> bool {
        let (before, first) = (&steps[..run.start], &steps[run.start]);
        let is_one_row =
            |step: &Step| matches!(&step.action, Action::Values { rows, .. } if rows.len() == 1);
        let source = source(first).filter(|_| before.iter().all(is_one_row));
        let is_call = matches!(first.action, Action::Call(_));
        let input = before.last().map_or(1.0, |step| step.rows);
        let input = if is_call { input.max(FEWEST_CALLS) } else { input };
        let rows = if source.is_some() { first.rows } else { input };
        if before.is_empty() && source.is_none() || (rows < FEWEST_TASKS && !self.is_eager) {
            return false;
        }
        let (work, last) = (work(&steps[run.clone()], input), &steps[run.end - 1]);
        // A failure that a filter has put off means something only to the thread that met it.
        let splits_failure = steps[run.clone()].iter().any(|step| {
            matches!(&step.action, Action::Filter(Test::Tentative(_, var)) if last.live.contains(var))
        });
        if splits_failure || (work < LEAST_WORK && !self.is_eager) {
            return false;
        }
        let (rows_out, live, repeats) = (last.rows, last.live.clone(), last.repeats);
        let reduction = reduction(
            &mut steps[run.end..],
            if self.is_eager { f64::INFINITY } else { rows_out },
            self.variables,
        );
        let tasks = match &reduction {
            _ if self.is_eager => 3.0,
            Some(action) if live.is_empty() || !matches!(action, Action::Merge { .. }) => {
                (work / WORK_OF_QUIET_TASK).clamp(ENOUGH_TASKS, MOST_TASKS)
            }
            _ => MOST_TASKS,
        };
        let tasks = tasks.min((work / WORK_OF_TASK).max(FEWEST_TASKS));
        let mut step = |action| {
            *self.numbered += 1;
            Step { action, rows: rows_out, live: live.clone(), repeats, number: *self.numbered - 1 }
        };
        let reduction = reduction.map(&mut step);
        let is_urgent = reduction.is_some() && work > URGENT_WORK && !is_call;
        let mut body: Vec<Step> = steps.drain(run.clone()).chain(reduction).collect();
        let cut = match source {
            Some((source, span)) => {
                let window = Window::new(self.variables);
                confine(&mut body[0], window);
                Cut::Windows { window, parts: tasks as usize, source, span }
            }
            None => Cut::Rows((rows / tasks).ceil().max(1.0) as usize),
        };
        let spread = Exchange { steps: Arc::new(body), cut, is_urgent };
        steps.insert(run.start, step(Action::Exchange(spread)));
        true
    }
}
