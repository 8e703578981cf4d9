//! The commit protocol.
//!
//! A committing transaction adds its changes to the open *group* and lets the next one start from
//! its result. Whoever then finds the log free writes the whole group as one frame and syncs it.
//! Only after that do readers see the result, and do the group's commits return.
//!
//! For example, A commits, finds the log free, and starts its sync. Meanwhile B runs on A's result and
//! commits, and so does C on B's. When A's sync ends, A returns, and B or C writes one frame for both. So
//! three commits take two syncs. Had A's sync failed, all three would have failed.

use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};

use super::compaction::Compactor;
use super::fair_lock::{FairLock, KeepWaiting, Ticket};
use super::{load, locked, migration};
use crate::error::{Error, Result};
use crate::files::{FileKind, Folder, Lock};
use crate::generation::manifest::Manifest;
use crate::generation::{Generation, Issued};
use crate::log::{LogWriter, Replay};
use crate::snapshot::{Snapshot, State};

/// Whether a group reached the disk, once that is known.
pub(super) type Outcome = Arc<OnceLock<Result<(), Arc<Error>>>>;

/// The files that commits go to.
struct Journal {
    log: LogWriter,
    /// The manifest that lists the log.
    manifest: Manifest,
    /// Whether a failed swap may have left another manifest on the disk.
    in_doubt: bool,
}

struct Commits {
    /// The state after the last commit, durable or not, and the outcome of that commit's group.
    head: Snapshot,
    head_outcome: Outcome,
    /// The state after the last durable commit.
    published: Snapshot,
    /// The changes of the open group.
    group: Vec<u8>,
    /// Missing while somebody is writing to it.
    journal: Option<Journal>,
    /// While a compaction runs, the changes that its snapshot lacks.
    missed: Option<Vec<u8>>,
}

/// The writing side of a store.
pub(crate) struct Writer {
    pub folder: Folder,
    /// Held by an exclusive transaction, by one that commits, and while the generation is replaced.
    pub(super) turn: Arc<FairLock>,
    /// Held by a compaction or an import. It is taken before `turn`.
    pub(super) building: Arc<FairLock>,
    pub(super) compactor: Compactor,
    pub issued: Arc<Issued>,
    /// The bytes that concurrent transactions hold.
    pub(super) pool: Arc<AtomicU64>,
    /// What opening the database has found amiss.
    pub(super) warning: Option<String>,
    /// Never held during a write to the disk.
    commits: Mutex<Commits>,
    flushed: Condvar,
    _lock: Lock,
}

fn succeeded() -> Outcome {
    Arc::new(OnceLock::from(Ok(())))
}

impl Journal {
    /// Undoes what a failed write may have left on the disk.
    fn repair(&mut self, folder: &Folder) -> Result<()> {
        if self.in_doubt {
            self.manifest.write(folder)?;
            self.in_doubt = false;
        }
        self.log.repair()
    }

    /// Records the log's length in the manifest, so that a later cut shows. If it fails, it is tried
    /// again before the next commit.
    fn record_length(&mut self, folder: &Folder) -> Result<()> {
        if self.manifest.log_length != self.log.end() {
            self.manifest.log_length = self.log.end();
            self.in_doubt = true;
        }
        self.repair(folder)
    }
}

impl Writer {
    pub(super) fn open(folder: &Folder, pool: Arc<AtomicU64>) -> Result<Self> {
        let lock = folder.lock()?;
        let mut manifest = Manifest::read(folder)?;
        let folder = &folder.of_database(manifest.id)?;
        let (mut snapshot, end) = load(folder, &manifest)?;
        // The last writer may have died between replacing the manifest and making that durable.
        folder.sync()?;
        manifest.sweep(folder);
        let mut warning = end.warning(folder, &manifest.log);
        if let Some(warning) = &mut warning {
            let kept = folder.create("changes", FileKind::Dropped)?;
            let written = kept.write_at(&end.dropped, 0).and_then(|()| kept.sync());
            written.and_then(|()| folder.sync()).inspect_err(|_| folder.discard(kept.name()))?;
            *warning += &format!("; the bytes are kept in {}", kept.name());
        }
        let log = match manifest.version {
            1 => {
                let log;
                (snapshot, manifest, log) = migration::migrate(&snapshot, &manifest)?;
                log
            }
            _ => LogWriter::open(folder, &manifest.log, end)?,
        };
        let mut journal = Journal { log, manifest, in_doubt: false };
        // A full disk must not keep readers out.
        let _ = journal.record_length(folder);
        let commits = Commits {
            head: snapshot.clone(),
            head_outcome: succeeded(),
            published: snapshot,
            group: Vec::new(),
            journal: Some(journal),
            missed: None,
        };
        Ok(Self {
            folder: folder.clone(),
            turn: Arc::default(),
            building: Arc::default(),
            compactor: Compactor::default(),
            issued: Arc::default(),
            pool,
            warning,
            commits: Mutex::new(commits),
            flushed: Condvar::new(),
            _lock: lock,
        })
    }

    pub fn published(&self) -> Snapshot {
        locked(&self.commits).published.clone()
    }

    /// What the holder of the turn starts from, and whether that will turn out durable.
    pub(super) fn head(&self) -> (Snapshot, Outcome) {
        let commits = locked(&self.commits);
        (commits.head.clone(), commits.head_outcome.clone())
    }

    /// Makes a transaction durable. `basis` is the outcome of what it started from.
    pub(super) fn commit(
        &self,
        turn: Ticket,
        basis: Outcome,
        result: Snapshot,
        changes: &[u8],
    ) -> Result<()> {
        let mut commits = locked(&self.commits);
        let mut outcome = basis;
        if !changes.is_empty() && !matches!(outcome.get(), Some(Err(_))) {
            if commits.group.is_empty() {
                commits.head_outcome = Outcome::default();
            }
            commits.group.extend_from_slice(changes);
            (commits.head, outcome) = (result, commits.head_outcome.clone());
        }
        drop(turn);
        self.await_outcome(commits, &outcome).map_err(Error::NotCommitted)
    }

    fn await_outcome<'a>(
        &'a self,
        mut commits: MutexGuard<'a, Commits>,
        outcome: &Outcome,
    ) -> Result<(), Arc<Error>> {
        loop {
            if let Some(known) = outcome.get() {
                return known.clone();
            }
            commits = match commits.journal.take() {
                Some(journal) => self.flush(commits, journal),
                None => self.flushed.wait(commits).unwrap_or_else(PoisonError::into_inner),
            };
        }
    }

    /// Writes the open group. If that fails, so does every commit that was built on it.
    fn flush<'a>(
        &'a self,
        mut commits: MutexGuard<'a, Commits>,
        mut journal: Journal,
    ) -> MutexGuard<'a, Commits> {
        let changes = std::mem::take(&mut commits.group);
        let (result, outcome) = (commits.head.clone(), commits.head_outcome.clone());
        drop(commits);
        let append = |log: &mut LogWriter| {
            // If the repair fails too, it is tried again before the next append.
            log.append(&changes).map_err(|error| match log.repair() {
                Ok(()) => error,
                Err(_) => Error::NotUndone(error.into()),
            })
        };
        let written =
            journal.repair(&self.folder).and_then(|()| append(&mut journal.log)).map_err(Arc::new);

        let mut commits = locked(&self.commits);
        if written.is_ok() {
            commits.published = result;
            commits.missed.iter_mut().for_each(|missed| missed.extend_from_slice(&changes));
        } else {
            commits.head_outcome.get_or_init(|| written.clone());
            commits.group.clear();
            (commits.head, commits.head_outcome) = (commits.published.clone(), succeeded());
        }
        outcome.get_or_init(|| written);
        commits.journal = Some(journal);
        self.flushed.notify_all();
        commits
    }

    /// Waits until every commit is durable or has failed. With the turn, no further one can come.
    pub(super) fn drain(&self, _turn: &Ticket) {
        self.settle(&self.head().1);
    }

    /// Waits until a group is durable or has failed. A failure is reported to those who committed.
    pub(super) fn settle(&self, outcome: &Outcome) {
        let _ = self.await_outcome(locked(&self.commits), outcome);
    }

    /// Waits for the right to build a generation and to write, and returns both with the state.
    pub fn exclusive(&self, keep_waiting: KeepWaiting<'_>) -> Result<([Ticket; 2], Snapshot)> {
        let enter =
            |lock: &Arc<FairLock>| Some(lock.queue()).filter(|ticket| ticket.wait(keep_waiting));
        let tickets =
            [enter(&self.building).ok_or(Error::Busy)?, enter(&self.turn).ok_or(Error::Busy)?];
        self.drain(&tickets[1]);
        Ok((tickets, self.published()))
    }

    /// The durable state, from which on changes are kept.
    pub(super) fn start_tracking(&self) -> Snapshot {
        let mut commits = locked(&self.commits);
        commits.missed = Some(Vec::new());
        commits.published.clone()
    }

    /// The changes that have been kept.
    pub(super) fn stop_tracking(&self) -> Vec<u8> {
        locked(&self.commits).missed.take().unwrap_or_default()
    }

    /// Makes a generation the database, with a new log of the changes that it has missed, and removes the files
    /// that are not needed then. No commit may be on its way to the disk.
    pub fn install(&self, turn: &Ticket, generation: Generation, missed: &[u8]) -> Result<()> {
        let installed = self.swap(generation, missed);
        self.sweep_but(turn, |name| self.folder.is_being_built(name));
        installed
    }

    /// Removes the files that neither the database nor anything else needs.
    pub fn sweep_but(&self, _turn: &Ticket, is_in_use: impl Fn(&str) -> bool) {
        let manifest =
            self.with_journal(|journal| (!journal.in_doubt).then(|| journal.manifest.clone()));
        if let Some(manifest) = manifest {
            manifest.sweep_but(&self.folder, is_in_use);
        }
    }

    fn swap(&self, generation: Generation, missed: &[u8]) -> Result<()> {
        generation.publish()?;
        let log = LogWriter::create(&self.folder, missed)?;
        let mut manifest = generation.manifest(&log);
        let mut replay = Replay::new(State::new(generation));
        if !replay.add(missed) {
            return Err(self.folder.corrupt(log.name(), "its changes are malformed"));
        }
        let snapshot = Snapshot::from(replay.finish());

        self.with_journal(|journal| {
            journal.in_doubt = true;
            manifest.succeed(&journal.manifest);
            match manifest.write(&self.folder) {
                Ok(()) => *journal = Journal { log, manifest, in_doubt: false },
                Err(error) => return journal.repair(&self.folder).and(Err(error)),
            }
            Ok(())
        })?;
        let mut commits = locked(&self.commits);
        let replaced = std::mem::replace(&mut commits.head, snapshot.clone());
        commits.published = snapshot;
        commits.head.generation().populating.commit();
        // Freeing the old delta takes a while, and readers must not wait for it.
        drop((commits, replaced));
        Ok(())
    }

    fn with_journal<T>(&self, work: impl FnOnce(&mut Journal) -> T) -> T {
        let mut commits = locked(&self.commits);
        let mut journal = loop {
            match commits.journal.take() {
                Some(journal) => break journal,
                None => {
                    commits = self.flushed.wait(commits).unwrap_or_else(PoisonError::into_inner)
                }
            }
        };
        drop(commits);
        let result = work(&mut journal);
        locked(&self.commits).journal = Some(journal);
        self.flushed.notify_all();
        result
    }
}

impl Drop for Writer {
    /// Every commit is durable already, so a failure here loses nothing.
    fn drop(&mut self) {
        self.folder.discard_drafts();
        let _ = self.with_journal(|journal| {
            journal.log.trim().and_then(|()| journal.record_length(&self.folder))
        });
    }
}
