//! When to compact, and putting the result in place.
//!
//! A compaction works from a snapshot, so readers never wait for it, and writers wait only for the swap at
//! its end. What is committed meanwhile starts the new log.

use std::ops::RangeInclusive;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use foldhash::HashSet;

use super::writer::{Outcome, Writer};
use super::{KeepWaiting, Ticket, locked};
use crate::compaction::{Effort, compacted};
use crate::error::{Error, Result};
use crate::generation::Generation;
use crate::index::Index;
use crate::log::{Change, Changes};
use crate::snapshot::Snapshot;

/// Compaction is due when the log has one row for this many in the files, within these bounds.
const STORED_FOR_EACH_LOGGED: u64 = 24;
const LOGGED_ROWS: RangeInclusive<u64> = 200_000..=1_000_000;
/// Or when its terms take so much memory.
const TERM_BYTES: u64 = 64 << 20;
/// The [`fullness`] at which it is due, and at which commits wait for it to catch up.
const DUE: u64 = 100;
const FAR_BEHIND: u64 = 400;
/// The memory for sorting the dictionary's ids.
const MEMORY: usize = 64 << 20;

/// The state of background compaction.
#[derive(Default)]
pub(super) struct Compactor {
    thread: Mutex<Option<JoinHandle<()>>>,
    stopping: AtomicBool,
    failure: Mutex<Option<String>>,
    /// After a failure, the fullness at which to try again.
    retry_at: AtomicU64,
}

/// How full the log is, in per cent.
fn fullness(snapshot: &Snapshot) -> u64 {
    let stored: u64 = Index::ALL.iter().map(|index| snapshot.generation().rows(*index)).sum();
    let rows = (stored / STORED_FOR_EACH_LOGGED).clamp(*LOGGED_ROWS.start(), *LOGGED_ROWS.end());
    (DUE * snapshot.logged_rows() / rows).max(DUE * snapshot.state().size_of_terms() / TERM_BYTES)
}

/// Adds to the changes that a compaction has missed the terms which they use, and which it has dropped.
fn restore_terms(missed: &mut Changes, old: &Snapshot, new: &Generation) -> Result<()> {
    let (mut old, mut new) = (old.terms(), Snapshot::new(new.clone()).terms());
    let mut used =
        HashSet::from_iter(missed.used_ids().filter(|id| id.class().section().is_some()));
    for change in missed.since(0) {
        if let Change::Term(id, _) = change {
            used.remove(&id);
        }
    }
    for id in used {
        if !new.has(id)? {
            missed.term(id, old.key(id)?);
        }
    }
    Ok(())
}

impl Writer {
    /// Compacts what has been committed. If a large commit overtakes it, it starts again and holds the turn.
    pub(super) fn compact(&self, effort: Effort) -> Result<()> {
        let _building = self.building.enter();
        if !self.try_to_compact(effort, None)? && effort > Effort::Due {
            self.try_to_compact(effort, Some(self.turn.enter()))?;
        }
        Ok(())
    }

    /// Tells whether its generation was still the database's at the end.
    fn try_to_compact(&self, effort: Effort, turn: Option<Ticket>) -> Result<bool> {
        let snapshot = self.start_tracking();
        let is_current = || self.published().state().shares_files(snapshot.state());
        let compact = || {
            let generation = compacted(snapshot.state(), effort, MEMORY)?;
            if snapshot.logged_rows() == 0
                && generation.files().into_iter().map(Arc::as_ptr).eq(snapshot
                    .generation()
                    .files()
                    .into_iter()
                    .map(Arc::as_ptr))
            {
                return Ok(true);
            }
            generation.sync()?;
            let turn = turn.unwrap_or_else(|| self.turn.queue());
            // Whoever is closing the store may be the one who holds the turn.
            if !turn.wait(&|| !self.compactor.stopping.load(Ordering::Relaxed)) {
                return Err(Error::Busy);
            }
            self.drain(&turn);
            if !is_current() {
                return Ok(false);
            }
            let mut missed = Changes(self.stop_tracking());
            restore_terms(&mut missed, &snapshot, &generation)?;
            self.install(&turn, generation, &missed.0).map(|()| true)
        };
        // The files of a generation that has been replaced are gone.
        let result = compact().or_else(|error| if is_current() { Err(error) } else { Ok(false) });
        self.stop_tracking();
        result
    }

    /// Commits the result of a transaction that has spilled, as a new generation.
    pub(super) fn commit_spilled(
        &self,
        turn: &Ticket,
        basis: &Outcome,
        result: Snapshot,
    ) -> Result<()> {
        self.drain(turn);
        if let Some(Err(error)) = basis.get() {
            return Err(Error::NotCommitted(error.clone()));
        }
        let installed = compacted(result.state(), Effort::Due, MEMORY)
            .and_then(|generation| self.install(turn, generation, &[]));
        installed.map_err(|error| Error::NotCommitted(error.into()))
    }

    /// Starts a compaction in the background if one is due.
    pub(super) fn compact_if_due(self: &Arc<Self>) {
        let compactor = &self.compactor;
        if fullness(&self.published()) < DUE.max(compactor.retry_at.load(Ordering::Relaxed)) {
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
        let fullness = fullness(&self.published());
        if fullness >= DUE {
            let failure = self.compact(Effort::Due).err().map(|error| error.to_string());
            let retry_at = failure.as_ref().map_or(0, |_| fullness + DUE / 2);
            self.compactor.retry_at.store(retry_at, Ordering::Relaxed);
            *locked(&self.compactor.failure) = failure;
        }
    }

    /// Holds a writer back while compaction is far behind, and tells whether it caught up in time.
    pub(super) fn await_compaction(&self, keep_waiting: KeepWaiting<'_>) -> bool {
        fullness(&self.published()) < FAR_BEHIND || self.building.queue().wait(keep_waiting)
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
