//! An open database: any number of readers on snapshots, and transactions that commit one at a time.

mod backup;
mod check;
mod compaction;
mod fair_lock;
mod follower;
mod migration;
mod transaction;
mod writer;

use std::path::Path;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex};

pub use fair_lock::KeepWaiting;
pub(crate) use fair_lock::Ticket;
use follower::Follower;
pub use transaction::Transaction;
pub(crate) use writer::Writer;

use crate::bulk::Import;
use crate::compaction::Effort;
use crate::error::{Error, Result};
use crate::files::{Folder, remove_database};
use crate::generation::Generation;
use crate::generation::manifest::{self, Manifest};
use crate::log::{self, LogEnd, Replay};
use crate::parallel::locked;
use crate::snapshot::{Snapshot, State};

/// How many times a reader without the lock looks again at a log that seems damaged. A writer's
/// appends can overtake its reading.
const REREADS: usize = 3;

/// An open database. Dropping it waits for a compaction that is under way.
pub struct Store(Mode);

enum Mode {
    /// With what opening it has found amiss.
    ReadOnly(Snapshot, Option<String>),
    Following(Box<Mutex<Follower>>, Option<String>),
    Writable(Arc<Writer>),
}

/// Opens the generation that a manifest lists, and replays its log.
fn load(folder: &Folder, manifest: &Manifest) -> Result<(Snapshot, LogEnd)> {
    let mut replay = Replay::new(State::new(Generation::open(folder, manifest)?));
    let end = log::read(folder, manifest, |payload| replay.add(payload))?;
    Ok((replay.finish().into(), end))
}

/// A state, where it has come from, and what was amiss there.
struct Loaded {
    snapshot: Snapshot,
    manifest: Manifest,
    end: LogEnd,
    warning: Option<String>,
}

/// The same without the lock. A writer may replace the generation meanwhile and remove its files, so a
/// failure counts only if the manifest has stayed the same.
fn load_unlocked(folder: &Folder) -> Result<Loaded> {
    let (mut manifest, mut failures) = (Manifest::read(folder)?, 0);
    loop {
        let loaded = load(folder, &manifest).and_then(|(snapshot, end)| match manifest.version {
            1 => Ok((migration::migrated_aside(&snapshot, &manifest)?, end)),
            _ => Ok((snapshot, end)),
        });
        let error = match loaded {
            Ok((snapshot, end)) => {
                // A frame that a writer is appending is not whole either, but does not stay so.
                let stays = |_: &String| {
                    log::read(folder, &manifest, |_| true).is_ok_and(|again| again == end)
                };
                let warning = end.warning(folder, &manifest.log).filter(stays);
                return Ok(Loaded { snapshot, manifest, end, warning });
            }
            Err(error) => error,
        };
        let earlier = std::mem::replace(&mut manifest, Manifest::read(folder)?);
        failures = if earlier == manifest { failures + 1 } else { 0 };
        if failures > REREADS {
            return Err(error);
        }
    }
}

impl Store {
    /// Whether there is a database at a path.
    pub fn exists(path: &Path) -> bool {
        path.join(manifest::FILE_NAME).is_file()
    }

    /// Opens a database to read and write it, and holds its lock. That reads the manifest, the
    /// footer of each data file and the log, and clears up after a crash.
    ///
    /// With the size of a page buffer, the data files are read through that and are not mapped.
    pub fn open(path: &Path, buffer: Option<usize>) -> Result<Self> {
        Self::open_in(&Folder::new(path).with_buffer(buffer))
    }

    pub(crate) fn open_in(folder: &Folder) -> Result<Self> {
        Self::open_sharing(folder, Arc::default())
    }

    fn open_sharing(folder: &Folder, pool: Arc<AtomicU64>) -> Result<Self> {
        Manifest::read(folder)?;
        Ok(Self(Mode::Writable(Arc::new(Writer::open(folder, pool)?))))
    }

    /// Opens another database in the same way as this one. The two share the page buffer, and the memory
    /// of concurrent transactions.
    pub fn open_beside(&self, path: &Path) -> Result<Self> {
        let folder = self.snapshot().generation().folder.elsewhere(path);
        match &self.0 {
            Mode::ReadOnly(..) => Self::open_read_only_in(&folder),
            Mode::Following(..) => Self::follow_in(folder),
            Mode::Writable(writer) => Self::open_sharing(&folder, writer.pool.clone()),
        }
    }

    /// A database without data or files, which cannot be written. Queries spill into the given folder.
    pub fn empty(path: &Path) -> Self {
        Self(Mode::ReadOnly(Snapshot::new(Generation::empty(&Folder::new(path))), None))
    }

    /// Opens a database as it is now, without its lock and without changing any file. Later writes
    /// by others are not seen.
    pub fn open_read_only(path: &Path, buffer: Option<usize>) -> Result<Self> {
        Self::open_read_only_in(&Folder::new(path).with_buffer(buffer))
    }

    pub(crate) fn open_read_only_in(folder: &Folder) -> Result<Self> {
        let Loaded { snapshot, warning, .. } = load_unlocked(folder)?;
        Ok(Self(Mode::ReadOnly(snapshot, warning)))
    }

    /// Opens a database as [`Store::open_read_only`] does, and keeps up with what its writer commits.
    pub fn follow(path: &Path, buffer: Option<usize>) -> Result<Self> {
        Self::follow_in(Folder::new(path).with_buffer(buffer))
    }

    fn follow_in(folder: Folder) -> Result<Self> {
        let mut first = load_unlocked(&folder)?;
        let warning = first.warning.take();
        Ok(Self(Mode::Following(Mutex::new(Follower::new(folder, first)).into(), warning)))
    }

    /// Why a store that follows could not read the latest commits, if so. It then gives an earlier state.
    pub fn following_failure(&self) -> Option<String> {
        let Mode::Following(follower, _) = &self.0 else { return None };
        locked(follower).failure.clone()
    }

    /// Removes a database that nobody has open. Its folder stays, and so do other files in that.
    pub fn remove(path: &Path) -> Result<()> {
        remove_database(&Folder::new(path))
    }

    /// What opening the database has found amiss, short of an error.
    pub fn warnings(&self) -> &[String] {
        match &self.0 {
            Mode::ReadOnly(_, warning) | Mode::Following(_, warning) => warning.as_slice(),
            Mode::Writable(writer) => writer.warning.as_slice(),
        }
    }

    /// The database with every commit so far. It never waits for a writer or a compaction.
    pub fn snapshot(&self) -> Snapshot {
        match &self.0 {
            Mode::ReadOnly(snapshot, _) => snapshot.clone(),
            Mode::Following(follower, _) => locked(follower).latest(),
            Mode::Writable(writer) => writer.published(),
        }
    }

    fn writer(&self) -> Result<&Arc<Writer>> {
        match &self.0 {
            Mode::ReadOnly(..) | Mode::Following(..) => Err(Error::ReadOnly),
            Mode::Writable(writer) => Ok(writer),
        }
    }

    /// Starts an exclusive transaction, whose changes go to files before they take so many bytes of memory.
    /// It waits for the turn, and gives [`Error::Busy`] if `keep_waiting` says no first.
    pub fn begin(&self, memory: usize, keep_waiting: KeepWaiting<'_>) -> Result<Transaction> {
        Transaction::begin(self.writer()?, memory, keep_waiting)
    }

    /// Starts a transaction that runs beside others, and never waits before it commits. A change that it has
    /// no memory for fails with [`Error::NeedsTurn`].
    pub fn begin_concurrent(&self, memory: usize) -> Result<Transaction> {
        Ok(Transaction::begin_concurrent(self.writer()?, memory))
    }

    /// Starts an import into this database, which will use about so many bytes of memory. It waits
    /// for a transaction or a compaction to end, and none starts until it is over.
    pub fn import(&self, memory: usize, keep_waiting: KeepWaiting<'_>) -> Result<Import> {
        Import::extend(self.writer()?, memory, keep_waiting)
    }

    /// Merges the log into the data files, and leaves nothing in them that has been deleted. Transactions go on
    /// meanwhile.
    pub fn compact(&self) -> Result<()> {
        self.compact_with(Effort::Purge)
    }

    /// The same, and merges each index into one tree, which is the fastest to read.
    pub fn compact_fully(&self) -> Result<()> {
        self.compact_with(Effort::Full)
    }

    /// Merges the log into the data files as happens in the background, which frees the memory that it takes.
    pub fn compact_log(&self) -> Result<()> {
        self.compact_with(Effort::Due)
    }

    pub(crate) fn compact_with(&self, effort: Effort) -> Result<()> {
        self.writer()?.compact(effort)
    }

    /// Why the last compaction in the background failed, if it did. It is tried again later.
    pub fn compaction_failure(&self) -> Option<String> {
        self.writer().ok()?.compaction_failure()
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        if let Mode::Writable(writer) = &self.0 {
            writer.stop_compacting();
        }
    }
}
