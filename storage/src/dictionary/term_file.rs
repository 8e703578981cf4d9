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
//!
//! Where the rests are long, each is compressed by itself. Keys in one stretch of a file are alike, so each
//! stretch has a symbol table of its own. The tables follow the last block of keys. Lists of floats are left as they
//! are: a search without an index reads all of them, and would mostly be expanding them.

use std::cmp::Ordering;
use std::hint::black_box;
use std::ops::Range;
use std::sync::Arc;

use arrayvec::ArrayVec;
use fsst::Compressor;

use super::symbols::{SymbolTable, SymbolTables, codes_for};
use crate::error::{Error, Result};
use crate::files::{
    BlockFile, BlockWriter, FileKind, Folder, Pin, push_varint, shared_length, take_varint,
};
use crate::ids::Class;
use crate::prefetch::prefetch;

/// The keys in a block.
const BLOCK_KEYS: usize = 32;
/// How many keys are brought into the processor's cache at once. It would forget more.
pub(super) const MOST_TOUCHED: usize = 96;

/// In a block's first byte: its rests are compressed.
const COMPRESSED: u8 = 0x80;
/// A block is worth compressing if its rests have so many bytes on average.
const LONG: usize = 24;
/// The most bytes of keys that share a symbol table, and the fewest long ones that are worth one.
const STRETCH: usize = 2 << 20;
const LEAST_COMPRESSED: usize = 16 << 10;

/// The keys of one block.
#[derive(Default)]
struct Keys {
    /// The rest of each, one after another. That of the first is all of it.
    rests: Vec<u8>,
    /// For each, how much it shares with the first, and where its rest ends.
    entries: Vec<(usize, usize)>,
    /// How many are lists that start with a float.
    vectors: usize,
}

impl Keys {
    fn iter(&self) -> impl Iterator<Item = (usize, &[u8])> {
        let starts = [0].into_iter().chain(self.entries.iter().map(|entry| entry.1));
        self.entries
            .iter()
            .zip(starts)
            .map(|(&(shared, end), start)| (shared, &self.rests[start..end]))
    }

    fn is_compressible(&self) -> bool {
        self.rests.len() - self.entries[0].1 >= LONG * (self.entries.len() - 1)
            && self.vectors < self.entries.len()
    }

    /// A block is the width of an offset, where each entry ends, and the entries. If it is compressed, the
    /// first entry has the number of the table and then as much of its key as others share, before its codes.
    fn block(&self, table: Option<(&Compressor, u32)>) -> Result<Vec<u8>> {
        let (mut entries, mut ends) = (
            Vec::with_capacity(self.rests.len() + 2 * BLOCK_KEYS),
            ArrayVec::<_, BLOCK_KEYS>::new(),
        );
        for (mut shared, mut rest) in self.iter() {
            let head = table.filter(|_| entries.is_empty());
            if head.is_some() {
                shared = self.entries.iter().map(|entry| entry.0).max().unwrap_or(0);
            }
            push_varint(&mut entries, shared as u64);
            if let Some((_, number)) = head {
                entries.extend(number.to_le_bytes().iter().chain(&rest[..shared]));
                rest = &rest[shared..];
            }
            match table {
                Some((compressor, _)) => entries.extend(compressor.compress(rest)),
                None => entries.extend_from_slice(rest),
            }
            ends.push(entries.len());
        }
        let width = match entries.len() {
            ..0x100 => 1,
            0x100..0x1_0000 => 2,
            0x1_0000..=0xFFFF_FFFF => 4,
            _ => return Err(Error::Unstorable("a run of 32 terms that exceeds 4 GB")),
        };
        let mut block = Vec::with_capacity(1 + BLOCK_KEYS * width + entries.len());
        block.push(width as u8 | table.map_or(0, |_| COMPRESSED));
        let ends = ends.into_iter().chain(std::iter::repeat(entries.len())).take(BLOCK_KEYS);
        ends.for_each(|end| block.extend_from_slice(&end.to_le_bytes()[..width]));
        block.append(&mut entries);
        Ok(block)
    }
}

/// Writes a term file. The file is created with the first block.
pub(crate) struct TermFileWriter<'a> {
    folder: &'a Folder,
    out: Option<BlockWriter>,
    filling: Keys,
    /// The blocks that wait for a symbol table, from the first compressible one on, and their bytes.
    stretch: Vec<Keys>,
    waiting: usize,
    tables: Vec<Vec<u8>>,
    count: u64,
}

impl<'a> TermFileWriter<'a> {
    pub fn new(folder: &'a Folder) -> Self {
        let (filling, stretch, tables) = Default::default();
        Self { folder, out: None, filling, stretch, waiting: 0, tables, count: 0 }
    }

    /// How many keys have been added.
    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn push(&mut self, class: Class, key: &[u8]) -> Result<()> {
        let Keys { rests, entries, vectors } = &mut self.filling;
        let first = key.first().map(|byte| Class::from_byte(*byte));
        *vectors += usize::from(class == Class::List && first == Some(Class::Double));
        let shared = shared_length(entries.first().map_or(&[], |first| &rests[..first.1]), key);
        rests.extend_from_slice(&key[shared..]);
        entries.push((shared, rests.len()));
        self.count += 1;
        if entries.len() < BLOCK_KEYS {
            return Ok(());
        }
        if self.stretch.is_empty() && !self.filling.is_compressible() {
            self.write(&self.filling.block(None)?)?;
            self.filling.rests.clear();
            self.filling.entries.clear();
            self.filling.vectors = 0;
            return Ok(());
        }
        self.waiting += self.filling.rests.len() + size_of_val(&self.filling.entries[..]);
        self.stretch.push(std::mem::take(&mut self.filling));
        if self.waiting < STRETCH { Ok(()) } else { self.end_stretch() }
    }

    fn write(&mut self, block: &[u8]) -> Result<()> {
        let out = match &mut self.out {
            Some(out) => out,
            none => none.insert(BlockWriter::create(self.folder, "dictionary", FileKind::Terms)?),
        };
        out.push(block)
    }

    fn end_stretch(&mut self) -> Result<()> {
        let stretch = std::mem::take(&mut self.stretch);
        let long = stretch.iter().filter(|keys| keys.is_compressible()).flat_map(Keys::iter);
        let rests = Vec::from_iter(long.map(|entry| entry.1));
        let is_enough = rests.iter().map(|rest| rest.len()).sum::<usize>() >= LEAST_COMPRESSED;
        let (compressor, mut is_used) = (is_enough.then(|| Compressor::train(&rests)), false);
        for keys in &stretch {
            let table = compressor
                .as_ref()
                .filter(|_| keys.is_compressible())
                .zip(Some(self.tables.len() as u32));
            let compressed = table.map(|table| keys.block(Some(table))).transpose()?;
            // Expanding takes time, so it must save a fifth.
            let compressed = compressed.filter(|block| 5 * block.len() <= 4 * keys.rests.len());
            is_used |= compressed.is_some();
            self.write(&compressed.map_or_else(|| keys.block(None), Ok)?)?;
        }
        self.tables.extend(compressor.filter(|_| is_used).as_ref().map(SymbolTable::block_of));
        self.waiting = 0;
        Ok(())
    }

    /// The file, unless no key was added.
    pub fn finish(mut self) -> Result<Option<Arc<BlockFile>>> {
        let last = std::mem::take(&mut self.filling);
        self.stretch.extend(Some(last).filter(|keys| !keys.entries.is_empty()));
        self.end_stretch()?;
        std::mem::take(&mut self.tables).iter().try_for_each(|table| self.write(table))?;
        self.out.map(|out| out.finish(self.count)).transpose()
    }
}

/// How many of a term file's blocks hold keys.
pub(super) fn key_blocks(file: &BlockFile) -> usize {
    file.items().div_ceil(BLOCK_KEYS as u64) as usize
}

/// Opens a term file.
pub(crate) fn open_term_file(folder: &Folder, name: &str) -> Result<Arc<BlockFile>> {
    let file = BlockFile::open(folder, name)?;
    if !(file.blocks().div_ceil(2)..=file.blocks()).contains(&key_blocks(&file)) {
        return Err(file.corrupt("it is not a file of terms"));
    }
    Ok(file)
}

/// All of a block's entries, and one of them.
#[inline(always)]
fn entry(block: &[u8], at: usize) -> Option<(&[u8], &[u8])> {
    let (width, rest) = block.split_first()?;
    let width = width & !COMPRESSED;
    let (ends, entries) = rest.split_at_checked(BLOCK_KEYS * usize::from(width))?;
    let end = |at: usize| match width {
        1 => ends.get(at).copied().map(usize::from),
        2 => ends.as_chunks().0.get(at).map(|end| u16::from_le_bytes(*end).into()),
        _ => ends.as_chunks().0.get(at).map(|end| u32::from_le_bytes(*end) as usize),
    };
    Some((entries, entries.get(if at == 0 { 0 } else { end(at - 1)? }..end(at)?)?))
}

/// The two pieces of a key in a block: what it shares with the first key, and the rest. Then the number of
/// the table by which that is compressed, if it is.
#[inline(always)]
fn pieces(block: &[u8], at: usize) -> Option<([&[u8]; 2], Option<u32>)> {
    let (entries, mut rest) = entry(block, at)?;
    let shared = take_varint(&mut rest)? as usize;
    if block[0] & COMPRESSED == 0 {
        return Some(([entries.get(1..)?.get(..shared)?, rest], None));
    }
    let mut first = entries;
    take_varint(&mut first)?;
    let (table, first) = first.split_first_chunk()?;
    let codes = if at == 0 { rest.get(size_of::<u32>()..)?.get(shared..)? } else { rest };
    Some(([first.get(..shared)?, codes], Some(u32::from_le_bytes(*table))))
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
pub(super) struct TermFileReader {
    pin: Pin,
    symbols: SymbolTables,
    /// The rest of the last key that was compressed.
    expanded: Vec<u8>,
}

impl TermFileReader {
    pub fn new(file: Arc<BlockFile>, symbols: SymbolTables) -> Self {
        Self { pin: Pin::new(file), symbols, expanded: Vec::new() }
    }

    /// Touches the memory that reading the first of some ranks will need. Each pass waits for all of
    /// them at once.
    #[inline]
    pub fn touch(&self, ranks: impl Iterator<Item = u64>) {
        let (mut blocks, mut last) = (ArrayVec::<_, MOST_TOUCHED>::new(), usize::MAX);
        for rank in ranks.take(MOST_TOUCHED).map(|rank| rank as usize) {
            if rank / BLOCK_KEYS != last {
                last = rank / BLOCK_KEYS;
                blocks.push((self.pin.file().glance(last), rank % BLOCK_KEYS));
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
        let block = self.pin.file().glance(rank as usize / BLOCK_KEYS);
        [0, 64].into_iter().filter_map(|at| block.get(at)).for_each(prefetch);
    }

    /// Asks for a rank's entry. The start of its block should have come by now.
    #[inline(always)]
    pub fn approach_entry(&self, rank: u64) {
        let block = self.pin.file().glance(rank as usize / BLOCK_KEYS);
        if let Some((_, [first, .., last])) = entry(block, rank as usize % BLOCK_KEYS) {
            prefetch(first);
            prefetch(last);
        }
    }

    /// The key of a rank, in two pieces.
    #[inline(always)]
    pub fn pieces(&mut self, rank: u64) -> Result<[&[u8]; 2]> {
        let (block, at) = (rank as usize / BLOCK_KEYS, rank as usize % BLOCK_KEYS);
        match self.pin.read(block, |block| pieces(block, at))? {
            (pieces, None) => Ok(pieces),
            ([shared, codes], Some(table)) => {
                self.symbols.expand(table as usize, codes, &mut self.expanded)?;
                Ok([shared, &self.expanded])
            }
        }
    }

    /// Replaces `key` with the key of a rank.
    #[inline]
    pub fn read(&mut self, rank: u64, key: &mut Vec<u8>) -> Result<()> {
        self.pieces(rank).map(|pieces| join(pieces, key))
    }

    /// How the key at a place in a block compares with some bytes.
    #[inline(always)]
    fn compare(&mut self, (block, at): (usize, usize), wanted: &[u8]) -> Result<Ordering> {
        let ([shared, mut rest], table) = self.pin.read(block, |block| pieces(block, at))?;
        let (start, end) = wanted.split_at(shared.len().min(wanted.len()));
        if let order @ (Ordering::Less | Ordering::Greater) = compare_bytes(shared, start) {
            return Ok(order);
        }
        if let Some(table) = table {
            let codes = codes_for(rest, end.len() + 1);
            self.symbols.expand(table as usize, codes, &mut self.expanded)?;
            rest = &self.expanded;
        }
        Ok(compare_bytes(rest, end))
    }

    /// The first rank whose key is not before some bytes, and whether it is those. The time does not grow with
    /// the length of other keys.
    pub fn search(&mut self, wanted: &[u8]) -> Result<(u64, bool)> {
        let (count, blocks) = (self.pin.file().items() as usize, key_blocks(self.pin.file()));
        let block = match bisect(0..blocks, |block| self.compare((block, 0), wanted))? {
            (block, is_found @ true) | (block @ 0, is_found) => {
                return Ok(((block * BLOCK_KEYS) as u64, is_found));
            }
            (next, _) => next - 1,
        };
        let keys = BLOCK_KEYS.min(count - block * BLOCK_KEYS);
        let (at, is_found) = bisect(1..keys, |at| self.compare((block, at), wanted))?;
        Ok(((block * BLOCK_KEYS + at) as u64, is_found))
    }
}

/// The first of some places at which the order is not less, and whether it is equal there.
#[inline(always)]
fn bisect(
    mut places: Range<usize>,
    mut order: impl FnMut(usize) -> Result<Ordering>,
) -> Result<(usize, bool)> {
    while !places.is_empty() {
        let middle = places.start.midpoint(places.end);
        match order(middle)? {
            Ordering::Less => places.start = middle + 1,
            Ordering::Equal => return Ok((middle, true)),
            Ordering::Greater => places.end = middle,
        }
    }
    Ok((places.start, false))
}

/// The order of two keys. They mostly differ within a few words, where a call of `memcmp` costs more.
#[inline(always)]
fn compare_bytes(a: &[u8], b: &[u8]) -> Ordering {
    let mut at = 0;
    while let Some((a, b)) = a[at..].first_chunk().zip(b[at..].first_chunk()) {
        if a != b {
            return u64::from_be_bytes(*a).cmp(&u64::from_be_bytes(*b));
        }
        at += 8;
    }
    a[at..].iter().cmp(&b[at..])
}
