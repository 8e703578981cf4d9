//! `triskel serve`.

use std::net::{SocketAddr, TcpListener};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use triskel::{Database, ServerOptions};

use crate::failure::{Failure, say, warn};
use crate::{interrupt, location, units};

#[derive(clap::Args)]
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
    /// Roll back a transaction that is idle for so long [default: 30, or --timeout if that is less]
    #[arg(long, value_name = "SECONDS", value_parser = units::seconds)]
    idle_timeout: Option<Duration>,
    /// Stop a query after so long; 0 is no limit
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = units::seconds)]
    timeout: Duration,
    /// How much memory each query may hold [default: 4GB]
    #[arg(long, value_name = "SIZE", value_parser = units::size)]
    query_memory: Option<usize>,
    /// Refuse every write
    #[arg(long)]
    read_only: bool,
    /// Make SPARQL's default graph the union of all graphs
    #[arg(long)]
    union_default_graph: bool,
    /// Let SERVICE, LOAD and LOAD CSV read the URLs that start so; may be repeated
    #[arg(long = "allow-url", value_name = "PREFIX")]
    allowed_urls: Vec<String>,
    /// Let LOAD CSV read the files in this folder
    #[arg(long, value_name = "FOLDER")]
    import_dir: Option<PathBuf>,
    /// Let the web pages of this origin, or * for any, read and write; may be repeated
    #[arg(long, value_name = "ORIGIN")]
    cors: Vec<String>,
}

pub fn run(arguments: Arguments) -> Result<(), Failure> {
    let mut options = ServerOptions::default();
    options.timeout = units::timeout(arguments.timeout);
    options.query_memory = arguments.query_memory.unwrap_or(options.query_memory);
    options.read_only = arguments.read_only;
    options.union_default_graph = arguments.union_default_graph;
    options.allowed_urls = arguments.allowed_urls;
    options.idle_timeout = arguments.idle_timeout;
    options.import_dir = arguments.import_dir;
    options.cors = arguments.cors;
    options.user = variable("TRISKEL_USER")?.unwrap_or(options.user);
    options.password = variable("TRISKEL_PASSWORD")?;
    options.stop = interrupt::watch();
    options.check()?;

    // Binding comes first, so that a port in use costs no load and leaves no new database.
    let (listener, address) = listen(&arguments.bind)?;
    let bolt = arguments.bolt.as_deref().map(listen).transpose()?;
    let bolt_address = bolt.as_ref().map(|(_, address)| *address);
    options.bolt = bolt.map(|(listener, _)| listener.into());
    let opened = location::open(&arguments.database, &options.allowed_urls, |path| {
        if options.read_only { location::to_read(path) } else { Ok(Database::open(path)?) }
    })?;
    let also = bolt_address.map(|address| format!(" and bolt://{address}")).unwrap_or_default();
    say(format_args!("serving {} at http://{address}{also}", arguments.database.display()));
    let is_open = |address: &SocketAddr| !address.ip().is_loopback() && options.password.is_none();
    for address in [address].into_iter().chain(bolt_address).filter(is_open) {
        let access = if options.read_only { "read" } else { "read and change" };
        warn(&[format!(
            "anyone who can reach {address} can {access} the database; set TRISKEL_PASSWORD"
        )]);
    }
    if opened.temporary.is_some() && !options.read_only {
        warn(&[
            "this is a temporary copy of a file, so writes last only until the server stops".into()
        ]);
    }
    let (database, (serving, stopped)) = (&opened.database, mpsc::channel());
    std::thread::scope(|scope| {
        scope.spawn(move || report_compactions(database, &stopped));
        let _serving = serving;
        Ok(triskel::serve(database.clone(), listener, &options)?)
    })
}

/// Warns of each failure of a compaction in the background, until the channel is closed.
fn report_compactions(database: &Database, stopped: &Receiver<()>) {
    let mut reported = None;
    while stopped.recv_timeout(Duration::from_secs(5)) == Err(RecvTimeoutError::Timeout) {
        let failure = database.compaction_failure();
        if let Some(why) = failure.as_ref().filter(|_| failure != reported) {
            warn(&[format!("a compaction failed, and will be tried again: {why}")]);
        }
        reported = failure;
    }
}

fn listen(address: &str) -> Result<(TcpListener, SocketAddr), Failure> {
    let bound = TcpListener::bind(address).and_then(|l| l.local_addr().map(|address| (l, address)));
    bound.map_err(|error| Failure::io(format_args!("cannot listen on {address}"), &error))
}

fn variable(name: &str) -> Result<Option<String>, Failure> {
    let value = std::env::var_os(name).map(|value| value.into_string()).transpose();
    value.map_err(|_| Failure::Usage(format!("{name} is not UTF-8")))
}
