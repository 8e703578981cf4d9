//! What every stage of a running query shares: its snapshot, its terms and its limits.

mod adjacency;
mod batch;
mod budget;
mod copies;
mod cores;
mod editor;
mod join_table;

mod locator;
mod properties;
mod row_set;
mod spool;
mod stack;
mod table;
mod terms;
mod threads;
mod watch;

pub(crate) use adjacency::{Adjacency, Content, PADDING, Pages, Shape};
pub(crate) use batch::{Batch, BatchSize};
pub(crate) use budget::{Budget, Charge};
pub use budget::{Pool, Reservation};
pub(crate) use copies::Copies;
pub(crate) use cores::Cores;
pub use editor::Changes;
pub(crate) use editor::Editor;
pub(crate) use join_table::JoinTable;

pub(crate) use locator::Locator;
pub(crate) use properties::{PropertyReader, index_of_values};
pub(crate) use row_set::RowSet;
pub(crate) use spool::Spool;
pub(crate) use stack::with_stack;
pub(crate) use table::Table;
pub(crate) use terms::{IdPath, IdStep, NewTerms, Terms, check_nesting};
pub(crate) use threads::Started;
pub(crate) use triskel_ir::size_of_value;
use triskel_ir::{ErrorCode, Procedures, Query, Value};
use triskel_storage::Snapshot;
pub(crate) use watch::Watch;

use crate::error::Result;
use crate::expressions::{Deleted, Memberships, PropertyGraph, Spellings};
use crate::options::{Cancel, Clocks, JoinStrategy, Options};
use crate::values::Caller;

pub(crate) type Map<K, V> = hashbrown::HashMap<K, V, foldhash::fast::RandomState>;
pub(crate) type Set<K> = hashbrown::HashSet<K, foldhash::fast::RandomState>;

/// What one step has done.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub rows: u64,
    pub time: std::time::Duration,
}

/// The rows of a query that runs inside another, with its snapshot, terms, limits and editor. If it
/// writes, they must be read to their end.
pub(crate) type NestedRows = Box<dyn FnMut(&mut Context) -> Result<Option<Batch>> + Send>;
pub(crate) type StartQuery = fn(&Query, &mut Context) -> Result<NestedRows>;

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
    pub clocks: Clocks,
    /// The values of the variables of the folds that are being evaluated.
    pub bound: Vec<Value>,
    /// The codes of the failures that filters have put off.
    pub postponed: Vec<ErrorCode>,
    /// Only on the own thread of a statement that writes.
    pub editor: Option<Box<Editor>>,
    /// Plans another query inside this one. Only on the query's own thread.
    pub start_query: Option<StartQuery>,
    pub rdf: crate::rdf::State,
    adjacencies: adjacency::Tables,
    columns: properties::Columns,
    pub threads: usize,
    pub is_eager: bool,
    pub join: JoinStrategy,
    pub rewrites: bool,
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
        (self.snapshot, (self.adjacencies, self.columns)) = (snapshot, Default::default());
    }

    /// A context for another thread of the same query, which `dismissal` stops too. It knows the
    /// terms that this one has so far.
    pub fn fork(&self, dismissal: Cancel) -> Result<Self> {
        let budget = self.budget.clone();
        Ok(Self {
            snapshot: self.snapshot.clone(),
            terms: self.terms.fork(budget.charge())?,
            graph: self.graph.fork(),
            caller: Caller::default(),
            spellings: Spellings::new(&budget),
            memberships: Memberships::new(&budget),
            procedures: self.procedures.clone(),
            tables: None,
            clocks: self.clocks,
            bound: Vec::new(),
            postponed: self.postponed.clone(),
            editor: None,
            start_query: None,
            rdf: crate::rdf::State::new(None, &budget),
            adjacencies: self.adjacencies.clone(),
            columns: self.columns.clone(),
            threads: 1,
            is_eager: self.is_eager,
            join: self.join,
            rewrites: self.rewrites,
            watch: self.watch.with_dismissal(dismissal),
            profile: self.profile.as_ref().map(|all| vec![Tally::default(); all.len()]),
            budget,
        })
    }

    pub fn new(snapshot: Snapshot, options: &Options) -> Self {
        let (budget, watch) = (Budget::of(options, &snapshot), Watch::new(options));
        Self {
            terms: Terms::new(&snapshot, budget.charge(), watch.clone()),
            graph: PropertyGraph::new(&snapshot),
            caller: Caller::default(),
            spellings: Spellings::new(&budget),
            memberships: Memberships::new(&budget),
            procedures: options.procedures.clone(),
            tables: options.tables.clone(),
            clocks: Clocks::start(options),
            bound: Vec::new(),
            postponed: Vec::new(),
            editor: None,
            start_query: None,
            rdf: crate::rdf::State::new(options.remote.clone(), &budget),
            adjacencies: Default::default(),
            columns: Default::default(),
            threads: options.threads,
            is_eager: options.eager,
            join: options.join,
            rewrites: options.rewrites,
            watch,
            profile: options.profile.then(Vec::new),
            snapshot,
            budget,
        }
    }
}
