//! An external sort of rows that drops repeats.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use super::packing::Held;
use crate::error::Result;
use crate::files::{Folder, Scratch, StreamReader, StreamWriter, push_varint};
use crate::ids::Id;
use crate::tree::{Tree, TreeWriter};

/// The most runs that are merged at once. Each needs a buffer and an open file.
const MOST_RUNS: usize = 64;
/// A run holds how each id differs from the one above it. The class goes last, to keep that short.
const CLASS_BITS: u32 = 8;

/// Collects rows of `N` ids, spilling a sorted run whenever its memory is full.
pub(crate) struct Sorter<'a, const N: usize> {
    folder: &'a Folder,
    rows: Held<N>,
    memory: usize,
    runs: Vec<Scratch>,
}

/// The distinct rows in ascending order.
pub(crate) struct Sorted<const N: usize> {
    /// The rows in memory, and how many of them have been taken.
    in_memory: (Held<N>, usize),
    runs: Vec<StreamReader>,
    /// The next row of each run. The rows in memory count as the run after the last.
    heads: BinaryHeap<Reverse<([Id; N], usize)>>,
}

impl<'a, const N: usize> Sorter<'a, N> {
    pub fn new(folder: &'a Folder, memory: usize) -> Self {
        let memory = memory.max(64 * size_of::<[Id; N]>());
        Self { folder, rows: Held::new(), memory, runs: Vec::new() }
    }

    #[inline(always)]
    pub fn push(&mut self, row: [Id; N]) -> Result<()> {
        let most_unpacked = self.memory / (size_of::<[Id; N]>() + size_of::<u128>());
        while self.memory() >= self.memory || !self.rows.push(row, most_unpacked) {
            self.spill()?;
        }
        Ok(())
    }

    /// Makes room for so many rows at once, which saves growing to them.
    pub fn expect(&mut self, rows: u64) {
        self.rows.reserve(self.memory.div_ceil(size_of::<u128>()).min(rows as usize));
    }

    /// The bytes that the rows in memory take.
    #[inline]
    pub fn memory(&self) -> usize {
        self.rows.memory()
    }

    /// Moves the rows in memory to a run, and keeps their room.
    #[cold]
    fn spill(&mut self) -> Result<()> {
        if self.memory() > 0 {
            let rows = std::mem::replace(&mut self.rows, Held::new());
            self.rows = self.write_run(rows, Vec::new())?.cleared();
        }
        Ok(())
    }

    /// Moves them to a run, and leaves their memory to others.
    pub fn vacate(&mut self) -> Result<()> {
        self.spill().map(|()| self.rows.renew())
    }

    fn write_run(&mut self, rows: Held<N>, runs: Vec<Scratch>) -> Result<Held<N>> {
        let (mut sorted, mut out) =
            (Sorted::new(rows, runs)?, StreamWriter::scratch(self.folder, "rows")?);
        let mut last = [Id::NULL; N];
        while let Some(row) = sorted.next()? {
            for (id, last) in row.into_iter().zip(std::mem::replace(&mut last, row)) {
                push_varint(out.buffer(), (id.bits() ^ last.bits()).rotate_left(CLASS_BITS));
            }
            out.drain()?;
        }
        self.runs.push(out.into_scratch()?);
        Ok(sorted.in_memory.0)
    }

    /// Takes all the rows so far.
    pub fn finish(&mut self) -> Result<Sorted<N>> {
        while self.runs.len() > MOST_RUNS {
            let oldest = self.runs.drain(..MOST_RUNS).collect();
            self.write_run(Held::new(), oldest)?;
        }
        Sorted::new(std::mem::replace(&mut self.rows, Held::new()), std::mem::take(&mut self.runs))
    }

    /// Moves the rows so far to a tree, with null in the columns past `N`, and keeps their room.
    pub fn drain_into(&mut self, writer: &mut TreeWriter) -> Result<()> {
        let mut sorted = self.finish()?;
        while let Some(row) = sorted.next()? {
            writer.push(&crate::index::padded(&row))?;
        }
        self.rows = sorted.in_memory.0.cleared();
        Ok(())
    }

    /// Writes the rows as a tree of `N` columns.
    pub fn into_tree(mut self, label: &str) -> Result<Tree> {
        let mut writer = TreeWriter::new(self.folder, label, N).with_helper();
        self.drain_into(&mut writer)?;
        writer.finish()
    }
}

impl<const N: usize> Sorted<N> {
    fn new(mut rows: Held<N>, runs: Vec<Scratch>) -> Result<Self> {
        let runs = runs.into_iter().map(Scratch::read).collect::<Result<Vec<_>>>()?;
        rows.sort();
        let mut sorted = Self { in_memory: (rows, 0), runs, heads: BinaryHeap::new() };
        if !sorted.runs.is_empty() {
            for at in 0..=sorted.runs.len() {
                let row =
                    Self::pull(sorted.runs.get_mut(at), [Id::NULL; N], &mut sorted.in_memory)?;
                sorted.heads.extend(row.map(|row| Reverse((row, at))));
            }
        }
        Ok(sorted)
    }

    /// The row after the last one of a run.
    #[inline]
    fn pull(
        run: Option<&mut StreamReader>,
        mut row: [Id; N],
        (held, taken): &mut (Held<N>, usize),
    ) -> Result<Option<[Id; N]>> {
        let Some(run) = run else { return Ok(held.get(*taken).inspect(|_| *taken += 1)) };
        if run.at_end()? {
            return Ok(None);
        }
        for id in &mut row {
            *id = Id::from_bits(id.bits() ^ run.varint()?.rotate_right(CLASS_BITS));
        }
        Ok(Some(row))
    }

    #[inline]
    pub fn next(&mut self) -> Result<Option<[Id; N]>> {
        let Some(&Reverse((least, _))) = self.heads.peek() else {
            return Self::pull(None, [Id::NULL; N], &mut self.in_memory);
        };
        while let Some(mut head) = self.heads.peek_mut().filter(|head| head.0.0 == least) {
            match Self::pull(self.runs.get_mut(head.0.1), least, &mut self.in_memory)? {
                Some(row) => head.0.0 = row,
                None => drop(PeekMut::pop(head)),
            }
        }
        Ok(Some(least))
    }
}
