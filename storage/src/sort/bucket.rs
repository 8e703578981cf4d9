//! Rows in no order: some extents of some lots. A lot goes with the last bucket that has a part of it.

use std::ops::Range;
use std::sync::Arc;

use super::lot::{Extent, Lot};
use super::splitters::sampled;
use crate::error::Result;
use crate::ids::Id;

#[derive(Default)]
pub(super) struct Bucket<'a, const N: usize> {
    parts: Vec<(Arc<Lot<'a>>, Range<usize>)>,
    rows: usize,
}

impl<'a, const N: usize> Bucket<'a, N> {
    /// The rows that some lots have for the bucket of a number.
    pub fn of(lots: &[Arc<Lot<'a>>], number: usize) -> Self {
        let mut bucket = Self::default();
        lots.iter().for_each(|lot| bucket.add(lot, lot.extents_of(number)));
        bucket
    }

    fn add(&mut self, lot: &Arc<Lot<'a>>, extents: Range<usize>) {
        self.rows += lot.extents[extents.clone()].iter().map(|e| e.rows as usize).sum::<usize>();
        match self.parts.last_mut() {
            Some((last, before)) if Arc::ptr_eq(last, lot) => before.end = extents.end,
            _ => self.parts.push((lot.clone(), extents)),
        }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    fn extents(&self) -> impl Iterator<Item = (&Lot<'a>, &Extent)> {
        self.parts.iter().flat_map(|(lot, extents)| {
            lot.extents[extents.clone()].iter().map(|extent| (&**lot, extent))
        })
    }

    /// Cuts it into pieces of about so many rows.
    pub fn into_pieces(self, rows: usize) -> Vec<Self> {
        let (mut pieces, mut piece) = (Vec::new(), Self::default());
        for (lot, extents) in self.parts {
            for at in extents {
                if piece.rows >= rows {
                    pieces.push(std::mem::take(&mut piece));
                }
                piece.add(&lot, at..at + 1);
            }
        }
        pieces.push(piece);
        pieces
    }

    /// So many of its rows, from all over it.
    pub fn sample(&self, count: usize) -> Result<Vec<[Id; N]>> {
        let mut positions = sampled(self.rows, count).peekable();
        let (mut sample, mut rows, mut buffer, mut start) = (Vec::new(), Vec::new(), Vec::new(), 0);
        for (lot, extent) in self.extents() {
            let end = start + extent.rows as usize;
            rows.clear();
            while let Some(position) = positions.next_if(|position| *position < end) {
                if rows.is_empty() {
                    lot.read(extent, &mut buffer, &mut rows)?;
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
        self.extents().try_for_each(|(lot, extent)| {
            rows.clear();
            lot.read(extent, &mut buffer, &mut rows).map(|()| visit(&rows))
        })
    }

    /// Replaces `rows` with its own.
    pub fn read_into(self, rows: &mut Vec<[Id; N]>) -> Result<()> {
        let mut buffer = Vec::new();
        rows.clear();
        rows.reserve_exact(self.rows);
        self.extents().try_for_each(|(lot, extent)| lot.read(extent, &mut buffer, rows))
    }
}
