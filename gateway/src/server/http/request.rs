//! Reads a request: its fields, its body and its media types.
//!
//! Text that is not UTF-8 is refused. Repairing it would run a query that nobody asked.

use std::io::Read;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::extract::{FromRequest, Request};
use axum::http::{HeaderMap, HeaderName, Method, StatusCode, Uri, header};
use http_body::Body as _;
use percent_encoding::percent_decode_str;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value as Json};

use crate::server::Service;
use crate::server::connection::Peer;
use crate::server::quota::Permit;
use crate::server::refusal::Refusal;
use crate::server::rights::Principal;
use crate::{Error, ErrorKind, QueryOptions};

/// How long a body may stall.
const BODY_TIMEOUT: Duration = Duration::from_secs(60);
/// A request up to this size is never refused for the sake of others.
const SMALL: usize = 64 << 10;
/// About what a value in JSON takes once it is parsed, and then a parameter.
const JSON_VALUE_BYTES: usize = 128;
pub(crate) const FORM: &str = "application/x-www-form-urlencoded";
pub(crate) const JSON: &str = "application/json";

/// The database that a path names with `/db/NAME`, and the rest of the path.
fn split_path(path: &str) -> (Option<&str>, &str) {
    let Some(rest) = path.strip_prefix("/db/") else { return (None, path) };
    let (name, route) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
    (Some(name), route)
}

/// Whether the clients of a path speak Neo4j's protocols.
pub(crate) fn is_for_neo4j(path: &str) -> bool {
    let (name, route) = split_path(path);
    name.is_some() && (route.starts_with("/query/") || route.starts_with("/tx"))
}

pub(crate) fn is_for_console(path: &str) -> bool {
    split_path(path).1.starts_with("/console/")
}

/// A request apart from its body.
pub(crate) struct Head {
    pub method: Method,
    pub uri: Uri,
    pub headers: HeaderMap,
    pub peer: Peer,
    pub principal: Principal,
}

impl Head {
    /// Takes the headers out of a request.
    pub fn of(request: &mut Request) -> Result<Self, Refusal> {
        let (method, uri) = (request.method().clone(), request.uri().clone());
        let peer = *request.extensions().get().ok_or_else(Refusal::internal)?;
        let principal = request.extensions().get().cloned().ok_or_else(Refusal::internal)?;
        Ok(Self { method, uri, headers: std::mem::take(request.headers_mut()), peer, principal })
    }

    /// The path without the database's name.
    pub fn route(&self) -> &str {
        split_path(self.uri.path()).1
    }

    /// The database that the path names, if it names one.
    pub fn database_name(&self) -> Option<String> {
        Some(percent_decode_str(split_path(self.uri.path()).0?).decode_utf8_lossy().into_owned())
    }

    /// The length that the body is said to have, or zero.
    pub fn length(&self) -> u64 {
        self.header(header::CONTENT_LENGTH).parse().unwrap_or(0)
    }

    /// A header's value, or the empty string.
    pub fn header(&self, name: HeaderName) -> &str {
        self.headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
    }

    /// The host and the port by which the client knows the server.
    pub fn host(&self) -> &str {
        let host = self.header(header::HOST);
        let is_plain = host.bytes().all(|b| b.is_ascii_alphanumeric() || b"-._:[]".contains(&b));
        if is_plain && !host.is_empty() { host } else { "localhost" }
    }

    /// The scheme, the host and the port. A proxy that ends TLS says so in a header.
    pub fn origin(&self) -> String {
        let is_secure = self.peer.is_secure
            || self.headers.get("x-forwarded-proto").is_some_and(|value| value == "https");
        [if is_secure { "https://" } else { "http://" }, self.host()].concat()
    }

    /// The URL without its query.
    pub fn url(&self) -> String {
        self.origin() + self.uri.path()
    }

    /// The body's media type in lower case, or the empty string if it has none.
    pub fn media_type(&self) -> String {
        crate::remote::media_type(self.header(header::CONTENT_TYPE))
    }

    /// The refusal of the body's media type.
    pub fn wrong_media_type(&self, expected: &str) -> Refusal {
        let message =
            format!("the Content-Type must be {expected}, and not {:?}", self.media_type());
        Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message)
    }

    /// Whether the body is compressed. Any way but gzip is refused.
    pub fn is_gzip(&self) -> Result<bool, Refusal> {
        match self.header(header::CONTENT_ENCODING).to_ascii_lowercase().as_str() {
            "" | "identity" => Ok(false),
            "gzip" | "x-gzip" => Ok(true),
            other => {
                let message = format!("the Content-Encoding must be gzip, and not {other:?}");
                Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message))
            }
        }
    }
}

/// Waits for more of a body, unless that has stalled.
pub(crate) async fn in_time<T>(next: impl Future<Output = T>) -> Result<T, Refusal> {
    let stalled = |_| {
        let message =
            format!("the body has stalled past the limit of {} s", BODY_TIMEOUT.as_secs());
        Refusal::new(StatusCode::REQUEST_TIMEOUT, message)
    };
    tokio::time::timeout(BODY_TIMEOUT, next).await.map_err(stalled)
}

impl Service {
    /// Makes room in memory for a request, or a Bolt message, that has grown to some size.
    pub(crate) fn hold(&self, size: usize, held: &mut Permit) -> Result<(), Refusal> {
        let mebibytes = |bytes: usize| (bytes as f64 / 1024.0 / 10.24).round() / 100.0;
        if size > self.options.max_request {
            let message = format!(
                "the request is over the limit of {} MiB (--max-request); /store takes larger data",
                mebibytes(self.options.max_request)
            );
            return Err(Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, message));
        }
        if size <= SMALL || held.grow_to(size) {
            return Ok(());
        }
        let limit = format!(
            "{} MiB of requests in memory (--server-memory)",
            mebibytes(self.requests.most())
        );
        Err(self.overloaded("requests", &limit))
    }
}

/// The next piece of a body. One that is cut short is an error.
pub(crate) async fn next_bytes(body: &mut Body) -> Result<Option<Bytes>, Refusal> {
    let frame =
        in_time(std::future::poll_fn(|cx| Pin::new(&mut *body).poll_frame(cx))).await?.transpose();
    let frame =
        frame.map_err(|why| Refusal::bad_request(format!("cannot read the body: {why}")))?;
    Ok(frame.map(|frame| frame.into_data().unwrap_or_default()))
}

pub(crate) struct Incoming {
    pub head: Head,
    body: Vec<u8>,
    /// How many values its JSON may have.
    most_values: usize,
    _held: Option<Permit>,
}

impl FromRequest<Arc<Service>> for Incoming {
    type Rejection = Refusal;

    async fn from_request(mut request: Request, service: &Arc<Service>) -> Result<Self, Refusal> {
        let (head, mut stream) = (Head::of(&mut request)?, request.into_body());
        let (mut body, mut held) = (Vec::new(), service.requests.open());
        // A length that is only declared is checked, and takes no room.
        service
            .hold(head.length().try_into().unwrap_or(usize::MAX), &mut service.requests.open())?;
        while let Some(bytes) = next_bytes(&mut stream).await? {
            service.hold(body.len() + bytes.len(), &mut held)?;
            body.extend_from_slice(&bytes);
        }
        if head.is_gzip()? {
            let packed = std::mem::take(&mut body);
            let mut text = flate2::read::MultiGzDecoder::new(&packed[..]);
            let not_gzip = |why| Refusal::bad_request(format!("the body is not gzip: {why}"));
            tokio::task::block_in_place(|| {
                while text.by_ref().take(SMALL as u64).read_to_end(&mut body).map_err(not_gzip)? > 0
                {
                    service.hold(body.len(), &mut held)?;
                }
                Ok::<_, Refusal>(())
            })?;
        }
        let most_values = service.options.query_memory / JSON_VALUE_BYTES;
        Ok(Self { head, body, most_values, _held: Some(held) })
    }
}

impl Incoming {
    pub fn without_body(head: Head) -> Self {
        Self { head, body: Vec::new(), most_values: 0, _held: None }
    }

    /// Parses JSON, unless its values would not fit in a query's memory.
    pub fn parse_json<T: DeserializeOwned>(&self, text: &str, what: &str) -> Result<T, Refusal> {
        if text.len() > self.most_values && count_values(text) > self.most_values {
            let message = format!(
                "the request has more than the {} JSON values that fit in --query-memory",
                self.most_values
            );
            return Err(Error::new(ErrorKind::Limit, message).into());
        }
        serde_json::from_str(text).map_err(|why| Refusal::bad_request(format!("{what}: {why}")))
    }

    pub fn text(&self) -> Result<&str, Refusal> {
        let text = str::from_utf8(&self.body).ok().filter(|text| {
            let content_type = || self.head.header(header::CONTENT_TYPE).to_ascii_lowercase();
            !text.contains('\0') || !content_type().contains("utf-16")
        });
        let text = text.ok_or_else(|| Refusal::bad_request("the body is not UTF-8"))?;
        Ok(text.trim_start_matches('\u{FEFF}'))
    }

    /// The fields of the URL, and of the body if that is a form.
    pub fn fields(&self, media_type: &str) -> Result<Fields<'_>, Refusal> {
        let is_form = self.head.method == Method::POST && media_type == FORM;
        Ok(Fields([
            self.head.uri.query().unwrap_or_default(),
            if is_form { self.text()? } else { "" },
        ]))
    }

    /// The members of the JSON object in the body. An empty body has none.
    pub fn json(&self) -> Result<Map<String, Json>, Refusal> {
        match self.text()?.trim() {
            "" => Ok(Map::new()),
            text => self.parse_json(text, "the body is not a JSON object"),
        }
    }
}

/// About how many values a JSON text has. An object counts as several, since it takes so much more.
fn count_values(text: &str) -> usize {
    let (mut count, mut is_quoted, mut bytes) = (0, false, text.bytes());
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => is_quoted = !is_quoted,
            b'\\' => _ = bytes.next(),
            b',' | b':' | b'[' if !is_quoted => count += 1,
            b'{' if !is_quoted => count += 8,
            _ => {}
        }
    }
    count
}

/// Takes a string out of a JSON object.
pub(crate) fn take_text(members: &mut Map<String, Json>, key: &str) -> Result<String, Refusal> {
    match members.remove(key) {
        Some(Json::String(text)) => Ok(text),
        _ => Err(Refusal::bad_request(format!("the body needs a string under \"{key}\""))),
    }
}

pub(crate) fn set_parameters(parameters: Json, options: &mut QueryOptions) -> Result<(), Refusal> {
    match parameters {
        Json::Null => Ok(()),
        Json::Object(members) => {
            let mut members = members.into_iter();
            Ok(members.try_for_each(|(name, json)| options.set_parsed_parameter(&name, json))?)
        }
        _ => Err(Refusal::bad_request("\"parameters\" must be a JSON object")),
    }
}

/// URL-encoded fields. Only those that are asked for are decoded, so others cannot fail a request.
pub(crate) struct Fields<'a>([&'a str; 2]);

impl<'a> Fields<'a> {
    pub fn of_url(head: &'a Head) -> Self {
        Self::of_uri(&head.uri)
    }

    pub fn of_uri(uri: &'a Uri) -> Self {
        Self([uri.query().unwrap_or_default(), ""])
    }

    pub fn is_empty(&self) -> bool {
        self.0 == ["", ""]
    }

    /// The still encoded values of a field.
    pub fn all(&self, name: &str) -> impl Iterator<Item = &str> {
        let fields = self.0.iter().flat_map(|text| text.split('&'));
        fields
            .map(|field| field.split_once('=').unwrap_or((field, "")))
            .filter(move |(key, _)| percent_decode_str(key).eq(name.bytes()))
            .map(|(_, value)| value)
    }

    /// The values of a field, apart from empty ones.
    pub fn list(&self, name: &str) -> Result<Vec<String>, Refusal> {
        let decode = |value: &str| match percent_decode_str(&value.replace('+', " ")).decode_utf8()
        {
            Ok(text) => Ok(text.into_owned()),
            Err(_) => Err(Refusal::bad_request(format!("the field `{name}` is not UTF-8"))),
        };
        self.all(name).filter(|value| !value.is_empty()).map(decode).collect()
    }

    pub fn get(&self, name: &str) -> Result<Option<String>, Refusal> {
        let mut values = self.list(name)?;
        if values.len() > 1 {
            return Err(Refusal::bad_request(format!("the field `{name}` is given twice")));
        }
        Ok(values.pop())
    }
}
