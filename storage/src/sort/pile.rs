//! Collecting rows from several threads, before anything is known of their order.

use std::sync::{Arc, Mutex, PoisonError};

use super::bucket::Bucket;
use super::lot::{Lot, LotWriter};
use super::workspace::Workspace;
use crate::error::Result;
use crate::ids::Id;

/// A thread may fill several piles at once, so their lots are this many times as small as others.
const LOT_DIVISOR: usize = 4;

/// Rows that are to be sorted.
pub(crate) struct Pile<'a, const N: usize> {
    workspace: &'a Workspace,
    lots: Mutex<Vec<Arc<Lot<'a>>>>,
}

/// One thread's way into a pile. Call [`Intake::flush`] at the end.
pub(crate) struct Intake<'p, 'a, const N: usize> {
    pile: &'p Pile<'a, N>,
    lot: LotWriter<'a, N>,
    rows: usize,
    most_rows: usize,
}

impl<'a, const N: usize> Pile<'a, N> {
    pub fn new(workspace: &'a Workspace) -> Self {
        Self { workspace, lots: Mutex::default() }
    }

    pub fn intake(&self) -> Intake<'_, 'a, N> {
        let most_rows = self.workspace.lot_rows::<N>() / LOT_DIVISOR;
        Intake { pile: self, lot: LotWriter::new(self.workspace, 1), rows: 0, most_rows }
    }

    pub(super) fn workspace(&self) -> &'a Workspace {
        self.workspace
    }

    pub(super) fn into_bucket(self) -> Bucket<'a, N> {
        Bucket::of(&self.lots.into_inner().unwrap_or_else(PoisonError::into_inner), 0)
    }
}

impl<const N: usize> Intake<'_, '_, N> {
    #[inline]
    pub fn push(&mut self, row: [Id; N]) -> Result<()> {
        self.lot.push(0, row);
        self.rows += 1;
        if self.rows < self.most_rows { Ok(()) } else { self.flush() }
    }

    /// Hands the rows so far to the pile.
    pub fn flush(&mut self) -> Result<()> {
        if std::mem::take(&mut self.rows) > 0 {
            let lot = Arc::new(self.lot.finish()?);
            self.pile.lots.lock().unwrap_or_else(PoisonError::into_inner).push(lot);
        }
        Ok(())
    }
}
