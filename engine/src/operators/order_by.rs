//! ORDER BY, and its top-k form.
//!
//! With a limit, the rows are cut back whenever they pile up, and a row that does not sort before the
//! last one kept is dropped on arrival.

use triskel_ir::{Rules, Var};

use super::Operator;
use super::sorter::{Cutoff, Sorter};
use crate::error::Result;
use crate::plan::Step;
use crate::runtime::{Batch, Context};

pub(super) struct Sort {
    sorter: Sorter,
    /// There is none until a top-k has kept enough rows.
    cutoff: Option<Cutoff>,
    /// Whether its runs are parts of one input, so that the cutoff of one holds for the next.
    is_partial: bool,
}

impl Sort {
    pub fn new(
        keys: &[(Var, bool, Rules)],
        limit: Option<u64>,
        is_partial: bool,
        step: &Step,
        cx: &Context,
    ) -> Self {
        let limit = limit.and_then(|limit| usize::try_from(limit).ok());
        let by_value =
            keys.iter().map(|(var, descending, rules)| (*var, *descending, Some(*rules)));
        let sorter = Sorter::new(by_value.collect(), &step.live, limit, cx);
        Self { sorter, cutoff: None, is_partial }
    }
}

impl Operator for Sort {
    fn reset(&mut self, _: &Batch) {
        self.sorter.clear();
        self.cutoff.take_if(|_| !self.is_partial);
    }

    fn push(&mut self, mut batch: Batch, cx: &mut Context) -> Result<()> {
        if let Some(cutoff) = &self.cutoff {
            let promising = cutoff.rows_before(&batch, cx)?;
            batch = batch.keep(&promising, self.sorter.vars());
        }
        self.sorter.push(&batch, cx)?;
        if self.sorter.is_piling_up() {
            self.cutoff = self.sorter.cut_back(cx)?.or(self.cutoff.take());
        }
        Ok(())
    }

    fn finish(&mut self, cx: &mut Context) -> Result<()> {
        self.sorter.finish(cx)?;
        if self.is_partial {
            self.cutoff = self.sorter.final_cutoff(cx)?.or(self.cutoff.take());
        }
        Ok(())
    }

    fn holds_terms(&self) -> bool {
        false
    }

    fn pull(&mut self, cx: &mut Context) -> Result<Option<Batch>> {
        self.sorter.next(cx)
    }
}
