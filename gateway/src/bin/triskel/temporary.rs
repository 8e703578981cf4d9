//! The folder of a temporary database.
//!
//! Its process holds a lock on it. So one that is not locked has outlived its process, and whoever
//! makes the next removes it.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

const PREFIX: &str = "triskel-temporary-";
/// The database's own folder within it, which is made only once the lock is held.
const DATABASE: &str = "database";

pub struct Temporary {
    folder: TempDir,
    _lock: File,
}

impl Temporary {
    pub fn new() -> io::Result<Self> {
        let entries = fs::read_dir(tempfile::env::temp_dir()).into_iter().flatten().flatten();
        for entry in entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(PREFIX))
        {
            // It may be in use, or another user's.
            let _ = remove_if_abandoned(&entry.path());
        }
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let folder = builder.prefix(PREFIX).tempdir()?;
        let lock = File::open(folder.path())?;
        lock.lock().map(|()| Self { folder, _lock: lock })
    }

    /// Where the database goes.
    pub fn path(&self) -> PathBuf {
        self.folder.path().join(DATABASE)
    }
}

fn remove_if_abandoned(folder: &Path) -> io::Result<()> {
    if fs::symlink_metadata(folder)?.is_dir() && folder.join(DATABASE).is_dir() {
        let lock = File::open(folder)?;
        lock.try_lock()?;
        fs::remove_dir_all(folder)?;
    }
    Ok(())
}
