//! Counts commits, so that a reader that goes on to write can tell whether it has missed any.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

#[derive(Default)]
pub(crate) struct Clock {
    started: AtomicU64,
    /// Commits become visible in the order in which they start.
    ended: AtomicU64,
}

/// A commit that is under way until this is dropped.
pub(crate) struct PendingCommit(Arc<Clock>, u64);

impl Clock {
    /// Only the holder of the turn to write may call this.
    pub fn tick(self: &Arc<Self>) -> PendingCommit {
        PendingCommit(self.clone(), self.started.fetch_add(1, SeqCst) + 1)
    }

    /// A time whose commits any snapshot that is taken from now on has.
    #[cfg(feature = "server")]
    pub fn now(&self) -> u64 {
        self.ended.load(SeqCst)
    }

    /// Whether any commit has started after a time.
    #[cfg(feature = "server")]
    pub fn has_moved_since(&self, time: u64) -> bool {
        self.started.load(SeqCst) != time
    }
}

impl Drop for PendingCommit {
    fn drop(&mut self) {
        self.0.ended.fetch_max(self.1, SeqCst);
    }
}
