//! A part of a statement that is planned when its input has been written.
//!
//! Binding reads the snapshot, so the first plan is right only until the next write. Most parts run
//! once. One under MERGE, FOREACH or CALL may run again after writes, and then gets a *lasting* plan,
//! which takes nothing from the data but estimates and the ids of names. That is replaced only if:
//!
//! - the store gains a name that the plan lacked an id for,
//! - a variable is null that never was, or
//! - the writes since its first plan have grown [`GROWTH`]-fold, so that the estimates may be far off. On an empty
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
    /// The statement's writes when it was made.
    writes: u64,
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

    /// A plan for some input on the context's snapshot, after so many writes.
    pub fn plan(&self, mut given: Given, writes: u64, cx: &mut Context) -> Result<&Planned> {
        let latest = self.latest();
        if let Some(plan) = latest {
            let start = self.first.get().map_or(0, |first| first.writes);
            let mut holds =
                plan.given.is_lasting && writes - start < GROWTH * (plan.writes - start);
            for id in &plan.missing {
                holds = holds && cx.terms.current(*id)? == *id;
            }
            if (holds || plan.writes == writes) && plan.given.certain.is_subset(&given.certain) {
                return Ok(plan);
            }
            given.certain = given.certain.intersection(&plan.given.certain);
            given.is_lasting = true;
        }
        cx.terms.missing = given.is_lasting.then(Vec::new);
        let steps = (self.planner)(&given, cx);
        let (missing, next) = (cx.terms.missing.take().unwrap_or_default(), OnceLock::new());
        let plan = Box::new(Planned { steps: steps?, given, writes, missing, next });
        Ok(latest.map_or(&self.first, |latest| &latest.next).get_or_init(|| plan))
    }
}
