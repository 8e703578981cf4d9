//! Physical plans.
//!
//! A plan is a list of steps. Each step takes the rows so far and extends, filters or regroups
//! them, so bindings flow into whatever comes next. OPTIONAL, UNION and the like hold plans of
//! their own. The first step of a query gets one row that binds nothing.

mod deferred;
mod exchange;
mod explain;
mod liveness;
mod naming;
mod profile;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(crate) use deferred::Deferred;
pub(crate) use exchange::Parallelizer;
pub(crate) use explain::explain;
pub(crate) use liveness::{Meter, annotate};
pub use profile::PlanLine;
use triskel_ir::{Aggregate, Expr, Rules, TableCall, Var, VarSet, Variables, Write};
use triskel_storage::{Id, IdRange, Index};

use crate::logical::{Repeats, Seek};
use crate::paths::{Heading, PathSearch};
use crate::runtime::{Batch, JoinTable, Ranges, Slot};

/// One step.
pub(crate) struct Step {
    pub action: Action,
    /// The estimated number of rows after it. Writes have no estimate, and NaN here.
    pub rows: f64,
    /// The variables that later steps read. It need not produce any other.
    pub live: Vec<Var>,
    /// Whether later steps care how often a row occurs.
    pub repeats: Repeats,
    /// Its place in the query's profile.
    pub number: usize,
}

/// The rows of an index that start with some slots.
#[derive(Clone)]
pub(crate) struct Access {
    pub index: Index,
    pub prefix: Vec<Slot>,
    /// Whether the rows of the index of the other direction count too.
    pub both_ways: bool,
}

impl Access {
    pub fn indexes(&self) -> impl Iterator<Item = Index> {
        let both = [Index::TypeSourceTarget, Index::TypeTargetSource];
        let mirror = both.into_iter().filter(|index| self.both_ways && *index != self.index);
        [self.index].into_iter().chain(mirror)
    }

    /// The constants that the prefix starts with.
    pub fn constants(&self) -> Vec<Id> {
        self.prefix.iter().map_while(|slot| slot.constant()).collect()
    }
}

/// The variables that hold the first and the last id of the part of a scan that is to be read.
#[derive(Clone, Copy)]
pub(crate) struct Window([Var; 2]);

impl Window {
    pub fn new(variables: &mut Variables) -> Self {
        Self([variables.hidden(), variables.hidden()])
    }

    pub fn get(self, batch: &Batch, row: usize) -> IdRange {
        IdRange { first: batch.get(self.0[0], row), last: batch.get(self.0[1], row) }
    }

    pub fn set(self, batch: &mut Batch, ids: IdRange) {
        batch.set(self.0[0], vec![ids.first; batch.len()]);
        batch.set(self.0[1], vec![ids.last; batch.len()]);
    }

    /// A copy of a batch's one row for each of some windows.
    pub fn each(self, row: &Batch, windows: &[IdRange]) -> Batch {
        let mut batch = row.clone();
        batch.rearrange(&vec![0; windows.len()]);
        batch.set(self.0[0], windows.iter().map(|ids| ids.first).collect());
        batch.set(self.0[1], windows.iter().map(|ids| ids.last).collect());
        batch
    }
}

/// How the work of an [`Exchange`] is cut into tasks.
pub(crate) enum Cut {
    /// So many input rows each.
    Rows(usize),
    /// By windows on the first step, which hold about equal parts of `source` within `span`.
    Windows { window: Window, parts: usize, source: Access, span: IdRange },
}

/// Steps that may run on several threads.
pub(crate) struct Exchange {
    pub steps: Arc<Vec<Step>>,
    pub cut: Cut,
    /// Whether it is large and must run to its end, so that threads are worth starting at once.
    pub is_urgent: bool,
}

/// Some of a plan's rows, among which are all that come first by the value of a key. It starts a plan.
pub(crate) struct Extremes {
    pub reading: Reading,
    /// The plan of the rows whose value is in the window, and that of all rows.
    pub plans: [Vec<Step>; 2],
}

/// Some of a plan's rows, among which are all that come first by a distance. It starts a plan.
pub(crate) struct Nearest {
    /// Holds the distance in the plans' rows.
    pub distance: Var,
    pub limit: u64,
    /// Holds a number of points or a radius, for the seek in the first plan.
    pub reach: Var,
    /// The most points around each centre that are worth trying.
    pub most_points: u64,
    /// The key, if an object may come to have several points for it.
    pub merged_key: Option<Id>,
    /// The plan of the rows within reach, and that of all rows.
    pub plans: [Vec<Step>; 2],
}

/// How the values of a key are read for [`Extremes`].
#[derive(Clone)]
pub(crate) struct Reading {
    /// Holds the value in the plans' rows.
    pub var: Var,
    /// It has a key, a value and an object.
    pub index: Index,
    pub key: Id,
    pub ranges: Ranges,
    /// For each end of the order that is wanted, whether it is the high one; and how many rows at each.
    pub ends: Vec<bool>,
    pub limit: u64,
    /// Whether there may be rows without a value. They come last.
    pub has_gaps: bool,
    pub window: Window,
    /// How many rows of the index the first window has, and all of them may have.
    pub first_window: u64,
    pub allowance: u64,
}

/// One level of a leapfrog triejoin: the ids that follow the prefix in every input.
pub(crate) struct Intersect {
    pub var: Var,
    pub inputs: Vec<Access>,
    /// An id is left out if it follows the prefix in one of these, or is in one of those variables.
    pub excluded: Vec<Access>,
    pub unequal: Vec<Var>,
    pub ranges: Option<Ranges>,
    pub window: Option<Window>,
}

/// An index nested loop.
pub(crate) struct Probe {
    pub access: Access,
    /// What the column after the prefix is held to.
    pub ranges: Option<Ranges>,
    pub window: Option<Window>,
    /// The columns that give variables their ids.
    pub binds: Vec<(usize, Var)>,
    /// The columns that must equal something that is bound before or by the probe.
    pub checks: Vec<(usize, Slot)>,
    /// Whether the index may hold several rows for what is one row of the scan.
    pub has_repeats: bool,
    /// Another index with the same rows, which is read wherever it has fewer after its own prefix.
    /// The checks then cover what only one of the two prefixes has.
    pub detour: Option<Access>,
}

/// A join with the rows of a plan that runs by itself.
pub(crate) struct HashJoin {
    pub build: Vec<Step>,
    /// The variables of the outer row that `build` gets, each with where the input holds it. The
    /// table is built again whenever they change.
    pub parameters: Vec<(Var, Var)>,
    /// The parameter that tells one run of a subquery from the next, if `build` is volatile. It counts
    /// although nothing reads it.
    pub run: Option<Var>,
    /// The variables that both sides always bind.
    pub keys: Vec<Var>,
    /// The variables that both sides may bind.
    pub loose: Vec<Var>,
    /// If they share none: conditions that equate a value of `build` with one of the input. The rows
    /// are those that may meet them, so the conditions follow as filters.
    pub equalities: Vec<Expr>,
    /// The variables that only `build` may bind.
    pub payload: Vec<Var>,
    /// For MINUS: one of these must be bound on both sides, and not by the outer row, whose value
    /// for it is in the second variable.
    pub must_share: Option<Vec<(Var, Option<Var>)>>,
    pub table: SharedTable,
}

/// The table of a join that has no parameters, once it is built.
#[derive(Clone, Default)]
pub(crate) struct SharedTable(Arc<Mutex<Option<Arc<JoinTable>>>>);

impl SharedTable {
    pub fn lock(&self) -> MutexGuard<'_, Option<Arc<JoinTable>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl HashJoin {
    pub fn is_product(&self) -> bool {
        self.keys.is_empty()
            && self.loose.is_empty()
            && self.equalities.is_empty()
            && self.parameters.is_empty()
            && self.must_share.is_none()
    }
}

/// What becomes of a row, given its matches in a [`PerRow`] body.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// Its matches.
    Join,
    /// Its matches, or else the row.
    Optional,
    /// The row, if it has a match.
    Semi,
    /// The row, if it has none.
    Anti,
    /// The row, with whether it has a match.
    Mark(Var),
}

/// A plan whose results are traced back to the rows that they came from.
pub(crate) struct PerRow {
    pub outcome: Outcome,
    pub body: Vec<Step>,
    /// Holds each row's number while it is in the body.
    pub tag: Var,
    /// The variables that the body may bind.
    pub binds: VarSet,
    /// The variables that the body reads.
    pub reads: Vec<Var>,
    /// Whether the body runs for one row at a time. Then it may lose the tag.
    pub singly: bool,
}

/// Some clauses that write. All of their input is read first.
pub(crate) struct Writes {
    pub clauses: Arc<Vec<Vec<Write>>>,
    /// For each clause, the plan of its pattern if it has one, and those of its operands with subqueries.
    pub plans: Vec<Vec<Vec<Step>>>,
    /// The variables that it takes from its input.
    pub reads: Vec<Var>,
    /// Holds the value of such an operand, and the number of the row that a MERGE has found a match for.
    pub scratch: Var,
}

/// A path search from each row.
pub(crate) struct PathStep {
    pub path: PathSearch,
    pub heading: Heading,
    /// Whether the input binds the end that the search starts from, and the other end.
    pub bound: (bool, bool),
}

/// A condition that needs no plan of its own.
pub(crate) enum Test {
    Holds(Expr),
    /// The same, but a row on which the expression fails stays, with the failure in the variable.
    Tentative(Expr, Var),
    /// Fails the query if a row holds a failure in one of these.
    Confirm(Vec<Var>),
    Within(Var, Ranges),
    Annotated(Var),
}

/// Which part of the work an [`Action::Aggregate`] does. A partial result is a value, which the
/// aggregate's own variable holds, and a count, which has one of these variables.
#[derive(Clone)]
pub(crate) enum Phase {
    Whole,
    /// From one task's rows to partial results.
    Partial(Vec<Var>),
    /// From those to the results.
    Final(Vec<Var>),
}

/// What a step does. One that sets a variable which a row already binds keeps the row only if the
/// ids agree, unless it says otherwise.
pub(crate) enum Action {
    /// Its variables are unbound before it.
    Probe(Probe),
    /// Its variable is unbound before it.
    Intersect(Intersect),
    Path(Box<PathStep>),
    /// Its variable is unbound before it.
    Seek(Box<Seek>),
    Unpack([Slot; 4]),
    Values {
        vars: Vec<Var>,
        rows: Vec<Vec<Id>>,
    },
    Filter(Test),
    /// With `merges` unset, no row binds the variable before.
    Extend {
        var: Var,
        value: Expr,
        merges: bool,
    },
    Unwind {
        var: Var,
        list: Expr,
    },
    Call(TableCall),
    Number(Var),
    /// Rows that agree in all live variables become one. That is never needed, only cheaper.
    Merge {
        may_give_up: bool,
    },
    Exchange(Exchange),
    Extremes(Box<Extremes>),
    Nearest(Box<Nearest>),
    HashJoin(HashJoin),
    PerRow(PerRow),
    Union(Vec<Vec<Step>>),
    Write(Writes),
    Deferred(Arc<Deferred>),
    /// Its rows keep the `outer` variables of the plan's first row.
    Aggregate {
        keys: Vec<Var>,
        aggregates: Vec<Aggregate>,
        by_value: bool,
        outer: Vec<Var>,
        phase: Phase,
    },
    /// Only the first `limit` rows are needed. A partial sort ends a task, and another follows.
    Sort {
        keys: Vec<(Var, bool, Rules)>,
        limit: Option<u64>,
        is_partial: bool,
    },
    Distinct {
        vars: Vec<Var>,
        by_value: bool,
    },
    Slice {
        offset: u64,
        limit: Option<u64>,
    },
    /// A slice whose bounds are computed for each run.
    SliceBy {
        offset: Expr,
        limit: Option<Expr>,
    },
}

impl Action {
    /// The plans that it holds.
    pub fn plans(&self) -> impl Iterator<Item = &[Step]> {
        let plans = match self {
            Self::HashJoin(join) => std::slice::from_ref(&join.build),
            Self::PerRow(each) => std::slice::from_ref(&each.body),
            Self::Exchange(spread) => std::slice::from_ref(&*spread.steps),
            Self::Union(branches) => branches,
            Self::Extremes(extremes) => &extremes.plans,
            Self::Nearest(nearest) => &nearest.plans,
            Self::Deferred(deferred) => {
                deferred.latest().map_or(&[][..], |plan| std::slice::from_ref(&plan.steps))
            }
            _ => &[],
        };
        let of_clauses = if let Self::Write(writes) = self { &writes.plans[..] } else { &[] };
        plans.iter().chain(of_clauses.iter().flatten()).map(Vec::as_slice)
    }
}

/// Whether some steps, or the plans inside them, have an action that passes a test.
pub(crate) fn has_action(steps: &[Step], test: fn(&Action) -> bool) -> bool {
    steps
        .iter()
        .any(|step| test(&step.action) || step.action.plans().any(|plan| has_action(plan, test)))
}

/// Whether some steps give all that comes of a row before anything that comes of the next.
pub(crate) fn keeps_order(steps: &[Step]) -> bool {
    steps.iter().all(|step| match &step.action {
        Action::Probe(_)
        | Action::Intersect(_)
        | Action::Seek(_)
        | Action::Filter(_)
        | Action::Extend { .. }
        | Action::Unwind { .. } => true,
        Action::PerRow(each) => {
            matches!(each.outcome, Outcome::Semi | Outcome::Anti | Outcome::Mark(_))
        }
        _ => false,
    })
}
