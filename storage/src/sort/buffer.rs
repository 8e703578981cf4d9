//! Collecting rows from several threads, before anything is known of their order.

use std::sync::{Arc, Mutex, PoisonError};

use super::bucket::Bucket;
use super::run::{Run, RunWriter};
use super::workspace::Workspace;
use crate::error::Result;
use crate::ids::Id;

/// A thread may fill several buffers at once, so their runs are this many times as small as others.
const RUN_DIVISOR: usize = 4;

/// Rows that are to be sorted.
pub(crate) struct RowBuffer<'a, const N: usize> {
    workspace: &'a Workspace,
    runs: Mutex<Vec<Arc<Run<'a>>>>,
}

/// One thread's way into a buffer. Call [`Appender::flush`] at the end.
pub(crate) struct Appender<'p, 'a, const N: usize> {
    buffer: &'p RowBuffer<'a, N>,
    run: RunWriter<'a, N>,
    rows: usize,
    most_rows: usize,
}

impl<'a, const N: usize> RowBuffer<'a, N> {
    pub fn new(workspace: &'a Workspace) -> Self {
        Self { workspace, runs: Mutex::default() }
    }

    pub fn appender(&self) -> Appender<'_, 'a, N> {
        let most_rows = self.workspace.run_rows::<N>() / RUN_DIVISOR;
        Appender { buffer: self, run: RunWriter::new(self.workspace, 1), rows: 0, most_rows }
    }

    pub(super) fn workspace(&self) -> &'a Workspace {
        self.workspace
    }

    pub(super) fn into_bucket(self) -> Bucket<'a, N> {
        Bucket::of(&self.runs.into_inner().unwrap_or_else(PoisonError::into_inner), 0)
    }
}

impl<const N: usize> Appender<'_, '_, N> {
    #[inline]
    pub fn push(&mut self, row: [Id; N]) -> Result<()> {
        self.run.push(0, row);
        self.rows += 1;
        if self.rows < self.most_rows { Ok(()) } else { self.flush() }
    }

    /// Hands the rows so far to the buffer.
    pub fn flush(&mut self) -> Result<()> {
        if std::mem::take(&mut self.rows) > 0 {
            let run = Arc::new(self.run.finish()?);
            self.buffer.runs.lock().unwrap_or_else(PoisonError::into_inner).push(run);
        }
        Ok(())
    }
}
