//! How a database is served.

use std::fmt;
use std::net::TcpListener;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use crate::{Cancel, Error, ErrorKind, QueryOptions, Result};

const USUAL_IDLE: Duration = Duration::from_secs(30);
const LONGEST_IDLE: Duration = Duration::from_secs(24 * 3600);

/// How to serve a database. Start from [`ServerOptions::default`].
#[derive(Clone)]
#[non_exhaustive]
pub struct ServerOptions {
    /// How long a query may take, sending its answer included. The default is a minute.
    pub timeout: Option<Duration>,
    /// How long an explicit transaction may be idle before it is rolled back. By default that is 30
    /// seconds, or `timeout` if that is less.
    pub idle_timeout: Option<Duration>,
    /// Where to speak Bolt, if anywhere.
    pub bolt: Option<Arc<TcpListener>>,
    /// How many bytes each query's sorts, joins and searches may hold, and each transaction's changes.
    pub query_memory: usize,
    /// Whether to refuse every write.
    pub read_only: bool,
    /// Whether SPARQL's default graph is the union of all graphs, where a request gives no dataset.
    pub union_default_graph: bool,
    /// The prefixes of the URLs that queries and uploads may read.
    pub allowed_urls: Vec<String>,
    /// The folder whose files LOAD CSV may read.
    pub import_dir: Option<PathBuf>,
    /// The origins whose web pages may read and write, such as `https://example.com`, or `*` for all.
    pub cors: Vec<String>,
    /// The user name that goes with the password. The default is `neo4j`.
    pub user: String,
    /// The password that clients must give. Without one, whoever can connect can read and write.
    pub password: Option<String>,
    /// Stops the server from another thread.
    pub stop: Cancel,
}

impl Default for ServerOptions {
    fn default() -> Self {
        Self {
            timeout: Some(Duration::from_secs(60)),
            query_memory: QueryOptions::default().memory,
            idle_timeout: None,
            bolt: None,
            import_dir: None,
            read_only: false,
            union_default_graph: false,
            allowed_urls: Vec::new(),
            cors: Vec::new(),
            user: "neo4j".to_owned(),
            password: None,
            stop: Cancel::default(),
        }
    }
}

impl ServerOptions {
    /// Fails for options with which [`serve`](crate::serve) would not start.
    pub fn check(&self) -> Result<()> {
        let invalid = |message: String| Err(Error::new(ErrorKind::InvalidOption, message));
        let is_origin = |origin: &str| {
            let host = origin.split_once("://").map(|(_, host)| host.trim_end_matches('/'));
            origin == "*" || host.is_some_and(|host| !host.is_empty() && !host.contains(['/', '*']))
        };
        if let Some(origin) = self.cors.iter().find(|origin| !is_origin(origin)) {
            return invalid(format!("{origin} is not an origin, such as https://example.com or *"));
        }
        if self.password.as_deref() == Some("") {
            return invalid("the password is empty; set one, or unset it to serve without".into());
        }
        if self.idle_timeout.is_some_and(|idle| idle.is_zero() || idle > LONGEST_IDLE) {
            return invalid("the idle time-out must be more than zero, and at most a day".into());
        }
        if let Some(folder) = self.import_dir.as_ref().filter(|folder| !folder.is_dir()) {
            return invalid(format!("there is no folder {} to import from", folder.display()));
        }
        self.for_query().check()
    }

    pub(super) fn idle_time(&self) -> Duration {
        self.idle_timeout
            .unwrap_or(self.timeout.map_or(USUAL_IDLE, |timeout| timeout.min(USUAL_IDLE)))
    }

    pub(super) fn for_query(&self) -> QueryOptions {
        QueryOptions {
            timeout: self.timeout,
            memory: self.query_memory,
            read_only: self.read_only,
            union_default_graph: self.union_default_graph,
            allowed_urls: self.allowed_urls.clone(),
            import_dirs: self.import_dir.iter().cloned().collect(),
            ..QueryOptions::default()
        }
    }
}

impl fmt::Debug for ServerOptions {
    /// The password is left out.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ServerOptions")
            .field("timeout", &self.timeout)
            .field("idle_timeout", &self.idle_timeout)
            .field("bolt", &self.bolt)
            .field("query_memory", &self.query_memory)
            .field("read_only", &self.read_only)
            .field("union_default_graph", &self.union_default_graph)
            .field("allowed_urls", &self.allowed_urls)
            .field("import_dir", &self.import_dir)
            .field("cors", &self.cors)
            .field("user", &self.user)
            .finish_non_exhaustive()
    }
}
