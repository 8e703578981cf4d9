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

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

pub(crate) use adjacency::{Adjacency, Content, PADDING, Pages, Shape};
pub(crate) use batch::{Batch, BatchSize};
pub use budget::{Budget, Charge, Pool, Reservation};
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
pub use terms::check_nesting;
pub(crate) use terms::{IdPath, IdStep, NewTerms, Terms};
pub(crate) use threads::Started;
pub(crate) use triskel_ir::size_of_value;
use triskel_ir::{ErrorCode, Query, Value};
use triskel_storage::Snapshot;
pub use watch::Watch;

use crate::error::{Error, Result};
use crate::expressions::catalogue::Catalogue;
use crate::expressions::{Deleted, Memberships, PropertyGraph, Spellings};
use crate::options::{Cancel, Clocks, JoinStrategy, Options};
use crate::remote::{Remote, RemoteLimits};

pub type Map<K, V> = hashbrown::HashMap<K, V, foldhash::fast::RandomState>;
pub type Set<K> = hashbrown::HashSet<K, foldhash::fast::RandomState>;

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
pub struct Context {
    pub snapshot: Snapshot,
    pub terms: Terms,
    pub graph: PropertyGraph,
    /// What functions keep between their calls, by its type.
    kept: Vec<Box<dyn Any + Send>>,
    pub(crate) spellings: Spellings,
    pub(crate) memberships: Memberships,
    pub catalogue: Catalogue,
    remote: Option<Arc<dyn Remote>>,
    pub clocks: Clocks,
    /// The values of the variables of the folds that are being evaluated.
    pub(crate) bound: Vec<Value>,
    /// The codes of the failures that filters have put off.
    pub(crate) postponed: Vec<ErrorCode>,
    /// Only on the own thread of a statement that writes.
    pub(crate) editor: Option<Box<Editor>>,
    /// Plans another query inside this one. Only on the query's own thread.
    pub(crate) start_query: Option<StartQuery>,
    pub(crate) parse: Option<crate::options::Parse>,
    /// How many statements the present one is nested in.
    pub(crate) nesting: usize,
    numbers: Arc<AtomicU64>,
    adjacencies: adjacency::Tables,
    columns: properties::Columns,
    pub(crate) threads: usize,
    pub(crate) is_eager: bool,
    pub(crate) join: JoinStrategy,
    pub(crate) rewrites: bool,
    pub watch: Watch,
    pub budget: Budget,
    /// A tally for each step, if the query is profiled.
    pub(crate) profile: Option<Vec<Tally>>,
}

impl Context {
    /// Gives `work` what this thread's functions keep in a type, from one call to the next.
    pub fn with_kept<T: Any + Default + Send, R>(
        &mut self,
        work: impl FnOnce(&mut T, &mut Self) -> R,
    ) -> R {
        let found = self.kept.iter().position(|kept| kept.is::<T>());
        let found = found.and_then(|at| self.kept.swap_remove(at).downcast().ok());
        let mut kept: Box<T> = found.unwrap_or_default();
        let result = work(&mut kept, self);
        self.kept.push(kept);
        result
    }

    /// A number that the statement has not used.
    pub fn next_number(&self) -> u64 {
        self.numbers.fetch_add(1, Ordering::Relaxed)
    }

    /// What makes a request for `keyword`, and how much that may use.
    pub fn remote(&self, keyword: &str) -> Result<(Arc<dyn Remote>, RemoteLimits)> {
        let refusal = || {
            Error::Remote(format!(
                "{keyword} may not reach other servers; allow a URL prefix with --allow-url"
            ))
        };
        let limits = RemoteLimits { time: self.watch.time_left(), memory: self.budget.left() };
        Ok((self.remote.clone().ok_or_else(refusal)?, limits))
    }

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
            kept: Vec::new(),
            spellings: Spellings::new(&budget),
            memberships: Memberships::new(&budget),
            catalogue: self.catalogue.clone(),
            remote: None,
            clocks: self.clocks,
            bound: Vec::new(),
            postponed: self.postponed.clone(),
            editor: None,
            start_query: None,
            parse: None,
            nesting: 0,
            numbers: self.numbers.clone(),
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
            kept: Vec::new(),
            spellings: Spellings::new(&budget),
            memberships: Memberships::new(&budget),
            catalogue: options.catalogue.clone(),
            remote: options.remote.clone(),
            clocks: Clocks::start(options),
            bound: Vec::new(),
            postponed: Vec::new(),
            editor: None,
            start_query: None,
            parse: options.parse,
            nesting: 0,
            numbers: Arc::default(),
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
