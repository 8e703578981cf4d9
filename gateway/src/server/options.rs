//! How a database is served.

use std::net::{SocketAddr, TcpListener};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use educe::Educe;

use super::{machine, tls};
use crate::{Cancel, Database, Error, QueryOptions, Result, naming};

const USUAL_IDLE: Duration = Duration::from_secs(30);
const USUAL_LIFE: Duration = Duration::from_secs(600);
const LONGEST_IDLE: Duration = Duration::from_secs(24 * 3600);

/// How to serve a database. Start from [`ServerOptions::default`].
#[derive(Clone, Educe)]
#[educe(Debug, Default)]
#[non_exhaustive]
pub struct ServerOptions {
    /// The names by which clients may ask for the default database. The default is `neo4j`.
    #[educe(Default = QueryOptions::default().database_names)]
    pub names: Vec<String>,
    /// A folder whose databases are served too, each under its folder's name. `CREATE DATABASE` puts one there.
    pub databases: Option<PathBuf>,
    /// How long a query may take, sending its answer included. The default is a minute.
    #[educe(Default = Some(Duration::from_secs(60)))]
    pub timeout: Option<Duration>,
    /// How long a client may leave a transaction idle or an answer unread before it loses that. By
    /// default it is 30 seconds, or `timeout` if that is less.
    pub idle_timeout: Option<Duration>,
    /// How long an explicit transaction may stay open. By default it is ten minutes, or `timeout` if that
    /// is more or is no limit.
    pub transaction_timeout: Option<Duration>,
    /// Where to speak Bolt, if anywhere.
    pub bolt: Option<Arc<TcpListener>>,
    /// How many bytes each query's sorts, joins and searches may hold.
    #[educe(Default = QueryOptions::default().memory)]
    pub query_memory: usize,
    /// How many bytes all queries together may hold. The default is half of the machine's memory.
    #[educe(Default = machine::memory() / 2)]
    pub server_memory: usize,
    /// As [`QueryOptions::spill_dir`].
    pub spill_dir: Option<PathBuf>,
    /// How many bytes the temporary files of all queries may take. The default is 50 GB.
    #[educe(Default = 50_000_000_000)]
    pub spill_limit: u64,
    /// The most bytes of a Bolt message, or of a request that is no upload. The default is 64 MiB.
    #[educe(Default = 64 << 20)]
    pub max_request: usize,
    /// The most bytes of an upload, before and after decompression. The default is 20 GB.
    #[educe(Default = 20_000_000_000)]
    pub max_upload: u64,
    /// The most connections, over HTTP and Bolt together. The default is 2,000.
    #[educe(Default = 2_000)]
    pub max_connections: usize,
    /// The most queries that run or wait for their turn to write. The default is 500.
    #[educe(Default = 500)]
    pub max_queries: usize,
    /// The most transactions that are open over HTTP. The default is 10,000.
    #[educe(Default = 10_000)]
    pub max_transactions: usize,
    /// From what time on a query is logged as slow. The default is a second.
    #[educe(Default = Some(Duration::from_secs(1)))]
    pub slow_query: Option<Duration>,
    /// A PEM file with the server's certificate and its chain. With one, HTTP and Bolt need TLS.
    pub tls_certificate: Option<PathBuf>,
    /// A PEM file with that certificate's private key.
    pub tls_key: Option<PathBuf>,
    /// Whether other machines may write without a password.
    pub open_to_all: bool,
    /// The public names to which a server without a password answers, or `*` for all.
    pub allowed_hosts: Vec<String>,
    /// Whether to refuse every write.
    pub read_only: bool,
    /// The databases that a client without credentials may read, by their names, or `*` for all.
    pub public_read: Vec<String>,
    /// Whether SPARQL's default graph is the union of all graphs, where a request gives no dataset.
    pub union_default_graph: bool,
    /// The prefixes of the URLs that queries and uploads may read.
    pub allowed_urls: Vec<String>,
    /// The folder whose files LOAD CSV may read.
    pub import_dir: Option<PathBuf>,
    /// The origins whose web pages may read and write, such as `https://example.com`, or `*` for all.
    pub cors: Vec<String>,
    /// The administrator's user name. The default is `neo4j`.
    #[educe(Default = "neo4j")]
    pub user: String,
    /// The administrator's password. Without one there are no users, and whoever can connect can do everything,
    /// or only read if `public_read` names a database.
    #[educe(Debug(ignore))]
    pub password: Option<String>,
    /// Stops the server from another thread.
    pub stop: Cancel,
}

impl ServerOptions {
    /// Fails for options with which [`serve`](crate::serve) would not start.
    pub fn check(&self) -> Result<()> {
        let invalid = |message: String| Err(Error::option(message));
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
        if self.transaction_timeout.is_some_and(|life| life.is_zero()) {
            return invalid("the time-out of a transaction must be more than zero".into());
        }
        if let Some(folder) = self.import_dir.as_ref().filter(|folder| !folder.is_dir()) {
            return invalid(format!("there is no folder {} to import from", folder.display()));
        }
        if let Some(host) = self.allowed_hosts.iter().find(|h| h.contains('/') || h.is_empty()) {
            return invalid(format!(
                "{host:?} is not the name of a host, such as graph.example.com"
            ));
        }
        if self.max_connections == 0 || self.max_queries == 0 {
            return invalid("a server needs room for at least one connection and one query".into());
        }
        self.public_read.chunks(1).filter(|name| *name != ["*"]).try_for_each(naming::check)?;
        if self.open_to_all && !self.public_read.is_empty() {
            return invalid("--open-to-all and --public-read exclude each other".into());
        }
        let is_unfit = |folder: &&PathBuf| {
            Database::exists(folder) || (!folder.is_dir() && (folder.exists() || self.read_only))
        };
        if let Some(folder) = self.databases.as_ref().filter(is_unfit) {
            let folder = folder.display();
            return invalid(format!("{folder} is not a folder with a folder for each database"));
        }
        tls::acceptor(self)?;
        self.for_query().check()
    }

    /// Fails for an address on which [`serve`](crate::serve) would not listen with these options.
    pub fn check_address(&self, address: SocketAddr) -> Result<()> {
        let is_guarded = self.password.is_some()
            || self.read_only
            || self.open_to_all
            || !self.public_read.is_empty();
        if is_guarded || address.ip().to_canonical().is_loopback() {
            return Ok(());
        }
        let message = format!(
            "anyone who can reach {address} could change the database; set TRISKEL_PASSWORD, or \
             give --read-only, or say with --open-to-all that you mean it"
        );
        Err(Error::option(message))
    }

    pub(super) fn idle_time(&self) -> Duration {
        self.idle_timeout
            .unwrap_or(self.timeout.map_or(USUAL_IDLE, |timeout| timeout.min(USUAL_IDLE)))
    }

    pub(super) fn transaction_life(&self) -> Option<Duration> {
        self.transaction_timeout.or(self.timeout.map(|timeout| timeout.max(USUAL_LIFE)))
    }

    pub(super) fn for_query(&self) -> QueryOptions {
        QueryOptions {
            database_names: self.names.clone(),
            timeout: self.timeout,
            memory: self.query_memory.min(self.server_memory),
            spill_dir: self.spill_dir.clone(),
            read_only: self.read_only,
            union_default_graph: self.union_default_graph,
            allowed_urls: self.allowed_urls.clone(),
            import_dirs: self.import_dir.iter().cloned().collect(),
            ..QueryOptions::default()
        }
    }
}
