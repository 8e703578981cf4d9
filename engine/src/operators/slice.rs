//! OFFSET and LIMIT. A row with a weight counts as that many rows.

use super::row_wise::Transform;
use crate::error::Result;
use crate::runtime::{Batch, Context};

pub(super) struct Slice {
    /// The rows to skip and the rows to take, at the start and now.
    initial: (u64, u64),
    left: (u64, u64),
}

impl Slice {
    pub fn new(offset: u64, limit: Option<u64>) -> Self {
        let initial = (offset, limit.unwrap_or(u64::MAX));
        Self { initial, left: initial }
    }
}

impl Transform for Slice {
    fn apply(&mut self, batch: &mut Batch, kept: &mut Vec<u32>, _: &mut Context) -> Result<()> {
        let ((skip, take), mut weights) = (&mut self.left, batch.weights().to_vec());
        for row in 0..batch.len() {
            let skipped = batch.weight(row).min(*skip);
            let taken = (batch.weight(row) - skipped).min(*take);
            (*skip, *take) = (*skip - skipped, *take - taken);
            kept.extend((taken > 0).then_some(row as u32));
            weights.get_mut(row).into_iter().for_each(|weight| *weight = taken);
        }
        batch.set_weights(weights);
        Ok(())
    }

    fn reset(&mut self) {
        self.left = self.initial;
    }

    fn is_satisfied(&self) -> bool {
        self.left.1 == 0
    }
}
