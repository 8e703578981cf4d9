//! What every stage of a running query shares: its snapshot, its terms and its limits.

mod batch;
mod limits;
mod row_set;
mod stack;
mod terms;

pub(crate) use batch::{Batch, BatchSize};
pub(crate) use limits::{Budget, Charge, Watch};
pub(crate) use row_set::RowSet;
pub(crate) use stack::with_stack;
pub(crate) use terms::{IdPath, IdStep, Terms, size_of_value};
use triskel_storage::Snapshot;

use crate::expressions::PropertyGraph;
use crate::options::Options;
use crate::values::Caller;

pub(crate) type Map<K, V> = hashbrown::HashMap<K, V, foldhash::fast::RandomState>;
pub(crate) type Set<K> = hashbrown::HashSet<K, foldhash::fast::RandomState>;

/// What one step has done.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub rows: u64,
    pub time: std::time::Duration,
}

/// The state of one query that belongs to no one operator.
pub(crate) struct Context {
    pub snapshot: Snapshot,
    pub terms: Terms,
    pub graph: PropertyGraph,
    pub caller: Caller,
    pub rdf: crate::rdf::State,
    pub watch: Watch,
    pub budget: Budget,
    /// A tally for each step, if the query is profiled.
    pub profile: Option<Vec<Tally>>,
}

impl Context {
    pub fn new(snapshot: Snapshot, options: &Options) -> Self {
        Self::limited(snapshot, options, Budget::new(options.memory), Watch::new(options))
    }

    /// A context for a later stage of the same statement, under the same limits.
    pub fn next_stage(&self, snapshot: Snapshot, options: &Options) -> Self {
        let mut next = Self::limited(snapshot, options, self.budget.clone(), self.watch.clone());
        next.rdf.continue_from(&self.rdf);
        next
    }

    /// Moves on to a later state of the same transaction. A term that has been stored since keeps
    /// its local id too, so this is for evaluating expressions and not for joins.
    pub fn refresh(&mut self, snapshot: Snapshot) {
        self.terms.stored.refresh(&snapshot);
        self.graph = PropertyGraph::new(&snapshot);
        self.snapshot = snapshot;
    }

    fn limited(snapshot: Snapshot, options: &Options, budget: Budget, watch: Watch) -> Self {
        Self {
            terms: Terms::new(&snapshot, budget.charge()),
            graph: PropertyGraph::new(&snapshot),
            caller: Caller::default(),
            rdf: crate::rdf::State::new(options, &budget),
            watch,
            profile: options.profile.then(Vec::new),
            snapshot,
            budget,
        }
    }
}
