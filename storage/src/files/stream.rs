//! Buffered, sequential writing and reading, and scratch files that remove themselves.

use super::folder::{File, Folder};
use super::names::FileKind;
use crate::error::Result;

const BUFFER_BYTES: usize = 128 << 10;
pub(crate) const LONGEST_VARINT: usize = 10;
pub(super) const NOT_AS_WRITTEN: &str = "it does not hold what was written";

/// Appends a number, seven bits a byte, low bits first.
pub(crate) fn push_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Takes what [`push_varint`] wrote off the front of a slice.
#[inline]
pub(crate) fn take_varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut value = 0;
    for shift in (0..64).step_by(7) {
        let byte = *bytes.split_off_first()?;
        value |= u64::from(byte & 0x7F) << shift;
        if byte < 0x80 {
            return Some(value);
        }
    }
    None
}

/// How many bytes two keys start with alike.
#[inline]
pub(crate) fn shared_length(a: &[u8], b: &[u8]) -> usize {
    let words = a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0);
    let whole = 8 * words.take_while(|(a, b)| a == b).count();
    whole + a[whole..].iter().zip(&b[whole..]).take_while(|(a, b)| a == b).count()
}

/// Writes a new file from start to end.
pub(crate) struct StreamWriter {
    file: File,
    buffer: Vec<u8>,
    flushed: u64,
}

impl StreamWriter {
    pub fn new(file: File) -> Self {
        Self { file, buffer: Vec::new(), flushed: 0 }
    }

    pub fn scratch(folder: &Folder, label: &str) -> Result<Self> {
        Ok(Self::new(folder.create(label, FileKind::Scratch)?))
    }

    /// How many bytes have been written.
    pub fn position(&self) -> u64 {
        self.flushed + self.buffer.len() as u64
    }

    /// The buffer, to append to. Call [`StreamWriter::drain`] from time to time.
    #[inline]
    pub fn buffer(&mut self) -> &mut Vec<u8> {
        &mut self.buffer
    }

    /// Writes the buffer out if it is full.
    #[inline]
    pub fn drain(&mut self) -> Result<()> {
        if self.buffer.len() >= BUFFER_BYTES { self.flush() } else { Ok(()) }
    }

    #[inline]
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.buffer.extend_from_slice(bytes);
        self.drain()
    }

    fn flush(&mut self) -> Result<()> {
        self.file.write_at(&self.buffer, self.flushed)?;
        self.flushed += self.buffer.len() as u64;
        self.buffer.clear();
        Ok(())
    }

    /// Lets the disk start on what has been written from an offset on, and returns where that ends.
    pub fn start_sync(&self, from: u64) -> u64 {
        self.file.start_sync(from..self.flushed);
        self.flushed
    }

    pub fn finish(mut self) -> Result<File> {
        self.flush()?;
        Ok(self.file)
    }

    /// Ends a scratch file. It is closed until it is read, so there can be many of them.
    pub fn into_scratch(self) -> Result<Scratch> {
        let file = self.finish()?;
        Ok(Scratch { folder: file.folder().clone(), name: file.name().to_owned() })
    }
}

/// A finished scratch file, which is removed when this is dropped.
pub(crate) struct Scratch {
    folder: Folder,
    name: String,
}

impl Scratch {
    pub fn read(self) -> StreamReader {
        self.read_by(BUFFER_BYTES)
    }

    /// A reader that reads up to so many bytes at a time.
    pub fn read_by(self, step: usize) -> StreamReader {
        let step = step.clamp(1, BUFFER_BYTES);
        StreamReader { scratch: self, buffer: Vec::new(), at: 0, offset: 0, step }
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        self.folder.discard(&self.name);
    }
}

/// Reads a scratch file from start to end. The file is open only during a read, so any number of them
/// can be merged.
pub(crate) struct StreamReader {
    scratch: Scratch,
    buffer: Vec<u8>,
    at: usize,
    offset: u64,
    step: usize,
}

impl StreamReader {
    #[inline]
    pub fn at_end(&mut self) -> Result<bool> {
        Ok(self.at == self.buffer.len() && !self.fill(1)?)
    }

    /// The next `count` bytes.
    #[inline]
    pub fn take(&mut self, count: usize) -> Result<&[u8]> {
        if self.buffer.len() - self.at < count && !self.fill(count)? {
            return Err(self.malformed());
        }
        self.at += count;
        Ok(&self.buffer[self.at - count..self.at])
    }

    #[inline]
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        bytes.copy_from_slice(self.take(N)?);
        Ok(bytes)
    }

    #[inline]
    pub fn word(&mut self) -> Result<u64> {
        self.array().map(u64::from_le_bytes)
    }

    /// What [`push_varint`] wrote.
    #[inline]
    pub fn varint(&mut self) -> Result<u64> {
        self.parse(LONGEST_VARINT, take_varint)
    }

    /// Lets `take` take up to so many bytes off the front of what is left.
    #[inline]
    pub fn parse<T>(
        &mut self,
        most: usize,
        take: impl FnOnce(&mut &[u8]) -> Option<T>,
    ) -> Result<T> {
        if self.buffer.len() - self.at < most {
            self.fill(most)?;
        }
        let mut rest = &self.buffer[self.at..];
        let value = take(&mut rest).ok_or_else(|| self.malformed())?;
        self.at = self.buffer.len() - rest.len();
        Ok(value)
    }

    pub fn malformed(&self) -> crate::Error {
        self.scratch.folder.corrupt(&self.scratch.name, NOT_AS_WRITTEN)
    }

    /// Reads until `count` bytes are buffered, and tells whether there were so many.
    #[cold]
    fn fill(&mut self, count: usize) -> Result<bool> {
        self.buffer.drain(..self.at);
        self.at = 0;
        let file = self.scratch.folder.open(&self.scratch.name, super::disk::Access::Read)?;
        while self.buffer.len() < count {
            let filled = self.buffer.len();
            self.buffer.reserve_exact(self.step.max(count - filled));
            self.buffer.resize(self.buffer.capacity(), 0);
            let read = file.read_at(&mut self.buffer[filled..], self.offset)?;
            self.buffer.truncate(filled + read);
            self.offset += read as u64;
            if read == 0 {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
