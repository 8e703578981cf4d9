//! HTTP: its connections and its routes.

pub(super) mod accept;
pub(super) mod exchange;
pub(super) mod request;
pub(super) mod stream;
pub(super) mod upload;

use std::convert::Infallible;
use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use axum::Router;
use axum::body::Body;
use axum::extract::{DefaultBodyLimit, Extension, State};
use axum::http::{HeaderValue, Request, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, any, delete, get, post};
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use tower_service::Service as _;

use super::access::Admission;
use super::connection::{Connection, GREETING};
use super::refusal::Refusal;
use super::sparql::graph_store;
use super::{Service, access, activity, console, dgql, import, metrics, neo4j, sparql};
use exchange::Exchange;
use request::Incoming;

/// How long a connection may wait for the whole head of its next request.
const KEPT_ALIVE: Duration = Duration::from_secs(120);

/// Answers a connection's requests until it ends, or until the server stops and it is idle.
pub(super) async fn converse(
    service: Arc<Service>,
    routes: Router,
    Connection { stream, peer, refusal, .. }: Connection,
) -> io::Result<()> {
    let has_asked = AtomicBool::new(false);
    let answer = hyper::service::service_fn(|request: Request<hyper::body::Incoming>| {
        has_asked.store(true, Relaxed);
        let mut request = request.map(Body::new);
        request.extensions_mut().insert(peer);
        let (service, mut routes, refusal) = (service.clone(), routes.clone(), refusal.clone());
        async move {
            // An operator must be able to see into a full server, and to make room.
            let path = request.uri().path();
            let is_urgent =
                ["/health", "/metrics", "/queries"].iter().any(|own| path.starts_with(own));
            let Ok(mut response) = match refusal.clone().filter(|_| !is_urgent) {
                Some(refusal) => Ok(refusal.for_path(path)),
                None => access::guard(&service, request, |request| routes.call(request)).await,
            };
            if refusal.is_some() {
                response
                    .headers_mut()
                    .insert(header::CONNECTION, HeaderValue::from_static("close"));
            }
            Ok::<_, Infallible>(response)
        }
    });
    let mut builder = http1::Builder::new();
    builder.timer(TokioTimer::new()).header_read_timeout(KEPT_ALIVE);
    let mut connection = pin!(builder.serve_connection(TokioIo::new(stream), answer));
    let is_mute = async {
        tokio::time::sleep(GREETING).await;
        !has_asked.load(Relaxed)
    };
    tokio::select! {
        ended = &mut connection => return ended.map_err(io::Error::other),
        true = is_mute => return Err(io::ErrorKind::TimedOut.into()),
        () = service.stopping() => connection.as_mut().graceful_shutdown(),
    }
    connection.await.map_err(io::Error::other)
}

/// The console for a browser, and Neo4j's discovery document for other clients.
async fn root(
    State(service): State<Arc<Service>>,
    Extension(admission): Extension<Admission>,
    Incoming { head, .. }: Incoming,
) -> Result<impl IntoResponse, Refusal> {
    let response = match console::files::wants_page(&head) {
        true => console::files::page(&head)?,
        false => neo4j::discover(&service, &head, admission),
    };
    Ok(([(header::VARY, "Accept")], response))
}

type Handler = fn(&mut Exchange) -> Result<(), Refusal>;

pub(super) fn routes(service: Arc<Service>) -> Router {
    let on_thread = |work: Handler| {
        move |State(service), request: Incoming| exchange::run(service, request, work)
    };
    let refusing = |respond: fn(Refusal) -> Response, work: Handler| {
        async move |State(service), request: Result<Incoming, Refusal>| {
            async { exchange::run(service, request?, work).await }.await.unwrap_or_else(respond)
        }
    };
    let for_neo4j = |work: Handler| {
        let handler = refusing(neo4j::errors::respond, work);
        post(handler).delete(handler)
    };
    let for_console = |work: Handler| refusing(console::respond, work);
    let sparql = get(on_thread(sparql::handle)).post(on_thread(sparql::handle));
    let store = get(on_thread(graph_store::read))
        .delete(on_thread(graph_store::delete))
        .put(graph_store::write)
        .post(graph_store::write)
        .layer(DefaultBodyLimit::disable());
    let import = post(import::handle).layer(DefaultBodyLimit::disable());
    let choices = [sparql, store.clone()].map(|methods| methods.with_state(service.clone()));
    let endpoint = any(move |request: Request<Body>| {
        let mut methods: MethodRouter =
            choices[usize::from(graph_store::is_meant(&request))].clone();
        async move { methods.call(request).await }
    });
    let mut routes = Router::new();
    for path in ["/sparql", "/sparql/", "/query", "/update", "/db/{name}/sparql"] {
        routes = routes.route(path, endpoint.clone());
    }
    for database in ["", "/db/{name}"] {
        let dgql = get(on_thread(dgql::handle)).post(on_thread(dgql::handle));
        routes = routes
            .route(&format!("{database}/store"), store.clone())
            .route(&format!("{database}/store/{{*graph}}"), store.clone())
            .route(&format!("{database}/dgql"), dgql)
            .route(&format!("{database}/import"), import.clone())
            .route(&format!("{database}/import/preview"), import.clone());
    }
    routes
        .route("/db/{name}/query/v2", for_neo4j(neo4j::query_api::handle))
        .route("/db/{name}/query/v2/{*transaction}", for_neo4j(neo4j::query_api::handle))
        .route("/db/{name}/tx", for_neo4j(neo4j::legacy::handle))
        .route("/db/{name}/tx/{*transaction}", for_neo4j(neo4j::legacy::handle))
        .route("/", get(root))
        .route("/console/static/{file}", get(on_thread(console::files::handle)))
        .route("/console/schema", get(for_console(console::schema::handle)))
        .route("/console/object", get(for_console(console::object::handle)))
        .route("/console/search", get(for_console(console::search::handle)))
        .route("/console/check", post(for_console(console::query::check)))
        .route("/console/query", post(for_console(console::query::run)))
        .route("/console/ticket", post(for_console(console::tickets::issue)))
        .route("/console/outcome", post(for_console(console::tickets::outcome)))
        .route("/console/download", post(for_console(console::download::handle)))
        .route("/console/import", import.clone())
        .route("/console/import/preview", import)
        .route("/health", get("ok\n"))
        .route("/metrics", get(on_thread(metrics::handle)))
        .route("/queries", get(activity::list).delete(activity::cancel))
        .route("/queries/{id}", delete(activity::cancel))
        .fallback(async || Refusal::no_route())
        .with_state(service)
}
