//! How a query runs: its parameters, its limits and its join strategy.

use std::any::Any;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use educe::Educe;
use serde_json::Value as Json;
use triskel_engine::JoinStrategy;
use triskel_formats::import::check_iri;
use triskel_ir::SharedLists;
#[cfg(feature = "server")]
pub(crate) use triskel_library::{Forbidden, Listing, Server, TransactionState};
use triskel_sparql::Operation;

use crate::lock::{Attempts, LockState};
use crate::naming::{self, Target};
use crate::remote::{self, Outside};
use crate::{Error, Result, Value};

/// How to run a query. Start from [`QueryOptions::default`].
#[derive(Clone, Debug, Educe)]
#[educe(Default)]
#[non_exhaustive]
pub struct QueryOptions {
    /// The values of a DGQL or Cypher query's `$parameters`.
    pub parameters: BTreeMap<String, Value>,
    /// How long the query may take from its start to its last row. By default there is no limit.
    pub timeout: Option<Duration>,
    /// How many bytes its sorts, joins and searches may hold, and how many of its changes stay in memory.
    #[educe(Default = triskel_engine::Options::default().memory)]
    pub memory: usize,
    /// Where its sorts, groupings and DISTINCTs go when they outgrow that. By default it is the
    /// database's folder or, if that is read-only, the system's temporary one.
    pub spill_dir: Option<PathBuf>,
    /// Further limits on memory and on temporary files, for all queries with this pool together.
    pub pool: Option<Arc<crate::Pool>>,
    /// How patterns are joined.
    pub join: Join,
    /// Whether to count rows and time for [`Answer::plan`](crate::Answer::plan).
    pub profile: bool,
    /// Stops the query from another thread.
    pub cancel: Cancel,
    /// The IRI against which SPARQL resolves relative IRIs.
    pub base: Option<String>,
    /// The graphs whose merge is SPARQL's default graph. If this or `named_graphs` has any, the two
    /// take the place of a query's FROM and FROM NAMED, and serve as an update's USING.
    pub default_graphs: Vec<String>,
    /// The graphs that SPARQL's GRAPH ranges over.
    pub named_graphs: Vec<String>,
    /// Whether SPARQL's default graph is the union of all graphs, where no dataset is given.
    pub union_default_graph: bool,
    /// The prefixes of the URLs that SERVICE, LOAD and LOAD CSV may read, redirects included. That
    /// needs the feature `remote`.
    pub allowed_urls: Vec<String>,
    /// The folders in which LOAD CSV looks for the path of a `file:` URL, in order. It reads no file
    /// outside them.
    pub import_dirs: Vec<PathBuf>,
    /// Whether to plan the query and not run it. The answer then has a plan and no rows.
    pub explain: bool,
    /// Whether to refuse a query that writes, with [`ErrorKind::ReadOnly`].
    pub read_only: bool,
    /// The names by which Cypher's USE may ask for the database. The default is `neo4j`. Any other
    /// fails with [`ErrorKind::DatabaseNotFound`].
    #[educe(Default = vec![naming::DEFAULT.to_owned()])]
    pub database_names: Vec<String>,
    /// Whether to apply the rewrites that only serve speed. It is there for tests, and may go.
    #[doc(hidden)]
    #[educe(Default = true)]
    pub rewrites: bool,
    /// The long lists among the parameters, if they have been moved here. Null is left in their places.
    pub(crate) lists: SharedLists,
    /// Whether SPARQL text must be a query or an update.
    #[educe(Default = Operation::Any)]
    pub(crate) operation: Operation,
    /// Whether it runs on a graph, or on a server's `system`, which has none.
    #[educe(Default = Target::Graph)]
    pub(crate) target: Target,
    /// When its transaction began, if that is only a snapshot.
    pub(crate) transaction_start: Option<SystemTime>,
    /// The attempts so far, if the caller runs a write again after a conflict.
    pub(crate) attempts: Option<Attempts>,
    pub(crate) lock: LockState,
    /// The server in which it runs, as a boxed `Server`.
    pub(crate) server: Option<Arc<dyn Any + Send + Sync>>,
}

impl QueryOptions {
    /// Sets a parameter from JSON text.
    pub fn set_json_parameter(&mut self, name: &str, json: &str) -> Result<()> {
        let json = serde_json::from_str(json).map_err(|cause| {
            let message =
                format!("the parameter {name} is not JSON: {cause}; text needs double quotes");
            Error::option(message)
        })?;
        self.set_parsed_parameter(name, json)
    }

    pub(crate) fn set_parsed_parameter(&mut self, name: &str, json: Json) -> Result<()> {
        let value = from_json(json).ok_or_else(|| {
            Error::option(format!("the parameter {name} has an integer over {}", i64::MAX))
        })?;
        self.parameters.insert(name.to_owned(), value);
        Ok(())
    }

    /// Replaces the parameters, so that a batch of rows is not copied on its way to the engine.
    #[cfg(feature = "server")]
    pub(crate) fn share_parameters(&mut self, mut parameters: BTreeMap<String, Value>) {
        let lists = parameters.iter_mut().filter_map(|(name, value)| {
            value.is_long_list().then(|| (name.clone(), Arc::new(std::mem::take(value))))
        });
        self.lists = lists.collect();
        self.parameters = parameters;
    }

    pub(crate) fn check(&self) -> Result<()> {
        naming::check(&self.database_names)?;
        if let Some(folder) = self.spill_dir.as_ref().filter(|folder| !folder.is_dir()) {
            return Err(Error::option(format!(
                "there is no folder {} for temporary files",
                folder.display()
            )));
        }
        let mut graphs = self.default_graphs.iter().chain(&self.named_graphs);
        graphs
            .try_for_each(|iri| check_iri(iri).map_err(|why| format!("the graph {why}")))
            .and_then(|()| self.allowed_urls.iter().try_for_each(|url| remote::check_prefix(url)))
            .map_err(Error::option)
    }

    pub(crate) fn for_sparql(&self) -> triskel_sparql::Options {
        triskel_sparql::Options {
            base: self.base.clone(),
            default_graphs: self.default_graphs.clone(),
            named_graphs: self.named_graphs.clone(),
            union_default_graph: self.union_default_graph,
            operation: self.operation,
        }
    }

    pub(crate) fn for_engine(&self) -> triskel_engine::Options {
        let outside = Arc::new(
            Outside::urls(&self.allowed_urls, &self.cancel).with_folders(&self.import_dirs),
        );
        triskel_engine::Options {
            join: match self.join {
                Join::Auto => JoinStrategy::Auto,
                Join::Leapfrog => JoinStrategy::Leapfrog,
                Join::NestedLoop => JoinStrategy::NestedLoop,
                Join::Hash => JoinStrategy::Hash,
            },
            memory: self.memory,
            pool: self.pool.clone(),
            spill_folder: self.spill_dir.as_deref().map(Arc::from),
            // A time past what the clock can count is no limit.
            timeout: self.timeout.filter(|&timeout| Instant::now().checked_add(timeout).is_some()),
            cancel: self.cancel.0.clone(),
            transaction_start: self.transaction_start,
            profile: self.profile,
            rewrites: self.rewrites,
            remote: Some(outside),
            caller: self.server.clone(),
            ..Default::default()
        }
    }
}

/// The JSON parser has already limited the depth.
pub(crate) fn from_json(json: Json) -> Option<Value> {
    Some(match json {
        Json::Null => Value::Null,
        Json::Bool(boolean) => Value::Boolean(boolean),
        Json::Number(number) if number.is_f64() => Value::Float(number.as_f64()?),
        Json::Number(number) => Value::Integer(number.as_i64()?),
        Json::String(text) => Value::String(text),
        Json::Array(items) => Value::List(items.into_iter().map(from_json).collect::<Option<_>>()?),
        Json::Object(members) => {
            let entries = members.into_iter().map(|(key, json)| Some((key, from_json(json)?)));
            Value::Map(entries.collect::<Option<_>>()?)
        }
    })
}

/// How the atoms of a pattern are joined. All give the same rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "server", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Join {
    /// Whichever the planner estimates to be cheapest.
    #[default]
    Auto,
    /// Leapfrog triejoin, wherever the indexes allow it.
    Leapfrog,
    /// Index nested loops.
    NestedLoop,
    /// Hash joins.
    Hash,
}

/// Stops the queries, imports and servers whose options hold a clone of it.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let db = triskel::Database::open(folder.path())?;
/// use triskel::{ErrorKind, Language, QueryOptions};
///
/// let options = QueryOptions::default();
/// let cancel = options.cancel.clone();
/// std::thread::spawn(move || cancel.cancel());
/// let slow = "UNWIND range(1, 999999) AS a UNWIND range(1, 999999) AS b RETURN sum(a % b)";
/// let answer = db.query(Language::Cypher, slow, &options);
/// let rows = answer.and_then(|rows| rows.collect::<Result<Vec<_>, _>>());
/// assert_eq!(rows.unwrap_err().kind(), ErrorKind::Cancelled);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cancel(triskel_engine::Cancel);

impl Cancel {
    /// Stops them. A query or an import fails with [`ErrorKind::Cancelled`].
    pub fn cancel(&self) {
        self.0.cancel();
    }

    /// Whether [`Cancel::cancel`] has been called on any clone.
    pub fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }
}
