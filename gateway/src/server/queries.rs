//! The queries that are running: their limit, `/queries`, and the log of how each has ended.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use serde_json::{Value as Json, json};

use super::http::request::{Fields, Incoming, JSON};
use super::refusal::Refusal;
use super::{Service, locked};
use crate::{Cancel, ErrorKind, Language};

/// How many bytes of a query's text are listed and logged. Its parameters never are.
const MOST_SHOWN: usize = 2000;

/// What a client has asked for.
#[derive(Clone, Copy)]
pub(super) enum Work {
    Query(Language),
    /// A request of the Graph Store Protocol.
    Store,
    /// What the console asks besides its user's queries.
    Console,
}

impl Work {
    pub fn name(self) -> &'static str {
        match self {
            Self::Query(Language::Dgql) => "dgql",
            Self::Query(Language::Sparql) => "sparql",
            Self::Query(Language::Cypher) => "cypher",
            Self::Store => "store",
            Self::Console => "console",
        }
    }
}

/// Who has asked.
#[derive(Clone, Copy)]
pub(super) struct Client {
    pub protocol: &'static str,
    pub address: SocketAddr,
    /// Whether it has the turn to write. Other queries may be waiting for that, so it gets past the
    /// limit.
    pub is_writing: bool,
}

struct Entry {
    work: Work,
    text: String,
    client: Client,
    started: Instant,
    cancel: Cancel,
}

/// The last id that was given out, and the queries by their ids.
#[derive(Default)]
pub(super) struct Queries(Mutex<(u64, BTreeMap<u64, Entry>)>);

/// A query's place in the list. Dropping it counts and logs the query.
pub(super) struct Running {
    service: Arc<Service>,
    id: u64,
    failure: Option<Refusal>,
}

impl Queries {
    pub fn count(&self) -> usize {
        locked(&self.0).1.len()
    }

    pub fn cancel_all(&self) {
        locked(&self.0).1.values().for_each(|entry| entry.cancel.cancel());
    }
}

impl Running {
    pub fn start(
        service: &Arc<Service>,
        (work, text): (Work, &str),
        client: Client,
        cancel: &Cancel,
    ) -> Result<Self, Refusal> {
        let (shown, rest) = text.split_at(text.floor_char_boundary(MOST_SHOWN));
        let text = [shown, if rest.is_empty() { "" } else { "…" }].concat();
        let entry = Entry { work, text, client, started: Instant::now(), cancel: cancel.clone() };
        let (mut queries, most) = (locked(&service.queries.0), service.options.max_queries);
        if queries.1.len() >= most && !client.is_writing {
            drop(queries);
            return Err(
                service.overloaded("queries", &format!("{most} running queries (--max-queries)"))
            );
        }
        queries.0 += 1;
        let id = queries.0;
        queries.1.insert(id, entry);
        Ok(Self { service: service.clone(), id, failure: None })
    }

    /// Notes why the query has failed.
    pub fn fail(&mut self, refusal: &Refusal) {
        self.failure = Some(refusal.clone());
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let Some(entry) = locked(&self.service.queries.0).1.remove(&self.id) else { return };
        let failure =
            self.failure.take().or_else(|| std::thread::panicking().then(Refusal::internal));
        let outcome = match failure.as_ref().map(|failure| (failure.kind, failure.status)) {
            None => "ok",
            Some((Some(ErrorKind::Timeout), _)) => "timeout",
            Some((Some(ErrorKind::Cancelled), _)) => "cancelled",
            Some((Some(ErrorKind::Memory), _)) => "memory",
            Some((_, StatusCode::INTERNAL_SERVER_ERROR)) => "fault",
            Some(_) => "refused",
        };
        let (time, language) = (entry.started.elapsed(), entry.work.name());
        self.service.metrics.count_query(language, outcome, time);
        macro_rules! log {
            ($level:ident, $message:literal) => {
                tracing::$level!(
                    id = self.id,
                    language,
                    protocol = entry.client.protocol,
                    client = %entry.client.address,
                    ms = time.as_micros() as f64 / 1e3,
                    outcome,
                    error = failure.as_ref().map(|failure| failure.message.as_str()),
                    query = entry.text.as_str(),
                    $message
                )
            };
        }
        if outcome == "fault" {
            log!(error, "query failed");
        } else if self.service.options.slow_query.is_some_and(|slow| time >= slow) {
            log!(warn, "slow query");
        } else {
            log!(debug, "query");
        }
    }
}

pub(super) async fn list(
    State(service): State<Arc<Service>>,
    request: Incoming,
) -> Result<impl IntoResponse, Refusal> {
    service.check_operator(&request.head)?;
    let describe = |(id, entry): (&u64, &Entry)| {
        json!({
            "id": id,
            "language": entry.work.name(),
            "query": entry.text,
            "protocol": entry.client.protocol,
            "client": entry.client.address.to_string(),
            "seconds": entry.started.elapsed().as_micros() as f64 / 1e6,
        })
    };
    let queries: Json = locked(&service.queries.0).1.iter().map(describe).collect();
    Ok(([(header::CONTENT_TYPE, JSON)], format!("{queries}\n")))
}

pub(super) async fn cancel(
    State(service): State<Arc<Service>>,
    Incoming { head, .. }: Incoming,
) -> Result<StatusCode, Refusal> {
    service.check_operator(&head)?;
    let in_path = head.uri.path().strip_prefix("/queries/").map(str::to_owned);
    let id = in_path.or(Fields::of_url(&head).get("id")?);
    let id = id.ok_or_else(|| Refusal::bad_request("name the query, as in DELETE /queries/7"))?;
    let queries = locked(&service.queries.0);
    let found = id.parse().ok().and_then(|id| Some((id, queries.1.get(&id)?)));
    let (id, entry): (u64, _) =
        found.ok_or_else(|| Refusal::new(StatusCode::NOT_FOUND, "no such query is running"))?;
    entry.cancel.cancel();
    drop(queries);
    tracing::info!(id, by = %head.peer.address, "query cancelled");
    Ok(StatusCode::NO_CONTENT)
}
