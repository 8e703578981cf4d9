//! A request that gets no answer: its status, and its reason as plain text.

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use triskel_ir::{ErrorCode, Span};

use crate::{Error, ErrorKind};

#[derive(Clone, Debug)]
pub(super) struct Refusal {
    pub status: StatusCode,
    pub message: String,
    /// The kind of the database's error, unless the request itself is at fault.
    pub kind: Option<ErrorKind>,
    /// Neo4j's code, where the kind does not tell it.
    pub code: Option<&'static str>,
    /// The bytes of the query that are at fault.
    pub span: Option<Span>,
    /// Whether some batches of the statement have been committed.
    pub is_partial: bool,
}

impl Refusal {
    pub fn new(status: StatusCode, message: impl Into<String>) -> Self {
        Self {
            status,
            message: message.into(),
            kind: None,
            code: None,
            span: None,
            is_partial: false,
        }
    }

    pub fn with_code(self, code: &'static str) -> Self {
        Self { code: Some(code), ..self }
    }

    /// The same refusal, with the reason if it is of a write and writes are banned.
    pub fn because_of(self, ban: Option<&str>) -> Self {
        ban.filter(|_| self.kind == Some(ErrorKind::ReadOnly)).map_or(self, Self::banned)
    }

    /// Whether it is about who asks, or where or when, and not about the statement.
    pub fn is_about_access(&self) -> bool {
        use ErrorKind::*;
        matches!(self.kind, Some(Overloaded | Forbidden | DatabaseNotFound))
            || self.status == StatusCode::UNAUTHORIZED
    }

    pub fn no_route() -> Self {
        Self::new(StatusCode::NOT_FOUND, "no such route")
    }

    pub fn bad_request(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    /// What a panic comes to.
    pub fn internal() -> Self {
        let message = "the request ended with an internal error; the server's log has more";
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, message)
    }

    /// The response that the clients of a path expect.
    pub fn for_path(self, path: &str) -> Response {
        if super::http::request::is_for_neo4j(path) {
            super::neo4j::errors::respond(self)
        } else if super::http::request::is_for_console(path) {
            super::console::respond(self)
        } else {
            self.into_response()
        }
    }

    /// The refusal of a write.
    pub fn banned(reason: &str) -> Self {
        Error::new(ErrorKind::ReadOnly, reason).into()
    }

    /// The refusal of a feature, by name.
    pub fn unsupported(feature: &str) -> Self {
        Error::new(ErrorKind::Unsupported, format!("{feature} is not supported")).into()
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        use ErrorKind::*;
        let status = match error.kind() {
            Syntax | Semantic | MissingParameter | Type | Unsupported | Limit | InvalidData
            | InvalidOption | Remote => StatusCode::BAD_REQUEST,
            DatabaseNotFound => StatusCode::NOT_FOUND,
            Unwritable => StatusCode::NOT_ACCEPTABLE,
            Constraint | Conflict => StatusCode::CONFLICT,
            Timeout => StatusCode::GATEWAY_TIMEOUT,
            Forbidden if error.code == Some(ErrorCode::UNAUTHORIZED) => StatusCode::UNAUTHORIZED,
            ReadOnly | Forbidden => StatusCode::FORBIDDEN,
            Cancelled | Locked | Busy | Overloaded => StatusCode::SERVICE_UNAVAILABLE,
            Memory | NotADatabase | Corrupt | Io => StatusCode::INTERNAL_SERVER_ERROR,
        };
        Self {
            status,
            message: error.to_string(),
            kind: Some(error.kind()),
            code: error.code.map(super::neo4j::status),
            span: error.span,
            is_partial: error.is_partial,
        }
    }
}

/// Adds the header that a response's status calls for.
pub(super) fn with_advice(mut response: Response) -> Response {
    let (name, value) = match response.status() {
        StatusCode::SERVICE_UNAVAILABLE => (header::RETRY_AFTER, "1"),
        StatusCode::UNAUTHORIZED => {
            (header::WWW_AUTHENTICATE, "Basic realm=\"Triskel\", charset=\"UTF-8\"")
        }
        _ => return response,
    };
    response.headers_mut().insert(name, HeaderValue::from_static(value));
    response
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        with_advice((self.status, self.message + "\n").into_response())
    }
}
