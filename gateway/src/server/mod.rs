//! The server: one module for each protocol, and `exchange` to run their requests.
//!
//! The async workers only move bytes. Parsing, planning, execution and encoding all happen on one
//! blocking thread, so a small query costs one hop there and one back.

mod access;
mod activity;
mod bolt;
mod connection;
mod console;
mod dgql;
mod http;
mod import;
mod login;
mod machine;
mod maintenance;
mod metrics;
mod neo4j;
mod options;
mod queries;
mod quota;
mod refusal;
mod rights;
mod script;
mod sparql;
mod system;
mod tls;

use std::io;
use std::net::TcpListener;
use std::num::NonZero;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::watch;
use tokio::time::sleep;

use crate::lock::{Attempts, locked};
use crate::{Database, Error, ErrorKind, Pool, QueryOptions, Result};
pub use options::ServerOptions;
use quota::Quota;
use refusal::Refusal;
use rights::Principal;
use system::upkeep::Upkeep;

/// The stack of a thread that runs queries. Planning and execution recurse over the query.
const STACK: usize = 16 << 20;
/// How much of the database is read at the start, in the background, so that queries find it ready.
const MOST_WARMED: u64 = 4 << 30;
/// When the server stops, how long requests have to finish, and then to notice that they are cancelled.
const GRACE: Duration = Duration::from_secs(2);
const LAST_GRACE: Duration = Duration::from_secs(20);
/// How often a thread that waits looks whether it has been told to stop.
const POLL: Duration = Duration::from_millis(100);
/// Requests in memory may take this part of the server's. Parsing makes them far larger.
const SHARE_OF_REQUESTS: usize = 32;

/// What all requests share.
struct Service {
    system: system::System,
    logins: login::Logins,
    options: ServerOptions,
    /// Whether only this machine can connect.
    is_local: bool,
    tls: Option<tokio_rustls::TlsAcceptor>,
    started: Instant,
    is_stopping: watch::Sender<bool>,
    pool: Arc<Pool>,
    connections: Arc<Quota>,
    turned_away: Arc<Quota>,
    /// The bytes of the large requests that are in memory.
    requests: Arc<Quota>,
    queries: queries::Queries,
    metrics: metrics::Metrics,
    open: neo4j::OpenTransactions,
    sessions: neo4j::Sessions,
    tickets: console::tickets::Tickets,
}

impl Service {
    fn new(database: Database, options: &ServerOptions, is_local: bool) -> Result<Self> {
        let requests = options.server_memory / SHARE_OF_REQUESTS;
        Ok(Self {
            system: system::System::open(database, options)?,
            logins: login::Logins::new()?,
            options: options.clone(),
            is_local,
            tls: tls::acceptor(options)?,
            started: Instant::now(),
            is_stopping: watch::Sender::new(false),
            pool: Arc::new(Pool::new(options.server_memory, options.spill_limit)),
            connections: Quota::new(options.max_connections),
            turned_away: Quota::new(connection::MOST_TURNED_AWAY),
            requests: Quota::new(requests.max(options.max_request.saturating_mul(2))),
            queries: Default::default(),
            metrics: Default::default(),
            open: Default::default(),
            sessions: Default::default(),
            tickets: Default::default(),
        })
    }

    /// Only a request that may have effects sees transactions, since it can then end them.
    fn query_options(self: &Arc<Self>, principal: &Principal, has_effects: bool) -> QueryOptions {
        QueryOptions {
            pool: Some(self.pool.clone()),
            attempts: Some(Attempts::start()),
            server: Some(activity::for_queries(self, principal, has_effects)),
            ..self.options.for_query()
        }
    }

    /// A number that no other transaction or query has, in any database.
    fn next_number(&self) -> u64 {
        self.system.databases.default.next_number()
    }

    /// Notes a failure of a statement that is a transaction of its own, and tells whether to run it again.
    fn retries(&self, refusal: &Refusal, options: &mut QueryOptions) -> bool {
        let is_conflict = refusal.kind == Some(ErrorKind::Conflict);
        let Some(attempts) = options.attempts.as_mut().filter(|_| is_conflict) else {
            return false;
        };
        attempts.note_conflict();
        self.metrics.count_retry();
        true
    }

    /// The refusal of what would have been served at a quieter time. The log has the first, the
    /// second, the fourth and so on, so that overload does not flood it too.
    fn overloaded(&self, reason: &'static str, limit: &str) -> Refusal {
        let count = self.metrics.count_refusal(reason);
        if count.is_power_of_two() {
            tracing::warn!(limit, count, "overloaded");
        }
        let message = format!("the server is at its limit of {limit}; try again");
        Error::new(ErrorKind::Overloaded, message).into()
    }

    async fn stopping(&self) {
        // The sender lives as long as the service.
        let _ = self.is_stopping.subscribe().wait_for(|is_stopping| *is_stopping).await;
    }
}

/// Makes a panic the failure of one request.
fn contained<T>(work: impl FnOnce() -> Result<T, Refusal>) -> Result<T, Refusal> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(Refusal::internal()))
}

/// Does some work on a thread that gives way to all others. No thread can take its priority back.
fn in_spare_time(work: impl FnOnce() + Send) {
    let politely = || {
        // Elsewhere this would lower the whole process.
        #[cfg(target_os = "linux")]
        let _ = rustix::process::nice(19);
        work();
    };
    std::thread::scope(|scope| _ = std::thread::Builder::new().spawn_scoped(scope, politely));
}

/// A name that nobody can guess.
fn random_name() -> Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes)
        .map_err(|why| Error::io("cannot get random bytes", io::Error::other(why.to_string())))?;
    Ok(format!("{:032x}", u128::from_be_bytes(bytes)))
}

/// Answers requests until [`ServerOptions::stop`] is used. HTTP requests that are under way then have
/// two seconds to finish. After that all queries are cancelled, and open transactions are rolled back.
///
/// It logs through `tracing`. This blocks the thread and starts a runtime of its own, so it must not
/// be called from async code.
pub fn serve(database: Database, listener: TcpListener, options: &ServerOptions) -> Result<()> {
    let failed = |error| Error::io("cannot serve", error);
    options.check()?;
    for listener in [&listener].into_iter().chain(options.bolt.as_deref()) {
        options.check_address(listener.local_addr().map_err(failed)?)?;
    }
    database.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    let is_local = listener.local_addr().map_err(failed)?.ip().is_loopback();
    let service = Arc::new(Service::new(database, options, is_local)?);
    let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
    // A connection needs at most one thread, and a query may outlast its connection by a moment.
    let threads = options.max_connections.saturating_add(options.max_queries).min(1 << 20) + 16;
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(cores.div_ceil(4))
        .max_blocking_threads(threads)
        .thread_stack_size(STACK)
        .enable_all()
        .build()
        .map_err(failed)?;
    let (snapshot, stop) = (service.system.databases.default.snapshot(), options.stop.clone());
    runtime.spawn_blocking(move || in_spare_time(|| snapshot.warm(MOST_WARMED, &stop)));
    let kept = service.clone();
    runtime.spawn_blocking(move || {
        let mut upkeep = Upkeep::default();
        while !kept.options.stop.is_cancelled() {
            upkeep.run(&kept);
            std::thread::sleep(POLL);
        }
    });
    let served = runtime.block_on(listen(&service, listener));
    options.stop.cancel();
    service.queries.cancel_where(|_| true);
    service.sessions.all().iter().for_each(|session| _ = session.terminate(&service, None));
    drop(service.open.expired(Duration::ZERO));
    runtime.shutdown_timeout(LAST_GRACE);
    served.map_err(failed)
}

/// Rolls back the transactions that are too old, and those that are left idle between HTTP requests.
async fn sweep(service: Arc<Service>) {
    loop {
        sleep(POLL).await;
        let (overdue, idle) =
            (service.sessions.overdue(), service.open.expired(service.options.idle_time()));
        if !overdue.is_empty() || !idle.is_empty() {
            let service = service.clone();
            tokio::task::spawn_blocking(move || {
                overdue.iter().for_each(|session| session.expire(&service));
                idle.iter().for_each(neo4j::Session::expire_idle);
            });
        }
    }
}

async fn listen(service: &Arc<Service>, listener: TcpListener) -> io::Result<()> {
    let adopt = |listener: TcpListener| {
        listener.set_nonblocking(true).and_then(|()| tokio::net::TcpListener::from_std(listener))
    };
    let (for_http, routes) = (service.clone(), http::routes::router(service.clone()));
    let speak = move |connection| http::converse(for_http.clone(), routes.clone(), connection);
    let mut tasks =
        vec![tokio::spawn(connection::accept(service.clone(), adopt(listener)?, speak))];
    if let Some(listener) = &service.options.bolt {
        let (for_bolt, listener) = (service.clone(), adopt(listener.try_clone()?)?);
        let speak = move |connection| bolt::converse(for_bolt.clone(), connection);
        tasks.push(tokio::spawn(connection::accept(service.clone(), listener, speak)));
    }
    tasks.push(tokio::spawn(sweep(service.clone())));

    while !service.options.stop.is_cancelled() {
        sleep(POLL).await;
    }
    tasks.iter().for_each(|task| task.abort());
    service.is_stopping.send_replace(true);
    let stopped = Instant::now();
    while service.connections.used() > 0 && stopped.elapsed() < GRACE {
        sleep(POLL / 10).await;
    }
    Ok(())
}
