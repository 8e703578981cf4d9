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
pub(crate) use terms::{IdPath, IdStep, Terms, check_nesting, size_of_value};
use triskel_ir::{ErrorCode, Procedures, Value, Var};
use triskel_storage::{Id, Snapshot};

use crate::expressions::{Memberships, PropertyGraph, Spellings};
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
    pub spellings: Spellings,
    pub memberships: Memberships,
    pub procedures: Procedures,
    pub tables: Option<std::sync::Arc<dyn crate::Tables>>,
    /// When the statement began.
    pub now: std::time::SystemTime,
    /// The values of the variables of the folds that are being evaluated.
    pub bound: Vec<Value>,
    /// The codes of the failures that filters have put off.
    pub postponed: Vec<ErrorCode>,
    /// The rows that earlier stages of the statement have left, each under the variable that stands
    /// first in the empty `Values` which is in their place.
    pub settled: Map<Var, (Vec<Vec<Id>>, Charge)>,
    pub rdf: crate::rdf::State,
    pub watch: Watch,
    pub budget: Budget,
    /// A tally for each step, if the query is profiled.
    pub profile: Option<Vec<Tally>>,
}

impl Context {
    /// Moves on to a later state of the same transaction. A term that has been stored since keeps
    /// its local id too, so rows from before need [`Terms::current`] before they are joined.
    pub fn refresh(&mut self, snapshot: Snapshot) {
        self.terms.stored.refresh(&snapshot);
        self.graph = PropertyGraph::new(&snapshot);
        self.snapshot = snapshot;
    }

    pub fn new(snapshot: Snapshot, options: &Options) -> Self {
        let (budget, watch) = (Budget::new(options.memory), Watch::new(options));
        Self {
            terms: Terms::new(&snapshot, budget.charge()),
            graph: PropertyGraph::new(&snapshot),
            caller: Caller::default(),
            spellings: Spellings::new(&budget),
            memberships: Memberships::new(&budget),
            procedures: options.procedures.clone(),
            tables: options.tables.clone(),
            now: std::time::SystemTime::now(),
            bound: Vec::new(),
            postponed: Vec::new(),
            settled: Map::default(),
            rdf: crate::rdf::State::new(options, &budget),
            watch,
            profile: options.profile.then(Vec::new),
            snapshot,
            budget,
        }
    }
}
