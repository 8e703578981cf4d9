//! Cypher over Neo4j's Query API v2, in plain JSON.
//!
//! An error after the first chunk follows the rows as `errors`, which clients take for failure under
//! any status.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::{Value as Json, json};
use triskel_formats::results::Format;

use super::exchange::{self, Exchange};
use super::refusal::Refusal;
use super::request::{self, Incoming, JSON};
use super::{Service, accept, stream};
use crate::output::Encoding;
use crate::{Changes, ErrorKind, Language};

pub(super) async fn handle(
    State(service): State<Arc<Service>>,
    request: Result<Incoming, Refusal>,
) -> Response {
    async { exchange::run(service, request?, run).await }.await.unwrap_or_else(refuse)
}

pub(super) async fn refuse_transaction() -> Response {
    refuse(Refusal::unsupported("an explicit transaction"))
}

fn run(exchange: &mut Exchange) -> Result<(), Refusal> {
    let Exchange { request, options, .. } = exchange;
    // Typed JSON would parse as plain JSON, with every parameter mistaken for a map.
    if request.head.media_type().starts_with("application/vnd.neo4j") {
        return Err(Refusal::unsupported("typed JSON"));
    }
    if request.head.media_type() != JSON {
        return Err(request.head.wrong_media_type(JSON));
    }
    accept::choose(&request.head.headers, &[(JSON, ())])?;
    let mut members = request.json()?;
    let text = request::take_text(&mut members, "statement")?;
    request::set_parameters(members.remove("parameters").unwrap_or_default(), options)?;
    if let Some(seconds) = members.get("maxExecutionTime").filter(|seconds| !seconds.is_null()) {
        let limit = seconds.as_f64().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        let limit =
            limit.ok_or_else(|| Refusal::bad_request("maxExecutionTime must be seconds"))?;
        options.timeout =
            options.timeout.into_iter().chain(Some(limit).filter(|l| !l.is_zero())).min();
    }
    let mut answer = exchange.query(Language::Cypher, &text)?;
    let outlet = &mut exchange.outlet;
    outlet.start(StatusCode::ACCEPTED, JSON);
    let ending = answer
        .encode(Encoding::Rows(Format::QueryApi), b"{\"data\":".into(), |chunk| outlet.send(chunk));
    let mut last = ending.rest;
    last.push(b'}');
    match ending.error {
        // A chunk that was not delivered leaves a gap, after which the JSON cannot be closed.
        Some(error) if !outlet.has_sent() || error.kind() == ErrorKind::Cancelled => {
            return Err(error.into());
        }
        Some(error) => stream::add_member(&mut last, "errors", &errors(&error.into())),
        None => {
            let notifications: Vec<_> = answer.warnings().iter().map(|w| notification(w)).collect();
            if !notifications.is_empty() {
                stream::add_member(&mut last, "notifications", &notifications.into());
            }
            if members.get("includeCounters") == Some(&true.into()) {
                stream::add_member(&mut last, "counters", &counters(answer.changes()));
            }
        }
    }
    outlet.finish(last)
}

pub(super) fn counters(changes: Changes) -> Json {
    json!({
        "containsUpdates": changes != Changes::default(),
        "nodesCreated": changes.nodes_created,
        "nodesDeleted": changes.nodes_deleted,
        "relationshipsCreated": changes.edges_created,
        "relationshipsDeleted": changes.edges_deleted,
        "propertiesSet": changes.properties_set,
        "labelsAdded": changes.labels_added,
        "labelsRemoved": changes.labels_removed,
    })
}

fn notification(warning: &str) -> Json {
    let kinds = [("label", "Label"), ("type", "RelationshipType"), ("key", "PropertyKey")];
    let mut words = warning.split(' ');
    let kind = words.find_map(|word| kinds.iter().find(|(noun, _)| *noun == word));
    let (noun, kind) = kind.unwrap_or(&kinds[2]);
    json!({
        "code": format!("Neo.ClientNotification.Statement.Unknown{kind}Warning"),
        "title": format!("The provided {noun} is not in the database."),
        "description": warning,
        "severity": "WARNING",
        "category": "UNRECOGNIZED",
    })
}

pub(super) fn refuse(refusal: Refusal) -> Response {
    let status = match refusal.kind {
        Some(_) if !code(&refusal).starts_with("Neo.DatabaseError") => StatusCode::BAD_REQUEST,
        _ => refusal.status,
    };
    let body = json!({ "errors": errors(&refusal) }).to_string();
    (status, [(header::CONTENT_TYPE, JSON)], body).into_response()
}

fn errors(refusal: &Refusal) -> Json {
    json!([{ "code": code(refusal), "message": refusal.message }])
}

fn code(refusal: &Refusal) -> &'static str {
    use ErrorKind::*;
    match refusal.kind {
        // Neo4j calls every fault that it finds before running a syntax error.
        Some(Syntax | Semantic) => "Neo.ClientError.Statement.SyntaxError",
        Some(MissingParameter) => "Neo.ClientError.Statement.ParameterMissing",
        Some(Type) => "Neo.ClientError.Statement.TypeError",
        Some(Constraint) => "Neo.ClientError.Schema.ConstraintValidationFailed",
        Some(Unsupported) => "Neo.ClientError.Statement.UnsupportedOperationError",
        Some(Limit) => "Neo.ClientError.Statement.ArgumentError",
        Some(Memory) => "Neo.TransientError.General.MemoryPoolOutOfMemoryError",
        Some(Timeout) => "Neo.ClientError.Transaction.TransactionTimedOut",
        Some(Cancelled) => "Neo.ClientError.Transaction.Terminated",
        None if refusal.status == StatusCode::UNAUTHORIZED => {
            "Neo.ClientError.Security.Unauthorized"
        }
        Some(Corrupt) => "Neo.DatabaseError.General.StorageDamageDetected",
        _ if refusal.status.is_client_error() => "Neo.ClientError.Request.Invalid",
        _ => "Neo.DatabaseError.General.UnknownError",
    }
}
