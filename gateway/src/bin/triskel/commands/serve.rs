//! `triskel serve`.

use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use std::path::PathBuf;
use std::time::Duration;

use triskel::{Database, ServerOptions};

use crate::failure::{Failure, say};
use crate::flags::{memory, units, variable};
use crate::location::{self, Access};
use crate::{interrupt, logging};

#[derive(clap::Args)]
#[group(id = "serve")]
pub struct Arguments {
    /// A database's folder, which is created if missing, or a data file to load into a temporary one
    #[arg(value_name = "DB")]
    database: PathBuf,
    /// Where to listen; port 0 takes any free one
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:7878")]
    bind: String,
    /// Also speak Bolt, for Neo4j's drivers [default address: 127.0.0.1:7687]
    #[arg(long, value_name = "ADDRESS", num_args = 0..=1, default_missing_value = "127.0.0.1:7687")]
    bolt: Option<String>,
    /// A name by which clients ask for the database; may be repeated [default: neo4j]
    #[arg(long = "name", value_name = "NAME")]
    names: Vec<String>,
    /// Also serve each database in this folder, under its name; CREATE DATABASE puts one there
    #[arg(long, value_name = "FOLDER")]
    databases: Option<PathBuf>,
    /// Make SPARQL's default graph the union of all graphs
    #[arg(long)]
    union_default_graph: bool,
    #[command(flatten)]
    access: AccessArguments,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    memory: memory::Arguments,
    /// How much memory all queries together may hold [default: half of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = units::size, help_heading = "Memory")]
    server_memory: Option<usize>,
    /// How large all queries' temporary files may grow [default: 50GB]
    #[arg(long, value_name = "SIZE", value_parser = units::size, help_heading = "Memory")]
    spill_limit: Option<usize>,
    #[command(flatten)]
    pub log: logging::Arguments,
    /// Log a query that takes at least so long; 0 logs all [default: 1]
    #[arg(long, value_name = "SECONDS", value_parser = units::seconds, help_heading = "Log")]
    slow_query: Option<Duration>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Access (set TRISKEL_PASSWORD to ask for a password)")]
struct AccessArguments {
    /// Refuse every write, and follow the commits of the process that writes
    #[arg(long)]
    read_only: bool,
    /// Let clients without credentials read all databases, or with =NAME that one; may be repeated
    #[arg(long, value_name = "NAME", num_args = 0..=1, require_equals = true, default_missing_value = "*")]
    public_read: Vec<String>,
    /// Let other machines read and write without a password
    #[arg(long)]
    open_to_all: bool,
    /// Speak only TLS, with the certificate and its chain in this PEM file
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The PEM file of that certificate's private key
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Answer clients without a password under this public name too, or to * for any; may be repeated
    #[arg(long = "allow-host", value_name = "NAME")]
    allowed_hosts: Vec<String>,
    /// Let the web pages of this origin, or * for any, read and write; may be repeated
    #[arg(long, value_name = "ORIGIN")]
    cors: Vec<String>,
    /// Let SERVICE, LOAD and LOAD CSV read the URLs that start so; may be repeated
    #[arg(long = "allow-url", value_name = "PREFIX")]
    allowed_urls: Vec<String>,
    /// Let LOAD CSV read the files in this folder
    #[arg(long, value_name = "FOLDER")]
    import_dir: Option<PathBuf>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Limits")]
struct Limits {
    /// Stop a query after so long; 0 is no limit
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = units::seconds)]
    timeout: Duration,
    /// End an idle transaction or an unread answer after so long [default: 30, or --timeout if less]
    #[arg(long, value_name = "SECONDS", value_parser = units::seconds)]
    idle_timeout: Option<Duration>,
    /// Roll back a transaction that is open for so long; 0 is no limit [default: 600, or --timeout if more]
    #[arg(long, value_name = "SECONDS", value_parser = units::seconds)]
    transaction_timeout: Option<Duration>,
    /// The largest request or Bolt message [default: 64MiB]
    #[arg(long, value_name = "SIZE", value_parser = units::size)]
    max_request: Option<usize>,
    /// The largest upload to /store, once decompressed [default: 20GB]
    #[arg(long, value_name = "SIZE", value_parser = units::size)]
    max_upload: Option<usize>,
    /// The most connections, over HTTP and Bolt together [default: 2000]
    #[arg(long, value_name = "COUNT")]
    max_connections: Option<usize>,
    /// The most running queries [default: 500]
    #[arg(long, value_name = "COUNT")]
    max_queries: Option<usize>,
    /// The most transactions that are open over HTTP [default: 10000]
    #[arg(long, value_name = "COUNT")]
    max_transactions: Option<usize>,
}

impl Arguments {
    fn options(&self) -> Result<ServerOptions, Failure> {
        let (Self { access, limits, memory, .. }, mut options) = (self, ServerOptions::default());
        options.union_default_graph = self.union_default_graph;
        if !self.names.is_empty() {
            options.names = self.names.clone();
        }
        options.databases = self.databases.clone();
        options.read_only = access.read_only;
        options.public_read = access.public_read.clone();
        options.open_to_all = access.open_to_all;
        options.tls_certificate = access.tls_cert.clone();
        options.tls_key = access.tls_key.clone();
        options.allowed_hosts = access.allowed_hosts.clone();
        options.cors = access.cors.clone();
        options.allowed_urls = access.allowed_urls.clone();
        options.import_dir = access.import_dir.clone();
        options.user = variable("TRISKEL_USER")?.unwrap_or(options.user);
        options.password = variable("TRISKEL_PASSWORD")?;

        options.timeout = units::timeout(limits.timeout);
        options.idle_timeout = limits.idle_timeout;
        options.transaction_timeout =
            limits.transaction_timeout.map(|life| units::timeout(life).unwrap_or(Duration::MAX));
        options.max_request = limits.max_request.unwrap_or(options.max_request);
        options.max_upload = limits.max_upload.map_or(options.max_upload, |size| size as u64);
        options.max_connections = limits.max_connections.unwrap_or(options.max_connections);
        options.max_queries = limits.max_queries.unwrap_or(options.max_queries);
        options.max_transactions = limits.max_transactions.unwrap_or(options.max_transactions);

        options.query_memory = memory.query_memory.unwrap_or(options.query_memory);
        // Whoever gives one query more than all would have by default means it.
        let usual = options.server_memory.max(memory.query_memory.unwrap_or(0));
        options.server_memory = self.server_memory.unwrap_or(usual);
        options.spill_dir = memory.spill_dir.clone();
        options.spill_limit = self.spill_limit.map_or(options.spill_limit, |size| size as u64);
        options.slow_query = self.slow_query.or(options.slow_query);
        options.stop = interrupt::cancellation();
        options.check()?;
        Ok(options)
    }
}

pub fn run(arguments: Arguments) -> Result<(), Failure> {
    arguments.memory.economise();
    let mut options = arguments.options()?;
    // Many systems start a process with 1,024 files, and let it ask for more.
    let files = rlimit::increase_nofile_limit(1 << 20).unwrap_or(u64::MAX);

    // Binding comes first, so that a port in use costs no load and leaves no new database.
    let (listener, address) = listen(&arguments.bind, &options)?;
    let bolt = arguments.bolt.as_deref().map(|bolt| listen(bolt, &options)).transpose()?;
    let bolt_address = bolt.as_ref().map(|(_, address)| *address);
    options.bolt = bolt.map(|(listener, _)| listener.into());
    let access = if options.read_only { Access::Follow } else { Access::Create };
    let (path, buffer) = (&arguments.database, arguments.memory.buffer_size);
    let existed = Database::exists(path);
    let opened = location::open(path, &options.allowed_urls, access, buffer)?;

    let (_log, is_secure) = (arguments.log.start()?, options.tls_key.is_some());
    let [http, bolt] = if is_secure { ["https", "bolt+s"] } else { ["http", "bolt"] };
    let also = bolt_address.map(|address| format!(" and {bolt}://{address}")).unwrap_or_default();
    let new = if existed || opened.temporary.is_some() { "" } else { ", which is new and empty," };
    let greeting = format!("serving {}{new} at {http}://{address}{also}", path.display());
    if arguments.log.is_json() {
        tracing::info!("{greeting}")
    } else {
        say(greeting)
    }
    for address in [address].into_iter().chain(bolt_address).filter(|a| !a.ip().is_loopback()) {
        match (&options.password, options.read_only || !options.public_read.is_empty()) {
            (None, true) => tracing::warn!("anyone who can reach {address} can read the database"),
            (None, false) => {
                tracing::warn!("anyone who can reach {address} can change the database")
            }
            (Some(_), _) if is_secure => {}
            (Some(_), _) => {
                tracing::warn!("without --tls-cert, passwords reach {address} in the clear")
            }
        }
    }
    if files < options.max_connections as u64 {
        tracing::warn!(
            "the system allows {files} open files, which is fewer than --max-connections"
        );
    }
    if opened.temporary.is_some() && !options.read_only {
        tracing::warn!(
            "this is a temporary copy of a file, so writes last only until the server stops"
        );
    }
    Ok(triskel::serve(opened.database.clone(), listener, &options)?)
}

fn listen(address: &str, options: &ServerOptions) -> Result<(TcpListener, SocketAddr), Failure> {
    let failed = |error| Failure::io(format_args!("cannot listen on {address}"), &error);
    let candidates: Vec<_> = address.to_socket_addrs().map_err(failed)?.collect();
    candidates.iter().try_for_each(|candidate| options.check_address(*candidate))?;
    let listener = TcpListener::bind(&candidates[..]).map_err(failed)?;
    listener.local_addr().map(|address| (listener, address)).map_err(failed)
}
