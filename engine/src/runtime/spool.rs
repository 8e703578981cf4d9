//! Batches that wait on the disk.
//!
//! A spool's file has no name, so the system removes it when it is closed, after a crash too.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use triskel_ir::Var;
use triskel_storage::Id;

use super::{Batch, Budget, Pool};
use crate::error::{Error, Result};

/// Batches that are written, and then read once in the same order.
pub(crate) struct Spool {
    file: File,
    vars: Vec<Var>,
    /// The batches that are yet to be read.
    batches: usize,
    is_rewound: bool,
    bytes: u64,
    pool: Option<Arc<Pool>>,
}

impl Spool {
    /// Starts a file in the query's folder or, if that is read-only, in the system's temporary one.
    /// The latter comes second because it is often in memory.
    pub fn new(vars: &[Var], budget: &Budget) -> Result<Self> {
        use io::ErrorKind::{NotFound, PermissionDenied, ReadOnlyFilesystem};
        let file = match budget.folder().map(tempfile::tempfile_in) {
            Some(Err(why))
                if matches!(why.kind(), NotFound | PermissionDenied | ReadOnlyFilesystem) =>
            {
                tempfile::tempfile()
            }
            file => file.unwrap_or_else(tempfile::tempfile),
        };
        let (file, vars, pool) =
            (file.map_err(Error::Spill)?, vars.to_vec(), budget.pool().cloned());
        Ok(Self { file, vars, batches: 0, is_rewound: false, bytes: 0, pool })
    }

    /// Writes the numbers of rows and of weights, the weights, and then each column.
    pub fn write(&mut self, batch: &Batch) -> Result<()> {
        let (columns, weights) = (batch.columns(&self.vars), batch.weights());
        let mut words = Vec::with_capacity(2 + weights.len() + columns.len() * batch.len());
        let head = [batch.len() as u64, weights.len() as u64];
        words.extend(head.iter().chain(weights).map(|word| word.to_ne_bytes()));
        columns.iter().for_each(|ids| words.extend(ids.iter().map(|id| id.bits().to_ne_bytes())));
        let size = size_of_val(&words[..]) as u64;
        (self.bytes, self.batches) = (self.bytes + size, self.batches + 1);
        if let Some(pool) = &self.pool {
            pool.spilled.fetch_add(size, Relaxed);
            if pool.disk.fetch_add(size, Relaxed) + size > pool.most_disk {
                return Err(Error::SpillFull { limit: pool.most_disk });
            }
        }
        self.file.write_all(words.as_flattened()).map_err(Error::Spill)
    }

    pub fn read(&mut self) -> Result<Option<Batch>> {
        if !std::mem::replace(&mut self.is_rewound, true) {
            self.file.rewind().map_err(Error::Spill)?;
        }
        let Some(left) = self.batches.checked_sub(1) else { return Ok(None) };
        self.batches = left;
        let head = self.words(2)?;
        let [rows, weights] = [0, 1].map(|at| u64::from_ne_bytes(head[at]) as usize);
        let words = self.words(weights + rows * self.vars.len())?;
        let mut words = words.into_iter().map(u64::from_ne_bytes);
        let mut batch = Batch::blank(rows);
        batch.set_weights(words.by_ref().take(weights).collect());
        for var in &self.vars {
            batch.set(*var, words.by_ref().take(rows).map(Id::from_bits).collect());
        }
        Ok(Some(batch))
    }

    fn words(&mut self, count: usize) -> Result<Vec<[u8; 8]>> {
        let mut words = vec![[0; 8]; count];
        self.file.read_exact(words.as_flattened_mut()).map_err(Error::Spill)?;
        Ok(words)
    }
}

impl Drop for Spool {
    fn drop(&mut self) {
        self.pool.as_ref().map(|pool| pool.disk.fetch_sub(self.bytes, Relaxed));
    }
}
