//! What Neo4j's clients expect: its HTTP APIs, and what those share with Bolt.

pub(super) mod errors;
pub(super) mod legacy;
mod open;
pub(super) mod query_api;
mod session;
pub(super) mod summary;
mod typed;
pub(super) mod values;

use std::net::SocketAddr;
use std::sync::Arc;

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use serde_json::json;

pub(super) use self::open::OpenTransactions;
pub(super) use self::session::{Session, Writers};
use super::Service;
use super::request::{Incoming, JSON};

/// The release of Neo4j whose protocols are spoken. Clients choose their features by it.
pub(super) const VERSION: &str = "5.26.0";

/// The discovery document, which tells a client where everything is.
pub(super) async fn discover(
    State(service): State<Arc<Service>>,
    request: Incoming,
) -> impl IntoResponse {
    let origin = request.head.origin();
    let mut document = json!({
        "query": format!("{origin}/db/{{databaseName}}/query/v2"),
        "transaction": format!("{origin}/db/{{databaseName}}/tx"),
        "neo4j_version": VERSION,
        "neo4j_edition": "community",
        "auth_config": { "oidc_providers": [] },
        "triskel_version": env!("CARGO_PKG_VERSION"),
    });
    if let Some(bolt) = service.options.bolt.as_ref().and_then(|bolt| bolt.local_addr().ok()) {
        let address = advertised(bolt, request.head.host());
        document["bolt_direct"] = format!("bolt://{address}").into();
        document["bolt_routing"] = format!("neo4j://{address}").into();
    }
    ([(header::CONTENT_TYPE, JSON)], document.to_string())
}

/// Bolt's address for a client that has reached this machine as `authority`.
fn advertised(bolt: SocketAddr, authority: &str) -> String {
    let host = authority.rsplit_once(':').filter(|(_, port)| !port.contains(']'));
    match bolt.ip().is_unspecified() {
        true => format!("{}:{}", host.map_or(authority, |(host, _)| host), bolt.port()),
        false => bolt.to_string(),
    }
}
