//! The HTTP client. It follows redirects itself, so that each step is checked.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use ureq::http::header;
use ureq::tls::TlsConfig;
use ureq::{Agent, RequestBuilder};

use super::allowed::{self, Url};
use super::{Document, Request};

const MOST_REDIRECTS: usize = 10;
const CONNECT: Duration = Duration::from_secs(30);

static AGENT: LazyLock<Agent> = LazyLock::new(|| {
    let provider = super::cryptography();
    Agent::config_builder()
        .max_redirects(0)
        .http_status_as_error(false)
        .user_agent(concat!("Triskel/", env!("CARGO_PKG_VERSION")))
        .timeout_connect(Some(CONNECT))
        .tls_config(TlsConfig::builder().unversioned_rustls_crypto_provider(provider).build())
        .build()
        .into()
});

pub(super) fn send(
    mut url: Url,
    request: &Request,
    prefixes: &[String],
) -> Result<Document, String> {
    let start = Instant::now();
    let mut form = request.query.as_deref().map(|query| [("query", query)]);
    for _ in 0..=MOST_REDIRECTS {
        let time = request.time.map(|time| time.saturating_sub(start.elapsed()));
        let response = match form {
            Some(form) => prepare(AGENT.post(url.to_string()), &url, request, time).send_form(form),
            None => prepare(AGENT.get(url.to_string()), &url, request, time).call(),
        };
        let mut response = response.map_err(|why| format!("cannot reach <{url}>: {why}"))?;
        let field = |name| Some(response.headers().get(name)?.to_str().ok()?.to_owned());
        let (status, content_type) = (response.status(), field(header::CONTENT_TYPE));
        if let Some(location) = field(header::LOCATION).filter(|_| status.is_redirection()) {
            let next = url.resolve(&location).and_then(|next| allowed::admit(&next, prefixes));
            url = next.map_err(|why| format!("<{url}> redirects, and {why}"))?;
            form = form.filter(|_| status != 303);
        } else if status.is_success() {
            let media_type = super::media_type(&content_type.unwrap_or_default());
            let body = Box::new(response.into_body().into_reader());
            return Ok(Document { url: url.to_string(), media_type, body });
        } else {
            let mut reason = Vec::new();
            let start = std::io::Read::take(response.body_mut().as_reader(), 200);
            // The status says enough if the body cannot be read.
            let _ = std::io::Read::read_to_end(&mut { start }, &mut reason);
            let reason = String::from_utf8_lossy(&reason).replace(char::is_control, " ");
            return Err(format!("<{url}> answered {status}: {}", reason.trim()));
        }
    }
    Err(format!("<{url}> is reached by more than {MOST_REDIRECTS} redirects"))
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
