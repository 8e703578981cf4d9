//! A file of keys in ascending order, front-coded in blocks.
//!
//! Each key is coded against the first of its block and not against the one before it. That costs
//! about a byte a key, and makes reading any key two copies with no scan.
//!
//! ```text
//! key      shared with `carp`   rest
//! carp     0                    carp
//! cart     3                    t
//! carton   3                    ton
//! cow      1                    ow
//! ```

use std::hint::black_box;
use std::sync::Arc;

use arrayvec::ArrayVec;

use crate::error::{Error, Result};
use crate::files::{
    BlockFile, BlockWriter, FileKind, Folder, Pin, push_varint, shared_length, take_varint,
};
use crate::prefetch::prefetch;

/// The keys in a block.
const BLOCK_KEYS: usize = 32;
/// How many keys are brought into the processor's cache at once. It would forget more.
pub(super) const MOST_TOUCHED: usize = 96;

/// Writes a term file. The file is created with the first block.
pub(crate) struct TermFileWriter<'a> {
    folder: &'a Folder,
    out: Option<BlockWriter>,
    /// The entries of the block being filled: a shared length and the rest of the key.
    entries: Vec<u8>,
    ends: Vec<usize>,
    count: u64,
}

impl<'a> TermFileWriter<'a> {
    pub fn new(folder: &'a Folder) -> Self {
        Self { folder, out: None, entries: Vec::new(), ends: Vec::new(), count: 0 }
    }

    /// How many keys have been added.
    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn push(&mut self, key: &[u8]) -> Result<()> {
        let head = self.ends.first().map_or(&[][..], |end| &self.entries[1..*end]);
        let shared = shared_length(head, key);
        push_varint(&mut self.entries, shared as u64);
        self.entries.extend_from_slice(&key[shared..]);
        self.ends.push(self.entries.len());
        self.count += 1;
        if self.ends.len() == BLOCK_KEYS { self.end_block() } else { Ok(()) }
    }

    /// A block is the width of an offset, where each entry ends, and the entries.
    fn end_block(&mut self) -> Result<()> {
        let width = match self.entries.len() {
            0 => return Ok(()),
            1..0x100 => 1,
            0x100..0x1_0000 => 2,
            0x1_0000..=0xFFFF_FFFF => 4,
            _ => return Err(Error::Unstorable("a run of 32 terms that exceeds 4 GB")),
        };
        self.ends.resize(BLOCK_KEYS, self.entries.len());
        let mut block = Vec::with_capacity(1 + BLOCK_KEYS * width + self.entries.len());
        block.push(width as u8);
        self.ends.drain(..).for_each(|end| block.extend_from_slice(&end.to_le_bytes()[..width]));
        block.append(&mut self.entries);
        let out = match &mut self.out {
            Some(out) => out,
            none => none.insert(BlockWriter::create(self.folder, "dictionary", FileKind::Terms)?),
        };
        out.push(&block)
    }

    /// The file, unless no key was added.
    pub fn finish(mut self) -> Result<Option<Arc<BlockFile>>> {
        self.end_block()?;
        self.out.map(|out| out.finish(self.count)).transpose()
    }
}

/// Opens a term file.
pub(crate) fn open_term_file(folder: &Folder, name: &str) -> Result<Arc<BlockFile>> {
    let file = BlockFile::open(folder, name)?;
    if file.items().div_ceil(BLOCK_KEYS as u64) != file.blocks() as u64 {
        return Err(file.corrupt("it is not a file of terms"));
    }
    Ok(file)
}

/// All of a block's entries, and one of them.
#[inline(always)]
fn entry(block: &[u8], at: usize) -> Option<(&[u8], &[u8])> {
    let (width, rest) = block.split_first()?;
    let (ends, entries) = rest.split_at_checked(BLOCK_KEYS * usize::from(*width))?;
    let end = |at: usize| match width {
        1 => ends.get(at).copied().map(usize::from),
        2 => ends.as_chunks().0.get(at).map(|end| u16::from_le_bytes(*end).into()),
        _ => ends.as_chunks().0.get(at).map(|end| u32::from_le_bytes(*end) as usize),
    };
    Some((entries, entries.get(if at == 0 { 0 } else { end(at - 1)? }..end(at)?)?))
}

/// The two pieces of a key in a block: what it shares with the first key, and the rest.
#[inline(always)]
fn pieces(block: &[u8], at: usize) -> Option<[&[u8]; 2]> {
    let (entries, mut entry) = entry(block, at)?;
    let shared = take_varint(&mut entry)? as usize;
    Some([entries.get(1..)?.get(..shared)?, entry])
}

/// Replaces `key` with its two pieces.
#[inline]
pub(super) fn join([shared, rest]: [&[u8]; 2], key: &mut Vec<u8>) {
    key.clear();
    key.extend_from_slice(shared);
    key.extend_from_slice(rest);
}

/// Reads a term file.
#[derive(Clone)]
pub(super) struct TermFileReader(Pin);

impl TermFileReader {
    pub fn new(file: Arc<BlockFile>) -> Self {
        Self(Pin::new(file))
    }

    /// Touches the memory that reading the first of some ranks will need. Each pass waits for all of
    /// them at once.
    #[inline]
    pub fn touch(&self, ranks: impl Iterator<Item = u64>) {
        let (mut blocks, mut last) = (ArrayVec::<_, MOST_TOUCHED>::new(), usize::MAX);
        for rank in ranks.take(MOST_TOUCHED).map(|rank| rank as usize) {
            if rank / BLOCK_KEYS != last {
                last = rank / BLOCK_KEYS;
                blocks.push((self.0.file().glance(last), rank % BLOCK_KEYS));
            }
        }
        let byte = |block: &[u8], at: usize| block.get(at).copied().unwrap_or(0);
        black_box(blocks.iter().fold(0, |all, (block, _)| all ^ byte(block, 0) ^ byte(block, 64)));
        let ends = blocks.iter().filter_map(|(block, at)| entry(block, *at)?.1.last());
        black_box(ends.fold(0, |all, byte| all ^ byte));
    }

    /// Asks for the start of a rank's block.
    #[inline(always)]
    pub fn approach_block(&self, rank: u64) {
        let block = self.0.file().glance(rank as usize / BLOCK_KEYS);
        [0, 64].into_iter().filter_map(|at| block.get(at)).for_each(prefetch);
    }

    /// Asks for a rank's entry. The start of its block should have come by now.
    #[inline(always)]
    pub fn approach_entry(&self, rank: u64) {
        let block = self.0.file().glance(rank as usize / BLOCK_KEYS);
        if let Some((_, [first, .., last])) = entry(block, rank as usize % BLOCK_KEYS) {
            prefetch(first);
            prefetch(last);
        }
    }

    /// The key of a rank, in two pieces.
    #[inline(always)]
    pub fn pieces(&mut self, rank: u64) -> Result<[&[u8]; 2]> {
        self.0.read(rank as usize / BLOCK_KEYS, |block| pieces(block, rank as usize % BLOCK_KEYS))
    }

    /// Replaces `key` with the key of a rank.
    #[inline]
    pub fn read(&mut self, rank: u64, key: &mut Vec<u8>) -> Result<()> {
        self.pieces(rank).map(|pieces| join(pieces, key))
    }

    /// The first rank whose key is not `before`, which is left in `key` if there is one.
    pub fn search(&mut self, before: impl Fn(&[u8]) -> bool, key: &mut Vec<u8>) -> Result<u64> {
        let count = self.0.file().items();
        let (mut low, mut high) = (0, count);
        while low < high {
            let middle = low + (high - low) / 2;
            self.read(middle, key)?;
            if before(key) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        if low < count {
            self.read(low, key)?;
        }
        Ok(low)
    }
}
