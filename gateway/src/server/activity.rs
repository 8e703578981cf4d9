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
use triskel_ir::ErrorCode;

use super::Service;
use super::http::request::{Fields, Head, Incoming, JSON};
use super::queries::{Client, Entry, Work};
use super::refusal::Refusal;
use super::rights::{Claim, Principal};
use super::system::listings;
use crate::lock::LockState;
use crate::query::options::{Forbidden, Listing, Server, TransactionState};
use crate::{Language, Value, naming};

/// A transaction, with its running queries by their ids.
struct Activity {
    client: Client,
    database: String,
    started: Instant,
    idle: Duration,
    lock: LockState,
    queries: Vec<(u64, Entry)>,
}

/// The transactions that a client may see and end, by their numbers: its own, or all for an administrator.
fn activities(service: &Service, viewer: &Principal) -> BTreeMap<u64, Activity> {
    let mut all = BTreeMap::new();
    for session in service.sessions.all() {
        let (client, started, idle) = (session.client.clone(), session.started, session.idle());
        let (database, lock, queries) =
            (session.claim().database, session.lock.clone(), Vec::new());
        all.insert(session.number, Activity { client, database, started, idle, lock, queries });
    }
    for (id, query) in service.queries.all() {
        let activity = all.entry(query.client.transaction.unwrap_or(id)).or_insert_with(|| {
            let (client, lock) = (query.client.clone(), query.lock.clone());
            Activity {
                client,
                database: query.claim.database.clone(),
                started: query.started,
                idle: Duration::ZERO,
                lock,
                queries: Vec::new(),
            }
        });
        activity.idle = Duration::ZERO;
        activity.queries.push((id, query));
    }
    let sees_all = service.rights(viewer).is_ok_and(|rights| rights.is_admin());
    all.retain(|_, one| sees_all || viewer.owns(&one.client.principal));
    all
}

impl Activity {
    fn id(&self, number: u64) -> String {
        naming::transaction_id(&self.database, number)
    }

    /// Rolls it back and cancels its queries. Tells whether it was still there.
    fn terminate(&self, service: &Service, number: u64) -> bool {
        let session = service.sessions.all().into_iter().find(|session| session.number == number);
        let was_open = session.is_some_and(|session| session.terminate(service, None));
        self.queries.iter().for_each(|(_, query)| query.cancel.cancel());
        was_open || !self.queries.is_empty()
    }
}

/// Ends the queries and the transactions of some clients in some databases.
pub(super) fn end_where(
    service: &Service,
    why: &str,
    is_meant: impl Fn(&Principal, &Claim) -> bool,
) {
    for session in service.sessions.all() {
        if is_meant(&session.client.principal, &session.claim()) {
            session.terminate(service, Some(why));
        }
    }
    service.queries.cancel_where(|query| is_meant(&query.client.principal, &query.claim));
}

/// The server as a client's queries see it.
struct ForQueries {
    service: Arc<Service>,
    principal: Principal,
    has_effects: bool,
}

pub(super) fn for_queries(
    service: &Arc<Service>,
    principal: &Principal,
    has_effects: bool,
) -> Arc<dyn Any + Send + Sync> {
    let view = ForQueries { service: service.clone(), principal: principal.clone(), has_effects };
    Arc::new(Box::new(view) as Box<dyn Server>)
}

impl ForQueries {
    fn activities(&self) -> BTreeMap<u64, Activity> {
        if self.has_effects { activities(&self.service, &self.principal) } else { BTreeMap::new() }
    }
}

impl Server for ForQueries {
    fn transactions(&self) -> Vec<TransactionState> {
        let state = |(number, mut one): (u64, Activity)| TransactionState {
            id: one.id(number),
            database: one.database,
            query: one.queries.pop().map(|(id, query)| (id, query.text, query.started.elapsed())),
            protocol: one.client.protocol,
            client: one.client.address.to_string(),
            user: self.service.name_of(&one.client.principal).to_owned(),
            metadata: one.client.metadata,
            age: one.started.elapsed(),
            idle: one.idle,
            is_blocked: one.lock.waiting.is_raised(),
            has_lock: one.lock.holding.is_raised(),
        };
        self.activities().into_iter().map(state).collect()
    }

    fn terminate(&self, id: &str) -> Option<String> {
        let number = id.rsplit_once('-')?.1.parse().ok()?;
        let one = self.activities().remove(&number)?;
        (id.eq_ignore_ascii_case(&one.id(number)) && one.terminate(&self.service, number)).then(
            || {
                tracing::info!(id = number, "transaction terminated");
                self.service.name_of(&one.client.principal).to_owned()
            },
        )
    }

    fn list(&self, listing: Listing, names: &[&str]) -> Result<Vec<Vec<Value>>, Forbidden> {
        let rights = self.service.rights(&self.principal);
        let rows = rights.and_then(|rights| listings::list(&rights, listing, names));
        rows.map_err(|Refusal { status, message, .. }| match status {
            StatusCode::UNAUTHORIZED => Forbidden(ErrorCode::UNAUTHORIZED, message),
            _ => Forbidden(ErrorCode::FORBIDDEN, message),
        })
    }
}

/// What the client of a request may see. The public of a read-only server is told why that is nothing.
fn visible(service: &Service, head: &Head) -> Result<BTreeMap<u64, Activity>, Refusal> {
    let message = "a read-only server without a password shows its queries only to its own machine";
    match head.principal {
        Principal::Anonymous => Err(Refusal::new(StatusCode::FORBIDDEN, message)),
        _ => Ok(activities(service, &head.principal)),
    }
}

/// A line for each running query, and one for each transaction that has none.
pub(super) async fn list(
    State(service): State<Arc<Service>>,
    request: Incoming,
) -> Result<impl IntoResponse, Refusal> {
    let seconds = |time: Duration| time.as_micros() as f64 / 1e6;
    let mut lines = Vec::new();
    for (number, one) in visible(&service, &request.head)? {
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
                "user": service.name_of(&one.client.principal),
                "database": one.database,
                "seconds": seconds(time),
                "status": status,
                "transaction": one.id(number),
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
    let all = visible(&service, &head)?;
    let in_path = head.uri.path().strip_prefix("/queries/").map(str::to_owned);
    let id = in_path.or(Fields::of_url(&head).get("id")?);
    let id = id.ok_or_else(|| Refusal::bad_request("name the query, as in DELETE /queries/7"))?;
    let is_ended = |id: &u64| {
        let has = |one: &Activity| one.queries.iter().any(|query| query.0 == *id);
        let found = all.iter().find(|(number, one)| *number == id || has(one));
        found.is_some_and(|(number, one)| {
            tokio::task::block_in_place(|| one.terminate(&service, *number))
        })
    };
    let id = id.parse().ok().filter(is_ended);
    let id = id.ok_or_else(|| Refusal::new(StatusCode::NOT_FOUND, "no such query is running"))?;
    tracing::info!(id, by = %head.peer.address, "query cancelled");
    Ok(StatusCode::NO_CONTENT)
}
