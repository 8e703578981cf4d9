//! A server's URL in place of a folder: requests to that server, as the user whom the environment names.

use std::io::{self, Read};
use std::path::Path;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use ureq::http::{Request, StatusCode, Uri, header, request};
use ureq::unversioned::resolver::DefaultResolver;
use ureq::unversioned::transport::{
    Buffers, ConnectionDetails, Connector, DefaultConnector, NextTimeout, Transport,
};
use ureq::{Agent, AsSendBody, BodyReader};

use crate::failure::Failure;
use crate::flags::variable;
use crate::interrupt;

/// How often a wait for the server looks for a Ctrl-C.
const POLL: Duration = Duration::from_millis(100);
const LONGEST_REFUSAL: u64 = 1 << 20;

#[derive(Clone)]
pub struct Client {
    agent: Agent,
    /// The server's, with `/db/NAME` if a database is named.
    pub url: String,
    authorization: Option<String>,
}

impl Client {
    /// The client for a DB argument, if that is a URL.
    pub fn of(location: &Path) -> Result<Option<Self>, Failure> {
        let url = location.to_str().unwrap_or_default().trim_end_matches('/');
        let scheme = url.split_once("://").map(|(scheme, _)| scheme.to_ascii_lowercase());
        let usage = |why: &str| {
            Err(Failure::Usage(format!(
                "{why}; a server's URL is like http://localhost:7878/db/NAME"
            )))
        };
        match (scheme.as_deref(), url.parse::<Uri>()) {
            (Some("http" | "https"), _) if url.contains('@') => {
                return usage(
                    "give the user and the password in TRISKEL_USER and TRISKEL_PASSWORD",
                );
            }
            (Some("http" | "https"), Ok(uri)) if uri.query().is_none() && !url.contains('#') => {}
            (Some("http" | "https"), _) => return usage("the URL is not valid"),
            (Some(scheme), _) if scheme.starts_with("bolt") || scheme.starts_with("neo4j") => {
                return usage("this command speaks HTTP, and not Bolt");
            }
            _ => return Ok(None),
        }
        let user = variable("TRISKEL_USER")?.unwrap_or(triskel::ServerOptions::default().user);
        let basic =
            |password| format!("Basic {}", BASE64_STANDARD.encode(format!("{user}:{password}")));
        let connector = DefaultConnector::new().chain(Interruptible(()));
        Ok(Some(Self {
            agent: Agent::with_parts(
                triskel::wire::configuration(),
                connector,
                DefaultResolver::default(),
            ),
            url: url.to_owned(),
            authorization: variable("TRISKEL_PASSWORD")?.map(basic),
        }))
    }

    /// The same for another database of the server.
    pub fn using(&self, name: &str) -> Self {
        let server = self.url.rsplit_once("/db/").map_or(&*self.url, |(server, _)| server);
        let name = percent_encoding::utf8_percent_encode(name, percent_encoding::NON_ALPHANUMERIC);
        Self { url: format!("{server}/db/{name}"), ..self.clone() }
    }

    /// The start of a request for a route such as `/backup`.
    pub fn request(&self, method: &str, route: &str) -> request::Builder {
        let request = Request::builder().method(method).uri([&self.url, route].concat());
        self.authorization.iter().fold(request, |it, own| it.header(header::AUTHORIZATION, own))
    }

    /// Sends a request, and gives the body of a response that is a success.
    pub fn send(
        &self,
        request: request::Builder,
        body: impl AsSendBody,
    ) -> Result<BodyReader<'static>, Failure> {
        let response = request.body(body).map_err(Into::into).and_then(|it| self.agent.run(it));
        let response = response.map_err(|error| self.broken(&error.into_io()))?;
        let (status, body) = (response.status(), response.into_body().into_reader());
        if status.is_success() {
            return Ok(body);
        }
        let reason = io::read_to_string(body.take(LONGEST_REFUSAL)).unwrap_or_default();
        Err(Failure::Failed(match (status, reason.trim_end()) {
            (StatusCode::UNAUTHORIZED, reason) => {
                format!("{reason}; they are read from TRISKEL_USER and TRISKEL_PASSWORD")
            }
            // A proxy's page says no more than its status.
            (_, reason) if reason.is_empty() || reason.starts_with('<') => {
                format!("{} answered {status}", self.url)
            }
            (_, reason) if reason.starts_with("no such route") => {
                format!("{} is not the URL of a server, or that and /db/NAME", self.url)
            }
            (_, reason) => reason.to_owned(),
        }))
    }

    /// The failure of the connection.
    pub fn broken(&self, error: &io::Error) -> Failure {
        Failure::Failed(match interrupt::has_come() {
            true => "the request was cancelled".to_owned(),
            false => format!("the connection to {} has failed: {error}", self.url),
        })
    }
}

/// A connection that Ctrl-C closes, which makes the server cancel its query, or what makes connections so.
#[derive(Debug)]
struct Interruptible<T>(T);

impl<T: Transport> Connector<T> for Interruptible<()> {
    type Out = Interruptible<T>;

    fn connect(
        &self,
        _: &ConnectionDetails,
        made: Option<T>,
    ) -> Result<Option<Self::Out>, ureq::Error> {
        Ok(made.map(Interruptible))
    }
}

impl<T: Transport> Transport for Interruptible<T> {
    fn buffers(&mut self) -> &mut dyn Buffers {
        self.0.buffers()
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), ureq::Error> {
        self.0.transmit_output(amount, timeout)
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, ureq::Error> {
        let is_endless = timeout.after.is_not_happening();
        let timeout =
            if is_endless { NextTimeout { after: POLL.into(), ..timeout } } else { timeout };
        while !interrupt::has_come() {
            match self.0.await_input(timeout) {
                Err(ureq::Error::Timeout(_)) if is_endless => {}
                Err(ureq::Error::Io(error)) if error.kind() == io::ErrorKind::Interrupted => {}
                ended => return ended,
            }
        }
        Err(io::Error::from(io::ErrorKind::ConnectionAborted).into())
    }

    fn is_open(&mut self) -> bool {
        self.0.is_open()
    }

    fn is_tls(&self) -> bool {
        self.0.is_tls()
    }
}
