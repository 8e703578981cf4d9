//! UNION: each batch goes through every branch in turn.

use super::{Operator, Pipeline};
use crate::error::Result;
use crate::plan::Step;
use crate::runtime::{Batch, Context};

pub(super) struct Union {
    branches: Vec<Pipeline>,
    input: Batch,
    /// The branch that is running.
    current: usize,
}

impl Union {
    pub fn new(branches: &[Vec<Step>], cx: &mut Context) -> Result<Self> {
        let branches: Vec<_> =
            branches.iter().map(|steps| Pipeline::new(steps, cx)).collect::<Result<_>>()?;
        Ok(Self { current: branches.len(), branches, input: Batch::default() })
    }

    fn run(&mut self, branch: usize) {
        self.current = branch;
        if let Some(branch) = self.branches.get_mut(branch) {
            branch.open(self.input.clone());
        }
    }
}

impl Operator for Union {
    fn reset(&mut self, _: &Batch) {
        self.current = self.branches.len();
    }

    fn push(&mut self, batch: Batch, _: &mut Context) -> Result<()> {
        self.input = batch;
        self.run(0);
        Ok(())
    }

    fn holds_terms(&self) -> bool {
        self.current < self.branches.len()
    }

    fn pull(&mut self, cx: &mut Context) -> Result<Option<Batch>> {
        while let Some(branch) = self.branches.get_mut(self.current) {
            match branch.stream(cx)? {
                Some(batch) => return Ok(Some(batch)),
                None => self.run(self.current + 1),
            }
        }
        Ok(None)
    }
}
