//! Batches that wait on the disk.

use triskel_ir::Var;
use triskel_storage::Id;

use super::scratch_file::ScratchFile;
use super::{Batch, Budget};
use crate::error::Result;

/// Batches that are written, and then read once in the same order.
pub(crate) struct Spool {
    file: ScratchFile,
    vars: Vec<Var>,
    /// Where the next read starts.
    offset: u64,
}

impl Spool {
    pub fn new(vars: &[Var], budget: &Budget) -> Result<Self> {
        Ok(Self { file: ScratchFile::new(budget)?, vars: vars.to_vec(), offset: 0 })
    }

    /// Writes the numbers of rows and of weights, the weights, and then each column.
    pub fn write(&mut self, batch: &Batch) -> Result<()> {
        let (columns, weights) = (batch.columns(&self.vars), batch.weights());
        let mut words = Vec::with_capacity(2 + weights.len() + columns.len() * batch.len());
        let head = [batch.len() as u64, weights.len() as u64];
        words.extend(head.iter().chain(weights).map(|word| word.to_ne_bytes()));
        columns.iter().for_each(|ids| words.extend(ids.iter().map(|id| id.bits().to_ne_bytes())));
        self.file.append(words.as_flattened())
    }

    pub fn read(&mut self) -> Result<Option<Batch>> {
        if self.offset == self.file.len() {
            return Ok(None);
        }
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

    /// Writes some bytes between two batches.
    pub fn write_bytes(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.append(&(bytes.len() as u64).to_ne_bytes())?;
        self.file.append(bytes)
    }

    pub fn read_bytes(&mut self) -> Result<Vec<u8>> {
        let mut bytes = vec![0; u64::from_ne_bytes(self.words(1)?[0]) as usize];
        self.file.read(self.offset, &mut bytes)?;
        self.offset += bytes.len() as u64;
        Ok(bytes)
    }

    fn words(&mut self, count: usize) -> Result<Vec<[u8; 8]>> {
        self.file.words(self.offset, count).inspect(|_| self.offset += 8 * count as u64)
    }
}
