//! Spreading a build over rayon's global pool.
//!
//! A job may wait only for what a running job holds, and must not use the pool while others wait for it:
//! a thread that waits in the pool takes on further jobs. So a pool of any size gets through a build.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::error::Result;

/// Nothing that a lock guards is left half changed by a panic, so a poisoned one is still good.
pub(crate) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Applies `work` to each job on up to `workers` threads, the caller's among them. Unlike a parallel
/// iterator, it starts the jobs in order and bounds their memory. None is started after one has failed.
pub(crate) fn map<J: Send, T: Send>(
    jobs: impl IntoIterator<Item = J, IntoIter: Send>,
    workers: usize,
    work: impl Fn(J) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let jobs = Mutex::new(Some(jobs.into_iter().enumerate()));
    let jobs = || locked(&jobs);
    let (next, results) = (|| jobs().as_mut()?.next(), Mutex::new(Vec::new()));
    let run = || {
        while let Some((at, job)) = next() {
            let result = work(job).inspect_err(|_| *jobs() = None);
            locked(&results).push((at, result));
        }
    };
    match workers {
        ..=1 => run(),
        _ => rayon::in_place_scope(|scope| {
            (1..workers).for_each(|_| scope.spawn(|_| run()));
            run();
        }),
    }
    let mut results = results.into_inner().unwrap_or_else(PoisonError::into_inner);
    results.sort_by_key(|(at, _)| *at);
    results.into_iter().map(|(_, result)| result).collect()
}

/// Something that threads use one after another, in the order of their turns' numbers.
pub(crate) struct Sequencer<T> {
    /// With whose turn it is, unless some turn will never be taken.
    state: Mutex<(T, Option<usize>)>,
    changed: Condvar,
}

/// Held by a thread that takes turns. If it is dropped before it is done, as by an error or a panic,
/// there are no more turns, so that no thread waits for ever.
pub(crate) struct TurnGuard<'a, T>(Option<&'a Sequencer<T>>);

impl<T> Sequencer<T> {
    pub fn new(shared: T) -> Self {
        Self { state: Mutex::new((shared, Some(0))), changed: Condvar::new() }
    }

    pub fn guard(&self) -> TurnGuard<'_, T> {
        TurnGuard(Some(self))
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

impl<T> TurnGuard<'_, T> {
    pub fn done(mut self) {
        self.0 = None;
    }
}

impl<T> Drop for TurnGuard<'_, T> {
    fn drop(&mut self) {
        if let Some(turns) = self.0 {
            turns.state.lock().unwrap_or_else(PoisonError::into_inner).1 = None;
            turns.changed.notify_all();
        }
    }
}
