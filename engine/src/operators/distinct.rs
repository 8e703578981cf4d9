//! DISTINCT: a row passes the first time that it is seen.

use triskel_ir::Var;
use triskel_storage::Id;

use super::row_wise::Transform;
use crate::error::Result;
use crate::runtime::{Batch, Context, RowSet};

/// Numbers rows by what they hold in some variables.
pub(super) struct Keys {
    vars: Vec<Var>,
    by_value: bool,
    seen: RowSet,
    key: Vec<Id>,
}

impl Keys {
    /// With `extra`, each key starts with one more id that the caller gives.
    pub fn new(vars: &[Var], by_value: bool, extra: bool, cx: &Context) -> Self {
        let seen = RowSet::new(vars.len() + usize::from(extra), &cx.budget);
        Self { vars: vars.to_vec(), by_value, seen, key: Vec::new() }
    }

    /// The number of a row's key, and whether it is new.
    #[inline]
    pub fn number(
        &mut self,
        extra: Option<Id>,
        batch: &Batch,
        row: usize,
        cx: &mut Context,
    ) -> Result<(u32, bool)> {
        self.key.clear();
        self.key.extend(extra);
        for var in &self.vars {
            let id = batch.get(*var, row);
            self.key.push(if self.by_value { cx.terms.representative(id)? } else { id });
        }
        self.seen.insert(&self.key)
    }

    pub fn clear(&mut self) {
        self.seen.clear();
    }
}

pub(super) struct Distinct(Keys);

impl Distinct {
    pub fn new(vars: &[Var], by_value: bool, cx: &Context) -> Self {
        Self(Keys::new(vars, by_value, false, cx))
    }
}

impl Transform for Distinct {
    fn apply(&mut self, batch: &mut Batch, kept: &mut Vec<u32>, cx: &mut Context) -> Result<()> {
        batch.set_weights(Vec::new());
        for row in 0..batch.len() {
            kept.extend(self.0.number(None, batch, row, cx)?.1.then_some(row as u32));
        }
        Ok(())
    }

    fn reset(&mut self) {
        self.0.clear();
    }

    fn is_satisfied(&self) -> bool {
        self.0.vars.is_empty() && self.0.seen.len() == 1
    }
}
