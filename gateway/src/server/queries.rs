//! The queries that are running: their limit, and the log of how each has ended.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use axum::http::StatusCode;

use super::refusal::Refusal;
use super::rights::{Claim, Grant, Principal};
use super::{Service, locked};
use crate::lock::LockState;
use crate::{Cancel, ErrorKind, Language, QueryOptions, Value, without_password};

/// How many bytes of a query's text are listed and logged. Its parameters never are.
const MOST_SHOWN: usize = 2000;

/// What a client has asked for.
#[derive(Clone, Copy)]
pub(super) enum Work {
    Query(Language),
    /// A request of the Graph Store Protocol.
    Store,
    Import,
    /// What the console asks besides its user's queries.
    Console,
    /// A backup or a compaction.
    Maintenance,
}

impl Work {
    pub fn name(self) -> &'static str {
        match self {
            Self::Query(Language::Dgql) => "dgql",
            Self::Query(Language::Sparql) => "sparql",
            Self::Query(Language::Cypher) => "cypher",
            Self::Store => "store",
            Self::Import => "import",
            Self::Console => "console",
            Self::Maintenance => "maintenance",
        }
    }
}

/// Who has asked.
#[derive(Clone)]
pub(super) struct Client {
    pub protocol: &'static str,
    pub address: SocketAddr,
    pub principal: Principal,
    /// What it has said about its transaction.
    pub metadata: BTreeMap<String, Value>,
    /// The number of that transaction, if it is an explicit one.
    pub transaction: Option<u64>,
}

impl Client {
    pub fn new(protocol: &'static str, address: SocketAddr, principal: &Principal) -> Self {
        let principal = principal.clone();
        Self { protocol, address, principal, metadata: BTreeMap::new(), transaction: None }
    }
}

#[derive(Clone)]
pub(super) struct Entry {
    pub work: Work,
    pub text: String,
    pub client: Client,
    pub claim: Claim,
    pub started: Instant,
    pub cancel: Cancel,
    pub lock: LockState,
}

/// The queries by their ids.
#[derive(Default)]
pub(super) struct Queries(Mutex<BTreeMap<u64, Entry>>);

/// A query's place in the list. Dropping it counts and logs the query.
pub(super) struct Running {
    service: Arc<Service>,
    id: u64,
    failure: Option<Refusal>,
}

impl Queries {
    pub fn count(&self) -> usize {
        locked(&self.0).len()
    }

    pub fn all(&self) -> BTreeMap<u64, Entry> {
        locked(&self.0).clone()
    }

    pub fn cancel_where(&self, is_meant: impl Fn(&Entry) -> bool) {
        locked(&self.0).values().filter(|it| is_meant(it)).for_each(|entry| entry.cancel.cancel());
    }
}

impl Running {
    pub fn start(
        service: &Arc<Service>,
        (work, text): (Work, &str),
        (client, grant): (Client, &Grant),
        options: &QueryOptions,
    ) -> Result<Self, Refusal> {
        let (shown, rest) = text.split_at(text.floor_char_boundary(MOST_SHOWN));
        let text = [&*without_password(shown), if rest.is_empty() { "" } else { "…" }].concat();
        let (cancel, lock) = (options.cancel.clone(), options.lock.clone());
        let most = service.share_of(service.options.max_queries, &client.principal);
        let (claim, started) = (grant.claim.clone(), Instant::now());
        let entry = Entry { work, text, client, claim, started, cancel, lock };
        let mut queries = locked(&service.queries.0);
        // The others may be waiting for the holder of the write lock, so that gets past the limit.
        if queries.len() >= most && !entry.lock.holding.is_raised() {
            drop(queries);
            return Err(
                service.overloaded("queries", &format!("{most} running queries (--max-queries)"))
            );
        }
        let id = service.next_number();
        queries.insert(id, entry);
        Ok(Self { service: service.clone(), id, failure: None })
    }

    pub fn id(&self) -> u64 {
        self.id
    }

    /// Notes why the query has failed.
    pub fn fail(&mut self, refusal: &Refusal) {
        self.failure = Some(refusal.clone());
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let Some(entry) = locked(&self.service.queries.0).remove(&self.id) else { return };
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
                    user = Some(self.service.name_of(&entry.client.principal)).filter(|it| !it.is_empty()),
                    database = entry.claim.database,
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
