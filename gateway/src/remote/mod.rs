//! What a query or an import reads from outside: SERVICE, LOAD, LOAD CSV and JSON-LD contexts.
//!
//! Nothing is read that the options do not allow, and by default they allow nothing.

mod allowed;
#[cfg(feature = "remote")]
pub(crate) mod client;
mod files;

use std::io::Read;
use std::net::IpAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use triskel_engine::{Remote, RemoteLimits, RemoteRows};
use triskel_formats::import::{self, Fetch, Format, Graphs, Source};
use triskel_formats::solutions;
use triskel_storage::Edit;

pub(crate) use allowed::check_prefix;

use crate::background::Background;
use crate::import::expansion::bounded;
use crate::{Cancel, Error, ErrorKind};

const RDF: &str = "application/n-triples, text/turtle, application/rdf+xml;q=0.9, \
                   application/n-quads;q=0.8, application/trig;q=0.8, application/ld+json;q=0.7, \
                   */*;q=0.1";
const SOLUTIONS: &str = "application/sparql-results+json, application/sparql-results+xml;q=0.9";
const CONTEXT: &str = "application/ld+json, application/json;q=0.9";

/// The most bytes and time that a JSON-LD context may take.
const CONTEXT_SIZE: u64 = 16 << 20;
const CONTEXT_TIME: Duration = Duration::from_secs(60);

/// What may be read.
#[derive(Clone, Debug, Default)]
pub(crate) struct Outside {
    prefixes: Vec<String>,
    folders: Vec<PathBuf>,
    cancel: Cancel,
}

#[cfg_attr(not(feature = "remote"), expect(dead_code))]
struct Request {
    accept: &'static str,
    /// A SPARQL query to send.
    query: Option<String>,
    time: Option<Duration>,
}

struct Document {
    /// Where it was found, after any redirects.
    url: String,
    media_type: String,
    body: Box<dyn Read + Send>,
}

/// The media type of a `Content-Type`, in lower case.
#[cfg_attr(not(any(feature = "remote", feature = "server")), expect(dead_code))]
pub(crate) fn media_type(content_type: &str) -> String {
    content_type.split(';').next().unwrap_or_default().trim().to_ascii_lowercase()
}

/// A host without its port, and without the brackets of an IPv6 address.
pub(crate) fn host_name(authority: &str) -> &str {
    match authority.strip_prefix('[') {
        Some(rest) => rest.split(']').next(),
        None => authority.split(':').next(),
    }
    .unwrap_or_default()
}

/// Whether a host, with or without a port, is this machine by its very name.
#[cfg_attr(not(any(feature = "remote", feature = "server")), expect(dead_code))]
pub(crate) fn is_loopback(authority: &str) -> bool {
    let host = host_name(authority);
    host.eq_ignore_ascii_case("localhost") || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
}

/// What the client and the server do TLS with.
#[cfg(any(feature = "remote", feature = "server"))]
#[allow(deprecated, reason = "ring lacks post-quantum ciphers, but builds far faster than aws-lc")]
pub(crate) fn cryptography() -> Arc<rustls::crypto::CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

impl Outside {
    pub fn urls(prefixes: &[String], cancel: &Cancel) -> Self {
        Self { prefixes: prefixes.to_vec(), folders: Vec::new(), cancel: cancel.clone() }
    }

    /// A document that is read only while the query goes on. The engine says why it has stopped.
    fn source(&self, url: &str, body: Box<dyn Read + Send>, limits: RemoteLimits) -> Source {
        let (cancel, start) = (self.cancel.clone(), Instant::now());
        bounded(url, body, move |_| {
            let is_over =
                cancel.is_cancelled() || limits.time.is_some_and(|time| start.elapsed() > time);
            if is_over {
                Err(Error::new(ErrorKind::Cancelled, "the query has stopped"))
            } else {
                Ok(())
            }
        })
    }

    pub fn with_folders(self, folders: &[PathBuf]) -> Self {
        Self { folders: folders.to_vec(), ..self }
    }

    #[cfg(feature = "remote")]
    fn send(&self, url: &str, request: Request) -> Result<Document, String> {
        let (url, prefixes) = (allowed::admit(url, &self.prefixes)?, self.prefixes.clone());
        let cancel = self.cancel.clone();
        let sent = Background::start(&self.cancel, move |reply| {
            _ = reply.send(client::send(url, &request, &prefixes, &cancel));
        });
        let document = sent.and_then(|sent| sent.receive()).map_err(|why| why.to_string())??;
        let body = crate::background::CancellableReader::new(document.body, &self.cancel);
        Ok(Document { body: Box::new(body.map_err(|why| why.to_string())?), ..document })
    }

    #[cfg(not(feature = "remote"))]
    fn send(&self, url: &str, _: Request) -> Result<Document, String> {
        let url = allowed::admit(url, &self.prefixes)?;
        Err(format!("cannot read <{url}>: Triskel was built without the feature `remote`"))
    }

    /// What gets JSON-LD's remote contexts.
    pub fn contexts(&self) -> Fetch {
        let outside = self.clone();
        Arc::new(move |url| {
            let request = Request { accept: CONTEXT, query: None, time: Some(CONTEXT_TIME) };
            let (Document { url, body, .. }, mut text) = (outside.send(url, request)?, Vec::new());
            match body.take(CONTEXT_SIZE + 1).read_to_end(&mut text) {
                Ok(size) if size as u64 <= CONTEXT_SIZE => Ok((url, text)),
                Ok(_) => Err(format!("<{url}> is larger than {} MiB", CONTEXT_SIZE >> 20)),
                Err(why) => Err(format!("cannot read <{url}>: {why}")),
            }
        })
    }
}

impl Remote for Outside {
    fn select(
        &self,
        endpoint: &str,
        query: &str,
        variables: Vec<String>,
        limits: RemoteLimits,
    ) -> Result<RemoteRows, String> {
        let request =
            Request { accept: SOLUTIONS, query: Some(query.to_owned()), time: limits.time };
        let Document { url, media_type, body } = self.send(endpoint, request)?;
        let rows = Background::start(&self.cancel, move |sender| {
            let mut take = |row| sender.send(Ok(Some(row))).is_ok();
            let read = solutions::read(body, (&media_type, limits.memory), &variables, &mut take);
            _ = sender.send(
                read.map(|()| None)
                    .map_err(|why| format!("cannot read the answer of <{url}>: {why}")),
            );
        });
        let rows = rows.map_err(|why| why.to_string())?;
        let next = move || rows.receive().unwrap_or_else(|why| Err(why.to_string())).transpose();
        Ok(Box::new(std::iter::from_fn(next)))
    }

    fn load(
        &self,
        url: &str,
        graph: Option<&str>,
        edit: &mut Edit,
        limits: RemoteLimits,
    ) -> Result<(), String> {
        let request = Request { accept: RDF, query: None, time: limits.time };
        let Document { url, media_type, body } = self.send(url, request)?;
        let options = import::Options {
            format: Format::of_media_type(&media_type),
            base: Some(url.clone()),
            graph: graph.map(str::to_owned),
            graphs: if graph.is_some() { Graphs::Refused } else { Graphs::Allowed },
            fetch: Some(self.contexts()),
            json_ld_memory: limits.memory,
            ..import::Options::default()
        };
        crate::import::read_into(edit, self.source(&url, body, limits), &options)
            .map_err(|error| error.to_string())
    }

    fn open(&self, url: &str, limits: RemoteLimits) -> Result<Box<dyn Read + Send>, String> {
        let source = match files::path_of(url) {
            Some(path) => Source::File(files::find(path, &self.folders)?),
            None => {
                let request =
                    Request { accept: "text/csv, */*;q=0.5", query: None, time: limits.time };
                self.source(url, self.send(url, request)?.body, limits)
            }
        };
        import::text(&source).map_err(|error| error.to_string())
    }
}
