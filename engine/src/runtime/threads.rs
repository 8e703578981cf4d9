//! Threads that outlive their query for a while.
//!
//! A new thread needs a stack and a heap, and fresh memory for both. That takes about a millisecond,
//! which is much for a query of ten.
//!
//! They are not rayon's. A worker may run for minutes, or wait while its client does not read, and in that
//! pool one such query stops every compaction. `docs/performance.md` has the figures.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};
use std::time::Duration;

/// Expressions and nested plans recurse, within the limits of the front ends.
const STACK_BYTES: usize = 16 << 20;
/// How long a thread waits for another job.
const PATIENCE: Duration = Duration::from_secs(2);

/// Some work, and where to say how it ended.
type Job = (Box<dyn FnOnce() + Send>, Sender<thread::Result<()>>);

/// The threads that wait. Whoever takes one off the list must give it a job.
static IDLE: Mutex<Vec<(ThreadId, Sender<Job>)>> = Mutex::new(Vec::new());

fn idle() -> MutexGuard<'static, Vec<(ThreadId, Sender<Job>)>> {
    IDLE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Work on another thread.
pub(crate) struct Started(Receiver<thread::Result<()>>);

impl Started {
    /// Starts some work, unless the system refuses a thread.
    pub fn new(work: impl FnOnce() + Send + 'static) -> Option<Self> {
        let (sender, ended) = channel();
        let (job, waiting): (Job, _) = ((Box::new(work), sender), idle().pop());
        match waiting {
            Some((_, jobs)) => jobs.send(job).ok()?,
            None => _ = thread::Builder::new().stack_size(STACK_BYTES).spawn(|| serve(job)).ok()?,
        }
        Some(Self(ended))
    }

    /// Waits until the work has ended and all that it owned is dropped. The error is its panic.
    pub fn join(self) -> thread::Result<()> {
        self.0.recv().unwrap_or(Ok(()))
    }
}

fn serve(first: Job) {
    let (own, (sender, jobs), mut next) = (thread::current().id(), channel(), Some(first));
    while let Some((work, ended)) = next {
        let outcome = catch_unwind(AssertUnwindSafe(work));
        // It is listed first, so that the query's next job finds it.
        idle().push((own, sender.clone()));
        let _ = ended.send(outcome);
        next = jobs.recv_timeout(PATIENCE).ok().or_else(|| {
            let is_taken = idle().extract_if(.., |waiting| waiting.0 == own).next().is_none();
            is_taken.then(|| jobs.recv().ok())?
        });
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{Arc, Barrier};

    use super::*;

    #[test]
    fn jobs_run_side_by_side_and_have_let_go_of_everything_when_they_are_joined() {
        for count in [1, 3, 2, 5] {
            let meeting = Arc::new(Barrier::new(count));
            let start = |meeting: Arc<Barrier>| Started::new(move || _ = meeting.wait()).unwrap();
            let jobs = Vec::from_iter((0..count).map(|_| start(meeting.clone())));
            jobs.into_iter().for_each(|job| job.join().unwrap());
            assert_eq!(Arc::strong_count(&meeting), 1);
        }
    }

    #[test]
    fn a_panic_goes_to_its_own_job_alone() {
        let panic = Started::new(|| panic!("on purpose")).unwrap().join().unwrap_err();
        assert_eq!(panic.downcast_ref(), Some(&"on purpose"));
        assert!(Started::new(|| ()).unwrap().join().is_ok());
    }
}
