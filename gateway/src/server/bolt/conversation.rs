//! What one connection's requests mean, and the state between them.
//!
//! A failure ends any transaction, and every request after it is ignored until RESET.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use axum::http::StatusCode;
use serde_json::{Value as Json, json};
use tokio::runtime::Handle;
use tokio::sync::mpsc::{Receiver, Sender};
use triskel_ir::size_of_value;

use super::encode::{Encoder, FAILURE, SUCCESS};
use super::result::{OpenResult, Stored, Streaming, milliseconds};
use super::version::{Dialect, Version};
use super::{Interrupts, Message, decode};
use crate::server::http::stream;
use crate::server::login::Credentials;
use crate::server::neo4j::summary::NotificationFilter;
use crate::server::neo4j::{self, Session, Settings, errors, summary};
use crate::server::queries::{Client, Running, Work};
use crate::server::refusal::Refusal;
use crate::server::rights::{Grant, Principal};
use crate::server::{POLL, Service, contained, locked};
use crate::{Cancel, Error, ErrorKind, Language, QueryOptions, Value};

const HELLO: u8 = 0x01;
const GOODBYE: u8 = 0x02;
pub const RESET: u8 = 0x0F;
const RUN: u8 = 0x10;
const BEGIN: u8 = 0x11;
const COMMIT: u8 = 0x12;
const ROLLBACK: u8 = 0x13;
const DISCARD: u8 = 0x2F;
const PULL: u8 = 0x3F;
const TELEMETRY: u8 = 0x54;
const ROUTE: u8 = 0x66;
const LOGON: u8 = 0x6A;
const LOGOFF: u8 = 0x6B;

/// How many bytes of records are sent at a time.
const CHUNK: usize = 64 << 10;
const MOST_OPEN_RESULTS: usize = 100;
/// About the most bytes of a transaction's metadata that are kept for SHOW TRANSACTIONS.
const MOST_METADATA: usize = 16 << 10;

type Map = BTreeMap<String, Value>;

/// The connection, as the conversation knows it.
pub struct Link {
    pub version: Version,
    pub client: SocketAddr,
    pub own_address: SocketAddr,
    /// The refusal of a logon without a password, for a WebSocket that was opened under a stranger's name.
    pub unknown_host: Option<Refusal>,
    pub interrupts: Arc<Mutex<Interrupts>>,
    pub reply: Sender<Vec<u8>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Connected,
    LoggedOff,
    Ready,
    /// It has lost its transaction and results while it was idle, and the client has yet to hear.
    Expired,
    Failed,
}

pub struct Conversation {
    service: Arc<Service>,
    link: Link,
    encoder: Encoder,
    state: State,
    /// Who has logged on, or why nobody has.
    login: Result<Principal, Refusal>,
    /// Why it has expired.
    loss: Option<Refusal>,
    transaction: Option<Session>,
    /// The bookmark after the latest statement.
    bookmark: String,
    /// The notifications that the connection wants, and those that the latest transaction does.
    usual_notifications: NotificationFilter,
    notifications: NotificationFilter,
    /// The results that have rows left, by query id, and the id of the latest query.
    results: BTreeMap<i64, OpenResult>,
    latest: i64,
}

fn text<'a>(map: &'a Map, key: &str) -> Option<&'a str> {
    map.get(key)?.as_str()
}

fn integer(map: &Map, key: &str) -> Option<i64> {
    map.get(key)?.as_i64()
}

fn asked_database(extra: &Map) -> Option<&str> {
    text(extra, "db").filter(|name| !name.is_empty())
}

fn notification_filter(extra: &Map) -> NotificationFilter {
    let disabled = match extra.get("notifications_disabled_categories") {
        Some(Value::List(all)) => Some(all.iter().filter_map(Value::as_str)),
        _ => None,
    };
    NotificationFilter::new(text(extra, "notifications_minimum_severity"), disabled)
}

impl Conversation {
    pub fn new(service: Arc<Service>, link: Link) -> Self {
        Self {
            login: Err(Refusal::internal()),
            bookmark: String::new(),
            service,
            encoder: Encoder::new(Dialect::of(link.version)),
            link,
            state: State::Connected,
            loss: None,
            transaction: None,
            usual_notifications: NotificationFilter::default(),
            notifications: NotificationFilter::default(),
            results: BTreeMap::new(),
            latest: -1,
        }
    }

    pub fn is_logged_on(&self) -> bool {
        !matches!(self.state, State::Connected | State::LoggedOff)
    }

    pub fn take_replies(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.encoder.out)
    }

    /// Answers requests until the connection ends. Those that came together are answered together.
    pub fn run(mut self, mut requests: Receiver<Message>) {
        loop {
            let request = match self.can_expire() {
                false => Ok(requests.blocking_recv()),
                true => self.await_client(requests.recv()),
            };
            match request {
                Err(refusal) => {
                    self.results.values_mut().for_each(|result| result.fail(&refusal));
                    self.abandon(State::Expired);
                    self.loss = Some(refusal);
                }
                Ok(None) => return,
                Ok(Some(request)) => {
                    if !self.is_logged_on() {
                        Handle::current().block_on(self.screen(&request));
                    }
                    let goes_on = self.answer(request);
                    let is_due = !goes_on || requests.is_empty() || self.encoder.out.len() >= CHUNK;
                    let replies = is_due.then(|| self.take_replies());
                    if replies.is_some_and(|all| self.link.reply.blocking_send(all).is_err())
                        || !goes_on
                    {
                        return;
                    }
                }
            }
        }
    }

    /// Whether it holds a transaction or a running query. The rows of a committed write never expire.
    fn can_expire(&self) -> bool {
        let is_running = |result: &OpenResult| matches!(result, OpenResult::Streaming(_));
        self.transaction.is_some() || self.results.values().any(is_running)
    }

    /// Waits for the client while it holds what others may need: no longer than the idle time, and
    /// not once its query is cancelled or its transaction has been ended.
    fn await_client<T>(&self, future: impl Future<Output = T>) -> Result<T, Refusal> {
        let (mut future, start) = (std::pin::pin!(future), Instant::now());
        let (idle, cancel) =
            (self.service.options.idle_time(), locked(&self.link.interrupts).cancel.clone());
        loop {
            if let Ok(done) =
                Handle::current().block_on(async { tokio::time::timeout(POLL, &mut future).await })
            {
                return Ok(done);
            } else if let Some(refusal) = self.transaction.as_ref().and_then(|open| open.ending()) {
                return Err(refusal);
            } else if cancel.is_cancelled() {
                return Err(Error::new(ErrorKind::Cancelled, "the query was cancelled").into());
            } else if start.elapsed() >= idle {
                self.transaction.iter().for_each(Session::expire_idle);
                return Err(neo4j::left_idle(&self.service));
            }
        }
    }

    /// Sends the records so far.
    fn flush(&mut self) -> Result<(), Refusal> {
        let room = self.await_client(self.link.reply.reserve())?.map_err(|_| stream::unread())?;
        room.send(std::mem::take(&mut self.encoder.out));
        Ok(())
    }

    fn abandon(&mut self, state: State) {
        (self.state, self.transaction) = (state, None);
        self.results.clear();
    }

    /// Checks the credentials in a request of a client that is not logged on. That may wait, so it comes before
    /// the request is answered.
    pub async fn screen(&mut self, request: &Message) {
        let memory = self.service.options.query_memory;
        let decoded = request.as_ref().ok().and_then(|it| decode::request(&it.0, memory).ok());
        let own_tag = if self.link.version < (5, 1) && self.state == State::Connected {
            HELLO
        } else {
            LOGON
        };
        let Some((_, fields)) = decoded.filter(|(tag, _)| *tag == own_tag) else { return };
        let [Value::Map(token)] = &fields[..] else { return };
        let (scheme, own) =
            (text(token, "scheme"), |key| text(token, key).unwrap_or_default().into());
        let credentials =
            (scheme != Some("none") && token.contains_key("credentials")).then(|| {
                let user = (scheme != Some("bearer")).then(|| own("principal"));
                Credentials { user, password: own("credentials") }
            });
        self.login = self.service.log_in(self.link.client.ip(), credentials).await;
        if self.login.as_ref().is_ok_and(|principal| !self.service.has_proved(principal))
            && let Some(refusal) = self.link.unknown_host.clone()
        {
            self.service.metrics.count_refusal("host");
            self.login = Err(refusal);
        }
    }

    /// Answers a request, and tells whether the connection goes on.
    pub fn answer(&mut self, request: Message) -> bool {
        let message = request.as_ref().map_or(&[][..], |(bytes, _)| bytes);
        let (tag, is_logged_on) = (message.get(1).copied(), self.is_logged_on());
        if tag == Some(GOODBYE) {
            return false;
        }
        let mut interrupts = locked(&self.link.interrupts);
        if is_logged_on && message == [0xB0, RESET] {
            interrupts.resets = interrupts.resets.saturating_sub(1);
            interrupts.cancel = Cancel::default();
            drop(interrupts);
            self.abandon(State::Ready);
            self.encoder.summary(SUCCESS, &json!({}));
            return true;
        }
        if is_logged_on && (interrupts.resets > 0 || self.state == State::Failed) {
            self.encoder.ignored();
            return true;
        }
        // A cancellation that came too late for one query is not meant for the next.
        if tag == Some(RUN) && self.results.is_empty() {
            interrupts.cancel = Cancel::default();
        }
        let cancel = interrupts.cancel.clone();
        drop(interrupts);
        match request.and_then(|(message, _held)| contained(|| self.dispatch(&message, cancel))) {
            Ok(metadata) => self.encoder.summary(SUCCESS, &metadata),
            Err(refusal) => {
                let metadata =
                    json!({ "code": errors::code(&refusal), "message": refusal.message });
                self.encoder.summary(FAILURE, &metadata);
                let is_user = matches!(self.login, Ok(Principal::User { .. }));
                if !is_logged_on || (is_user && refusal.status == StatusCode::UNAUTHORIZED) {
                    return false;
                }
                self.abandon(State::Failed);
            }
        }
        true
    }

    fn dispatch(&mut self, message: &[u8], cancel: Cancel) -> Result<Json, Refusal> {
        let memory = self.service.options.query_memory;
        let (tag, mut fields) = decode::request(message, memory).map_err(Refusal::bad_request)?;
        let (in_transaction, is_streaming) = (self.transaction.is_some(), !self.results.is_empty());
        let is_idle = !in_transaction && !is_streaming;
        match (self.state, tag, &mut fields[..]) {
            (State::Connected, HELLO, [Value::Map(extra)]) => {
                self.state = State::LoggedOff;
                self.usual_notifications = notification_filter(extra);
                let mut metadata =
                    if self.link.version < (5, 1) { self.log_on()? } else { json!({}) };
                // Some drivers refuse a server whose name does not start so.
                metadata["server"] = format!("Neo4j/{}-Triskel", neo4j::VERSION).into();
                metadata["connection_id"] = format!("bolt-{}", self.link.client).into();
                metadata["hints"] = json!({});
                if let Some(Value::List(patches)) = extra.get("patch_bolt")
                    && patches.contains(&"utc".into())
                    && ((4, 3)..(5, 0)).contains(&self.link.version)
                {
                    self.encoder.dialect.counts_in_utc = true;
                    metadata["patch_bolt"] = json!(["utc"]);
                }
                Ok(metadata)
            }
            (State::LoggedOff, LOGON, [Value::Map(_)]) => self.log_on(),
            (State::Ready, LOGOFF, []) if is_idle => {
                (self.state, self.login) = (State::LoggedOff, Err(Refusal::internal()));
                Ok(json!({}))
            }
            (State::Ready, TELEMETRY, [_]) => Ok(json!({})),
            (State::Ready, ROUTE, [Value::Map(context), _, wanted]) => {
                let own = self.link.own_address.to_string();
                let (ttl, servers) = neo4j::routing_table(text(context, "address").unwrap_or(&own));
                // In 4.3 the last field is the database's name.
                let extra = match std::mem::take(wanted) {
                    Value::Map(extra) => extra,
                    name => [("db".to_owned(), name)].into(),
                };
                let home = self.database_of(&extra)?;
                let database = asked_database(&extra).unwrap_or(&home);
                Ok(json!({ "rt": { "ttl": ttl, "db": database, "servers": servers } }))
            }
            (State::Ready, BEGIN, [Value::Map(extra)]) if is_idle => {
                let settings = self.settings(extra)?;
                let (client, database) = (self.client(extra)?, self.database_of(extra)?);
                let session = Session::begin(&self.service, client, database, settings);
                (self.transaction, self.latest) = (Some(session), -1);
                Ok(json!({}))
            }
            (
                State::Ready,
                RUN,
                [Value::String(text), Value::Map(parameters), Value::Map(extra)],
            ) if in_transaction || is_idle => {
                self.start(text, std::mem::take(parameters), extra, cancel)
            }
            (State::Ready, PULL | DISCARD, [Value::Map(extra)]) => self.stream(extra, tag == PULL),
            (State::Ready, COMMIT, []) if in_transaction => {
                self.results.clear();
                let bookmark = self.transaction.take().map(|open| open.commit(&cancel));
                Ok(json!({ "bookmark": bookmark.transpose()? }))
            }
            (State::Ready | State::Expired, ROLLBACK, [])
                if in_transaction || self.state == State::Expired =>
            {
                self.abandon(State::Ready);
                Ok(json!({}))
            }
            (State::Expired, ..) => Err(self.loss.take().unwrap_or_else(Refusal::internal)),
            _ => Err(Refusal::bad_request(format!(
                "the message {tag:#04X} is unknown, malformed, or not allowed at this point"
            ))),
        }
    }

    fn log_on(&mut self) -> Result<Json, Refusal> {
        let must_change = self.service.rights(&self.login.clone()?)?.must_change_password();
        self.state = State::Ready;
        Ok(if must_change { json!({ "credentials_expired": true }) } else { json!({}) })
    }

    /// The name of the database that a request is for.
    fn database_of(&self, extra: &Map) -> Result<String, Refusal> {
        self.service.rights(&self.login.clone()?)?.resolve(asked_database(extra))
    }

    fn client(&self, extra: &Map) -> Result<Client, Refusal> {
        let metadata =
            match extra.get("tx_metadata").filter(|all| size_of_value(all) <= MOST_METADATA) {
                Some(Value::Map(entries)) => entries.clone(),
                _ => Map::new(),
            };
        Ok(Client { metadata, ..Client::new("bolt", self.link.client, &self.login.clone()?) })
    }

    /// Takes in what a client says at the start of a transaction.
    fn settings(&mut self, extra: &Map) -> Result<Settings, Refusal> {
        if text(extra, "imp_user").is_some() {
            return Err(Refusal::unsupported("impersonation"));
        }
        self.notifications = notification_filter(extra).or(self.usual_notifications);
        let limit = integer(extra, "tx_timeout").filter(|milliseconds| *milliseconds > 0);
        Ok(Settings {
            read_only: text(extra, "mode") == Some("r"),
            limit: limit.map(|milliseconds| Duration::from_millis(milliseconds as u64)),
            ..Settings::default()
        })
    }

    fn start(
        &mut self,
        text: &str,
        parameters: Map,
        extra: &Map,
        cancel: Cancel,
    ) -> Result<Json, Refusal> {
        if self.results.len() >= MOST_OPEN_RESULTS {
            let message =
                format!("the transaction is at its limit of {MOST_OPEN_RESULTS} unread results");
            return Err(Refusal::bad_request(message));
        }
        let principal = &self.login.clone()?;
        let mut options = self.service.query_options(principal, true);
        options.share_parameters(parameters);
        options.cancel = cancel;
        let (client, grant) = match &self.transaction {
            Some(open) => {
                (open.client.clone(), open.prepare_for((Language::Cypher, text), &mut options)?)
            }
            None => {
                let Settings { read_only, limit, .. } = self.settings(extra)?;
                options.read_only |= read_only;
                options.timeout = options.timeout.into_iter().chain(limit).min();
                let rights = self.service.rights(principal)?;
                let grant = rights.for_statement(asked_database(extra), Language::Cypher, text)?;
                grant.restrict(&mut options);
                (self.client(extra)?, grant)
            }
        };
        let (work, started) = ((Work::Query(Language::Cypher), text), Instant::now());
        let mut running = Running::start(&self.service, work, (client, &grant), &options)?;
        let (fields, mut result) = loop {
            match self.attempt(&grant, text, &options) {
                Ok(ran) => break ran,
                Err(refusal)
                    if self.transaction.is_none()
                        && self.service.retries(&refusal, &mut options) => {}
                Err(refusal) => {
                    running.fail(&refusal);
                    return Err(refusal);
                }
            }
        };
        if let OpenResult::Streaming(result) = &mut result {
            result.running = Some(running);
        }
        self.bookmark = summary::bookmark(Some(&grant.database));
        let mut metadata = json!({ "fields": fields });
        self.latest += 1;
        metadata["t_first"] = milliseconds(started).into();
        if self.transaction.is_some() {
            metadata["qid"] = self.latest.into();
        }
        self.results.insert(self.latest, result);
        Ok(metadata)
    }

    /// Runs a statement, and gives its columns too. A write that is a transaction of its own is committed.
    fn attempt(
        &self,
        grant: &Grant,
        text: &str,
        options: &QueryOptions,
    ) -> Result<(Json, OpenResult), Refusal> {
        let (answer, write) = match &self.transaction {
            Some(transaction) => (transaction.run(grant, (Language::Cypher, text), options)?, None),
            None => grant.start(&self.service, (Language::Cypher, text), options)?,
        };
        let (fields, result) = (
            json!(answer.columns()),
            Streaming::new(answer, grant.claim.database.clone(), self.notifications),
        );
        match write {
            Some(write) => Ok((
                fields,
                OpenResult::Stored(result.commit(write, self.encoder.dialect, options)?),
            )),
            None => Ok((fields, OpenResult::Streaming(result.into()))),
        }
    }

    /// Sends or skips as many rows as are asked for. The query runs only so far.
    fn stream(&mut self, extra: &Map, sends: bool) -> Result<Json, Refusal> {
        let id = integer(extra, "qid").filter(|id| *id >= 0).unwrap_or(self.latest);
        let result = self.results.remove(&id);
        let mut result = result.ok_or_else(|| Refusal::bad_request("no such result is open"))?;
        let wanted = integer(extra, "n").filter(|count| *count >= 0);
        let has_more = match &mut result {
            OpenResult::Streaming(result) => self.take_rows(result, wanted, sends),
            OpenResult::Stored(result) => self.take_records(result, wanted, sends),
        };
        if has_more.inspect_err(|refusal| result.fail(refusal))? {
            self.results.insert(id, result);
            return Ok(json!({ "has_more": true }));
        }
        let mut metadata = result.into_summary();
        if self.transaction.is_none() {
            metadata["bookmark"] = self.bookmark.as_str().into();
        }
        Ok(metadata)
    }

    /// Sends or skips some rows, or all, and tells whether any are left.
    fn take_rows(
        &mut self,
        result: &mut Streaming,
        mut left: Option<i64>,
        sends: bool,
    ) -> Result<bool, Refusal> {
        // A write has been made in full by now, so rows that nobody wants need not be computed.
        let is_run = result.answer.plan_request().is_some() || result.answer.is_administration;
        let is_wanted = sends || left.is_some() || is_run;
        while is_wanted && result.answer.has_more()? {
            if left == Some(0) {
                return Ok(true);
            }
            left = left.map(|left| left - 1);
            if let Some(row) = result.answer.next_values()?.filter(|_| sends) {
                self.encoder.record(&row, &mut result.types)?;
            }
            if self.encoder.out.len() >= CHUNK {
                self.flush()?;
            }
        }
        Ok(false)
    }

    /// The same for a committed write, which only the end of the connection stops.
    fn take_records(
        &mut self,
        result: &mut Stored,
        wanted: Option<i64>,
        sends: bool,
    ) -> Result<bool, Refusal> {
        let wanted = wanted.and_then(|count| count.try_into().ok()).unwrap_or(usize::MAX);
        for record in result.records.by_ref().take(wanted).filter(|_| sends) {
            self.encoder.out.extend(record);
            if self.encoder.out.len() >= CHUNK {
                let records = self.take_replies();
                self.link.reply.blocking_send(records).map_err(|_| stream::unread())?;
            }
        }
        Ok(result.records.len() > 0)
    }
}
