//! HTTP: its connections.

pub(super) mod accept;
pub(super) mod exchange;
pub(super) mod request;
pub(super) mod routes;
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
use axum::http::{HeaderValue, Request, header};
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use tower_service::Service as _;

use super::connection::{Connection, GREETING};
use super::{Service, access};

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
        let request = request.map(Body::new);
        let (service, mut routes, refusal) = (service.clone(), routes.clone(), refusal.clone());
        async move {
            // An operator must be able to see into a full server, and to make room.
            let path = request.uri().path();
            let is_urgent =
                ["/health", "/metrics", "/queries"].iter().any(|own| path.starts_with(own));
            let Ok(mut response) = match refusal.clone().filter(|_| !is_urgent) {
                Some(refusal) => Ok(refusal.for_path(path)),
                None => {
                    access::guard(&service, peer, request, |request| routes.call(request)).await
                }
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
