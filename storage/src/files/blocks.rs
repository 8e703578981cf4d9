//! Immutable files of checksummed blocks: the seam through which all pages come.
//!
//! A file is its blocks, a table of where each ends, and a footer. Opening reads only the footer.
//! The blocks come from a memory map or from the page buffer. A block's checksum is verified before
//! it is first pinned, and covers its number too, so damage to the table shows as well.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use super::disk::{Access, Mapping};
use super::draft::Draft;
use super::folder::{File, Folder};
use super::names::{FileKind, FileName};
use super::page::{Page, PagedFile};
use super::stream::StreamWriter;
use crate::error::{Error, Result};

const MAGIC: &[u8; 4] = b"TRSK";
pub(super) const CHECKSUM_BYTES: usize = 4;
/// The number of blocks, the number of items, the magic, and a checksum of those three.
const FOOTER_BYTES: usize = 8 + 8 + MAGIC.len() + CHECKSUM_BYTES;
/// How much of a file is copied at a time.
const COPIED_BYTES: usize = 1 << 20;
/// A new file goes to the disk in pieces of this size while it is built, and not all at its sync.
const SENT_BYTES: u64 = 4 << 20;

fn checksum(number: usize, bytes: &[u8]) -> [u8; CHECKSUM_BYTES] {
    let mut hasher = crc32fast::Hasher::new_with_initial(number as u32);
    hasher.update(bytes);
    hasher.finalize().to_le_bytes()
}

/// The bytes before a trailing checksum, if it is right.
pub(super) fn verified(number: usize, bytes: &[u8]) -> Option<&[u8]> {
    let (body, stored) = bytes.split_last_chunk()?;
    (checksum(number, body) == *stored).then_some(body)
}

#[inline]
pub(super) fn word_at(bytes: &[u8], offset: usize) -> Option<usize> {
    usize::try_from(u64::from_le_bytes(*bytes.get(offset..)?.first_chunk()?)).ok()
}

/// Writes a block file.
pub(crate) struct BlockWriter {
    out: StreamWriter,
    ends: Vec<u64>,
    /// How many bytes are on their way to the disk.
    sent: u64,
    draft: Draft,
}

impl BlockWriter {
    pub fn create(folder: &Folder, label: &str, kind: FileKind) -> Result<Self> {
        let (file, draft) = folder.create_draft(label, kind)?;
        Ok(Self { out: StreamWriter::new(file), ends: Vec::new(), sent: 0, draft })
    }

    pub fn push(&mut self, block: &[u8]) -> Result<()> {
        self.out.write(block)?;
        self.out.write(&checksum(self.ends.len(), block))?;
        self.ends.push(self.out.position());
        if self.out.position() - self.sent > SENT_BYTES {
            self.sent = self.out.start_sync(self.sent);
        }
        Ok(())
    }

    /// Ends a file whose blocks hold so many rows or terms, and opens it. It is durable only after
    /// [`BlockFile::sync`], so that the disk can catch up while the next file is built.
    pub fn finish(mut self, items: u64) -> Result<Arc<BlockFile>> {
        self.ends.iter().try_for_each(|end| self.out.write(&end.to_le_bytes()))?;
        let blocks = self.ends.len() as u64;
        let footer = [&blocks.to_le_bytes()[..], &items.to_le_bytes(), MAGIC].concat();
        self.out.write(&footer)?;
        self.out.write(&checksum(0, &footer))?;
        let file = self.out.finish()?;
        file.start_sync(self.sent..file.length()?);
        let opened = BlockFile::read(file.folder(), file.name())?;
        Ok(Arc::new(BlockFile {
            unsynced: Mutex::new(Some(file)),
            draft: Some(self.draft),
            ..opened
        }))
    }
}

/// A block file in a memory map.
struct MappedFile {
    mapping: Mapping,
    /// Where the table starts.
    table: usize,
    blocks: usize,
    /// A bit for each block whose checksum has been found right.
    verified: Box<[AtomicU64]>,
}

impl MappedFile {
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

enum Source {
    Mapped(MappedFile),
    Paged(PagedFile),
}

/// An open block file.
pub(crate) struct BlockFile {
    folder: Folder,
    name: String,
    source: Source,
    bytes: u64,
    blocks: usize,
    items: u64,
    /// The handle through which it was written, until that is synced.
    unsynced: Mutex<Option<File>>,
    draft: Option<Draft>,
}

impl BlockFile {
    pub fn open(folder: &Folder, name: &str) -> Result<Arc<Self>> {
        Self::read(folder, name).map(Arc::new)
    }

    /// Makes a new file durable.
    pub fn sync(&self) -> Result<()> {
        let mut unsynced = self.unsynced.lock().unwrap_or_else(PoisonError::into_inner);
        unsynced.as_ref().map_or(Ok(()), File::sync).map(|()| *unsynced = None)
    }

    /// Keeps a new file when it is closed, since a manifest is about to list it.
    pub fn publish(&self) {
        self.draft.as_ref().map(Draft::publish);
    }

    fn read(folder: &Folder, name: &str) -> Result<Self> {
        let file = folder.open(name, Access::Read)?;
        let (bytes, mut footer) = (file.length()?, [0; FOOTER_BYTES]);
        let rest = bytes.saturating_sub(FOOTER_BYTES as u64);
        file.read_exactly(&mut footer, rest)?;
        let layout = || {
            let footer = verified(0, &footer).filter(|footer| footer.ends_with(MAGIC))?;
            let (rest, blocks) = (usize::try_from(rest).ok()?, word_at(footer, 0)?);
            Some((rest.checked_sub(blocks.checked_mul(8)?)?, blocks, word_at(footer, 8)? as u64))
        };
        let Some((table, blocks, items)) = layout() else {
            return Err(folder.corrupt(name, "its footer is damaged, or the file is cut short"));
        };
        let source = match folder.buffer() {
            Some(buffer) => Source::Paged(PagedFile::new(file, buffer, table, blocks)),
            None => {
                let verified = (0..blocks.div_ceil(64)).map(|_| AtomicU64::new(0)).collect();
                Source::Mapped(MappedFile { mapping: folder.map(name)?, table, blocks, verified })
            }
        };
        let (folder, name) = (folder.clone(), name.to_owned());
        Ok(Self {
            folder,
            name,
            source,
            bytes,
            blocks,
            items,
            unsynced: Mutex::default(),
            draft: None,
        })
    }

    /// The same file, opened again so that reading it leaves none of it in the process's memory.
    pub fn for_scans(&self) -> Result<Arc<Self>> {
        Self::open(&self.folder.for_scans(), &self.name)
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

    /// A mapped block's bytes, unverified, for bringing them into the processor's cache and nothing
    /// else.
    #[inline]
    pub fn glance(&self, number: usize) -> &[u8] {
        let Source::Mapped(file) = &self.source else { return &[] };
        let (bytes, entry) = ((*file.mapping).as_ref(), file.table + number * 8);
        let [start, end] = [entry.wrapping_sub(8), entry].map(|at| word_at(bytes, at).unwrap_or(0));
        bytes.get(start..end).unwrap_or_default()
    }

    /// Pins each block of a mapped file once, until `stop` holds.
    pub fn warm(&self, stop: impl Fn() -> bool) {
        let Source::Mapped(file) = &self.source else { return };
        for number in (0..self.blocks).take_while(|number| number % 1024 != 0 || !stop()) {
            file.block(number);
        }
    }

    /// The length of the file.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Verifies every block's checksum, whether or not it was verified before.
    pub fn verify(&self) -> Result<()> {
        if let Source::Mapped(file) = &self.source {
            file.verified.iter().for_each(|flags| flags.store(0, Ordering::Relaxed));
        }
        let mut page = None;
        for number in 0..self.blocks {
            let block = match &self.source {
                Source::Mapped(file) => file.block(number),
                Source::Paged(file) => match file.locate(number) {
                    (first, 0) => page.insert(file.read(first)?).block(0),
                    (_, at) => page.as_ref().and_then(|page| page.block(at)),
                },
            };
            block.ok_or_else(|| self.damaged(number))?;
        }
        Ok(())
    }

    /// Writes and syncs a copy in another folder, and returns its name.
    pub fn copy_to(&self, folder: &Folder) -> Result<String> {
        let name = FileName::parse(&self.name);
        let name = name.ok_or_else(|| self.folder.corrupt(&self.name, "its name is malformed"))?;
        let copy = folder.create(name.label, name.kind)?;
        match &self.source {
            Source::Mapped(file) => copy.write_at((*file.mapping).as_ref(), 0)?,
            Source::Paged(paged) => {
                for offset in (0..self.bytes).step_by(COPIED_BYTES) {
                    let mut bytes = vec![0; COPIED_BYTES.min((self.bytes - offset) as usize)];
                    paged.file.read_exactly(&mut bytes, offset)?;
                    copy.write_at(&bytes, offset)?;
                }
            }
        }
        copy.sync().map(|()| copy.name().to_owned())
    }

    #[cold]
    fn damaged(&self, number: usize) -> Error {
        self.corrupt(format!("block {number} fails its checksum"))
    }

    #[cold]
    fn malformed(&self, number: usize) -> Error {
        self.corrupt(format!("block {number} is malformed"))
    }
}

/// Keeps one block of a file at hand.
#[derive(Clone)]
pub(crate) struct Pin {
    file: Arc<BlockFile>,
    number: Option<usize>,
    /// The page of the buffer that holds the block, and its number.
    page: Option<(Arc<Page>, usize)>,
    /// Points into `page`, or else into the mapping that `file` owns. It is lent out only for as
    /// long as `self` is.
    bytes: &'static [u8],
}

impl Pin {
    pub fn new(file: Arc<BlockFile>) -> Self {
        Self { file, number: None, page: None, bytes: &[] }
    }

    pub fn file(&self) -> &BlockFile {
        &self.file
    }

    /// Moves to a block, and tells whether it is another than before. If that fails, it stays.
    #[inline]
    #[expect(unsafe_code, reason = "a cursor owns its file and borrows from it")]
    pub fn load(&mut self, number: usize) -> Result<bool> {
        if self.number == Some(number) {
            return Ok(false);
        }
        let mut page = None;
        let block = match &self.file.source {
            Source::Mapped(file) => file.block(number),
            Source::Paged(file) => {
                let (wanted, at) = file.locate(number);
                match &self.page {
                    Some((held, number)) if *number == wanted => held.block(at),
                    _ => page.insert((file.pin(wanted)?, wanted)).0.block(at),
                }
            }
        };
        let Some(bytes) = block else { return Err(self.file.damaged(number)) };
        // SAFETY: the bytes of a mapping or of a page neither move nor change while it lives.
        // `self.file` is never replaced, and `self.page` only here, by the page of the new bytes.
        // `Pin::bytes` shortens the lifetime to that of `self`.
        self.bytes = unsafe { std::slice::from_raw_parts(bytes.as_ptr(), bytes.len()) };
        self.number = Some(number);
        if page.is_some() {
            self.page = page;
        }
        Ok(true)
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        self.bytes
    }

    /// Moves to a block and finds something in it. The block is malformed if there is nothing.
    #[inline(always)]
    pub fn read<'a, T>(
        &'a mut self,
        number: usize,
        find: impl FnOnce(&'a [u8]) -> Option<T>,
    ) -> Result<T> {
        if self.number != Some(number) {
            self.load(number)?;
        }
        let this: &'a Self = self;
        find(this.bytes()).ok_or_else(|| this.file.malformed(number))
    }

    /// The error for a block that has the right checksum and the wrong shape. Unpins it.
    #[cold]
    pub fn malformed(&mut self) -> Error {
        let number = self.number.take().unwrap_or_default();
        self.file.malformed(number)
    }
}
