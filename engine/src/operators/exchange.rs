//! Running some steps on several cores.
//!
//! The input is cut into tasks, and their results come out in the order of the tasks, however many
//! threads there were. The query's own thread runs the tasks until they have taken long enough to be
//! worth [`Workers`].

use std::sync::Arc;
use std::time::{Duration, Instant};

use triskel_storage::{Cursor, Id, IdRange};

use super::hash_join::HashRows;
use super::workers::Workers;
use super::{Operator, Pipeline};
use crate::error::Result;
use crate::plan::{Action, Cut, Exchange, Step, Window};
use crate::runtime::{Batch, Context, Cores};

/// Setting up the workers takes about a third of this.
const WORTH_THREADS: Duration = Duration::from_micros(400);

/// Cuts a batch into tasks.
enum Tasks {
    Rows(usize),
    Windows { window: Window, parts: usize, cursor: Box<Cursor>, prefix: Vec<Id>, span: IdRange },
}

pub(super) struct ExchangeRows {
    steps: Arc<Vec<Step>>,
    tasks: Tasks,
    input: Option<Batch>,
    /// The input's next row or part, and the first id of the next window.
    next: (usize, Id),
    is_finished: bool,
    own: Pipeline,
    is_running: bool,
    /// Whether `own` has been left by an earlier run, of whose tasks it may remember something.
    is_stale: bool,
    has_run: bool,
    is_urgent: bool,
    spent: Duration,
    workers: Option<Workers>,
}

impl ExchangeRows {
    pub fn new(plan: &Exchange, cx: &mut Context) -> Result<Self> {
        let tasks = match &plan.cut {
            Cut::Rows(rows) => Tasks::Rows(*rows),
            Cut::Windows { window, parts, source, span } => Tasks::Windows {
                window: *window,
                parts: *parts,
                cursor: Box::new(cx.snapshot.cursor(source.index)),
                prefix: source.constants(),
                span: *span,
            },
        };
        Ok(Self {
            steps: plan.steps.clone(),
            tasks,
            input: None,
            next: (0, Id::NULL),
            is_finished: false,
            own: Pipeline::new(&plan.steps, cx)?,
            is_running: false,
            is_stale: false,
            has_run: false,
            is_urgent: plan.is_urgent,
            spent: Duration::ZERO,
            workers: None,
        })
    }

    fn next_task(&mut self) -> Result<Option<Batch>> {
        let Some(input) = &self.input else { return Ok(None) };
        let (at, first) = &mut self.next;
        let (task, is_last) = match &mut self.tasks {
            Tasks::Rows(rows) => {
                let to = input.len().min(*at + *rows);
                (input.slice(std::mem::replace(at, to)..to), to == input.len())
            }
            Tasks::Windows { window, parts, cursor, prefix, span } => {
                let mut end = None;
                while end.is_none() && *at + 1 < *parts {
                    *at += 1;
                    end = cursor.quantile(prefix, *span, *at, *parts)?.filter(|end| end > first);
                }
                let last = end.map_or(IdRange::ALL.last, |end| Id::from_bits(end.bits() - 1));
                let mut task = input.clone();
                window.set(&mut task, IdRange { first: *first, last });
                *first = last.successor();
                (task, end.is_none())
            }
        };
        if is_last {
            (self.input, self.next) = (None, (0, Id::NULL));
        }
        Ok(Some(task))
    }

    fn start_workers(&mut self, cx: &mut Context) -> Result<()> {
        let is_worth_it = cx.is_eager || self.is_urgent || self.spent > WORTH_THREADS;
        if self.workers.is_some() || self.input.is_none() || !is_worth_it {
            return Ok(());
        }
        // A table holds ids that only its builder knows, so no worker may be that.
        build_tables(&self.steps, cx)?;
        let cores = Cores::take(cx.threads);
        let threads = cores.as_ref().map(Cores::count).or(cx.is_eager.then_some(2));
        if let Some(threads) = threads {
            self.workers = Workers::start(&self.steps, threads, cores, cx)?;
        }
        Ok(())
    }
}

fn build_tables(steps: &[Step], cx: &mut Context) -> Result<()> {
    steps.iter().try_for_each(|step| match &step.action {
        Action::HashJoin(join) if join.table.lock().is_some() => Ok(()),
        Action::HashJoin(join) => HashRows::new(join, step, cx)?.prepare(Vec::new(), cx),
        action => action.plans().try_for_each(|plan| build_tables(plan, cx)),
    })
}

impl Operator for ExchangeRows {
    fn reset(&mut self, _: &Batch) {
        (self.input, self.is_stale) = (None, self.has_run);
        (self.next, self.is_finished, self.is_running, self.workers) =
            ((0, Id::NULL), false, false, None);
    }

    fn push(&mut self, batch: Batch, cx: &mut Context) -> Result<()> {
        if std::mem::take(&mut self.is_stale) {
            self.own = Pipeline::new(&self.steps, cx)?;
        }
        self.input = Some(batch);
        Ok(())
    }

    fn finish(&mut self, _: &mut Context) -> Result<()> {
        self.is_finished = true;
        Ok(())
    }

    fn holds_terms(&self) -> bool {
        self.is_running
    }

    fn pull(&mut self, cx: &mut Context) -> Result<Option<Batch>> {
        if self.is_running {
            let started = Instant::now();
            let batch = self.own.stream(cx)?;
            self.spent += started.elapsed();
            self.is_running = batch.is_some();
            return Ok(Some(batch.unwrap_or_default()));
        }
        self.start_workers(cx)?;
        while self.workers.as_ref().is_none_or(|workers| workers.has_room()) {
            match (self.next_task()?, &mut self.workers) {
                (Some(task), Some(workers)) => workers.assign(task, cx)?,
                (Some(task), None) => {
                    self.own.open(task);
                    (self.is_running, self.has_run) = (true, true);
                    return Ok(Some(Batch::default()));
                }
                (None, Some(_)) if self.is_finished => break,
                (None, _) => return Ok(None),
            }
        }
        let batch = self.workers.as_mut().map(|workers| workers.next(cx)).transpose()?.flatten();
        self.workers.take_if(|_| batch.is_none());
        Ok(Some(batch.unwrap_or_default()))
    }
}
