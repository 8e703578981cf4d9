//! The folder `system`, and in it `users.json`, whose replacement commits every administrative change.
//!
//! A change that creates or drops databases also moves folders. The file that commits it lists those moves, so
//! that a server which is killed in between makes them at its next start. `CREATE OR REPLACE DATABASE a` is:
//!
//! 1. build an empty database in `system/new-a`;
//! 2. replace the file by one that lists the moves `a` → `system/old-a` and `system/new-a` → `a`;
//! 3. make them;
//! 4. replace the file by one without moves, and only then delete `system/old-a`.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::accounts::Accounts;
use crate::naming::{self, SYSTEM};
use crate::wire::{create_folders, sync_parent};
use crate::{Database, Error, ErrorKind, Result};

const FILE_NAME: &str = "users.json";
const VERSION: u32 = 1;
/// How the names of the folders start that a crash may leave behind.
const NEW: &str = "new-";
const OLD: &str = "old-";
const SCRATCH: &str = "scratch-";

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Content {
    version: u32,
    accounts: Accounts,
    moves: Moves,
}

/// The folders of databases that a change takes away and adds, by their names.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Moves {
    pub dropped: Vec<String>,
    pub created: Vec<String>,
}

pub struct SystemFolder {
    path: PathBuf,
}

fn failed(action: &str, path: &Path) -> impl FnOnce(io::Error) -> Error {
    let context = format!("cannot {action} {}", path.display());
    |cause| Error::io(context, cause)
}

impl SystemFolder {
    /// The one within some folder. It is made only when it is needed.
    pub fn within(parent: &Path) -> Self {
        Self { path: parent.join(SYSTEM) }
    }

    pub fn file(&self) -> PathBuf {
        self.path.join(FILE_NAME)
    }

    pub fn modified(&self) -> Option<SystemTime> {
        self.file().metadata().and_then(|file| file.modified()).ok()
    }

    fn create(&self) -> Result<()> {
        create_folders(&self.path).map(drop).map_err(failed("create", &self.path))
    }

    /// Keeps other writing servers out, until the file is dropped.
    pub fn lock(&self) -> Result<File> {
        self.create()?;
        let path = self.path.join("lock");
        let file = File::create(&path).map_err(failed("create", &path))?;
        match file.try_lock() {
            Ok(()) => Ok(file),
            Err(TryLockError::Error(cause)) => Err(failed("lock", &path)(cause)),
            Err(TryLockError::WouldBlock) => Err(Error::new(
                ErrorKind::Locked,
                format!("another server has {}; stop it, or give --read-only", self.path.display()),
            )),
        }
    }

    /// A folder that goes when it is dropped, or else at the next start.
    pub fn scratch(&self) -> Result<tempfile::TempDir> {
        self.create()?;
        tempfile::TempDir::with_prefix_in(SCRATCH, &self.path)
            .map_err(failed("write in", &self.path))
    }

    fn content(&self) -> Result<Content> {
        let path = self.file();
        let bytes = match fs::read(&path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(Content::default()),
            read => read.map_err(failed("read", &path))?,
        };
        let corrupt = |why: &dyn std::fmt::Display| {
            Error::new(ErrorKind::Corrupt, format!("cannot read {}: {why}", path.display()))
        };
        let content: Content = serde_json::from_slice(&bytes).map_err(|why| corrupt(&why))?;
        if content.version != VERSION {
            return Err(corrupt(&format!("it has version {}, and not {VERSION}", content.version)));
        }
        for names in [&content.moves.dropped, &content.moves.created] {
            names.chunks(1).try_for_each(naming::check).map_err(|why| corrupt(&why))?;
        }
        Ok(content)
    }

    pub fn read(&self) -> Result<Accounts> {
        Ok(self.content()?.accounts)
    }

    fn write(&self, accounts: &Accounts, moves: Moves) -> Result<()> {
        let content = Content { version: VERSION, accounts: accounts.clone(), moves };
        let (path, draft) = (self.file(), self.file().with_extension("new"));
        let mut options = File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let mut write = || {
            let mut file = options.write(true).create(true).truncate(true).open(&draft)?;
            file.write_all(&serde_json::to_vec_pretty(&content)?)?;
            file.sync_all()?;
            fs::rename(&draft, &path)?;
            sync_parent(&path)
        };
        write().map_err(failed("write", &path))
    }

    /// Each move's source and target, in their order.
    fn renames(&self, moves: &Moves) -> Vec<[PathBuf; 2]> {
        let paths = |name: &String, stage: &str| {
            [self.path.with_file_name(name), self.path.join([stage, name].concat())]
        };
        let created =
            moves.created.iter().map(|name| paths(name, NEW)).map(|[own, new]| [new, own]);
        moves.dropped.iter().map(|name| paths(name, OLD)).chain(created).collect()
    }

    /// Finishes what a crash has interrupted, and gives the accounts.
    pub fn recover(&self) -> Result<Accounts> {
        let Content { accounts, moves, .. } = self.content()?;
        let renames = self.renames(&moves);
        if !renames.is_empty() {
            renames.iter().try_for_each(|[from, to]| rename(from, to))?;
            self.write(&accounts, Moves::default())?;
        }
        Ok(accounts)
    }

    /// Deletes what a finished change has left, or with `is_start` all that a crash may have.
    pub fn clear(&self, is_start: bool) -> Result<()> {
        for entry in self.path.read_dir().into_iter().flatten().flatten() {
            let starts = |stage| entry.file_name().to_string_lossy().starts_with(stage);
            if starts(NEW) || starts(OLD) || (is_start && starts(SCRATCH)) {
                fs::remove_dir_all(entry.path()).map_err(failed("delete", &entry.path()))?;
            }
        }
        Ok(())
    }

    /// Goes from some accounts to others, and moves the folders of databases that nobody has open. After an
    /// error it goes back, as far as the disk lets it; [`Self::recover`] tells where it stands.
    pub fn commit(&self, [before, after]: [&Accounts; 2], moves: &Moves) -> Result<()> {
        self.create()?;
        for name in &moves.created {
            Database::open(self.path.join([NEW, name].concat()))?;
        }
        self.write(after, moves.clone())?;
        let renames = self.renames(moves);
        if let Err(error) = renames.iter().try_for_each(|[from, to]| rename(from, to)) {
            renames.iter().rev().try_for_each(|[from, to]| rename(to, from))?;
            return self.write(before, Moves::default()).and(Err(error));
        }
        if renames.is_empty() { Ok(()) } else { self.write(after, Moves::default()) }
    }
}

/// Durably moves a folder, unless that has been done.
fn rename(from: &Path, to: &Path) -> Result<()> {
    let exists = |path: &Path| path.symlink_metadata().is_ok();
    let moved = if exists(from) && !exists(to) { fs::rename(from, to) } else { Ok(()) };
    moved
        .and_then(|()| sync_parent(to))
        .and_then(|()| sync_parent(from))
        .map_err(failed("move", from))
}
