//! Which HTTP requests are let in, and as whom: credentials, and web pages of other sites.
//!
//! A browser lets any page send a form to any address, this machine's included, and says so in
//! `Origin`. A site can also make its own name lead to this machine. Its pages then seem to be the
//! server's, but the name shows in `Host`, and the browser has no password for that name.

use std::convert::Infallible;
use std::net::IpAddr;

use axum::extract::Request;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use base64::prelude::{BASE64_STANDARD, Engine};

use super::connection::Peer;
use super::http::request::Head;
use super::login::{Credentials, is_same};
use super::refusal::Refusal;
use super::rights::{Principal, READ_ONLY};
use super::{ServerOptions, Service, console};
use crate::remote::{host_name, is_loopback};

/// Whether a path is served without the password. Neo4j's drivers ask for the discovery document
/// before they give any, and the console's page is what asks its user for it.
fn is_open(path: &str) -> bool {
    path == "/" || console::files::has(path)
}

/// UTF-8, or else ISO 8859-1, which many clients send.
fn text(bytes: &[u8]) -> String {
    str::from_utf8(bytes)
        .map_or_else(|_| bytes.iter().copied().map(char::from).collect(), str::to_owned)
}

/// The address that a client's guesses count against. A proxy on this machine adds it to `X-Forwarded-For`.
fn client_address(peer: &Peer, headers: &HeaderMap) -> IpAddr {
    let (own, header) = (peer.address.ip(), headers.get_all("x-forwarded-for").iter().next_back());
    let told = header.and_then(|all| all.to_str().ok()?.rsplit(',').next()?.trim().parse().ok());
    told.filter(|_| own.to_canonical().is_loopback()).unwrap_or(own)
}

/// Whether a request comes from this machine, and not through a proxy on it.
fn is_near(peer: &Peer, headers: &HeaderMap) -> bool {
    let host = headers.get(header::HOST).map(|host| text(host.as_bytes()));
    peer.address.ip().to_canonical().is_loopback()
        && host.is_none_or(|host| is_loopback(&host))
        && !["forwarded", "x-forwarded-for"].iter().any(|name| headers.contains_key(*name))
}

impl ServerOptions {
    /// Those of a scheme that is not known are nobody's.
    fn credentials(&self, headers: &HeaderMap) -> Option<Credentials> {
        let value = text(headers.get(header::AUTHORIZATION)?.as_bytes());
        let (scheme, token) = value.split_once(' ').unwrap_or_default();
        let decoded = text(&BASE64_STANDARD.decode(token.trim()).unwrap_or_default());
        let is_encoded = self.password.as_ref().is_some_and(|secret| is_same(&decoded, secret));
        let (user, password) = match scheme.to_ascii_lowercase().as_str() {
            // Neo4j's clients send a bearer token in base64.
            "bearer" => (None, if is_encoded { &decoded } else { token.trim() }),
            "basic" => decoded.split_once(':').map(|it| (Some(it.0), it.1)).unwrap_or_default(),
            _ => (None, ""),
        };
        Some(Credentials { user: user.map(str::to_owned), password: password.to_owned() })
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

    /// Fails for a request that a web page of another site has made.
    pub(super) fn check_origin(&self, headers: &HeaderMap) -> Result<(), Refusal> {
        let options = &self.options;
        let field = |name: &str| headers.get(name).map(|value| text(value.as_bytes()));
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
            self.metrics.count_refusal("origin");
            let message =
                "a web page of another site has no access, unless --cors names its origin";
            return Err(Refusal::new(StatusCode::FORBIDDEN, message));
        }
        Ok(())
    }

    /// Fails if a request that has no password may not have its `Host`.
    pub(super) fn check_host(&self, headers: &HeaderMap) -> Result<(), Refusal> {
        let host = headers.get(header::HOST).map(|value| text(value.as_bytes()));
        let Some(host) = host.filter(|host| !self.options.knows_host(host, self.is_local)) else {
            return Ok(());
        };
        let message = format!(
            "without a password, the server answers to the name {host:?} only with --allow-host"
        );
        let has_password = self.options.password.is_some();
        Err(Refusal::new(
            if has_password { StatusCode::UNAUTHORIZED } else { StatusCode::FORBIDDEN },
            message,
        ))
    }

    /// Whether a client has got in by a password.
    pub(super) fn has_proved(&self, principal: &Principal) -> bool {
        self.options.password.is_some() && *principal != Principal::Anonymous
    }

    async fn check_access(
        &self,
        path: &str,
        headers: &HeaderMap,
        peer: &Peer,
    ) -> Result<Principal, Refusal> {
        if path == "/health" {
            return Ok(Principal::Anonymous);
        }
        self.check_origin(headers)?;
        let (options, credentials) = (&self.options, self.options.credentials(headers));
        if options.password.is_some() && credentials.is_none() && is_open(path) {
            return Ok(Principal::Anonymous);
        }
        let principal = self.log_in(client_address(peer, headers), credentials).await?;
        if !self.has_proved(&principal) {
            self.check_host(headers).inspect_err(|_| _ = self.metrics.count_refusal("host"))?;
        }
        // A read-only server that has no password is looked after from its own machine.
        let is_keeper =
            self.is_public() && options.public_read.is_empty() && is_near(peer, headers);
        Ok(if is_keeper { Principal::Administrator } else { principal })
    }
}

/// Routes a request if its client has access, and adds the headers that browsers go by.
pub(super) async fn guard<F: Future<Output = Result<Response, Infallible>>>(
    service: &Service,
    peer: Peer,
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
        let (path, headers) = (request.uri().path(), request.headers());
        match service.check_access(path, headers, &peer).await {
            Ok(principal) => {
                request.extensions_mut().insert(peer);
                request.extensions_mut().insert(principal);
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
