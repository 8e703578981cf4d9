//! The state of a running query that belongs to no one operator: what is fixed for the whole query, and
//! what each of its threads keeps for itself.

use std::any::Any;
use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use triskel_ir::{ErrorCode, Query, Value};
use triskel_storage::Snapshot;

use super::{
    Batch, Budget, Cancel, Catalogue, Clocks, Deadline, Editor, JoinStrategy, Options, Parse,
    PropertyGraph, Remote, RemoteLimits, Terms, adjacency, properties,
};
use crate::error::{Error, Result};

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

/// What all threads of a query share. Only a write replaces it, with that of a later snapshot.
#[derive(Clone)]
pub struct QueryContext {
    pub snapshot: Snapshot,
    pub budget: Budget,
    pub catalogue: Catalogue,
    pub clocks: Clocks,
    pub caller: Option<Arc<dyn Any + Send + Sync>>,
    pub(crate) threads: usize,
    pub(crate) is_eager: bool,
    pub(crate) join: JoinStrategy,
    pub(crate) rewrites: bool,
    pub(super) parse: Option<Parse>,
    remote: Option<Arc<dyn Remote>>,
    numbers: Arc<AtomicU64>,
    /// The parts of the snapshot's indexes that have been unpacked into arrays.
    pub(super) adjacencies: adjacency::Tables,
    pub(super) columns: properties::Columns,
}

/// Unpacking reads more than the query asks for, so a concurrent transaction first makes so many seeks.
const RECORDED_SEEKS: u64 = 20_000;

impl QueryContext {
    pub(crate) fn seeks_before_unpacking(&self, otherwise: u64) -> u64 {
        if self.snapshot.is_recorded() { RECORDED_SEEKS } else { otherwise }
    }

    /// A number that the statement has not used.
    pub fn next_number(&self) -> u64 {
        self.numbers.fetch_add(1, Ordering::Relaxed)
    }
}

/// What higher layers and functions keep from one call to the next, each in a type of its own.
pub struct Caches(Vec<Box<dyn Any + Send>>, Budget);

impl Caches {
    /// The cache of a type. `new` makes it when it is first asked for.
    #[inline]
    pub fn get<T: Any + Send>(&mut self, new: impl FnOnce(&Budget) -> T) -> &mut T {
        let at = self.0.iter().position(|cache| cache.is::<T>()).unwrap_or(self.0.len());
        if at == self.0.len() {
            self.0.push(Box::new(new(&self.1)));
        }
        self.0[at].downcast_mut().expect("the cache has been found by its type")
    }
}

/// One thread's scratch, through which the [`QueryContext`] is read too.
pub struct Context {
    pub query: QueryContext,
    pub deadline: Deadline,
    pub terms: Terms,
    pub graph: PropertyGraph,
    pub caches: Caches,
    /// The values of the variables of the comprehensions that are being evaluated.
    pub(crate) bound: Vec<Value>,
    /// The codes of the failures that filters have put off.
    pub(crate) postponed: Vec<ErrorCode>,
    /// A tally for each step, if the query is profiled.
    pub(crate) profile: Option<Vec<Tally>>,
    /// Only on the own thread of a statement that writes.
    pub(crate) editor: Option<Box<Editor>>,
    /// Plans another query inside this one. Only on the query's own thread.
    pub(crate) start_query: Option<StartQuery>,
    /// How many statements the present one is nested in.
    pub(super) nesting: usize,
    /// How many statements functions have started.
    pub(crate) statements: u64,
}

impl Deref for Context {
    type Target = QueryContext;

    fn deref(&self) -> &QueryContext {
        &self.query
    }
}

impl Context {
    pub fn new(snapshot: Snapshot, options: &Options) -> Self {
        let (budget, deadline) = (Budget::of(options, &snapshot), Deadline::new(options));
        let terms = Terms::new(&snapshot, options, &budget, deadline.clone());
        let query = QueryContext {
            snapshot,
            budget,
            catalogue: options.catalogue.clone(),
            clocks: Clocks::start(options),
            caller: options.caller.clone(),
            threads: options.threads,
            is_eager: options.eager,
            join: options.join,
            rewrites: options.rewrites,
            parse: options.parse,
            remote: options.remote.clone(),
            numbers: Arc::default(),
            adjacencies: Default::default(),
            columns: Default::default(),
        };
        Self { profile: options.profile.then(Vec::new), ..Self::of(query, deadline, terms) }
    }

    fn of(query: QueryContext, deadline: Deadline, terms: Terms) -> Self {
        let (graph, caches) =
            (PropertyGraph::new(&query.snapshot), Caches(Vec::new(), query.budget.clone()));
        let (bound, postponed, profile, editor, start_query, nesting) = Default::default();
        Self {
            query,
            deadline,
            terms,
            graph,
            caches,
            bound,
            postponed,
            profile,
            editor,
            start_query,
            nesting,
            statements: 0,
        }
    }

    /// A context for another thread of the same query, which `dismissal` stops too. It knows the
    /// terms that this one has so far.
    pub fn fork(&self, dismissal: Cancel) -> Result<Self> {
        let (query, terms) =
            (QueryContext { threads: 1, ..self.query.clone() }, self.terms.fork(&self.budget)?);
        Ok(Self {
            graph: self.graph.fork(),
            postponed: self.postponed.clone(),
            profile: self.profile.as_ref().map(|all| vec![Tally::default(); all.len()]),
            ..Self::of(query, self.deadline.with_dismissal(dismissal), terms)
        })
    }

    /// Does something whose terms stay for the rest of the query, as the constants of a plan must.
    pub(crate) fn pinning<T>(&mut self, act: impl FnOnce(&mut Self) -> T) -> T {
        let before = std::mem::replace(&mut self.terms.locals.is_pinning, true);
        let result = act(self);
        self.terms.locals.is_pinning = before;
        result
    }

    /// Moves on to a later state of the same transaction. A term that has been stored since keeps
    /// its local id too, so rows from before need [`Terms::current`] before they are joined.
    pub fn refresh(&mut self, snapshot: Snapshot) {
        self.terms.refresh(&snapshot);
        self.graph = PropertyGraph::new(&snapshot);
        let query = &mut self.query;
        (query.snapshot, (query.adjacencies, query.columns)) = (snapshot, Default::default());
    }

    /// Does something whose reads of the indexes are only for estimates, and so are not recorded.
    pub(crate) fn unrecorded<T>(&mut self, act: impl FnOnce(&mut Self) -> T) -> T {
        let (snapshot, adjacencies, columns) =
            (self.snapshot.unrecorded(), Default::default(), Default::default());
        let estimating = QueryContext { snapshot, adjacencies, columns, ..self.query.clone() };
        let recorded = std::mem::replace(&mut self.query, estimating);
        let result = act(self);
        self.query = recorded;
        result
    }

    /// What makes a request for `keyword`, and how much that may use.
    pub fn remote(&self, keyword: &str) -> Result<(Arc<dyn Remote>, RemoteLimits)> {
        let refusal = || {
            Error::Remote(format!(
                "{keyword} may not reach other servers; allow a URL prefix with --allow-url"
            ))
        };
        let limits = RemoteLimits { time: self.deadline.time_left(), memory: self.budget.left() };
        Ok((self.remote.clone().ok_or_else(refusal)?, limits))
    }
}
