//! DISTINCT: a row passes the first time that it is seen.
//!
//! Once the hash table is full it takes no more keys, and the rows that it lacks go to [`Firsts`].

use triskel_ir::Var;

use super::Operator;
use super::keys::Keys;
use super::overflow::Firsts;
use crate::error::Result;
use crate::plan::Step;
use crate::runtime::{Batch, Context};

pub(super) struct Distinct {
    keys: Keys,
    live: Vec<Var>,
    output: Option<Batch>,
    overflow: Option<Box<Firsts>>,
}

impl Distinct {
    pub fn new(vars: &[Var], by_value: bool, step: &Step, cx: &Context) -> Self {
        let keys = Keys::new(vars, by_value, false, cx);
        Self { keys, live: step.live.clone(), output: None, overflow: None }
    }
}

impl Operator for Distinct {
    fn reset(&mut self, _: &Batch) {
        (self.output, self.overflow) = (None, None);
        self.keys.seen.clear();
    }

    fn push(&mut self, mut batch: Batch, cx: &mut Context) -> Result<()> {
        batch.set_weights(Vec::new());
        let keys = self.keys.of(&batch, None, cx)?;
        if self.overflow.is_none() && self.keys.has_room(batch.len(), (0, 0), cx) {
            let new = self.keys.seen.insert_all(&keys, batch.len())?.1;
            self.output = Some(batch.keep(&new, &self.live));
            return Ok(());
        }
        let start = || Box::new(Firsts::new(keys.len(), &self.live, self.keys.seen.len(), cx));
        let overflow = self.overflow.get_or_insert_with(start);
        let absent = self.keys.absent(&keys, batch.len());
        overflow.push(batch.gather(&absent, &self.live), &keys, &absent, cx)?;
        overflow.settle_if_due(cx)
    }

    fn finish(&mut self, cx: &mut Context) -> Result<()> {
        self.keys.seen.clear();
        self.overflow.as_mut().map_or(Ok(()), |overflow| overflow.finish(cx))
    }

    fn holds_terms(&self) -> bool {
        false
    }

    fn pull(&mut self, cx: &mut Context) -> Result<Option<Batch>> {
        match &mut self.overflow {
            Some(overflow) => overflow.next(cx),
            None => Ok(self.output.take()),
        }
    }

    fn is_satisfied(&self) -> bool {
        self.keys.vars.is_empty() && self.keys.seen.len() == 1
    }
}
