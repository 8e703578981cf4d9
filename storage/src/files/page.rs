//! Reading a block file through the page buffer.
//!
//! Blocks are small and vary in size, so a *page* is a fixed number of consecutive ones: as many as
//! come to about the buffer's size of page. Checksums are verified each time that a page is read.

use std::sync::Arc;

use super::blocks::{CHECKSUM_BYTES, verified, word_at};
use super::buffer::Buffer;
use super::folder::File;
use crate::error::Result;

/// About what the allocator and the buffer's tables spend on one page.
const OVERHEAD: usize = 192;

/// Some consecutive blocks.
pub(super) struct Page {
    bytes: Vec<u8>,
    /// Where each block starts, and where the last ends.
    starts: Vec<usize>,
    /// A bit for each block whose checksum is right.
    sound: u64,
}

impl Page {
    pub fn new(bytes: Vec<u8>, starts: Vec<usize>, sound: u64) -> Self {
        Self { bytes, starts, sound }
    }

    pub fn memory(&self) -> usize {
        // Allocators round a size up, by an eighth on average.
        self.bytes.len() * 9 / 8 + size_of_val(&self.starts[..]) + OVERHEAD
    }

    /// One of its blocks, unless that is damaged.
    #[inline]
    pub fn block(&self, at: usize) -> Option<&[u8]> {
        let is_sound = self.sound >> at & 1 == 1;
        is_sound.then(|| &self.bytes[self.starts[at]..self.starts[at + 1] - CHECKSUM_BYTES])
    }
}

/// A block file whose pages come through a buffer.
pub(super) struct PagedFile {
    pub file: File,
    buffer: Arc<Buffer>,
    /// Its number in the buffer.
    number: u64,
    /// Where the table of blocks starts, and how many it lists.
    table: usize,
    blocks: usize,
    /// A page has two to the power of this many blocks.
    shift: u32,
}

impl PagedFile {
    pub fn new(file: File, buffer: &Arc<Buffer>, table: usize, blocks: usize) -> Self {
        let usual = (table / blocks.max(1)).max(1);
        let shift = (buffer.page_bytes / usual).clamp(1, u64::BITS as usize).ilog2();
        Self { file, buffer: buffer.clone(), number: buffer.number_file(), table, blocks, shift }
    }

    /// The page of a block, and the block's place in it.
    #[inline]
    pub fn locate(&self, block: usize) -> (usize, usize) {
        (block >> self.shift, block & ((1 << self.shift) - 1))
    }

    pub fn pin(&self, page: usize) -> Result<Arc<Page>> {
        self.buffer.pin((self.number, page), || self.read(page))
    }

    /// Reads a page from the file. If its part of the table is damaged, so are all of its blocks.
    pub fn read(&self, page: usize) -> Result<Page> {
        let first = (page << self.shift).min(self.blocks);
        let count = (self.blocks - first).min(1 << self.shift);
        // The first block starts at zero, and any other where the one before it ends.
        let (mut entries, skipped) = (vec![0; 8 * (count + 1)], usize::from(first == 0));
        let offset = self.table + 8 * (first + skipped - 1);
        self.file.read_exactly(&mut entries[8 * skipped..], offset as u64)?;
        let entry = |at| word_at(&entries, 8 * at).unwrap_or(usize::MAX);
        let mut starts = Vec::from_iter((0..=count).map(entry));
        if !starts.is_sorted() || starts[count] > self.table {
            return Ok(Page::new(Vec::new(), Vec::new(), 0));
        }
        let (start, mut bytes) = (starts[0], vec![0; starts[count] - starts[0]]);
        self.file.read_exactly(&mut bytes, start as u64)?;
        starts.iter_mut().for_each(|offset| *offset -= start);
        let is_sound =
            |at: &usize| verified(first + at, &bytes[starts[*at]..starts[at + 1]]).is_some();
        let sound = (0..count).filter(is_sound).fold(0, |bits, at| bits | 1 << at);
        Ok(Page::new(bytes, starts, sound))
    }
}
