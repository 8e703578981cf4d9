//! What the server is doing, for `/queries`, SHOW TRANSACTIONS and TERMINATE TRANSACTIONS.
//!
//! Queries and explicit transactions are numbered from one counter. A query outside an explicit
//! transaction is a transaction of its own, with the same number.

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use serde_json::{Value as Json, json};

use super::Service;
use super::http::request::{Fields, Incoming, JSON};
use super::queries::{Client, Entry, Work};
use super::refusal::Refusal;
use crate::lock::LockState;
use crate::query::options::{TransactionState, Transactions};
use crate::{Language, naming};

/// A transaction, with its running queries by their ids.
struct Activity {
    client: Client,
    started: Instant,
    idle: Duration,
    lock: LockState,
    queries: Vec<(u64, Entry)>,
}

/// The transactions by their numbers.
fn activities(service: &Service) -> BTreeMap<u64, Activity> {
    let mut all = BTreeMap::new();
    for session in service.sessions.all() {
        let (client, started, idle) = (session.client.clone(), session.started, session.idle());
        let lock = session.lock.clone();
        all.insert(session.number, Activity { client, started, idle, lock, queries: Vec::new() });
    }
    for (id, query) in service.queries.all() {
        let activity = all.entry(query.client.transaction.unwrap_or(id)).or_insert_with(|| {
            let (client, lock) = (query.client.clone(), query.lock.clone());
            Activity {
                client,
                started: query.started,
                idle: Duration::ZERO,
                lock,
                queries: Vec::new(),
            }
        });
        activity.idle = Duration::ZERO;
        activity.queries.push((id, query));
    }
    all
}

/// Rolls a transaction back and cancels its queries. Tells whether there is one with that number.
fn terminate(service: &Service, number: u64) -> bool {
    let session = service.sessions.all().into_iter().find(|session| session.number == number);
    let mut is_found = session.is_some_and(|session| session.terminate(service));
    for (id, query) in service.queries.all() {
        if query.client.transaction.unwrap_or(id) == number {
            query.cancel.cancel();
            is_found = true;
        }
    }
    is_found
}

/// The server as its queries see it.
struct ForQueries(Arc<Service>);

pub(super) fn for_queries(service: &Arc<Service>) -> Arc<dyn Any + Send + Sync> {
    Arc::new(Box::new(ForQueries(service.clone())) as Box<dyn Transactions>)
}

impl ForQueries {
    /// Without a password, nobody is anybody.
    fn user(&self) -> String {
        let options = &self.0.options;
        options.password.as_ref().map(|_| options.user.clone()).unwrap_or_default()
    }
}

impl Transactions for ForQueries {
    fn list(&self) -> Vec<TransactionState> {
        let names = &self.0.options.names;
        let state = |(number, mut one): (u64, Activity)| TransactionState {
            database: names[0].clone(),
            id: naming::transaction_id(names, number),
            query: one.queries.pop().map(|(id, query)| (id, query.text, query.started.elapsed())),
            protocol: one.client.protocol,
            client: one.client.address.to_string(),
            user: self.user(),
            metadata: one.client.metadata,
            age: one.started.elapsed(),
            idle: one.idle,
            is_blocked: one.lock.waiting.is_raised(),
            has_lock: one.lock.holding.is_raised(),
        };
        activities(&self.0).into_iter().map(state).collect()
    }

    fn terminate(&self, id: &str) -> Option<String> {
        let number = id.rsplit_once('-')?.1.parse().ok()?;
        let is_own =
            id.eq_ignore_ascii_case(&naming::transaction_id(&self.0.options.names, number));
        (is_own && terminate(&self.0, number)).then(|| {
            tracing::info!(id = number, "transaction terminated");
            self.user()
        })
    }
}

/// A line for each running query, and one for each transaction that has none.
pub(super) async fn list(
    State(service): State<Arc<Service>>,
    request: Incoming,
) -> Result<impl IntoResponse, Refusal> {
    service.check_operator(&request.head)?;
    let seconds = |time: Duration| time.as_micros() as f64 / 1e6;
    let mut lines = Vec::new();
    for (number, one) in activities(&service) {
        let status = match one.lock.waiting.is_raised() {
            true => "blocked",
            false if one.queries.is_empty() => "idle",
            false => "running",
        };
        let line = |id: u64, work: Work, text: &str, time| {
            json!({
                "id": id,
                "language": work.name(),
                "query": text,
                "protocol": one.client.protocol,
                "client": one.client.address.to_string(),
                "seconds": seconds(time),
                "status": status,
                "transaction": naming::transaction_id(&service.options.names, number),
                "transaction_seconds": seconds(one.started.elapsed()),
                "has_write_lock": one.lock.holding.is_raised(),
            })
        };
        if one.queries.is_empty() {
            lines.push(line(number, Work::Query(Language::Cypher), "", one.idle));
        }
        lines.extend(
            one.queries
                .iter()
                .map(|(id, query)| line(*id, query.work, &query.text, query.started.elapsed())),
        );
    }
    Ok(([(header::CONTENT_TYPE, JSON)], format!("{}\n", Json::from(lines))))
}

/// Ends the transaction of a line of that list.
pub(super) async fn cancel(
    State(service): State<Arc<Service>>,
    Incoming { head, .. }: Incoming,
) -> Result<StatusCode, Refusal> {
    service.check_operator(&head)?;
    let in_path = head.uri.path().strip_prefix("/queries/").map(str::to_owned);
    let id = in_path.or(Fields::of_url(&head).get("id")?);
    let id = id.ok_or_else(|| Refusal::bad_request("name the query, as in DELETE /queries/7"))?;
    let is_ended = |id: &u64| {
        let session = service.queries.all().get(id).and_then(|query| query.client.transaction);
        tokio::task::block_in_place(|| terminate(&service, session.unwrap_or(*id)))
    };
    let id = id.parse().ok().filter(is_ended);
    let id = id.ok_or_else(|| Refusal::new(StatusCode::NOT_FOUND, "no such query is running"))?;
    tracing::info!(id, by = %head.peer.address, "query cancelled");
    Ok(StatusCode::NO_CONTENT)
}
