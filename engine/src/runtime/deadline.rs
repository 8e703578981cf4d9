//! A query's limit on time, and its cancellation.

use std::time::{Duration, Instant};

use triskel_ir::Value;
use triskel_storage::search::KeepGoing;

use crate::error::{Error, Result};
use crate::runtime::{Cancel, Options, sizes};

/// How many ticks pass between two looks at the clock.
const TICKS: u32 = 512;

/// Notices cancellation and time-outs.
#[derive(Clone)]
pub struct Deadline {
    cancel: Cancel,
    /// What stops one of the query's further threads.
    dismissal: Option<Cancel>,
    started: Instant,
    timeout: Option<Duration>,
    ticks: u32,
}

impl Deadline {
    pub fn new(options: &Options) -> Self {
        Self {
            cancel: options.cancel.clone(),
            dismissal: None,
            started: Instant::now().checked_sub(options.spent).unwrap_or_else(Instant::now),
            timeout: options.timeout,
            ticks: 0,
        }
    }

    pub fn with_dismissal(&self, dismissal: Cancel) -> Self {
        Self { dismissal: Some(dismissal), ..self.clone() }
    }

    /// From now on only a cancellation stops the query.
    pub(crate) fn lift_timeout(&mut self) {
        self.timeout = None;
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

    /// The same for work on a value, if that may take much longer than a tick stands for.
    #[inline]
    pub fn check_for(&self, value: &Value) -> Result<()> {
        if sizes::is_large(value) { self.check() } else { Ok(()) }
    }

    /// The same for work on a text.
    #[inline]
    pub fn check_for_text(&self, text: &str) -> Result<()> {
        if text.len() > sizes::SMALL { self.check() } else { Ok(()) }
    }

    /// Runs some of the store's work, which asks now and then whether to go on. If it was stopped, the error says why.
    pub fn bound<T>(
        &self,
        work: impl FnOnce(KeepGoing<'_>) -> triskel_storage::Result<T>,
    ) -> Result<T> {
        let result = work(&|| self.check().is_ok());
        self.check().and(result.map_err(Error::from))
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
        self.tick_by(1)
    }

    /// The same for some ticks' worth of work.
    #[inline]
    pub fn tick_by(&mut self, ticks: usize) -> Result<()> {
        let is_due = (self.ticks % TICKS) as usize + ticks >= TICKS as usize;
        self.ticks = self.ticks.wrapping_add(ticks as u32);
        if is_due { self.check() } else { Ok(()) }
    }
}
