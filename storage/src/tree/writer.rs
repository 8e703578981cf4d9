//! Building a tree from rows in ascending order.

use super::{FANOUT, Tree, as_stored, node};
use crate::error::Result;
use crate::files::{BlockWriter, FileKind, Folder};
use crate::ids::Id;

/// Writes one tree. The file is created with the first leaf, so an empty tree has none.
pub(crate) struct TreeWriter<'a> {
    folder: &'a Folder,
    label: &'a str,
    out: Option<BlockWriter>,
    /// The node being filled.
    columns: Vec<Vec<u64>>,
    /// The first row of each finished node of this level, one after another.
    firsts: Vec<Id>,
    encoded: Vec<u8>,
    rows: u64,
}

impl<'a> TreeWriter<'a> {
    pub fn new(folder: &'a Folder, label: &'a str, arity: usize) -> Self {
        let columns = vec![Vec::new(); arity];
        Self { folder, label, out: None, columns, firsts: Vec::new(), encoded: Vec::new(), rows: 0 }
    }

    /// Adds a row. Ids past the tree's arity are ignored.
    #[inline]
    pub fn push(&mut self, row: &[Id]) -> Result<()> {
        for (column, id) in self.columns.iter_mut().zip(row) {
            column.push(id.bits());
        }
        self.rows += 1;
        if self.columns[0].len() == FANOUT { self.end_node() } else { Ok(()) }
    }

    fn end_node(&mut self) -> Result<()> {
        if self.columns[0].is_empty() {
            return Ok(());
        }
        node::encode(&self.columns, &mut self.encoded);
        for column in &mut self.columns {
            self.firsts.push(Id::from_bits(column[0]));
            column.clear();
        }
        let out = match &mut self.out {
            Some(out) => out,
            none => none.insert(BlockWriter::create(self.folder, self.label, FileKind::Tree)?),
        };
        out.push(&self.encoded)
    }

    pub fn finish(mut self) -> Result<Tree> {
        let (rows, arity) = (self.rows, self.columns.len());
        self.end_node()?;
        while self.firsts.len() > arity {
            std::mem::take(&mut self.firsts).chunks(arity).try_for_each(|row| self.push(row))?;
            self.end_node()?;
        }
        let file = self.out.map(|out| out.finish(rows)).transpose()?;
        Ok(Tree { file, columns: as_stored(arity) })
    }
}
