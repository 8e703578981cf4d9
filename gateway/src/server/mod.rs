//! The HTTP server: one module for each protocol, and `stream` to run their queries.
//!
//! The async workers only move bytes. Parsing, planning, execution and encoding all happen on one
//! blocking thread, so a small query costs one hop there and one back.

mod accept;
mod dgql;
mod query_api;
mod refusal;
mod request;
mod sparql;
mod stream;

use std::io;
use std::net::TcpListener;
use std::num::NonZero;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::DefaultBodyLimit;
use axum::http::StatusCode;
use axum::routing::{any, get, post};
use axum::serve::ListenerExt;

use crate::{Database, Error, QueryOptions, Result};
use refusal::Refusal;

/// The stack of a thread that runs queries. Planning and execution recurse over the query.
const STACK: usize = 16 << 20;

/// How to serve a database. Start from [`ServerOptions::default`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ServerOptions {
    /// How long a query may take, sending its answer included. The default is a minute.
    pub timeout: Option<Duration>,
    /// How many bytes each query's sorts, joins and searches may hold.
    pub query_memory: usize,
}

impl Default for ServerOptions {
    fn default() -> Self {
        let query_memory = QueryOptions::default().memory;
        Self { timeout: Some(Duration::from_secs(60)), query_memory }
    }
}

/// What all requests share.
struct Service {
    database: Database,
    options: ServerOptions,
}

impl Service {
    fn query_options(&self) -> QueryOptions {
        let ServerOptions { timeout, query_memory: memory } = self.options;
        QueryOptions { timeout, memory, read_only: true, ..QueryOptions::default() }
    }
}

/// Answers HTTP requests until the process gets Ctrl-C or SIGTERM, which cancels running queries.
///
/// This blocks the thread and starts a runtime of its own, so it must not be called from async code.
/// There is no authentication: whoever can reach the listener can read the database.
pub fn serve(database: Database, listener: TcpListener, options: &ServerOptions) -> Result<()> {
    let routes = routes().with_state(Arc::new(Service { database, options: options.clone() }));
    let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
    let run = || {
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(cores.div_ceil(4))
            .thread_stack_size(STACK)
            .enable_all()
            .build()?;
        listener.set_nonblocking(true)?;
        let stopped = runtime.block_on(async {
            // Without TCP_NODELAY the end of an answer can wait for an acknowledgement.
            let listener = tokio::net::TcpListener::from_std(listener)?
                .tap_io(|connection| _ = connection.set_nodelay(true));
            tokio::select! {
                served = axum::serve(listener, routes).into_future() => served,
                signalled = stop_signal() => signalled,
            }
        });
        runtime.shutdown_timeout(Duration::from_secs(1));
        stopped
    };
    run().map_err(|error| Error::io("cannot serve", error))
}

fn routes() -> Router<Arc<Service>> {
    let sparql = get(sparql::handle).post(sparql::handle);
    Router::new()
        .route("/sparql", sparql.clone())
        .route("/query", sparql)
        .route("/update", any(async || sparql::refuse_update()))
        .route("/dgql", get(dgql::handle).post(dgql::handle))
        .route("/db/{name}/query/v2", post(query_api::handle))
        .route("/db/{name}/query/v2/{*transaction}", any(query_api::refuse_transaction))
        .route("/health", get("ok\n"))
        .fallback(async || {
            let routes = "/sparql, /dgql, /db/neo4j/query/v2 and /health";
            Refusal::new(StatusCode::NOT_FOUND, format!("no such route; the routes are {routes}"))
        })
        .layer(DefaultBodyLimit::max(request::MAX_BODY))
}

#[cfg(unix)]
async fn stop_signal() -> io::Result<()> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut terminate = signal(SignalKind::terminate())?;
    tokio::select! {
        interrupted = tokio::signal::ctrl_c() => interrupted,
        _ = terminate.recv() => Ok(()),
    }
}

#[cfg(not(unix))]
async fn stop_signal() -> io::Result<()> {
    tokio::signal::ctrl_c().await
}
