//! The threads that run the tasks of one [`Exchange`](crate::plan::Exchange).
//!
//! Each has a pipeline and a context of its own. A task's results go through a short queue, so a
//! thread that is far ahead of the reader waits, and memory stays bounded.

use std::collections::VecDeque;
use std::sync::mpsc::{Receiver, Sender, SyncSender, channel, sync_channel};
use std::sync::{Arc, Mutex, PoisonError};

use triskel_storage::Id;

use super::Pipeline;
use crate::error::{Error, Result};
use crate::plan::{Action, Step};
use crate::runtime::{Batch, Cancel, Context, Cores, PackedBatch, Started, Tally};

/// The most batches of one task, and the most tasks for each thread, that wait to be read.
const QUEUED_BATCHES: usize = 16;
const TASKS_AHEAD: usize = 4;

struct Report {
    rows: PackedBatch,
    /// Whether its task ends with it.
    is_last: bool,
    /// What the worker's steps have done since its last report, if the query is profiled.
    tallies: Option<Vec<Tally>>,
}

type Task = (PackedBatch, SyncSender<Result<Report>>);

pub(super) struct Workers {
    tasks: Option<Sender<Task>>,
    /// A queue for each task that has not been read to its end, in order.
    reports: VecDeque<Receiver<Result<Report>>>,
    /// The first id that the query gave out after the workers had started.
    unknown: Id,
    threads: Vec<Started>,
    dismissal: Cancel,
    _cores: Option<Cores>,
}

impl Workers {
    /// Starts up to so many threads. The system may refuse all of them.
    pub fn start(
        steps: &[Step],
        threads: usize,
        cores: Option<Cores>,
        cx: &Context,
    ) -> Result<Option<Self>> {
        let (sender, tasks) = channel::<Task>();
        let tasks = Arc::new(Mutex::new(tasks));
        let mut workers = Self {
            tasks: Some(sender),
            reports: VecDeque::new(),
            unknown: cx.terms.locals.next_id(),
            threads: Vec::new(),
            dismissal: Cancel::default(),
            _cores: cores,
        };
        // What follows these takes all of its rows, so nobody is waiting for the first few.
        let last = steps.last().map(|step| &step.action);
        let may_hold = matches!(
            last,
            Some(Action::Merge { .. } | Action::Sort { .. } | Action::Aggregate { .. })
        );
        for _ in 0..threads {
            let (mut cx, tasks) = (cx.fork(workers.dismissal.clone())?, tasks.clone());
            let mut pipeline = Pipeline::new(steps, &mut cx)?;
            let next = move || tasks.lock().unwrap_or_else(PoisonError::into_inner).recv();
            let thread = Started::new(move || {
                let mut mark = cx.terms.locals.mark();
                while let Ok((rows, reports)) = next() {
                    cx.terms.locals.release(&mut mark);
                    if let Err(error) = work(rows, may_hold, &mut pipeline, &reports, &mut cx) {
                        // Nobody may be listening any more.
                        let _ = reports.send(Err(error));
                        return;
                    }
                }
            });
            workers.threads.extend(thread);
        }
        Ok(Some(workers).filter(|workers| !workers.threads.is_empty()))
    }

    pub fn has_room(&self) -> bool {
        self.reports.len() < TASKS_AHEAD * self.threads.len()
    }

    pub fn assign(&mut self, rows: Batch, cx: &mut Context) -> Result<()> {
        let rows = PackedBatch::of(rows, self.unknown, &mut cx.terms)?;
        let (sender, reports) = sync_channel(QUEUED_BATCHES);
        // If every worker has failed, an earlier task says why.
        self.tasks.as_ref().map(|tasks| tasks.send((rows, sender)).ok());
        self.reports.push_back(reports);
        Ok(())
    }

    /// The next rows of the oldest task, which may be none, or nothing if no task is left.
    pub fn next(&mut self, cx: &mut Context) -> Result<Option<Batch>> {
        let Some(reports) = self.reports.front() else { return Ok(None) };
        let Ok(report) = reports.recv() else {
            // Only a panic ends a task without a word, and it is this thread's to unwind.
            self.dismiss();
            return Err(Error::Cancelled);
        };
        let Report { rows, is_last, tallies } = report?;
        if is_last {
            self.reports.pop_front();
        }
        for (total, tally) in cx.profile.iter_mut().flatten().zip(tallies.iter().flatten()) {
            (total.rows, total.time) = (total.rows + tally.rows, total.time + tally.time);
        }
        rows.unpack(&mut cx.terms).map(Some)
    }

    fn dismiss(&mut self) {
        self.dismissal.cancel();
        self.tasks = None;
        self.reports.clear();
        let panics: Vec<_> =
            self.threads.drain(..).filter_map(|thread| thread.join().err()).collect();
        if let Some(panic) = panics.into_iter().next().filter(|_| !std::thread::panicking()) {
            std::panic::resume_unwind(panic);
        }
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.dismiss();
    }
}

/// Runs one task. Each report wakes the query's thread, so if it may, it holds a batch back until it
/// knows whether that is the last.
fn work(
    rows: PackedBatch,
    may_hold: bool,
    pipeline: &mut Pipeline,
    reports: &SyncSender<Result<Report>>,
    cx: &mut Context,
) -> Result<()> {
    pipeline.open(rows.unpack(&mut cx.terms)?);
    let mut pull = |cx: &mut Context| {
        pipeline.stream(cx)?.map(|rows| PackedBatch::of(rows, Id::NULL, &mut cx.terms)).transpose()
    };
    let mut held = if may_hold { pull(cx)? } else { None };
    loop {
        let next = if may_hold && held.is_none() { None } else { pull(cx)? };
        let is_last = next.is_none();
        let rows = if may_hold { std::mem::replace(&mut held, next) } else { next };
        let rows = rows.unwrap_or_default();
        let tallies = cx.profile.as_mut();
        let tallies = tallies.map(|tallies| tallies.iter_mut().map(std::mem::take).collect());
        let report = Report { rows, is_last, tallies };
        reports.send(Ok(report)).map_err(|_| Error::Cancelled)?;
        if is_last {
            return Ok(());
        }
    }
}
