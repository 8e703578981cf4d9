//! Who may do what: the password, web pages of other sites, and which requests may write.
//!
//! A browser lets any page send a form to any address, this machine's included, and says so in
//! `Origin`. A site can also make its own name lead to this machine. Its pages then seem to be the
//! server's, but the name shows in `Host`, and the browser has no password for that name.

use std::convert::Infallible;
use std::net::{IpAddr, SocketAddr};

use axum::extract::Request;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::connection::Peer;
use super::http::request::Head;
use super::refusal::Refusal;
use super::{ServerOptions, Service, console};
use crate::remote::{host_name, is_loopback};

pub(super) const READ_ONLY: &str = "this server is read-only: it was started with --read-only";

/// How far a request is let in. Each one that is routed has this among its extensions.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Admission {
    Full,
    /// It has not given the password, and may learn only what is the same on every server.
    Anonymous,
}

/// Whether a path is served without the password. Neo4j's drivers ask for the discovery document
/// before they give any, and the console's page is what asks its user for it.
fn is_open(path: &str) -> bool {
    path == "/" || console::files::has(path)
}

/// Compares in a time that tells neither where the texts differ nor how long the secret is.
fn is_same(given: &str, secret: &str) -> bool {
    Sha256::digest(given).ct_eq(&Sha256::digest(secret)).into()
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
                self.admits(Some(user), password) & scheme.eq_ignore_ascii_case("basic")
            }
        }
    }

    fn names_origin(&self, origin: &str) -> bool {
        self.cors.iter().any(|named| named.trim_end_matches('/').eq_ignore_ascii_case(origin))
    }

    fn allows_origin(&self, origin: &str) -> bool {
        self.names_origin(origin) || self.names_origin("*")
    }

    /// Whether no stranger's site can have a name. A server for others is also known by the names of
    /// its own network.
    fn knows_host(&self, authority: &str, is_local: bool) -> bool {
        let name = host_name(authority).trim_end_matches('.').to_ascii_lowercase();
        let is_private = match name.rsplit_once('.') {
            Some((_, "localhost")) => true,
            Some((_, domain)) => !is_local && ["local", "internal"].contains(&domain),
            None => !is_local || name == "localhost",
        };
        let is_named = |host: &String| host == "*" || host_name(host).eq_ignore_ascii_case(&name);
        is_private || name.parse::<IpAddr>().is_ok() || self.allowed_hosts.iter().any(is_named)
    }
}

impl Service {
    /// Why a request may not write, if it may not.
    pub(super) fn ban_on_writes(&self, head: &Head) -> Option<&'static str> {
        let is_safe = matches!(head.method, Method::GET | Method::HEAD);
        let of_method = is_safe.then_some("a GET request cannot write; use POST");
        self.options.read_only.then_some(READ_ONLY).or(of_method)
    }

    /// Whether it lets in clients who may only read.
    pub(super) fn is_public(&self) -> bool {
        self.options.read_only && self.options.password.is_none()
    }

    /// Whether a request's query may see and end transactions. A GET has no effect, so it may not.
    pub(super) fn is_operator(&self, head: &Head) -> bool {
        head.method == Method::POST && self.check_operator(head).is_ok()
    }

    /// Fails for a client that may not see and cancel the queries of others. That is the public of
    /// a read-only server, which may come through a proxy on this machine.
    pub(super) fn check_operator(&self, head: &Head) -> Result<(), Refusal> {
        let is_forwarded =
            ["forwarded", "x-forwarded-for"].iter().any(|name| head.headers.contains_key(*name));
        let is_near =
            head.peer.address.ip().to_canonical().is_loopback() && is_loopback(head.host());
        if !self.is_public() || (is_near && !is_forwarded) {
            return Ok(());
        }
        let message =
            "a read-only server without a password shows its queries only to its own machine";
        Err(Refusal::new(StatusCode::FORBIDDEN, message))
    }

    /// The refusal of a wrong password, or of none.
    pub(super) fn unauthorized(&self, client: SocketAddr, has_tried: bool) -> Refusal {
        self.metrics.count_refusal("password");
        if has_tried {
            tracing::warn!(%client, "wrong user name or password");
        }
        Refusal::new(StatusCode::UNAUTHORIZED, "the user name or the password is wrong or missing")
    }

    fn check_access(&self, request: &Request) -> Result<Admission, Refusal> {
        let path = request.uri().path();
        if path == "/health" {
            return Ok(Admission::Anonymous);
        }
        let (options, headers) = (&self.options, request.headers());
        let field = |name: &str| headers.get(name).map(|value| text(value.as_bytes()));
        let forbid = |reason, message: String| {
            self.metrics.count_refusal(reason);
            Err(Refusal::new(StatusCode::FORBIDDEN, message))
        };
        let host = field("host");
        let is_foreign = match field("origin") {
            Some(origin) => {
                let authorities =
                    origin.split_once("://").map(|parts| parts.1).zip(host.as_deref());
                !authorities.is_some_and(|(a, b)| a.eq_ignore_ascii_case(b))
                    && !options.allows_origin(&origin)
            }
            // A script or an image has no origin. A link does no harm, since only the user sees it.
            None => {
                field("sec-fetch-site").is_some_and(|site| site.ends_with("-site"))
                    && field("sec-fetch-dest").is_none_or(|destination| destination != "document")
                    && !options.names_origin("*")
            }
        };
        if is_foreign {
            let message =
                "a web page of another site has no access, unless --cors names its origin";
            return forbid("origin", message.to_owned());
        }
        match (&options.password, host, request.extensions().get::<Peer>()) {
            (Some(_), ..) if is_open(path) && !headers.contains_key(header::AUTHORIZATION) => {
                Ok(Admission::Anonymous)
            }
            (Some(_), _, Some(peer)) if !options.authenticates(headers) => {
                Err(self.unauthorized(peer.address, headers.contains_key(header::AUTHORIZATION)))
            }
            (Some(_), _, None) => Err(Refusal::internal()),
            (None, Some(host), _) if !options.knows_host(&host, self.is_local) => forbid(
                "host",
                format!(
                    "a server without a password answers to the name {host:?} only with --allow-host"
                ),
            ),
            _ => Ok(Admission::Full),
        }
    }
}

/// Routes a request if its client has access, and adds the headers that browsers go by.
pub(super) async fn guard<F: Future<Output = Result<Response, Infallible>>>(
    service: &Service,
    mut request: Request,
    route: impl FnOnce(Request) -> F,
) -> Result<Response, Infallible> {
    let (options, headers) = (&service.options, request.headers());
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
    } else {
        match service.check_access(&request) {
            Ok(admission) => {
                request.extensions_mut().insert(admission);
                route(request).await?
            }
            Err(refusal) => refusal.for_path(request.uri().path()),
        }
    };
    let headers = response.headers_mut();
    // Answers and errors hold users' text, which a browser must not take for a page or a script.
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, text("nosniff"));
    if headers.get(header::CONTENT_TYPE).is_some_and(|kind| kind.as_bytes().ends_with(b"xml")) {
        headers.insert(
            header::CONTENT_SECURITY_POLICY,
            text("default-src 'none'; style-src 'unsafe-inline'"),
        );
    }
    if !options.cors.is_empty() {
        headers.append(header::VARY, text("Origin"));
    }
    if let Some(origin) = origin {
        headers
            .insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, if is_named { origin } else { text("*") });
        headers.insert(header::ACCESS_CONTROL_EXPOSE_HEADERS, text("Location, Retry-After"));
        // A password that the browser has kept is only for the sites that were named.
        if is_named {
            headers.insert(header::ACCESS_CONTROL_ALLOW_CREDENTIALS, text("true"));
        }
    }
    Ok(response)
}

#[cfg(test)]
mod tests {
    use super::ServerOptions;

    #[test]
    fn a_name_is_known_if_no_stranger_can_have_it() {
        let options =
            ServerOptions { allowed_hosts: vec!["Graph.test".into()], ..Default::default() };
        for (host, on_loopback, elsewhere) in [
            ("localhost:7878", true, true),
            ("[::1]:7878", true, true),
            ("10.1.2.3", true, true),
            ("graph.TEST:80", true, true),
            ("app.localhost", true, true),
            ("triskel:7878", false, true),
            ("db.svc.cluster.local", false, true),
            ("localhost.stranger.test", false, false),
            ("127.0.0.1.stranger.test", false, false),
            ("stranger.test.", false, false),
        ] {
            let known = [true, false].map(|is_local| options.knows_host(host, is_local));
            assert_eq!(known, [on_loopback, elsewhere], "{host}");
        }
    }
}
