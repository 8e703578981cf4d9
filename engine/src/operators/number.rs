//! Numbering rows. A row with a weight becomes that many rows, each with its own number.

use triskel_ir::{Value, Var};

use super::Operator;
use crate::error::Result;
use crate::plan::Step;
use crate::runtime::{Batch, Context, Copies};

pub(super) struct Number {
    var: Var,
    live: Vec<Var>,
    input: Copies,
}

impl Number {
    pub fn new(var: Var, step: &Step) -> Self {
        Self { var, live: step.live.clone(), input: Copies::default() }
    }
}

impl Operator for Number {
    fn reset(&mut self, _: &Batch) {
        self.input = Copies::default();
    }

    fn push(&mut self, batch: Batch, _: &mut Context) -> Result<()> {
        self.input = Copies::of(batch);
        Ok(())
    }

    fn holds_terms(&self) -> bool {
        false
    }

    fn pull(&mut self, cx: &mut Context) -> Result<Option<Batch>> {
        if self.input.is_empty() {
            return Ok(None);
        }
        let mut numbered = self.input.next(&self.live);
        let number = |_| cx.terms.intern(Value::Integer(cx.next_number() as i64));
        numbered.set(self.var, (0..numbered.len()).map(number).collect::<Result<_>>()?);
        Ok(Some(numbered))
    }
}
