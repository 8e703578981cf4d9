//! Immutable files of checksummed blocks: the seam through which all pages come.
//!
//! A file is its blocks, a table of where each ends, and a footer. Opening reads only the footer.
//! A block's checksum is verified the first time that it is pinned, and covers its number too, so
//! damage to the table shows as well.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::disk::{Access, Mapping};
use super::folder::{FileKind, Folder};
use super::stream::StreamWriter;
use crate::error::{Error, Result};

const MAGIC: &[u8; 4] = b"TRSK";
const CHECKSUM_BYTES: usize = 4;
/// The number of blocks, the number of items, the magic, and a checksum of those three.
const FOOTER_BYTES: usize = 8 + 8 + MAGIC.len() + CHECKSUM_BYTES;

fn checksum(number: usize, bytes: &[u8]) -> [u8; CHECKSUM_BYTES] {
    let mut hasher = crc32fast::Hasher::new_with_initial(number as u32);
    hasher.update(bytes);
    hasher.finalize().to_le_bytes()
}

/// The bytes before a trailing checksum, if it is right.
fn verified(number: usize, bytes: &[u8]) -> Option<&[u8]> {
    let (body, stored) = bytes.split_last_chunk()?;
    (checksum(number, body) == *stored).then_some(body)
}

#[inline]
fn word_at(bytes: &[u8], offset: usize) -> Option<usize> {
    usize::try_from(u64::from_le_bytes(*bytes.get(offset..)?.first_chunk()?)).ok()
}

/// Writes a block file.
pub(crate) struct BlockWriter {
    out: StreamWriter,
    ends: Vec<u64>,
}

impl BlockWriter {
    pub fn create(folder: &Folder, label: &str, kind: FileKind) -> Result<Self> {
        Ok(Self { out: StreamWriter::new(folder.create(label, kind)?), ends: Vec::new() })
    }

    pub fn push(&mut self, block: &[u8]) -> Result<()> {
        self.out.write(block)?;
        self.out.write(&checksum(self.ends.len(), block))?;
        self.ends.push(self.out.position());
        Ok(())
    }

    /// Ends a file whose blocks hold so many rows or terms, syncs it, and opens it.
    pub fn finish(mut self, items: u64) -> Result<Arc<BlockFile>> {
        self.ends.iter().try_for_each(|end| self.out.write(&end.to_le_bytes()))?;
        let blocks = self.ends.len() as u64;
        let footer = [&blocks.to_le_bytes()[..], &items.to_le_bytes(), MAGIC].concat();
        self.out.write(&footer)?;
        self.out.write(&checksum(0, &footer))?;
        let file = self.out.finish()?;
        file.sync()?;
        BlockFile::open(file.folder(), file.name())
    }
}

/// An open block file.
pub(crate) struct BlockFile {
    folder: Folder,
    name: String,
    mapping: Mapping,
    /// Where the table starts.
    table: usize,
    blocks: usize,
    items: u64,
    /// A bit for each block whose checksum has been found right.
    verified: Box<[AtomicU64]>,
}

impl BlockFile {
    pub fn open(folder: &Folder, name: &str) -> Result<Arc<Self>> {
        let mapping = folder.map(name)?;
        let layout = |bytes: &[u8]| {
            let (rest, footer) = bytes.split_last_chunk::<FOOTER_BYTES>()?;
            let footer = verified(0, footer).filter(|footer| footer.ends_with(MAGIC))?;
            let blocks = word_at(footer, 0)?;
            Some((rest.len().checked_sub(blocks.checked_mul(8)?)?, blocks, word_at(footer, 8)?))
        };
        let Some((table, blocks, items)) = layout((*mapping).as_ref()) else {
            return Err(folder.corrupt(name, "its footer is damaged, or the file is cut short"));
        };
        let verified = (0..blocks.div_ceil(64)).map(|_| AtomicU64::new(0)).collect();
        let (folder, name) = (folder.clone(), name.to_owned());
        Ok(Arc::new(Self { folder, name, mapping, table, blocks, items: items as u64, verified }))
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn blocks(&self) -> usize {
        self.blocks
    }

    /// How many rows or terms the file holds.
    pub fn items(&self) -> u64 {
        self.items
    }

    pub fn corrupt(&self, detail: impl Into<String>) -> Error {
        self.folder.corrupt(&self.name, detail)
    }

    /// A block's bytes, unverified, for bringing them into the processor's cache and nothing else.
    #[inline]
    pub fn glance(&self, number: usize) -> &[u8] {
        let (bytes, entry) = ((*self.mapping).as_ref(), self.table + number * 8);
        let [start, end] = [entry.wrapping_sub(8), entry].map(|at| word_at(bytes, at).unwrap_or(0));
        bytes.get(start..end).unwrap_or_default()
    }

    /// Pins each block once, until `stop` holds.
    pub fn warm(&self, stop: impl Fn() -> bool) {
        for number in (0..self.blocks).take_while(|number| number % 1024 != 0 || !stop()) {
            self.block(number);
        }
    }

    /// The length of the file.
    pub fn bytes(&self) -> u64 {
        (*self.mapping).as_ref().len() as u64
    }

    /// Verifies every block's checksum, whether or not it was verified before.
    pub fn verify(&self) -> Result<()> {
        self.verified.iter().for_each(|flags| flags.store(0, Ordering::Relaxed));
        (0..self.blocks)
            .try_for_each(|number| self.block(number).map(drop).ok_or_else(|| self.damaged(number)))
    }

    /// Writes and syncs a copy, under the same name, in another folder.
    pub fn copy_to(&self, folder: &Folder) -> Result<()> {
        let copy = folder.open(&self.name, Access::Create)?;
        copy.write_at((*self.mapping).as_ref(), 0)?;
        copy.sync()
    }

    #[cold]
    fn damaged(&self, number: usize) -> Error {
        self.corrupt(format!("block {number} fails its checksum"))
    }

    #[inline]
    fn block(&self, number: usize) -> Option<&[u8]> {
        let bytes = (*self.mapping).as_ref();
        let flags = self.verified.get(number / 64).filter(|_| number < self.blocks)?;
        let entry = self.table + number * 8;
        let start = if number == 0 { 0 } else { word_at(bytes, entry - 8)? };
        let block = bytes.get(start..word_at(bytes, entry)?)?;
        let flag = 1 << (number % 64);
        if flags.load(Ordering::Relaxed) & flag == 0 {
            verified(number, block)?;
            flags.fetch_or(flag, Ordering::Relaxed);
        }
        block.get(..block.len().checked_sub(CHECKSUM_BYTES)?)
    }
}

/// Keeps one block of a file at hand, as a pin does in a buffer pool.
#[derive(Clone)]
pub(crate) struct Pin {
    file: Arc<BlockFile>,
    number: Option<usize>,
    /// Points into the mapping that `file` owns, and is lent out only for as long as `self` is.
    bytes: &'static [u8],
}

impl Pin {
    pub fn new(file: Arc<BlockFile>) -> Self {
        Self { file, number: None, bytes: &[] }
    }

    pub fn file(&self) -> &BlockFile {
        &self.file
    }

    /// Moves to a block, and tells whether it is another than before.
    #[inline]
    #[expect(unsafe_code, reason = "a cursor owns its file and borrows from it")]
    pub fn load(&mut self, number: usize) -> Result<bool> {
        if self.number == Some(number) {
            return Ok(false);
        }
        let Some(bytes) = self.file.block(number) else { return Err(self.file.damaged(number)) };
        // SAFETY: a mapping's bytes neither move nor change while it lives, `self.file` keeps it
        // alive and is never replaced, and `Pin::bytes` shortens the lifetime to that of `self`.
        self.bytes = unsafe { std::slice::from_raw_parts(bytes.as_ptr(), bytes.len()) };
        self.number = Some(number);
        Ok(true)
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        self.bytes
    }

    /// The error for a block that has the right checksum and the wrong shape. Unpins it.
    #[cold]
    pub fn malformed(&mut self) -> Error {
        let number = self.number.take().unwrap_or_default();
        self.file.corrupt(format!("block {number} is malformed"))
    }
}
