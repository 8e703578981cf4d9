//! Running a [`Deferred`] step: it takes all of its input, and then reads the latest state.

use std::sync::Arc;

use triskel_ir::VarSet;
use triskel_storage::Class;

use super::{Operator, Pipeline};
use crate::error::Result;
use crate::logical::Given;
use crate::plan::{Action, Deferred, Step};
use crate::runtime::{Batch, Buffer, Context};

pub(super) struct DeferredRows {
    plan: Arc<Deferred>,
    outer: Batch,
    input: Buffer,
    /// The variables that some row of the input leaves unbound.
    uncertain: VarSet,
    /// Operators hold cursors on a snapshot, so each run has its own.
    running: Option<Pipeline>,
}

impl DeferredRows {
    pub fn new(plan: &Arc<Deferred>) -> Self {
        let (outer, input, uncertain) = Default::default();
        Self { plan: plan.clone(), outer, input, uncertain, running: None }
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

/// Gives each term that the store has gained its id there.
fn update_ids(rows: &mut Batch, cx: &mut Context) -> Result<()> {
    for id in rows.ids_mut().filter(|id| id.class() == Class::Local) {
        cx.deadline.tick()?;
        *id = cx.terms.current(*id)?;
    }
    Ok(())
}

impl Operator for DeferredRows {
    fn reset(&mut self, argument: &Batch) {
        self.stop();
        (self.outer, self.uncertain) = (argument.gather(&[0], &self.plan.outer), VarSet::new());
        self.input = Buffer::new(self.plan.given.as_deref().unwrap_or_default());
    }

    fn push(&mut self, batch: Batch, cx: &mut Context) -> Result<()> {
        for var in self.input.vars() {
            let ids = if self.plan.outer.contains(var) { &self.outer } else { &batch }.column(*var);
            if ids.is_empty() || ids.iter().any(|id| id.is_null()) {
                self.uncertain.insert(*var);
            }
        }
        self.input.push(&batch, cx)
    }

    fn finish(&mut self, cx: &mut Context) -> Result<()> {
        let (writes, mut input) = (cx.catch_up()?, std::mem::take(&mut self.input));
        let (mut outer_row, outer) = (std::mem::take(&mut self.outer), &self.plan.outer);
        update_ids(&mut outer_row, cx)?;
        let certain = input.vars().iter().copied().filter(|var| !self.uncertain.contains(*var));
        let (certain, rows) = (certain.collect(), input.len() as f64);
        let given = Given { outer: outer.clone(), rows, certain, ..Given::default() };
        let planned = cx.pinning(|cx| self.plan.plan(given, writes, cx))?;
        let mut pipeline = Pipeline::new(&planned.steps, cx)?;
        let outer = Vec::from_iter(outer.iter().map(|var| (*var, outer_row.get(*var, 0))));
        let source = move |cx: &mut Context| {
            let Some(mut rows) = input.next(cx)? else { return Ok(None) };
            update_ids(&mut rows, cx)?;
            outer.iter().for_each(|(var, id)| rows.set(*var, vec![*id; rows.len()]));
            Ok(Some(rows))
        };
        pipeline.open_on(&outer_row, Box::new(source));
        self.running = Some(pipeline);
        Ok(())
    }

    fn holds_terms(&self) -> bool {
        self.running.is_some()
    }

    fn pull(&mut self, cx: &mut Context) -> Result<Option<Batch>> {
        let batch = self.running.as_mut().map(|rows| rows.stream(cx)).transpose()?.flatten();
        if batch.is_none() {
            self.stop();
        }
        Ok(batch)
    }
}
