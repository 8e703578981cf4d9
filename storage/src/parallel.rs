//! Spreading a build over the cores.

use std::sync::{Condvar, LazyLock, Mutex, PoisonError};

use crate::error::Result;

/// Asking the system reads several files.
static THREADS: LazyLock<usize> =
    LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));

pub(crate) fn threads() -> usize {
    *THREADS
}

/// Applies `work` to each job on up to `workers` threads, and returns the results in order. No job is
/// started after one has failed.
pub(crate) fn map<J: Send, T: Send>(
    jobs: impl IntoIterator<Item = J, IntoIter: Send>,
    workers: usize,
    work: impl Fn(J) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let jobs = Mutex::new(Some(jobs.into_iter().enumerate()));
    let jobs = || jobs.lock().unwrap_or_else(PoisonError::into_inner);
    let (next, results) = (|| jobs().as_mut()?.next(), Mutex::new(Vec::new()));
    let run = || {
        while let Some((at, job)) = next() {
            let result = work(job).inspect_err(|_| *jobs() = None);
            results.lock().unwrap_or_else(PoisonError::into_inner).push((at, result));
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..workers {
            // If the system refuses a thread, the others do its share.
            let _ = std::thread::Builder::new().spawn_scoped(scope, run);
        }
        run();
    });
    let mut results = results.into_inner().unwrap_or_else(PoisonError::into_inner);
    results.sort_by_key(|(at, _)| *at);
    results.into_iter().map(|(_, result)| result).collect()
}

/// Does two things at once.
pub(crate) fn both<A: Send, B>(a: impl FnOnce() -> A + Send, b: impl FnOnce() -> B) -> (A, B) {
    std::thread::scope(|scope| {
        let (a, b) = (scope.spawn(a), b());
        (a.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), b)
    })
}

/// Something that threads use one after another, in the order of their turns' numbers.
pub(crate) struct Turns<T> {
    /// With whose turn it is, unless some turn will never be taken.
    state: Mutex<(T, Option<usize>)>,
    changed: Condvar,
}

/// A thread's duty to take its turns. If it is dropped before it is done, as by an error or a panic,
/// there are no more turns, so that no thread waits for ever.
pub(crate) struct Duty<'a, T>(Option<&'a Turns<T>>);

impl<T> Turns<T> {
    pub fn new(shared: T) -> Self {
        Self { state: Mutex::new((shared, Some(0))), changed: Condvar::new() }
    }

    pub fn duty(&self) -> Duty<'_, T> {
        Duty(Some(self))
    }

    /// Waits for a turn and does something in it. Gives nothing if another thread has failed.
    pub fn take<R>(&self, turn: usize, act: impl FnOnce(&mut T) -> Result<R>) -> Result<Option<R>> {
        let Ok(state) = self.state.lock() else { return Ok(None) };
        let waited = self.changed.wait_while(state, |(_, now)| now.is_some_and(|now| now != turn));
        let Some(mut state) = waited.ok().filter(|state| state.1.is_some()) else {
            return Ok(None);
        };
        let result = act(&mut state.0)?;
        state.1 = Some(turn + 1);
        drop(state);
        self.changed.notify_all();
        Ok(Some(result))
    }
}

impl<T> Duty<'_, T> {
    pub fn done(mut self) {
        self.0 = None;
    }
}

impl<T> Drop for Duty<'_, T> {
    fn drop(&mut self) {
        if let Some(turns) = self.0 {
            turns.state.lock().unwrap_or_else(PoisonError::into_inner).1 = None;
            turns.changed.notify_all();
        }
    }
}
