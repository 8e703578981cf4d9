//! Rows in no order: some extents of some runs. A run goes with the last bucket that has a part of it.

use std::ops::Range;
use std::sync::Arc;

use super::run::{Extent, Run};
use super::splitters::sampled;
use crate::error::Result;
use crate::ids::Id;

#[derive(Default)]
pub(super) struct Bucket<'a, const N: usize> {
    parts: Vec<(Arc<Run<'a>>, Range<usize>)>,
    rows: usize,
}

impl<'a, const N: usize> Bucket<'a, N> {
    /// The rows that some runs have for the bucket of a number.
    pub fn of(runs: &[Arc<Run<'a>>], number: usize) -> Self {
        let mut bucket = Self::default();
        runs.iter().for_each(|run| bucket.add(run, run.extents_of(number)));
        bucket
    }

    fn add(&mut self, run: &Arc<Run<'a>>, extents: Range<usize>) {
        self.rows += run.extents[extents.clone()].iter().map(|e| e.rows as usize).sum::<usize>();
        match self.parts.last_mut() {
            Some((last, before)) if Arc::ptr_eq(last, run) => before.end = extents.end,
            _ => self.parts.push((run.clone(), extents)),
        }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    fn extents(&self) -> impl Iterator<Item = (&Run<'a>, &Extent)> {
        self.parts.iter().flat_map(|(run, extents)| {
            run.extents[extents.clone()].iter().map(|extent| (&**run, extent))
        })
    }

    /// Cuts it into pieces of about so many rows.
    pub fn into_pieces(self, rows: usize) -> Vec<Self> {
        let (mut pieces, mut piece) = (Vec::new(), Self::default());
        for (run, extents) in self.parts {
            for at in extents {
                if piece.rows >= rows {
                    pieces.push(std::mem::take(&mut piece));
                }
                piece.add(&run, at..at + 1);
            }
        }
        pieces.push(piece);
        pieces
    }

    /// So many of its rows, from all over it.
    pub fn sample(&self, count: usize) -> Result<Vec<[Id; N]>> {
        let mut positions = sampled(self.rows, count).peekable();
        let (mut sample, mut rows, mut buffer, mut start) = (Vec::new(), Vec::new(), Vec::new(), 0);
        for (run, extent) in self.extents() {
            let end = start + extent.rows as usize;
            rows.clear();
            while let Some(position) = positions.next_if(|position| *position < end) {
                if rows.is_empty() {
                    run.read(extent, &mut buffer, &mut rows)?;
                }
                sample.push(rows[position - start]);
            }
            start = end;
        }
        Ok(sample)
    }

    /// Calls `visit` with all rows, a few at a time.
    pub fn for_each(self, mut visit: impl FnMut(&[[Id; N]])) -> Result<()> {
        let (mut rows, mut buffer) = (Vec::new(), Vec::new());
        self.extents().try_for_each(|(run, extent)| {
            rows.clear();
            run.read(extent, &mut buffer, &mut rows).map(|()| visit(&rows))
        })
    }

    /// Replaces `rows` with its own.
    pub fn read_into(self, rows: &mut Vec<[Id; N]>) -> Result<()> {
        let mut buffer = Vec::new();
        rows.clear();
        rows.reserve_exact(self.rows);
        self.extents().try_for_each(|(run, extent)| run.read(extent, &mut buffer, rows))
    }
}
