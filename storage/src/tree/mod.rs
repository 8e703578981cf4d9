//! Immutable B+ trees of id rows, built bottom-up.
//!
//! Every node but the last of its level has exactly [`FANOUT`] rows, and an inner node's rows are
//! the first rows of its children. So a child is found by arithmetic and not by a pointer, a row
//! has a position, and the size of a range is a subtraction.
//!
//! For example, 100,000 rows make 391 leaves, two inner nodes and a root. Row 70,000 is row 112 of leaf
//! 273, since 70,000 = 273 × 256 + 112. That leaf's first row is row 273 of the level above, which is row
//! 17 of its second node. If a range starts there and ends before row 70,500, it has 500 rows.

mod check;
mod column;
mod node;
mod places;
mod reader;
#[cfg(target_arch = "x86_64")]
mod unpack;
mod writer;

use std::sync::Arc;

pub(crate) use node::KeyRange;
pub use places::Place;
pub(crate) use reader::TreeReader;
pub(crate) use writer::{Leaves, Nodes, TreeWriter};

use crate::error::Result;
use crate::files::{BlockFile, Folder};

/// The rows in a node.
pub(crate) const FANOUT: usize = 256;

/// An open tree. The default one is empty, and has no file.
#[derive(Clone, Default)]
pub(crate) struct Tree {
    file: Option<Arc<BlockFile>>,
    /// For each column that readers see, the stored column.
    columns: &'static [usize],
}

/// The columns of a tree that is read as it was written.
fn as_stored(arity: usize) -> &'static [usize] {
    &[0, 1, 2, 3, 4][..arity]
}

/// The number of rows on each level, leaves first. The levels lie in the file in that order.
fn level_sizes(rows: usize) -> impl Iterator<Item = usize> {
    let above = |rows: &usize| (*rows > FANOUT).then(|| rows.div_ceil(FANOUT));
    std::iter::successors((rows > 0).then_some(rows), above)
}

impl Tree {
    pub fn open(folder: &Folder, name: &str, arity: usize) -> Result<Self> {
        let file = BlockFile::open(folder, name)?;
        let nodes: usize = level_sizes(file.items() as usize).map(|n| n.div_ceil(FANOUT)).sum();
        if nodes != file.blocks() {
            return Err(file.corrupt("it is not a tree"));
        }
        Ok(Self { file: Some(file), columns: as_stored(arity) })
    }

    /// The same file with its columns in another order, by which it must be sorted too.
    pub fn rearranged(&self, columns: &'static [usize]) -> Self {
        Self { file: self.file.clone(), columns }
    }

    /// The same tree for a build to read in order. Its file must still have its name.
    pub fn for_scans(&self) -> Result<Self> {
        let file = self.file.as_deref().map(BlockFile::for_scans).transpose()?;
        Ok(Self { file, columns: self.columns })
    }

    pub fn file(&self) -> Option<&Arc<BlockFile>> {
        self.file.as_ref()
    }

    pub fn file_name(&self) -> Option<&str> {
        self.file.as_deref().map(BlockFile::name)
    }

    /// Whether both are one open file, or both are empty.
    pub fn is_same(&self, other: &Self) -> bool {
        self.file.as_ref().map(Arc::as_ptr) == other.file.as_ref().map(Arc::as_ptr)
    }

    pub fn rows(&self) -> u64 {
        self.file.as_deref().map_or(0, BlockFile::items)
    }

    pub fn leaves(&self) -> usize {
        (self.rows() as usize).div_ceil(FANOUT)
    }
}
