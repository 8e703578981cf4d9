//! What Neo4j's clients expect: its HTTP APIs, and what those share with Bolt.

pub(super) mod errors;
pub(super) mod legacy;
mod open;
pub(super) mod query_api;
mod replay;
mod session;
mod status;
pub(super) mod summary;
mod typed;
pub(super) mod values;

pub(super) use status::status;

use std::net::SocketAddr;

use axum::http::header;
use axum::response::{IntoResponse, Response};
use serde_json::json;

pub(super) use self::open::{Lease, OpenTransactions};
pub(super) use self::session::{Session, Sessions, Settings, left_idle};
use super::Service;
use super::http::request::{Head, JSON};
use super::rights::Principal;

/// The release of Neo4j whose protocols are spoken. Clients choose their features by it.
pub(super) const VERSION: &str = "5.26.0";

/// The discovery document, which tells a client where everything is. One that has not given the
/// password gets only what is the same on every server.
pub(super) fn discover(service: &Service, head: &Head) -> Response {
    let origin = head.origin();
    let mut document = json!({
        "query": format!("{origin}/db/{{databaseName}}/query/v2"),
        "transaction": format!("{origin}/db/{{databaseName}}/tx"),
        "neo4j_version": VERSION,
        "neo4j_edition": "community",
        "auth_config": { "oidc_providers": [] },
    });
    let is_admitted = head.principal != Principal::Anonymous || service.has_public();
    if is_admitted {
        document["triskel_version"] = env!("CARGO_PKG_VERSION").into();
    }
    let bolt = service.options.bolt.as_ref().filter(|_| is_admitted);
    if let Some(bolt) = bolt.and_then(|bolt| bolt.local_addr().ok()) {
        let address = advertised(bolt, head.host());
        let secure = if service.tls.is_some() { "+s" } else { "" };
        document["bolt_direct"] = format!("bolt{secure}://{address}").into();
        document["bolt_routing"] = format!("neo4j{secure}://{address}").into();
    }
    ([(header::CONTENT_TYPE, JSON)], document.to_string()).into_response()
}

/// For how many seconds a driver may keep the table, and its servers: one, in every role.
pub(super) fn routing_table(address: &str) -> (i64, serde_json::Value) {
    (
        300,
        ["ROUTE", "READ", "WRITE"]
            .map(|role| json!({ "role": role, "addresses": [address] }))
            .into(),
    )
}

/// Bolt's address for a client that has reached this machine as `authority`.
fn advertised(bolt: SocketAddr, authority: &str) -> String {
    let host = authority.rsplit_once(':').filter(|(_, port)| !port.contains(']'));
    match bolt.ip().is_unspecified() {
        true => format!("{}:{}", host.map_or(authority, |(host, _)| host), bolt.port()),
        false => bolt.to_string(),
    }
}
