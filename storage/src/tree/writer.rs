//! Building a tree from rows in ascending order.
//!
//! Rows gather in [`Leaves`], are cut off as whole nodes and encoded as [`Nodes`], and go to a
//! [`NodeFile`]. Only the first and the last step have to be done in order.

use std::sync::Arc;

use super::{FANOUT, Tree, as_stored, node};
use crate::error::Result;
use crate::files::{BlockFile, BlockWriter, FileKind, Folder};
use crate::ids::Id;

/// The rows that [`TreeWriter::push`] gathers before it encodes them.
const GATHERED: usize = 32 * FANOUT;

/// Some rows, column by column.
type Columns = Vec<Vec<u64>>;

/// The rows of one level that have not been encoded yet.
pub(crate) struct Leaves {
    columns: Columns,
    /// The first row of each node that has been cut off, one after another.
    firsts: Vec<Id>,
    rows: u64,
}

impl Leaves {
    /// Adds some rows. Ids past the tree's arity are ignored, and missing ones are null.
    #[inline]
    pub fn extend<const N: usize>(&mut self, rows: &[[Id; N]]) {
        for at in 0..self.columns.len() {
            self.extend_column(at, rows.iter().map(|row| row.get(at).copied().unwrap_or_default()));
        }
    }

    /// Adds to one column. The others must get as many.
    #[inline]
    pub fn extend_column(&mut self, column: usize, ids: impl Iterator<Item = Id>) {
        self.columns[column].extend(ids.map(Id::bits));
    }

    /// Replaces `cut` with the rows that fill whole nodes.
    pub fn cut(&mut self, cut: &mut Columns) {
        self.cut_off(self.columns[0].len() / FANOUT * FANOUT, cut);
    }

    fn cut_off(&mut self, rows: usize, cut: &mut Columns) {
        for row in (0..rows).step_by(FANOUT) {
            self.firsts.extend(self.columns.iter().map(|column| Id::from_bits(column[row])));
        }
        self.rows += rows as u64;
        cut.resize(self.columns.len(), Vec::new());
        for (column, cut) in self.columns.iter_mut().zip(cut) {
            cut.clear();
            cut.extend(column.drain(rows..));
            std::mem::swap(column, cut);
        }
    }
}

/// Encoded nodes.
#[derive(Default)]
pub(crate) struct Nodes {
    bytes: Vec<u8>,
    ends: Vec<usize>,
    node: Vec<u8>,
}

impl Nodes {
    /// Replaces them with those of some rows.
    pub fn encode(&mut self, columns: &Columns) {
        self.bytes.clear();
        self.ends.clear();
        let rows = columns[0].len();
        for first in (0..rows).step_by(FANOUT) {
            node::encode(columns, first..rows.min(first + FANOUT), &mut self.node);
            self.bytes.extend_from_slice(&self.node);
            self.ends.push(self.bytes.len());
        }
    }
}

/// A tree's file. It is created with the first leaf, so an empty tree has none.
pub(crate) struct NodeFile {
    folder: Folder,
    label: String,
    out: Option<BlockWriter>,
}

impl NodeFile {
    pub fn append(&mut self, nodes: &Nodes) -> Result<()> {
        let mut start = 0;
        for end in nodes.ends.iter().copied() {
            let out = match &mut self.out {
                Some(out) => out,
                none => {
                    none.insert(BlockWriter::create(&self.folder, &self.label, FileKind::Tree)?)
                }
            };
            out.push(&nodes.bytes[std::mem::replace(&mut start, end)..end])?;
        }
        Ok(())
    }

    fn finish(self, rows: u64) -> Result<Option<Arc<BlockFile>>> {
        self.out.map(|out| out.finish(rows)).transpose()
    }
}

/// Writes one tree.
pub(crate) struct TreeWriter {
    leaves: Leaves,
    cut: Columns,
    nodes: Nodes,
    file: NodeFile,
}

impl TreeWriter {
    pub fn new(folder: &Folder, label: &str, arity: usize) -> Self {
        Self {
            leaves: Leaves { columns: vec![Vec::new(); arity], firsts: Vec::new(), rows: 0 },
            cut: Vec::new(),
            nodes: Nodes::default(),
            file: NodeFile { folder: folder.clone(), label: label.to_owned(), out: None },
        }
    }

    /// For those who encode the leaves themselves. They must append all that they cut off, in order.
    pub fn parts(&mut self) -> (&mut Leaves, &mut NodeFile) {
        (&mut self.leaves, &mut self.file)
    }

    /// Adds a row. Ids past the tree's arity are ignored.
    #[inline]
    pub fn push(&mut self, row: &[Id]) -> Result<()> {
        for (column, id) in self.leaves.columns.iter_mut().zip(row) {
            column.push(id.bits());
        }
        if self.leaves.columns[0].len() < GATHERED { Ok(()) } else { self.write_all() }
    }

    /// Adds some rows, column by column.
    pub fn extend(&mut self, columns: &[Vec<Id>]) -> Result<()> {
        for (at, ids) in columns.iter().enumerate() {
            self.leaves.extend_column(at, ids.iter().copied());
        }
        self.leaves.cut(&mut self.cut);
        self.nodes.encode(&self.cut);
        self.file.append(&self.nodes)
    }

    fn write_all(&mut self) -> Result<()> {
        self.leaves.cut_off(self.leaves.columns[0].len(), &mut self.cut);
        self.nodes.encode(&self.cut);
        self.file.append(&self.nodes)
    }

    pub fn finish(mut self) -> Result<Tree> {
        self.write_all()?;
        let (rows, arity) = (self.leaves.rows, self.leaves.columns.len());
        while self.leaves.firsts.len() > arity {
            let firsts = std::mem::take(&mut self.leaves.firsts);
            firsts.chunks(arity).try_for_each(|row| self.push(row))?;
            self.write_all()?;
        }
        Ok(Tree { file: self.file.finish(rows)?, columns: as_stored(arity) })
    }
}
