//! How a query is run.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, SystemTime};

use triskel_ir::{Names, Parameters, Query, Rules};

/// How atoms are joined. Anything but `Auto` is for experiments and tests.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum JoinStrategy {
    /// Whatever is estimated to cost least.
    #[default]
    Auto,
    /// Leapfrog triejoin wherever the indexes allow it.
    Leapfrog,
    /// Index nested loops.
    NestedLoop,
    /// Hash joins.
    Hash,
}

/// Stops a running query from another thread. Clones share one flag.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// Makes the query fail at its next check, which is never far off.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`Cancel::cancel`] has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// Lowers a text in the language that has these rules, for a query that is running.
pub type Parse =
    fn(Rules, &str, Parameters, &crate::runtime::Context) -> crate::error::Result<Query>;

/// The settings of one query.
#[derive(Clone, Debug)]
pub struct Options {
    /// How atoms are joined.
    pub join: JoinStrategy,
    /// The most bytes that the query's tables, sorts and searches may hold together.
    pub memory: usize,
    /// What the query shares with others, besides its own limit.
    pub pool: Option<Arc<crate::runtime::Pool>>,
    /// Where rows go that do not fit in memory. By default that is the database's folder.
    pub spill_folder: Option<Arc<Path>>,
    /// The most bytes that one operator holds before it spills. Tests lower it to check spilling.
    pub spill_past: usize,
    /// The longest that the query may take, planning included.
    pub timeout: Option<Duration>,
    /// How much of that has gone already, as on parsing.
    pub spent: Duration,
    /// When its transaction began, unless that is with the query.
    pub transaction_start: Option<SystemTime>,
    /// The flag that stops it.
    pub cancel: Cancel,
    /// Whether to count the rows and the time of each step.
    pub profile: bool,
    /// How the plan writes variables and names.
    pub notation: crate::runtime::Notation,
    /// Whether to apply the rewrites that only serve speed. Tests turn them off to check them.
    pub rewrites: bool,
    /// The most threads that the query may run on. It takes no more than there are free cores.
    pub threads: usize,
    /// Whether to treat any input as a large one. Tests turn it on to check what those get.
    pub eager: bool,
    /// What makes the requests of SERVICE, LOAD and LOAD CSV. Without it they fail.
    pub remote: Option<Arc<dyn crate::runtime::Remote>>,
    /// The functions that the query was lowered against.
    pub catalogue: crate::runtime::Catalogue,
    /// What lowers the statements that procedures run. Without it they can run none.
    pub parse: Option<Parse>,
    /// What the caller lends to this query's procedures, such as a server's list of transactions.
    pub caller: Option<Arc<dyn std::any::Any + Send + Sync>>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            join: JoinStrategy::Auto,
            memory: 4_000_000_000,
            pool: None,
            spill_folder: None,
            spill_past: usize::MAX,
            timeout: None,
            spent: Duration::ZERO,
            transaction_start: None,
            cancel: Cancel::default(),
            profile: false,
            notation: Default::default(),
            rewrites: true,
            threads: usize::MAX,
            eager: false,
            remote: None,
            parse: None,
            caller: None,
            catalogue: Default::default(),
        }
    }
}

/// When a statement began, and when its transaction did.
#[derive(Clone, Copy)]
pub struct Clocks {
    pub statement: SystemTime,
    pub transaction: SystemTime,
}

impl Clocks {
    pub fn start(options: &Options) -> Self {
        let statement = SystemTime::now();
        Self { statement, transaction: options.transaction_start.unwrap_or(statement) }
    }
}

/// How the query's text writes things.
#[derive(Clone, Copy, Debug)]
pub struct Notation {
    /// A variable, from its bare name.
    pub variable: fn(&str) -> String,
    /// An IRI.
    pub name: fn(&str, &Names) -> String,
    /// An object's value for a key, from the two as they are written.
    pub property: fn(&str, &str) -> String,
}

impl Default for Notation {
    fn default() -> Self {
        Self {
            variable: |name| format!("?{name}"),
            name: |iri, names| names.shortest(iri),
            property: |object, key| format!("{object}.{key}"),
        }
    }
}
