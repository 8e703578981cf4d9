//! Compaction: merging the log into a new generation, and when to do it.
//!
//! It works from a snapshot, so readers never wait for it, and writers wait only for the swap at
//! its end. It starts once the log is a fixed share of the data, so its cost for each write stays
//! the same as the database grows.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use super::writer::Writer;
use super::{KeepWaiting, locked};
use crate::bulk::compacted;
use crate::error::{Error, Result};
use crate::snapshot::Snapshot;
use crate::tree::Tree;

/// Compaction starts when the log has one row for this many in the trees, within these bounds.
const STORED_FOR_EACH_LOGGED: u64 = 24;
const LOGGED_ROWS: std::ops::RangeInclusive<u64> = 200_000..=8_000_000;
/// When the log is this many times past that, new transactions wait for compaction to catch up.
const MOST_BEHIND: u64 = 4;
/// The memory for sorting the dictionary's newer ids.
const MEMORY: usize = 128 << 20;

/// The state of background compaction.
#[derive(Default)]
pub(super) struct Compactor {
    thread: Mutex<Option<JoinHandle<()>>>,
    stopping: AtomicBool,
    failure: Mutex<Option<String>>,
    /// After a failure, the size of the log at which to try again.
    retry_at: AtomicU64,
}

fn threshold(snapshot: &Snapshot) -> u64 {
    let stored: u64 = snapshot.generation().trees.iter().map(Tree::rows).sum();
    (stored / STORED_FOR_EACH_LOGGED).clamp(*LOGGED_ROWS.start(), *LOGGED_ROWS.end())
}

impl Writer {
    pub(super) fn compact(&self) -> Result<()> {
        let _building = self.building.enter();
        let result = self.rebuild(&self.start_tracking());
        self.clear_up();
        result
    }

    fn rebuild(&self, snapshot: &Snapshot) -> Result<()> {
        if snapshot.logged_rows() == 0 {
            return Ok(());
        }
        let generation = compacted(snapshot, MEMORY)?;
        let turn = self.turn.queue();
        // Whoever is closing the store may be the one who holds the turn.
        if !turn.wait(&|| !self.compactor.stopping.load(Ordering::Relaxed)) {
            return Err(Error::Busy);
        }
        self.install(&turn, generation)
    }

    /// Starts a compaction in the background if one is due.
    pub(super) fn compact_if_due(self: &Arc<Self>, snapshot: &Snapshot) {
        let compactor = &self.compactor;
        if snapshot.logged_rows()
            < threshold(snapshot).max(compactor.retry_at.load(Ordering::Relaxed))
        {
            return;
        }
        let mut thread = locked(&compactor.thread);
        if thread.as_ref().is_none_or(JoinHandle::is_finished)
            && !compactor.stopping.load(Ordering::Relaxed)
        {
            let writer = self.clone();
            let builder = std::thread::Builder::new().name("compaction".to_owned());
            *thread = builder.spawn(move || writer.compact_in_background()).ok();
        }
    }

    fn compact_in_background(&self) {
        let snapshot = self.published();
        let (logged, threshold) = (snapshot.logged_rows(), threshold(&snapshot));
        drop(snapshot);
        if logged >= threshold {
            let failure = self.compact().err().map(|error| error.to_string());
            let retry_at = failure.as_ref().map_or(0, |_| logged + threshold / 2);
            self.compactor.retry_at.store(retry_at, Ordering::Relaxed);
            *locked(&self.compactor.failure) = failure;
        }
    }

    /// Holds a writer back while compaction is far behind, and tells whether it caught up in time.
    pub(super) fn await_compaction(&self, keep_waiting: KeepWaiting<'_>) -> bool {
        let snapshot = self.published();
        snapshot.logged_rows() < threshold(&snapshot) * MOST_BEHIND
            || self.building.queue().wait(keep_waiting)
    }

    pub(super) fn compaction_failure(&self) -> Option<String> {
        locked(&self.compactor.failure).clone()
    }

    /// Waits for the compaction that is under way, and starts no other.
    pub(super) fn stop_compacting(&self) {
        self.compactor.stopping.store(true, Ordering::Relaxed);
        let thread = locked(&self.compactor.thread).take();
        // The database is whole however the compaction ended.
        let _ = thread.map(JoinHandle::join);
    }
}
