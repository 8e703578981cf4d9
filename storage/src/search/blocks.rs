//! A segment's bytes, in a file or in memory.

use std::ops::Deref;
use std::sync::Arc;

/// Bytes that stay where they are, and that any thread can hold.
pub(super) use tantivy::directory::OwnedBytes as Block;

use super::failure;
use crate::error::Result;
use crate::files::{BlockFile, BlockWriter, FileKind, Folder, Pin};

struct Pinned(Pin);

impl Deref for Pinned {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        self.0.bytes()
    }
}

#[expect(unsafe_code, reason = "the libraries read a block in place")]
// SAFETY: a pin's bytes are in a mapping or a page, which does not move with it, and this one is never loaded again.
unsafe impl stable_deref_trait::StableDeref for Pinned {}

/// Some blocks, and a count of what they hold. The libraries need a block whole, so a file is always mapped.
#[derive(Clone)]
pub(super) enum Blocks {
    File(Arc<BlockFile>),
    Memory(Arc<[Block]>, usize),
}

impl Blocks {
    /// Puts them in a new file if there is a folder.
    pub fn new(
        folder: Option<&Folder>,
        label: &str,
        blocks: Vec<Block>,
        items: usize,
    ) -> Result<Self> {
        let Some(folder) = folder else { return Ok(Self::Memory(blocks.into(), items)) };
        let folder = folder.clone().with_buffer(None);
        let mut writer = BlockWriter::create(&folder, label, FileKind::Segment)?;
        blocks.into_iter().try_for_each(|block| writer.push(&block))?;
        writer.finish(items as u64).map(Self::File)
    }

    pub fn open(folder: &Folder, name: &str) -> Result<Self> {
        BlockFile::open(&folder.clone().with_buffer(None), name).map(Self::File)
    }

    pub fn file(&self) -> Option<&Arc<BlockFile>> {
        if let Self::File(file) = self { Some(file) } else { None }
    }

    pub fn items(&self) -> usize {
        match self {
            Self::File(file) => file.items() as usize,
            Self::Memory(_, items) => *items,
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::File(file) => file.blocks(),
            Self::Memory(blocks, _) => blocks.len(),
        }
    }

    pub fn get(&self, number: usize) -> Result<Block> {
        match self {
            Self::File(file) => {
                let mut pin = Pin::new(file.clone());
                pin.load(number).map(|_| Block::new(Pinned(pin)))
            }
            Self::Memory(blocks, _) => {
                blocks.get(number).cloned().ok_or_else(|| failure("a block is missing"))
            }
        }
    }

    /// A block that must have so many bytes.
    pub fn sized(&self, number: usize, bytes: usize) -> Result<Block> {
        match (self.get(number)?, self.file()) {
            (block, Some(file)) if block.len() != bytes => {
                Err(file.corrupt(format!("block {number} has the wrong length")))
            }
            (block, _) => Ok(block),
        }
    }
}
