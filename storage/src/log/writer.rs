//! Appending to a log.
//!
//! The file is filled with zeros ahead of its end, so that most syncs change no metadata and cost
//! one write to the device. An append writes whole pages, so that it can go past the system's cache.

use super::frames::{LogEnd, frame};
use crate::error::Result;
use crate::files::{Access, File, FileKind, Folder, PAGE};

/// The file grows by its own length, within these bounds.
const GROWTH: std::ops::RangeInclusive<u64> = 16 << 10..=1 << 20;

pub(crate) struct LogWriter {
    file: File,
    /// Where the synced frames end.
    end: u64,
    /// What they have of the page that they end in.
    last_page: Vec<u8>,
    length: u64,
    /// Whether a failed append may have left bytes past `end`.
    torn: bool,
}

/// What is left of some bytes after their whole pages.
fn last_page(bytes: &[u8]) -> Vec<u8> {
    bytes.as_chunks::<PAGE>().1.to_vec()
}

impl LogWriter {
    /// Creates and syncs a log that holds a payload.
    pub fn create(folder: &Folder, payload: &[u8]) -> Result<Self> {
        let file = folder.create("changes", FileKind::Log)?;
        let mut bytes = Vec::new();
        if !payload.is_empty() {
            bytes = frame(0, payload);
            file.write_at(&bytes, 0)?;
        }
        file.sync()?;
        let (file, end) = (folder.open(file.name(), Access::Log)?, bytes.len() as u64);
        Ok(Self { file, end, last_page: last_page(&bytes), length: end, torn: false })
    }

    /// Opens a log that has been read. After a crash, that drops its torn end and makes sure of its
    /// last frame, which may have been read from the cache without ever reaching the device.
    pub fn open(folder: &Folder, name: &str, LogEnd { last_frame, .. }: LogEnd) -> Result<Self> {
        let (file, end) = (folder.open(name, Access::Log)?, last_frame.end);
        let start = last_frame.start - last_frame.start % PAGE as u64;
        let mut last = vec![0; (end - start) as usize];
        file.read_exactly(&mut last, start)?;
        file.write_at(&last, start)?;
        let last_page = last_page(&last);
        let mut log = Self { file, end, last_page, length: end, torn: true };
        log.repair()?;
        Ok(log)
    }

    pub fn name(&self) -> &str {
        self.file.name()
    }

    pub fn folder(&self) -> &Folder {
        self.file.folder()
    }

    /// Where the synced frames end.
    pub fn end(&self) -> u64 {
        self.end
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
        let start = self.end - self.last_page.len() as u64;
        let mut pages = [&self.last_page[..], &frame(self.end, payload)].concat();
        let (end, last_page) = (start + pages.len() as u64, last_page(&pages));
        let grows = end > self.length;
        let ahead = if grows { end.clamp(*GROWTH.start(), *GROWTH.end()) as usize } else { 0 };
        pages.resize((pages.len() + ahead).next_multiple_of(PAGE), 0);
        self.torn = true;
        self.file.write_at(&pages, start)?;
        self.file.sync()?;
        self.length = self.length.max(start + pages.len() as u64);
        (self.end, self.last_page) = (end, last_page);
        self.torn = false;
        Ok(())
    }

    /// Gives back the space past the last frame.
    pub fn trim(&mut self) -> Result<()> {
        self.torn |= self.length > self.end;
        self.repair()
    }
}
