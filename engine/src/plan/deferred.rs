//! A part of a statement that is planned when its input has been written.
//!
//! Binding reads the snapshot, so the first plan is right only until the next write. Most parts run
//! once. One under MERGE, FOREACH or CALL may run again after writes, and then gets a *lasting* plan,
//! which takes nothing from the data but estimates and the ids of names. That is replaced only if:
//!
//! - the store gains a name that the plan lacked an id for,
//! - a variable is null that never was, or
//! - the statement has done [`GROWTH`] times as much, so that the estimates may be far off. On an empty
//!   database, nothing tells which key of `MERGE (n {kind: 'a', id: r.id})` is the one to seek by.

use std::sync::OnceLock;

use triskel_ir::Var;
use triskel_storage::Id;

use super::Step;
use crate::error::Result;
use crate::logical::Given;
use crate::runtime::Context;

const GROWTH: u64 = 16;

type Planner = Box<dyn Fn(&Given, &mut Context) -> Result<Vec<Step>> + Send + Sync>;

pub(crate) struct Deferred {
    /// The variables of its input, unless that is just the outer row.
    pub given: Option<Vec<Var>>,
    pub outer: Vec<Var>,
    planner: Planner,
    first: OnceLock<Box<Planned>>,
}

/// One of its plans.
pub(crate) struct Planned {
    pub steps: Vec<Step>,
    given: Given,
    /// The statement's writes when it was made, and the rows that the part had been given.
    progress: (u64, u64),
    /// The names that had no stored id.
    missing: Vec<Id>,
    next: OnceLock<Box<Planned>>,
}

impl Deferred {
    pub fn new(given: Option<Vec<Var>>, outer: Vec<Var>, planner: Planner) -> Self {
        Self { given, outer, planner, first: OnceLock::new() }
    }

    pub fn plans(&self) -> impl Iterator<Item = &Planned> {
        std::iter::successors(self.first.get(), |plan| plan.next.get()).map(|plan| &**plan)
    }

    pub fn latest(&self) -> Option<&Planned> {
        self.plans().last()
    }

    /// A plan for some input on the context's snapshot, after so many writes and rows.
    pub fn plan(
        &self,
        mut given: Given,
        progress @ (writes, rows): (u64, u64),
        cx: &mut Context,
    ) -> Result<&Planned> {
        let latest = self.latest();
        if let Some(plan) = latest {
            let mut holds = plan.given.is_lasting
                && writes + rows < GROWTH * (plan.progress.0 + plan.progress.1);
            for id in &plan.missing {
                holds = holds && cx.terms.current(*id)? == *id;
            }
            if (holds || plan.progress.0 == writes) && plan.given.certain.is_subset(&given.certain)
            {
                return Ok(plan);
            }
            given.certain = given.certain.intersection(&plan.given.certain);
            given.is_lasting = true;
        }
        cx.terms.missing = given.is_lasting.then(Vec::new);
        let steps = (self.planner)(&given, cx);
        let (missing, next) = (cx.terms.missing.take().unwrap_or_default(), OnceLock::new());
        let plan = Box::new(Planned { steps: steps?, given, progress, missing, next });
        Ok(latest.map_or(&self.first, |latest| &latest.next).get_or_init(|| plan))
    }
}
