//! OFFSET and LIMIT. A row with a weight counts as that many rows.

use triskel_ir::Expr;

use super::row_wise::Transform;
use crate::error::Result;
use crate::expressions::Code;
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

/// A slice whose bounds are computed when the first rows of a run come.
pub(super) struct SliceBy {
    offset: Code,
    limit: Option<Code>,
    run: Option<Slice>,
}

impl SliceBy {
    pub fn new(offset: &Expr, limit: Option<&Expr>, cx: &mut Context) -> Result<Self> {
        let limit = limit.map(|limit| Code::compile(limit, cx)).transpose()?;
        Ok(Self { offset: Code::compile(offset, cx)?, limit, run: None })
    }
}

impl Transform for SliceBy {
    fn apply(&mut self, batch: &mut Batch, kept: &mut Vec<u32>, cx: &mut Context) -> Result<()> {
        let run = match &mut self.run {
            Some(run) => run,
            None if batch.is_empty() => return Ok(()),
            None => {
                let limit =
                    self.limit.as_ref().map(|limit| limit.row_count(batch, cx)).transpose()?;
                self.run.insert(Slice::new(self.offset.row_count(batch, cx)?, limit))
            }
        };
        run.apply(batch, kept, cx)
    }

    fn reset(&mut self) {
        self.run = None;
    }

    fn is_satisfied(&self) -> bool {
        self.run.as_ref().is_some_and(Slice::is_satisfied)
    }
}
