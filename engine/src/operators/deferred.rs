//! Running a [`Deferred`] step: it takes all of its input, and then reads the latest state.

use std::sync::Arc;

use triskel_storage::Class;

use super::{Operator, Pipeline};
use crate::error::Result;
use crate::logical::Given;
use crate::plan::{Action, Deferred, Step};
use crate::runtime::{Batch, Context, Table};

pub(super) struct DeferredRows {
    plan: Arc<Deferred>,
    outer: Batch,
    input: Table,
    /// Operators hold cursors on a snapshot, so each run has its own.
    running: Option<Pipeline>,
}

impl DeferredRows {
    pub fn new(plan: &Arc<Deferred>) -> Self {
        let (outer, input) = Default::default();
        Self { plan: plan.clone(), outer, input, running: None }
    }

    fn stop(&mut self) {
        if self.running.take().is_some() {
            self.plan.latest().into_iter().for_each(|plan| drop_tables(&plan.steps));
        }
    }
}

fn drop_tables(steps: &[Step]) {
    for step in steps {
        if let Action::HashJoin(join) = &step.action {
            *join.table.lock() = None;
        }
        step.action.plans().for_each(drop_tables);
    }
}

impl Operator for DeferredRows {
    fn reset(&mut self, argument: &Batch) {
        self.stop();
        (self.outer, self.input) = (argument.gather(&[0], &self.plan.outer), Table::default());
    }

    fn push(&mut self, batch: Batch, cx: &mut Context) -> Result<()> {
        self.input.append(&batch, self.plan.given.as_deref().unwrap_or_default(), cx)
    }

    fn finish(&mut self, cx: &mut Context) -> Result<()> {
        let (writes, mut input) = (cx.catch_up(), std::mem::take(&mut self.input));
        let (rows, Deferred { given, outer, .. }) = (&mut input.rows, &*self.plan);
        for id in rows.ids_mut().chain(self.outer.ids_mut()).filter(|id| id.class() == Class::Local)
        {
            cx.deadline.tick()?;
            *id = cx.terms.current(*id)?;
        }
        outer.iter().for_each(|var| rows.set(*var, vec![self.outer.get(*var, 0); rows.len()]));
        let all = given.iter().flatten().copied();
        let certain = all.filter(|var| !rows.column(*var).iter().any(|id| id.is_null())).collect();
        let given =
            Given { outer: outer.clone(), rows: rows.len() as f64, certain, ..Given::default() };
        let mut pipeline = Pipeline::new(&self.plan.plan(given, writes, cx)?.steps, cx)?;
        pipeline.open(std::mem::take(&mut self.outer));
        pipeline.input = input;
        self.running = Some(pipeline);
        Ok(())
    }

    fn pull(&mut self, cx: &mut Context) -> Result<Option<Batch>> {
        let batch = self.running.as_mut().map(|rows| rows.next(cx)).transpose()?.flatten();
        if batch.is_none() {
            self.stop();
        }
        Ok(batch)
    }
}
