//! How a database is served.

use std::fmt;
use std::time::Duration;

use crate::{Cancel, Error, ErrorKind, QueryOptions, Result};

/// How to serve a database. Start from [`ServerOptions::default`].
#[derive(Clone)]
#[non_exhaustive]
pub struct ServerOptions {
    /// How long a query may take, sending its answer included. The default is a minute.
    pub timeout: Option<Duration>,
    /// How many bytes each query's sorts, joins and searches may hold, and each transaction's changes.
    pub query_memory: usize,
    /// Whether to refuse every write.
    pub read_only: bool,
    /// Whether SPARQL's default graph is the union of all graphs, where a request gives no dataset.
    pub union_default_graph: bool,
    /// The prefixes of the URLs that queries and uploads may read.
    pub allowed_urls: Vec<String>,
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
        self.for_query().check()
    }

    pub(super) fn for_query(&self) -> QueryOptions {
        QueryOptions {
            timeout: self.timeout,
            memory: self.query_memory,
            read_only: self.read_only,
            union_default_graph: self.union_default_graph,
            allowed_urls: self.allowed_urls.clone(),
            ..QueryOptions::default()
        }
    }
}

impl fmt::Debug for ServerOptions {
    /// The password is left out.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ServerOptions")
            .field("timeout", &self.timeout)
            .field("query_memory", &self.query_memory)
            .field("read_only", &self.read_only)
            .field("union_default_graph", &self.union_default_graph)
            .field("allowed_urls", &self.allowed_urls)
            .field("cors", &self.cors)
            .field("user", &self.user)
            .finish_non_exhaustive()
    }
}
