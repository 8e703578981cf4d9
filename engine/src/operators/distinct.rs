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
}

impl Keys {
    /// With `is_grouped`, rows of different groups have different keys.
    pub fn new(vars: &[Var], by_value: bool, is_grouped: bool, cx: &Context) -> Self {
        let seen = RowSet::new(vars.len() + usize::from(is_grouped), &cx.budget);
        Self { vars: vars.to_vec(), by_value, seen }
    }

    /// The number of each row's key, and the rows whose keys are new.
    pub fn number(
        &mut self,
        batch: &Batch,
        groups: Option<&[u32]>,
        cx: &mut Context,
    ) -> Result<(Vec<u32>, Vec<u32>)> {
        let mut columns = batch.columns(&self.vars);
        if self.by_value {
            columns.iter_mut().try_for_each(|ids| cx.terms.represent(ids))?;
        }
        columns.extend(
            groups.map(|all| all.iter().map(|group| Id::from_bits((*group).into())).collect()),
        );
        self.seen.insert_all(&columns, batch.len())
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
        *kept = self.0.number(batch, None, cx)?.1;
        Ok(())
    }

    fn reset(&mut self) {
        self.0.clear();
    }

    fn is_satisfied(&self) -> bool {
        self.0.vars.is_empty() && self.0.seen.len() == 1
    }
}
