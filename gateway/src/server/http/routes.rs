//! Every route, with who may use it. What a route may do with a database is for its [grant](crate::server::rights).

use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::extract::{DefaultBodyLimit, FromRequest, Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, any, delete, get, post};
use tower_service::Service as _;

use super::exchange::{self, Exchange};
use super::request::Incoming;
use crate::server::refusal::Refusal;
use crate::server::rights::Principal;
use crate::server::sparql::graph_store;
use crate::server::{
    Service, activity, console, dgql, import, maintenance, metrics, neo4j, script, sparql,
};

/// Before a path, it says that the path may start with a database's name.
const OF_ANY: &str = "[/db/{name}]";

type Handler = fn(&mut Exchange) -> Result<(), Refusal>;
type Methods = MethodRouter<Arc<Service>>;

/// Who may use a route, among the clients that the server lets in.
#[derive(Clone, Copy, PartialEq, Eq)]
enum For {
    All,
    /// Not the public of `--public-read`.
    Users,
    Admins,
}

fn table(service: &Arc<Service>) -> Vec<(&'static str, For, Methods)> {
    use For::*;
    let on_thread = |work: Handler| {
        async move |State(service), request: Request| {
            let uri = request.uri().clone();
            let run = async {
                let request = Incoming::from_request(request, &service).await?;
                exchange::run(service, request, work).await
            };
            run.await.unwrap_or_else(|refusal| refusal.for_path(uri.path()))
        }
    };
    let (reading, posting) = (|work| get(on_thread(work)), |work| post(on_thread(work)));
    let either = |work| reading(work).post(on_thread(work));
    let for_neo4j = |work| posting(work).delete(on_thread(work));
    let store = reading(graph_store::read)
        .delete(on_thread(graph_store::delete))
        .put(graph_store::write)
        .post(graph_store::write)
        .layer(DefaultBodyLimit::disable());
    let choices = [either(sparql::handle), store.clone()].map(|it| it.with_state(service.clone()));
    let endpoint = any(move |request: Request<Body>| {
        let mut methods: MethodRouter =
            choices[usize::from(graph_store::is_meant(&request))].clone();
        async move { methods.call(request).await }
    });
    let import = post(import::handle).layer(DefaultBodyLimit::disable());
    vec![
        ("[/db/{name}]/sparql", All, endpoint.clone()),
        ("[/db/{name}]/sparql/", All, endpoint.clone()),
        ("[/db/{name}]/query", All, endpoint.clone()),
        ("[/db/{name}]/update", All, endpoint),
        ("[/db/{name}]/store", All, store.clone()),
        ("[/db/{name}]/store/{*graph}", All, store),
        ("[/db/{name}]/dgql", All, either(dgql::handle)),
        ("[/db/{name}]/script", All, posting(script::handle)),
        ("/db/{name}/query/v2", All, for_neo4j(neo4j::query_api::handle)),
        ("/db/{name}/query/v2/{*transaction}", All, for_neo4j(neo4j::query_api::handle)),
        ("/db/{name}/tx", All, for_neo4j(neo4j::legacy::handle)),
        ("/db/{name}/tx/{*transaction}", All, for_neo4j(neo4j::legacy::handle)),
        ("[/db/{name}]/backup", Admins, reading(maintenance::backup)),
        ("[/db/{name}]/compact", Admins, posting(maintenance::compact)),
        ("[/db/{name}]/import", Admins, import.clone()),
        ("[/db/{name}]/import/preview", Admins, import.clone()),
        ("/health", All, get("ok\n")),
        ("/metrics", Users, reading(metrics::handle)),
        ("/queries", Users, get(activity::list).delete(activity::cancel)),
        ("/queries/{id}", Users, delete(activity::cancel)),
        ("/", All, get(root)),
        ("/console/static/{file}", All, reading(console::files::handle)),
        ("/console/session", All, reading(console::session::handle)),
        ("[/db/{name}]/console/schema", All, reading(console::schema::handle)),
        ("[/db/{name}]/console/object", All, reading(console::object::handle)),
        ("[/db/{name}]/console/search", All, reading(console::search::handle)),
        ("[/db/{name}]/console/check", All, posting(console::query::check)),
        ("[/db/{name}]/console/query", All, posting(console::query::run)),
        ("[/db/{name}]/console/ticket", All, posting(console::tickets::issue)),
        ("[/db/{name}]/console/outcome", All, posting(console::tickets::outcome)),
        ("[/db/{name}]/console/download", All, posting(console::download::handle)),
        ("[/db/{name}]/console/import", Admins, import.clone()),
        ("[/db/{name}]/console/import/preview", Admins, import),
    ]
}

pub(crate) fn router(service: Arc<Service>) -> Router {
    let (mut router, table) = (Router::new(), table(&service));
    let paths = Vec::from_iter(table.iter().map(|route| route.0)).join(", ");
    for (path, users, mut methods) in table {
        if users != For::All {
            methods = methods.route_layer(from_fn_with_state((service.clone(), users), admit));
        }
        router = match path.strip_prefix(OF_ANY) {
            Some(path) => {
                router.route(path, methods.clone()).route(&["/db/{name}", path].concat(), methods)
            }
            None => router.route(path, methods),
        };
    }
    let missing =
        Refusal::new(StatusCode::NOT_FOUND, format!("no such route; the routes are {paths}"));
    router.fallback(move || std::future::ready(missing.clone())).with_state(service)
}

/// Refuses a request before its body is read, unless the route is for its client.
async fn admit(
    State((service, users)): State<(Arc<Service>, For)>,
    request: Request,
    next: Next,
) -> Response {
    let principal = request.extensions().get().unwrap_or(&Principal::Anonymous);
    let admitted = service.rights(principal).and_then(|rights| match users {
        For::Admins => rights.check_admin(),
        _ if rights.must_change_password() => Err(rights.refuse("watch the server")),
        _ if *principal == Principal::Anonymous && !service.options.public_read.is_empty() => {
            Err(rights.refuse("watch the server"))
        }
        _ => Ok(()),
    });
    match admitted {
        Ok(()) => next.run(request).await,
        Err(refusal) => refusal.for_path(request.uri().path()),
    }
}

/// The console for a browser, and Neo4j's discovery document for other clients.
async fn root(
    State(service): State<Arc<Service>>,
    Incoming { head, .. }: Incoming,
) -> Result<impl IntoResponse, Refusal> {
    let response = match console::files::wants_page(&head) {
        true => console::files::page(&head)?,
        false => neo4j::discover(&service, &head),
    };
    Ok(([(header::VARY, "Accept")], response))
}
