//! A scratch file that several threads write and read, each at offsets of its own.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::folder::{File, Folder};
use super::names::FileKind;
use super::stream::NOT_AS_WRITTEN;
use crate::error::{Error, Result};

/// It is removed when this is dropped.
pub(crate) struct SharedScratch {
    file: File,
    length: AtomicU64,
}

impl SharedScratch {
    pub fn create(folder: &Folder, label: &str) -> Result<Self> {
        Ok(Self { file: folder.create(label, FileKind::Scratch)?, length: AtomicU64::new(0) })
    }

    pub fn malformed(&self) -> Error {
        self.file.folder().corrupt(self.file.name(), NOT_AS_WRITTEN)
    }

    /// How many bytes have been reserved.
    pub fn length(&self) -> u64 {
        self.length.load(Relaxed)
    }

    /// The offset of so many bytes that nobody else will write.
    pub fn reserve(&self, bytes: u64) -> u64 {
        self.length.fetch_add(bytes, Relaxed)
    }

    pub fn write(&self, bytes: &[u8], offset: u64) -> Result<()> {
        self.file.write_at(bytes, offset)
    }

    pub fn read(&self, buffer: &mut [u8], offset: u64) -> Result<()> {
        self.file.read_exactly(buffer, offset)
    }
}

impl Drop for SharedScratch {
    fn drop(&mut self) {
        self.file.folder().discard(self.file.name());
    }
}
