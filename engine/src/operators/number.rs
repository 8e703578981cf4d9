//! Numbering rows. A row with a weight becomes that many rows, each with its own number.

use triskel_ir::{Value, Var};

use super::Operator;
use crate::error::Result;
use crate::plan::Step;
use crate::runtime::{Batch, BatchSize, Context};

pub(super) struct Number {
    var: Var,
    live: Vec<Var>,
    /// The batch, its next row, and that row's copies so far.
    input: Option<(Batch, usize, u64)>,
}

impl Number {
    pub fn new(var: Var, step: &Step) -> Self {
        Self { var, live: step.live.clone(), input: None }
    }
}

impl Operator for Number {
    fn reset(&mut self, _: &Batch) {
        self.input = None;
    }

    fn push(&mut self, batch: Batch, _: &mut Context) -> Result<()> {
        self.input = Some((batch, 0, 0));
        Ok(())
    }

    fn pull(&mut self, cx: &mut Context) -> Result<Option<Batch>> {
        let Some((batch, row, copies)) = &mut self.input else { return Ok(None) };
        let mut rows = Vec::new();
        while *row < batch.len() && rows.len() < BatchSize::LARGEST {
            rows.push(*row as u32);
            *copies += 1;
            if *copies >= batch.weight(*row) {
                (*row, *copies) = (*row + 1, 0);
            }
        }
        let mut numbered = batch.gather(&rows, &self.live);
        self.input.take_if(|(batch, row, _)| *row == batch.len());
        numbered.set_weights(Vec::new());
        let number = |_| cx.terms.intern(Value::Integer(cx.rdf.next_number() as i64));
        numbered.set(self.var, rows.iter().map(number).collect::<Result<_>>()?);
        Ok(Some(numbered))
    }
}
