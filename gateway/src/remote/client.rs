//! The HTTP client. It follows redirects itself, so that each step is checked.

use std::io::Read;
use std::sync::LazyLock;
use std::time::{Duration, Instant, SystemTime};

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use triskel_formats::import::Format;
use ureq::http::{Response, StatusCode, header};
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::{Agent, Body, RequestBuilder};

use super::allowed::{self, Url};
use super::{Document, Request};
use crate::Cancel;

const MOST_REDIRECTS: usize = 10;
const MOST_RETRIES: u32 = 5;
/// The longest wait before a retry, for a query that has no time-out.
const LONGEST_WAIT: Duration = Duration::from_secs(120);
const CONNECT: Duration = Duration::from_secs(30);
const POLL: Duration = Duration::from_millis(100);
const JSON_LD: &str = "application/ld+json";

static AGENT: LazyLock<Agent> = LazyLock::new(|| configuration().into());

/// How every request of Triskel's is made.
pub fn configuration() -> ureq::config::Config {
    let tls = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(super::cryptography())
        .root_certs(authorities());
    Agent::config_builder()
        .max_redirects(0)
        .http_status_as_error(false)
        .user_agent(concat!("Triskel/", env!("CARGO_PKG_VERSION")))
        .timeout_connect(Some(CONNECT))
        .tls_config(tls.build())
        .build()
}

/// Mozilla's certificate authorities, and those of `SSL_CERT_FILE` and `SSL_CERT_DIR` or else the system.
fn authorities() -> RootCerts {
    let own = rustls_native_certs::load_native_certs().certs;
    let all = own.iter().chain(webpki_root_certs::TLS_SERVER_ROOT_CERTS);
    all.map(|certificate| Certificate::from_der(certificate).to_owned()).into()
}

/// Where a request has its query.
#[derive(Clone, Copy)]
enum Query<'a> {
    InForm(&'a str),
    InUrl(&'a str),
    None,
}

pub(super) fn send(
    mut url: Url,
    request: &Request,
    prefixes: &[String],
    cancel: &Cancel,
) -> Result<Document, String> {
    let start = Instant::now();
    let time_left = || request.time.map(|time| time.saturating_sub(start.elapsed()));
    let mut query = request.query.as_deref().map_or(Query::None, Query::InForm);
    let (mut redirects, mut retries) = (0, 0);
    loop {
        let response = ask(&url, query, request, time_left());
        let response = response.map_err(|why| format!("cannot reach <{url}>: {why}"))?;
        let status = response.status();
        let media_type = super::media_type(field(&response, "content-type").unwrap_or_default());
        let elsewhere = match status.is_success() {
            true => alternate(&response, &media_type, request),
            false => field(&response, "location").filter(|_| status.is_redirection()),
        };
        let wait = retry_after(&response, retries)
            .filter(|wait| retries < MOST_RETRIES && *wait < time_left().unwrap_or(LONGEST_WAIT));
        if let Some(location) = elsewhere {
            redirects += 1;
            if redirects > MOST_REDIRECTS {
                return Err(format!("<{url}> is reached by more than {MOST_REDIRECTS} redirects"));
            }
            let next = url.resolve(location).and_then(|next| allowed::admit(&next, prefixes));
            url = next.map_err(|why| format!("<{url}> redirects, and {why}"))?;
            // The new URL of a GET has the query, if it still needs one.
            if status == StatusCode::SEE_OTHER || matches!(query, Query::InUrl(_)) {
                query = Query::None;
            }
        } else if let Some(mark) = mark_of_a_cut(&response) {
            return Err(format!("<{url}> has cut its answer short ({mark})"));
        } else if status.is_success() {
            let body = Box::new(response.into_body().into_reader());
            return Ok(Document { url: url.to_string(), media_type, body });
        } else if let (Query::InForm(text), 405 | 501) = (query, status.as_u16()) {
            query = Query::InUrl(text);
        } else if let Some(wait) = wait {
            retries += 1;
            sleep(wait, cancel)?;
        } else {
            let mut reason = Vec::new();
            // The status says enough if the body cannot be read.
            let _ = response.into_body().into_reader().take(200).read_to_end(&mut reason);
            let reason = String::from_utf8_lossy(&reason).replace(char::is_control, " ");
            return Err(format!("<{url}> answered {status}: {}", reason.trim()));
        }
    }
}

fn ask(
    url: &Url,
    query: Query,
    request: &Request,
    time: Option<Duration>,
) -> Result<Response<Body>, ureq::Error> {
    let mut target = url.to_string();
    match query {
        Query::InForm(text) => {
            return prepare(AGENT.post(target), url, request, time).send_form([("query", text)]);
        }
        Query::InUrl(text) => {
            target += if target.contains('?') { "&query=" } else { "?query=" };
            target.extend(utf8_percent_encode(text, NON_ALPHANUMERIC));
        }
        Query::None => {}
    }
    prepare(AGENT.get(target), url, request, time).call()
}

fn field<'a>(response: &'a Response<Body>, name: &str) -> Option<&'a str> {
    response.headers().get(name)?.to_str().ok()
}

/// What shows that an answer is partial. Virtuoso gives one when it runs out of time or rows.
fn mark_of_a_cut(response: &Response<Body>) -> Option<String> {
    let quoted = |name: &str| Some(format!("{name}: {}", field(response, name)?));
    let mark = quoted("X-SPARQL-MaxRows")
        .or_else(|| quoted("X-SQL-State").filter(|state| state.contains("S1TAT")))
        .or_else(|| {
            (response.status() == StatusCode::PARTIAL_CONTENT).then(|| "status 206".into())
        });
    mark.filter(|_| response.status().is_success())
}

/// How long to wait before asking again, if the server is only busy.
fn retry_after(response: &Response<Body>, retries: u32) -> Option<Duration> {
    let told = field(response, "retry-after").and_then(|text| match text.trim().parse() {
        Ok(seconds) => Some(Duration::from_secs(seconds)),
        Err(_) => {
            let date = httpdate::parse_http_date(text).ok()?;
            Some(date.duration_since(SystemTime::now()).unwrap_or_default())
        }
    });
    match response.status() {
        StatusCode::TOO_MANY_REQUESTS => told.or(Some(Duration::from_millis(500 << retries))),
        StatusCode::SERVICE_UNAVAILABLE => told,
        _ => None,
    }
}

fn sleep(time: Duration, cancel: &Cancel) -> Result<(), String> {
    let start = Instant::now();
    while let Some(left) = time.checked_sub(start.elapsed()) {
        if cancel.is_cancelled() {
            return Err("the request was stopped".to_owned());
        }
        std::thread::sleep(left.min(POLL));
    }
    Ok(())
}

/// Where a page that is no data, such as schema.org's, says that its JSON-LD is.
fn alternate<'a>(
    response: &'a Response<Body>,
    media_type: &str,
    request: &Request,
) -> Option<&'a str> {
    let is_data = media_type.ends_with("json") || Format::of_media_type(media_type).is_some();
    if is_data || !request.accept.contains(JSON_LD) {
        return None;
    }
    let fields = response.headers().get_all(header::LINK).iter();
    let links = fields.filter_map(|field| field.to_str().ok()).flat_map(|field| field.split('<'));
    links.filter_map(|link| link.split_once('>')).find_map(|(target, parameters)| {
        let has = |name: &str, wanted: &str| {
            parameters.split(';').filter_map(|pair| pair.split_once('=')).any(|(key, value)| {
                key.trim().eq_ignore_ascii_case(name)
                    && value.split(['"', ' ', ',']).any(|word| word.eq_ignore_ascii_case(wanted))
            })
        };
        (has("rel", "alternate") && has("type", JSON_LD)).then_some(target)
    })
}

fn prepare<B>(
    builder: RequestBuilder<B>,
    url: &Url,
    request: &Request,
    time: Option<Duration>,
) -> RequestBuilder<B> {
    let config = builder.header(header::ACCEPT, request.accept).config().timeout_global(time);
    if url.is_local() { config.proxy(None) } else { config }.build()
}
