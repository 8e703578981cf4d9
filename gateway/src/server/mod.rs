//! The server: one module for each protocol, and `exchange` to run their requests.
//!
//! The async workers only move bytes. Parsing, planning, execution and encoding all happen on one
//! blocking thread, so a small query costs one hop there and one back.

mod accept;
mod access;
mod bolt;
mod description;
mod dgql;
mod exchange;
mod graph_store;
mod neo4j;
mod options;
mod refusal;
mod request;
mod sparql;
mod stream;

use std::io;
use std::net::TcpListener;
use std::num::NonZero;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use axum::extract::{DefaultBodyLimit, State};
use axum::routing::{get, post};
use axum::serve::ListenerExt;
use axum::{Router, middleware};

use crate::{Cancel, Database, Error, Result};
use exchange::Exchange;
pub use options::ServerOptions;
use refusal::Refusal;
use request::Incoming;

/// The stack of a thread that runs queries. Planning and execution recurse over the query.
const STACK: usize = 16 << 20;
/// Writers that wait for their turn each hold a thread, and must leave some to readers.
const THREADS: usize = 4096;
/// How much of the database is read at the start, in the background, so that queries find it ready.
const MOST_WARMED: u64 = 4 << 30;
/// When the server stops, how long requests have to finish, and then to notice that they are cancelled.
const GRACE: Duration = Duration::from_secs(2);
const LAST_GRACE: Duration = Duration::from_secs(20);

/// What all requests share.
struct Service {
    database: Database,
    options: ServerOptions,
    /// Whether only this machine can connect.
    is_local: bool,
    open: neo4j::OpenTransactions,
    writers: neo4j::Writers,
}

/// Nothing that a lock guards is left half changed by a panic, so a poisoned one is still good.
fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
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
/// This blocks the thread and starts a runtime of its own, so it must not be called from async code.
pub fn serve(database: Database, listener: TcpListener, options: &ServerOptions) -> Result<()> {
    options.check()?;
    let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
    let run = || {
        let is_local = listener.local_addr()?.ip().is_loopback();
        let service = Arc::new(Service {
            database,
            options: options.clone(),
            is_local,
            open: Default::default(),
            writers: Default::default(),
        });
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(cores.div_ceil(4))
            .max_blocking_threads(THREADS)
            .thread_stack_size(STACK)
            .enable_all()
            .build()?;
        let (snapshot, stop) = (service.database.snapshot().inner, options.stop.clone());
        runtime.spawn_blocking(move || snapshot.warm(MOST_WARMED, || stop.is_cancelled()));
        let served = runtime.block_on(listen(service.clone(), listener));
        // Writers may be waiting behind one of these.
        drop(service.open.expired(Duration::ZERO));
        runtime.shutdown_timeout(LAST_GRACE);
        served
    };
    run().map_err(|error| Error::io("cannot serve", error))
}

async fn listen(service: Arc<Service>, listener: TcpListener) -> io::Result<()> {
    let stop = service.options.stop.clone();
    if let Some(bolt) = &service.options.bolt {
        bolt.set_nonblocking(true)?;
        let accepting =
            bolt::accept(service.clone(), tokio::net::TcpListener::from_std(bolt.try_clone()?)?);
        let stopped = stopped(stop.clone());
        tokio::spawn(async {
            tokio::select! {
                () = accepting => {}
                () = stopped => {}
            }
        });
    }
    tokio::spawn(neo4j::OpenTransactions::sweep(service.clone()));
    listener.set_nonblocking(true)?;
    // Without TCP_NODELAY the end of an answer can wait for an acknowledgement.
    let listener = tokio::net::TcpListener::from_std(listener)?
        .tap_io(|connection| _ = connection.set_nodelay(true));
    let http = axum::serve(listener, routes(service)).with_graceful_shutdown(stopped(stop.clone()));
    let overdue = async {
        stopped(stop).await;
        tokio::time::sleep(GRACE).await;
    };
    tokio::select! {
        served = http.into_future() => served,
        () = overdue => Ok(()),
    }
}

async fn stopped(stop: Cancel) {
    while !stop.is_cancelled() {
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
}

fn routes(service: Arc<Service>) -> Router {
    let on_thread = |work: fn(&mut Exchange) -> Result<(), Refusal>| {
        move |State(service), request: Incoming| exchange::run(service, request, work)
    };
    let for_neo4j = |work: fn(&mut Exchange) -> Result<(), Refusal>| {
        let handler = async move |State(service), request: Result<Incoming, Refusal>| {
            async { exchange::run(service, request?, work).await }
                .await
                .unwrap_or_else(neo4j::errors::respond)
        };
        post(handler).delete(handler)
    };
    let sparql = get(on_thread(sparql::handle)).post(on_thread(sparql::handle));
    let store = get(on_thread(graph_store::read))
        .delete(on_thread(graph_store::delete))
        .put(graph_store::write)
        .post(graph_store::write)
        .layer(DefaultBodyLimit::disable());
    let mut routes = Router::new();
    for path in ["/sparql", "/sparql/", "/query", "/update"] {
        routes = routes.route(path, sparql.clone());
    }
    routes = routes
        .route("/store", store.clone())
        .route("/store/{*graph}", store)
        .route("/dgql", get(on_thread(dgql::handle)).post(on_thread(dgql::handle)))
        .route("/db/{name}/query/v2", for_neo4j(neo4j::query_api::handle))
        .route("/db/{name}/query/v2/{*transaction}", for_neo4j(neo4j::query_api::handle))
        .route("/db/{name}/tx", for_neo4j(neo4j::legacy::handle))
        .route("/db/{name}/tx/{*transaction}", for_neo4j(neo4j::legacy::handle))
        .route("/", get(neo4j::discover))
        .route("/health", get("ok\n"))
        .fallback(async || Refusal::no_route());
    if service.options.password.is_some() || !service.options.cors.is_empty() {
        routes = routes.layer(middleware::from_fn_with_state(service.clone(), access::guard));
    }
    routes.with_state(service)
}
