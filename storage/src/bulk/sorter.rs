//! An external sort of rows that drops repeats.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use super::parallel;
use crate::error::Result;
use crate::files::{Folder, Scratch, StreamReader, StreamWriter};
use crate::ids::Id;
use crate::tree::{Tree, TreeWriter};

/// The most runs that are merged at once. Each needs a buffer and an open file.
const MOST_RUNS: usize = 64;

/// Collects rows of `N` ids, spilling a sorted run whenever its memory is full.
pub(crate) struct Sorter<'a, const N: usize> {
    folder: &'a Folder,
    rows: Vec<[Id; N]>,
    capacity: usize,
    runs: Vec<Scratch>,
}

/// The distinct rows in ascending order.
pub(crate) struct Sorted<const N: usize> {
    in_memory: std::vec::IntoIter<[Id; N]>,
    runs: Vec<StreamReader>,
    /// The next row of each run. The rows in memory count as the run after the last.
    heads: BinaryHeap<Reverse<([Id; N], usize)>>,
}

impl<'a, const N: usize> Sorter<'a, N> {
    pub fn new(folder: &'a Folder, memory: usize) -> Self {
        let capacity = (memory / size_of::<[Id; N]>()).max(64);
        Self { folder, rows: Vec::new(), capacity, runs: Vec::new() }
    }

    #[inline]
    pub fn push(&mut self, row: [Id; N]) -> Result<()> {
        if self.rows.len() == self.capacity {
            self.spill()?;
        }
        self.rows.push(row);
        Ok(())
    }

    /// Makes room for so many rows at once, which saves growing to them.
    pub fn expect(&mut self, rows: u64) {
        self.rows.reserve_exact(self.capacity.min(rows as usize));
    }

    /// The bytes that the rows in memory take.
    pub fn memory(&self) -> usize {
        size_of_val(&self.rows[..])
    }

    /// Moves the rows in memory to a run.
    pub fn spill(&mut self) -> Result<()> {
        if !self.rows.is_empty() {
            let rows = self.sort();
            self.write_run(rows, Vec::new())?;
        }
        Ok(())
    }

    fn sort(&mut self) -> Vec<[Id; N]> {
        parallel::sort(&mut self.rows, parallel::threads());
        self.rows.dedup();
        std::mem::take(&mut self.rows)
    }

    fn write_run(&mut self, rows: Vec<[Id; N]>, runs: Vec<Scratch>) -> Result<()> {
        let (mut sorted, mut out) =
            (Sorted::new(rows, runs)?, StreamWriter::scratch(self.folder, "rows")?);
        while let Some(row) = sorted.next()? {
            out.write(row.map(|id| id.bits().to_le_bytes()).as_flattened())?;
        }
        self.runs.push(out.into_scratch()?);
        Ok(())
    }

    pub fn finish(mut self) -> Result<Sorted<N>> {
        while self.runs.len() > MOST_RUNS {
            let oldest = self.runs.drain(..MOST_RUNS).collect();
            self.write_run(Vec::new(), oldest)?;
        }
        Sorted::new(self.sort(), self.runs)
    }

    /// Writes the rows as a tree of `N` columns.
    pub fn into_tree(self, label: &str) -> Result<Tree> {
        self.into_padded_tree(label, N)
    }

    /// Writes the rows as a tree with null in the columns past `N`.
    pub fn into_padded_tree(self, label: &str, arity: usize) -> Result<Tree> {
        let mut writer = TreeWriter::new(self.folder, label, arity);
        let mut sorted = self.finish()?;
        while let Some(row) = sorted.next()? {
            writer.push(&crate::index::padded(&row))?;
        }
        writer.finish()
    }
}

impl<const N: usize> Sorted<N> {
    fn new(rows: Vec<[Id; N]>, runs: Vec<Scratch>) -> Result<Self> {
        let runs = runs.into_iter().map(Scratch::read).collect::<Result<Vec<_>>>()?;
        let mut sorted = Self { in_memory: rows.into_iter(), runs, heads: BinaryHeap::new() };
        if !sorted.runs.is_empty() {
            for at in 0..=sorted.runs.len() {
                let row = Self::pull(sorted.runs.get_mut(at), &mut sorted.in_memory)?;
                sorted.heads.extend(row.map(|row| Reverse((row, at))));
            }
        }
        Ok(sorted)
    }

    fn pull(
        run: Option<&mut StreamReader>,
        in_memory: &mut impl Iterator<Item = [Id; N]>,
    ) -> Result<Option<[Id; N]>> {
        let Some(run) = run else { return Ok(in_memory.next()) };
        if run.at_end()? {
            return Ok(None);
        }
        let words = run.take(N * 8)?.as_chunks().0;
        Ok(Some(std::array::from_fn(|at| Id::from_bits(u64::from_le_bytes(words[at])))))
    }

    #[inline]
    pub fn next(&mut self) -> Result<Option<[Id; N]>> {
        let Some(&Reverse((least, _))) = self.heads.peek() else {
            return Ok(self.in_memory.next());
        };
        while let Some(mut head) = self.heads.peek_mut().filter(|head| head.0.0 == least) {
            match Self::pull(self.runs.get_mut(head.0.1), &mut self.in_memory)? {
                Some(row) => head.0.0 = row,
                None => drop(PeekMut::pop(head)),
            }
        }
        Ok(Some(least))
    }
}
