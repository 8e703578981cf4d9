//! The write lock, as a client meets it: how long it waits for that, and when it stops going without.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use triskel_storage::KeepWaiting;

use crate::{Cancel, Error, ErrorKind, QueryOptions, Result};

/// A statement takes the lock before it runs once it has lost so many conflicts, or so much time to them.
const MOST_CONFLICTS: u32 = 3;
const MOST_LOST: Duration = Duration::from_millis(100);

/// Nothing that a lock guards is left half changed by a panic, so a poisoned one is still good.
pub(crate) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Counts the guards that it has given out and that still live. Clones share the count.
#[derive(Clone, Debug, Default)]
pub(crate) struct Gauge(Arc<AtomicUsize>);

pub(crate) struct Guard(Gauge);

impl Gauge {
    fn raise(&self) -> Guard {
        self.0.fetch_add(1, Relaxed);
        Guard(self.clone())
    }

    #[cfg(feature = "server")]
    pub fn is_raised(&self) -> bool {
        self.0.load(Relaxed) > 0
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        self.0.0.fetch_sub(1, Relaxed);
    }
}

/// Whether a client waits for the lock or holds it, for others to see.
#[derive(Clone, Debug, Default)]
pub(crate) struct LockState {
    pub waiting: Gauge,
    pub holding: Gauge,
}

/// What ends a wait for the lock.
#[derive(Clone, Default)]
pub(crate) struct LockWait {
    pub cancel: Cancel,
    pub timeout: Option<Duration>,
    pub state: LockState,
}

impl LockWait {
    pub fn of(options: &QueryOptions) -> Self {
        Self {
            cancel: options.cancel.clone(),
            timeout: options.timeout,
            state: options.lock.clone(),
        }
    }

    /// The same for a statement that has used some of its time.
    pub fn after(&self, spent: Duration) -> Self {
        Self { timeout: self.timeout.map(|timeout| timeout.saturating_sub(spent)), ..self.clone() }
    }

    /// Does what takes the lock. The client shows as its holder until the guard is dropped.
    pub fn run<T>(
        &self,
        take: impl FnOnce(KeepWaiting<'_>) -> triskel_storage::Result<T>,
    ) -> Result<(T, Guard)> {
        let (Self { cancel, timeout, state }, start) = (self, Instant::now());
        let keep_waiting =
            || !cancel.is_cancelled() && timeout.is_none_or(|most| start.elapsed() < most);
        let _waiting = state.waiting.raise();
        match take(&keep_waiting) {
            Ok(taken) => Ok((taken, state.holding.raise())),
            Err(triskel_storage::Error::Busy) if cancel.is_cancelled() => Err(Error::new(
                ErrorKind::Cancelled,
                "the write was cancelled while it waited for its turn",
            )),
            Err(error) => Err(Error::storage(error)),
        }
    }
}

/// The attempts at a statement that is a transaction of its own, and is run again after a conflict.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Attempts {
    started: Instant,
    pub conflicts: u32,
    /// The time that the attempts which conflicted have taken.
    pub lost: Duration,
}

impl Attempts {
    pub fn start() -> Self {
        Self { started: Instant::now(), conflicts: 0, lost: Duration::ZERO }
    }

    pub fn note_conflict(&mut self) {
        (self.conflicts, self.lost) = (self.conflicts + 1, self.started.elapsed());
    }

    /// Whether the next attempt may run beside other writers. One that does not cannot conflict.
    pub fn is_concurrent(&self) -> bool {
        self.conflicts < MOST_CONFLICTS && self.lost < MOST_LOST
    }
}
