//! The web console: its files, and the routes under `/console/` that only it uses.
//!
//! The page and these routes come from one binary, so they may change together in any release.
//! `console/src/protocol.ts` has the shapes of their JSON.

mod answer_graph;
mod caption;
mod cells;
pub(super) mod download;
pub(super) mod files;
mod matches;
pub(super) mod object;
mod picture;
pub(super) mod query;
mod rules;
pub(super) mod schema;
pub(super) mod search;
pub(super) mod session;
mod spreadsheet;
pub(super) mod tickets;

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::{Value as Json, json};

use super::http::exchange::Exchange;
use super::http::request::JSON;
use super::refusal::{self, Refusal};

/// A refusal as the console reads it. The span counts the bytes of the query.
fn fault(refusal: &Refusal) -> Json {
    let span = refusal.span.as_ref().map(|span| [span.start, span.end]);
    json!({ "message": refusal.message, "span": span })
}

pub(super) fn respond(refusal: Refusal) -> Response {
    let body = fault(&refusal).to_string();
    let mut response = refusal::with_advice(
        (refusal.status, [(header::CONTENT_TYPE, JSON)], body).into_response(),
    );
    // The console asks for the password itself. A browser that is offered Basic would ask too.
    if let Some(challenge) = response.headers_mut().get_mut(header::WWW_AUTHENTICATE) {
        *challenge = HeaderValue::from_static("Bearer realm=\"Triskel\"");
    }
    response
}

/// Starts a response that holds data, which no cache may keep.
fn start(exchange: &mut Exchange, content_type: &'static str) {
    exchange.responder.start(StatusCode::OK, content_type);
    exchange.responder.add_header(header::CACHE_CONTROL, "no-store");
}

fn send(exchange: &mut Exchange, document: &Json) -> Result<(), Refusal> {
    start(exchange, JSON);
    exchange.responder.finish(document.to_string().into_bytes())
}
