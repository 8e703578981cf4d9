//! A query's temporary file. It has no name, so the system removes it when it is closed, after a crash too.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::{Budget, Pool};
use crate::error::{Error, Result};

/// A file whose size counts toward the limit of its query's pool.
pub(super) struct ScratchFile {
    file: File,
    len: u64,
    pool: Option<Arc<Pool>>,
}

impl ScratchFile {
    /// Starts a file in the query's folder or, if that is read-only, in the system's temporary one.
    /// The latter comes second because it is often in memory.
    pub fn new(budget: &Budget) -> Result<Self> {
        use io::ErrorKind::{NotFound, PermissionDenied, ReadOnlyFilesystem};
        let file = match budget.folder().map(tempfile::tempfile_in) {
            Some(Err(why))
                if matches!(why.kind(), NotFound | PermissionDenied | ReadOnlyFilesystem) =>
            {
                tempfile::tempfile()
            }
            file => file.unwrap_or_else(tempfile::tempfile),
        };
        Ok(Self { file: file.map_err(Error::Spill)?, len: 0, pool: budget.pool().cloned() })
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.write(self.len, bytes)
    }

    pub fn write(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        let growth = (offset + bytes.len() as u64).saturating_sub(self.len);
        self.len += growth;
        if let Some(pool) = &self.pool {
            pool.spilled.fetch_add(bytes.len() as u64, Relaxed);
            if pool.disk.fetch_add(growth, Relaxed) + growth > pool.most_disk {
                return Err(Error::SpillFull { limit: pool.most_disk });
            }
        }
        self.file.write_all_at(bytes, offset).map_err(Error::Spill)
    }

    pub fn read(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        self.file.read_exact_at(bytes, offset).map_err(Error::Spill)
    }

    /// So many words of eight bytes.
    pub fn words(&self, offset: u64, count: usize) -> Result<Vec<[u8; 8]>> {
        let mut words = vec![[0; 8]; count];
        self.read(offset, words.as_flattened_mut()).map(|()| words)
    }
}

impl Drop for ScratchFile {
    fn drop(&mut self) {
        self.pool.as_ref().map(|pool| pool.disk.fetch_sub(self.len, Relaxed));
    }
}
