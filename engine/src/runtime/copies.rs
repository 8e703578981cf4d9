//! Spelling out weights: a row that counts several times becomes that many rows.

use triskel_ir::Var;

use super::{Batch, BatchSize};

/// A batch that is being spelled out.
#[derive(Default)]
pub(crate) struct Copies {
    batch: Batch,
    /// Its next row, and how many copies of that have been handed out.
    row: usize,
    made: u64,
}

impl Copies {
    pub fn of(batch: Batch) -> Self {
        Self { batch, row: 0, made: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.batch.is_empty()
    }

    /// The next rows, without weights and with some of their variables.
    pub fn next(&mut self, vars: &[Var]) -> Batch {
        let mut rows = Vec::new();
        while self.row < self.batch.len() && rows.len() < BatchSize::LARGEST {
            let left = self.batch.weight(self.row) - self.made;
            let count = left.min((BatchSize::LARGEST - rows.len()) as u64);
            rows.resize(rows.len() + count as usize, self.row as u32);
            (self.row, self.made) =
                if count == left { (self.row + 1, 0) } else { (self.row, self.made + count) };
        }
        let mut copies = self.batch.gather(&rows, vars);
        copies.set_weights(Vec::new());
        if self.row == self.batch.len() {
            *self = Self::default();
        }
        copies
    }
}
