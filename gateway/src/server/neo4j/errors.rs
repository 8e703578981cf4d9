//! Errors with Neo4j's status codes. Drivers retry a transaction whose code says `TransientError`.

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::{Value as Json, json};

use crate::ErrorKind;
use crate::server::http::request::JSON;
use crate::server::refusal::{Refusal, with_advice};

pub const TIMED_OUT: &str = "Neo.ClientError.Transaction.TransactionTimedOut";

pub fn code(refusal: &Refusal) -> &'static str {
    use ErrorKind::*;
    refusal.code.unwrap_or(match refusal.kind {
        // Neo4j calls every fault that it finds before running a syntax error.
        Some(Syntax | Semantic) => "Neo.ClientError.Statement.SyntaxError",
        Some(MissingParameter) => "Neo.ClientError.Statement.ParameterMissing",
        Some(DatabaseNotFound) => "Neo.ClientError.Database.DatabaseNotFound",
        Some(Type) => "Neo.ClientError.Statement.TypeError",
        Some(Constraint) => "Neo.ClientError.Schema.ConstraintValidationFailed",
        Some(Unsupported) => "Neo.ClientError.Statement.UnsupportedOperationError",
        Some(Limit | InvalidData) => "Neo.ClientError.Statement.ArgumentError",
        Some(Remote) => "Neo.ClientError.Statement.ExternalResourceFailed",
        Some(ReadOnly) => "Neo.ClientError.Statement.AccessMode",
        Some(Forbidden) => "Neo.ClientError.Security.Forbidden",
        Some(Memory) => "Neo.TransientError.General.MemoryPoolOutOfMemoryError",
        Some(Overloaded) => "Neo.TransientError.Request.NoThreadsAvailable",
        Some(Busy | Locked) => "Neo.TransientError.Transaction.LockAcquisitionTimeout",
        Some(Conflict) => "Neo.TransientError.Transaction.Outdated",
        Some(Timeout) => TIMED_OUT,
        Some(Cancelled) => "Neo.ClientError.Transaction.Terminated",
        Some(Corrupt) => "Neo.DatabaseError.General.StorageDamageDetected",
        None if refusal.status == StatusCode::UNAUTHORIZED => {
            "Neo.ClientError.Security.Unauthorized"
        }
        None if refusal.status == StatusCode::FORBIDDEN => "Neo.ClientError.Security.Forbidden",
        _ if refusal.status.is_client_error() => "Neo.ClientError.Request.Invalid",
        _ => "Neo.DatabaseError.General.UnknownError",
    })
}

/// The `errors` of an HTTP response.
pub fn list(refusal: &Refusal) -> Json {
    json!([{ "code": code(refusal), "message": refusal.message }])
}

pub fn respond(refusal: Refusal) -> Response {
    use ErrorKind::*;
    let status = match refusal.kind {
        Some(_) if code(&refusal).starts_with("Neo.DatabaseError") => {
            StatusCode::INTERNAL_SERVER_ERROR
        }
        Some(Overloaded | DatabaseNotFound | Conflict | Forbidden) | None => refusal.status,
        Some(_) => StatusCode::BAD_REQUEST,
    };
    let body = json!({ "errors": list(&refusal) }).to_string();
    with_advice((status, [(header::CONTENT_TYPE, JSON)], body).into_response())
}
