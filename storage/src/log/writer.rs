//! Appending to a log.
//!
//! The file is filled with zeros ahead of its end, so that most syncs change no metadata and cost
//! one write to the device.

use super::frames::{LogEnd, frame};
use crate::error::Result;
use crate::files::{Access, File, FileKind, Folder};

/// The file grows by its own length, within these bounds.
const GROWTH: std::ops::RangeInclusive<u64> = 16 << 10..=1 << 20;

pub(crate) struct LogWriter {
    file: File,
    /// Where the synced frames end.
    end: u64,
    length: u64,
    /// Whether a failed append may have left bytes past `end`.
    torn: bool,
    sealed: bool,
}

impl LogWriter {
    /// Creates and syncs a sealed log that holds a payload.
    pub fn create(folder: &Folder, payload: &[u8]) -> Result<Self> {
        let file = folder.create("changes", FileKind::Log)?;
        let mut bytes = Vec::new();
        if !payload.is_empty() {
            bytes = frame(0, payload);
            bytes.extend(frame(bytes.len() as u64, &[]));
            file.write_at(&bytes, 0)?;
        }
        file.sync()?;
        let end = bytes.len() as u64;
        Ok(Self { file, end, length: end, torn: false, sealed: true })
    }

    /// Opens a log that has been read. After a crash, that drops its torn end and makes sure of its
    /// last frame, which may have been read from the cache without ever reaching the device.
    pub fn open(
        folder: &Folder,
        name: &str,
        LogEnd { last_frame, sealed }: LogEnd,
    ) -> Result<Self> {
        let (file, end) = (folder.open(name, Access::Write)?, last_frame.end);
        let mut last = vec![0; (end - last_frame.start) as usize];
        file.read_exactly(&mut last, last_frame.start)?;
        file.write_at(&last, last_frame.start)?;
        let mut log = Self { file, end, length: end, torn: true, sealed };
        log.repair()?;
        Ok(log)
    }

    pub fn name(&self) -> &str {
        self.file.name()
    }

    /// Removes what a failed append left.
    pub fn repair(&mut self) -> Result<()> {
        if self.torn {
            self.file.truncate(self.end)?;
            self.file.sync()?;
            (self.length, self.torn) = (self.end, false);
        }
        Ok(())
    }

    /// Appends a frame and syncs it.
    pub fn append(&mut self, payload: &[u8]) -> Result<()> {
        self.repair()?;
        let mut bytes = frame(self.end, payload);
        let end = self.end + bytes.len() as u64;
        if end > self.length && !payload.is_empty() {
            self.length = end + end.clamp(*GROWTH.start(), *GROWTH.end());
            bytes.resize((self.length - self.end) as usize, 0);
        }
        self.torn = true;
        self.file.write_at(&bytes, self.end)?;
        self.file.sync()?;
        (self.end, self.torn, self.sealed) = (end, false, payload.is_empty());
        Ok(())
    }

    /// Ends the log with an empty frame, so that damage to its last transaction cannot be taken for
    /// a torn write, and gives back the space past it.
    pub fn seal(&mut self) -> Result<()> {
        if !self.sealed {
            self.append(&[])?;
            self.torn = true;
        }
        self.repair()
    }
}
