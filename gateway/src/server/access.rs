//! Who may do what: the password, web pages of other sites, and which requests may write.
//!
//! A browser lets any page POST a form to any address, this machine's included. It cannot read the
//! answer, but a write needs none, so writes are refused by the request's `Origin`.

use std::hint::black_box;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use base64::prelude::{BASE64_STANDARD, Engine};

use super::refusal::Refusal;
use super::request::Head;
use super::{ServerOptions, Service, neo4j};
use crate::remote::is_loopback;

pub(super) const READ_ONLY: &str = "this server is read-only: it was started with --read-only";
pub(super) const UNAUTHORIZED: &str = "the user name or the password is wrong or missing";

/// Compares in a time that does not tell where the texts differ.
fn is_same(given: &str, secret: &str) -> bool {
    let pairs = given.bytes().zip(secret.bytes().cycle());
    pairs.fold(given.len() ^ secret.len(), |sum, (a, b)| black_box(sum | usize::from(a ^ b))) == 0
}

/// UTF-8, or else ISO 8859-1, which many clients send.
fn text(bytes: &[u8]) -> String {
    str::from_utf8(bytes)
        .map_or_else(|_| bytes.iter().copied().map(char::from).collect(), str::to_owned)
}

impl ServerOptions {
    /// Whether a client may come in. A bearer token is the password without a user name.
    pub(super) fn admits(&self, user: Option<&str>, password: &str) -> bool {
        self.password.as_ref().is_none_or(|secret| {
            is_same(password, secret) & user.is_none_or(|user| is_same(user, &self.user))
        })
    }

    fn authenticates(&self, headers: &HeaderMap) -> bool {
        let value = headers.get(header::AUTHORIZATION).map(|value| text(value.as_bytes()));
        let (scheme, token) = value.as_deref().and_then(|v| v.split_once(' ')).unwrap_or_default();
        let decoded = text(&BASE64_STANDARD.decode(token.trim()).unwrap_or_default());
        match scheme.to_ascii_lowercase().as_str() {
            // Neo4j's clients send a bearer token in base64.
            "bearer" => self.admits(None, token.trim()) | self.admits(None, &decoded),
            _ => {
                let (user, password) = decoded.split_once(':').unwrap_or_default();
                self.admits(Some(user), password)
                    & (self.password.is_none() || scheme.eq_ignore_ascii_case("basic"))
            }
        }
    }

    fn names_origin(&self, origin: &str) -> bool {
        self.cors.iter().any(|named| named.trim_end_matches('/').eq_ignore_ascii_case(origin))
    }

    fn allows_origin(&self, origin: &str) -> bool {
        self.names_origin(origin) || self.names_origin("*")
    }
}

impl Service {
    /// Why a request may not write, if it may not.
    pub(super) fn ban_on_writes(&self, head: &Head) -> Option<&'static str> {
        if self.options.read_only {
            return Some(READ_ONLY);
        }
        if matches!(head.method, Method::GET | Method::HEAD) {
            return Some("a GET request cannot write; use POST");
        }
        let origin = head.headers.get(header::ORIGIN)?.to_str().unwrap_or_default();
        // Any site can make its own name lead to this machine, and so seem to be the same origin.
        let is_own = origin.split_once("://").is_some_and(|(_, host)| {
            host.eq_ignore_ascii_case(head.host()) && (!self.is_local || is_loopback(host))
        });
        (!is_own && !self.options.allows_origin(origin))
            .then_some("a web page of another site cannot write, unless --cors names its origin")
    }
}

/// Checks the password, and answers for CORS.
pub(super) async fn guard(
    State(service): State<Arc<Service>>,
    request: Request,
    next: Next,
) -> Response {
    let (options, headers, path) = (&service.options, request.headers(), request.uri().path());
    let is = |test: fn(&ServerOptions, &str) -> bool| {
        headers.get(header::ORIGIN).filter(|origin| origin.to_str().is_ok_and(|o| test(options, o)))
    };
    let origin = is(ServerOptions::allows_origin).cloned();
    let is_named = is(ServerOptions::names_origin).is_some();
    let text = HeaderValue::from_static;

    let mut response = if origin.is_some() && request.method() == Method::OPTIONS {
        let wanted = headers.get(header::ACCESS_CONTROL_REQUEST_HEADERS).cloned();
        let allowed = [
            (header::ACCESS_CONTROL_ALLOW_METHODS, text("GET, HEAD, POST, PUT, DELETE")),
            (header::ACCESS_CONTROL_ALLOW_HEADERS, wanted.unwrap_or(text("Content-Type"))),
            (header::ACCESS_CONTROL_MAX_AGE, text("600")),
        ];
        (StatusCode::NO_CONTENT, allowed).into_response()
    } else if matches!(path, "/" | "/health") || options.authenticates(headers) {
        next.run(request).await
    } else {
        let refusal = Refusal::new(StatusCode::UNAUTHORIZED, UNAUTHORIZED);
        let challenge = [(header::WWW_AUTHENTICATE, "Basic realm=\"Triskel\", charset=\"UTF-8\"")];
        match path.starts_with("/db/") {
            true => (challenge, neo4j::errors::respond(refusal)).into_response(),
            false => (challenge, refusal).into_response(),
        }
    };
    let headers = response.headers_mut();
    if !options.cors.is_empty() {
        headers.append(header::VARY, text("Origin"));
    }
    if let Some(origin) = origin {
        headers
            .insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, if is_named { origin } else { text("*") });
        headers.insert(header::ACCESS_CONTROL_EXPOSE_HEADERS, text("Location"));
        // A password that the browser has kept is only for the sites that were named.
        if is_named {
            headers.insert(header::ACCESS_CONTROL_ALLOW_CREDENTIALS, text("true"));
        }
    }
    response
}
