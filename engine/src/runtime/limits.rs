//! A query's limits on time and memory.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::options::{Cancel, Options};

/// How many ticks pass between two looks at the clock.
const TICKS: u32 = 512;

/// Notices cancellation and time-outs.
#[derive(Clone)]
pub(crate) struct Watch {
    cancel: Cancel,
    /// What stops one of the query's further threads.
    dismissal: Option<Cancel>,
    started: Instant,
    timeout: Option<Duration>,
    ticks: u32,
}

impl Watch {
    pub fn new(options: &Options) -> Self {
        Self {
            cancel: options.cancel.clone(),
            dismissal: None,
            started: Instant::now(),
            timeout: options.timeout,
            ticks: 0,
        }
    }

    pub fn with_dismissal(&self, dismissal: Cancel) -> Self {
        Self { dismissal: Some(dismissal), ..self.clone() }
    }

    /// Fails if the query should stop. Call it once for each batch of work.
    pub fn check(&self) -> Result<()> {
        match self.timeout {
            _ if self.cancel.is_cancelled() => Err(Error::Cancelled),
            _ if self.dismissal.as_ref().is_some_and(Cancel::is_cancelled) => Err(Error::Cancelled),
            Some(timeout) if self.started.elapsed() >= timeout => Err(Error::Timeout(timeout)),
            _ => Ok(()),
        }
    }

    /// How long the query may still take.
    pub fn time_left(&self) -> Option<Duration> {
        Some(self.timeout?.saturating_sub(self.started.elapsed()))
    }

    /// A clock that counts ticks, which are about equal amounts of work.
    pub fn work(&self) -> u32 {
        self.ticks
    }

    pub fn work_since(&self, before: u32) -> i64 {
        self.ticks.wrapping_sub(before).into()
    }

    /// The same as `check` for inner loops: it checks only now and then.
    #[inline]
    pub fn tick(&mut self) -> Result<()> {
        self.ticks = self.ticks.wrapping_add(1);
        if self.ticks.is_multiple_of(TICKS) { self.check() } else { Ok(()) }
    }
}

/// A query's memory budget.
#[derive(Clone)]
pub(crate) struct Budget {
    used: Arc<AtomicUsize>,
    limit: usize,
}

/// One structure's share of a budget, which is given back when this is dropped.
pub(crate) struct Charge {
    budget: Budget,
    bytes: usize,
}

impl Budget {
    pub fn new(limit: usize) -> Self {
        Self { used: Arc::default(), limit }
    }

    /// Fails if there is no room for something that is held only for a moment.
    pub fn admit(&self, bytes: usize) -> Result<()> {
        let fits = self.used.load(Ordering::Relaxed).saturating_add(bytes) <= self.limit;
        if fits { Ok(()) } else { Err(Error::Memory { limit: self.limit }) }
    }

    /// Whether there is room for something that only serves speed. That may fill a quarter.
    pub fn can_spare(&self, bytes: usize) -> bool {
        self.used.load(Ordering::Relaxed).saturating_add(bytes) <= self.limit / 4
    }

    /// The bytes that are not in use.
    pub fn left(&self) -> usize {
        self.limit.saturating_sub(self.used.load(Ordering::Relaxed))
    }

    pub fn charge(&self) -> Charge {
        Charge { budget: self.clone(), bytes: 0 }
    }
}

impl Charge {
    /// Says how large the structure now is, and fails if the query is over its budget.
    #[inline]
    pub fn set(&mut self, bytes: usize) -> Result<()> {
        if bytes == self.bytes {
            return Ok(());
        }
        let change = bytes.wrapping_sub(std::mem::replace(&mut self.bytes, bytes));
        let used = self.budget.used.fetch_add(change, Ordering::Relaxed).wrapping_add(change);
        if used > self.budget.limit {
            Err(Error::Memory { limit: self.budget.limit })
        } else {
            Ok(())
        }
    }

    pub fn add(&mut self, bytes: usize) -> Result<()> {
        self.set(self.bytes.saturating_add(bytes).min(isize::MAX as usize))
    }

    pub fn release(&mut self) {
        self.budget.used.fetch_sub(std::mem::take(&mut self.bytes), Ordering::Relaxed);
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.release();
    }
}
