//! Rows on the disk that are read in any order, by their place or by their key.
//!
//! Every row has the same size: an id for each variable, and a weight. If the rows are in the order of
//! their keys, the first key of each block, which stays in memory, leads to any key in one read.

use std::ops::Range;

use triskel_ir::Var;
use triskel_storage::Id;

use super::scratch_file::ScratchFile;
use super::{Batch, Budget, Charge};
use crate::error::Result;

const BLOCK_BYTES: usize = 4096;

pub(crate) struct RowFile {
    file: ScratchFile,
    /// The variables of the key, and then the others.
    vars: Vec<Var>,
    key_width: usize,
    len: usize,
    block_rows: usize,
    /// The first key of each block, one after another.
    fences: Vec<Id>,
    charge: Charge,
}

impl RowFile {
    pub fn new(key: &[Var], others: &[Var], budget: &Budget) -> Result<Self> {
        let vars = [key, others].concat();
        Ok(Self {
            file: ScratchFile::new(budget)?,
            key_width: key.len(),
            len: 0,
            block_rows: (BLOCK_BYTES / 8 / (vars.len() + 1)).max(16),
            vars,
            fences: Vec::new(),
            charge: budget.charge(),
        })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Adds rows, whose keys must go on ascending by their ids.
    pub fn append(&mut self, batch: &Batch) -> Result<()> {
        let columns = batch.columns(&self.vars);
        let mut words = Vec::with_capacity(batch.len() * (columns.len() + 1));
        for row in 0..batch.len() {
            if (self.len + row).is_multiple_of(self.block_rows) {
                self.fences.extend(columns[..self.key_width].iter().map(|ids| ids[row]));
            }
            words.extend(columns.iter().map(|ids| ids[row].bits().to_ne_bytes()));
            words.push(batch.weight(row).to_ne_bytes());
        }
        self.len += batch.len();
        self.charge.set(8 * self.fences.capacity())?;
        self.file.append(words.as_flattened())
    }

    fn read(&self, rows: Range<usize>) -> Result<Batch> {
        let width = self.vars.len() + 1;
        let words = self.file.words((8 * width * rows.start) as u64, width * rows.len())?;
        let column =
            |at: usize| words.chunks_exact(width).map(move |row| u64::from_ne_bytes(row[at]));
        let mut batch = Batch::blank(rows.len());
        for (at, var) in self.vars.iter().enumerate() {
            batch.set(*var, column(at).map(Id::from_bits).collect());
        }
        batch.scale(&Vec::from_iter(column(width - 1))).map(|()| batch)
    }
}

/// The first of so many places that fails a test, if those that pass it come first.
fn partition_point(count: usize, passes: impl Fn(usize) -> bool) -> usize {
    let (mut low, mut high) = (0, count);
    while low < high {
        let middle = low.midpoint(high);
        if passes(middle) { low = middle + 1 } else { high = middle }
    }
    low
}

/// One thread's way into one [`RowFile`]. It holds the block that it read last.
#[derive(Default)]
pub(crate) struct RowReader {
    block: Batch,
    first: usize,
}

impl RowReader {
    /// The block that has a row, and the row's place in that.
    pub fn row(&mut self, file: &RowFile, row: usize) -> Result<(&Batch, usize)> {
        if !(self.first..self.first + self.block.len()).contains(&row) {
            let first = row - row % file.block_rows;
            (self.block, self.first) =
                (file.read(first..file.len.min(first + file.block_rows))?, first);
        }
        Ok((&self.block, row - self.first))
    }

    /// The rows that have a key.
    pub fn find(&mut self, file: &RowFile, key: &[Id]) -> Result<Range<usize>> {
        if key.is_empty() || file.len == 0 {
            return Ok(0..file.len);
        }
        let mut count = |is_counted: fn(std::cmp::Ordering) -> bool| {
            let fence = |block: usize| &file.fences[block * key.len()..][..key.len()];
            let blocks = file.len.div_ceil(file.block_rows);
            let after = partition_point(blocks, |block| is_counted(fence(block).cmp(key)));
            let first = after.saturating_sub(1) * file.block_rows;
            self.row(file, first).map(|(block, _)| {
                let own = |row| file.vars[..key.len()].iter().map(move |var| block.get(*var, row));
                first
                    + partition_point(block.len(), |row| {
                        is_counted(own(row).cmp(key.iter().copied()))
                    })
            })
        };
        Ok(count(|order| order.is_lt())?..count(|order| order.is_le())?)
    }
}
