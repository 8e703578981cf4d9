//! What one connection's requests mean, and the state between them.
//!
//! A failure ends any transaction, and every request after it is ignored until RESET.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use serde_json::{Value as Json, json};
use tokio::runtime::Handle;
use tokio::sync::mpsc::{Receiver, Sender};

use super::encode::{Encoder, FAILURE, SUCCESS};
use super::{Interrupts, Message, decode};
use crate::server::neo4j::values::Types;
use crate::server::neo4j::{self, Session, errors, summary};
use crate::server::queries::{Client, Running, Work};
use crate::server::refusal::Refusal;
use crate::server::{POLL, Service, access, contained, locked, stream};
use crate::{Answer, Cancel, Error, ErrorKind, Language, PlanRequest, Value};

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
/// The name of the database for a client that gives none. Any name means the same one.
const DATABASE: &str = "neo4j";

type Map = BTreeMap<String, Value>;

/// The connection, as the conversation knows it.
pub struct Link {
    pub minor: u8,
    pub client: SocketAddr,
    pub own_address: SocketAddr,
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

struct OpenResult {
    answer: Answer,
    types: Types,
    started: Instant,
    running: Running,
}

pub struct Conversation {
    service: Arc<Service>,
    link: Link,
    runtime: Handle,
    encoder: Encoder,
    state: State,
    /// Why it has expired.
    loss: Option<Refusal>,
    transaction: Option<Session>,
    database: String,
    /// The results that have rows left, by query id, and the id of the latest query.
    results: BTreeMap<i64, OpenResult>,
    latest: i64,
}

fn text<'a>(map: &'a Map, key: &str) -> Option<&'a str> {
    if let Some(Value::String(text)) = map.get(key) { Some(text) } else { None }
}

fn integer(map: &Map, key: &str) -> Option<i64> {
    if let Some(Value::Integer(number)) = map.get(key) { Some(*number) } else { None }
}

fn milliseconds(since: Instant) -> u64 {
    since.elapsed().as_millis() as u64
}

impl Conversation {
    pub fn new(service: Arc<Service>, link: Link) -> Self {
        Self {
            service,
            link,
            runtime: Handle::current(),
            encoder: Encoder::default(),
            state: State::Connected,
            loss: None,
            transaction: None,
            database: DATABASE.to_owned(),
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
            let request = match self.transaction.is_some() || !self.results.is_empty() {
                false => Ok(requests.blocking_recv()),
                true => self.await_client(requests.recv()),
            };
            match request {
                Err(refusal) => {
                    self.results.values_mut().for_each(|result| result.running.fail(&refusal));
                    self.abandon(State::Expired);
                    self.loss = Some(refusal);
                }
                Ok(None) => return,
                Ok(Some(request)) => {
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

    fn is_writing(&self) -> bool {
        self.transaction.as_ref().is_some_and(Session::is_writing)
    }

    /// Waits for the client while it holds what others may need: no longer than the idle time, and
    /// not once its query is cancelled.
    fn await_client<T>(&self, future: impl Future<Output = T>) -> Result<T, Refusal> {
        let (mut future, start) = (std::pin::pin!(future), Instant::now());
        let (idle, cancel) =
            (self.service.options.idle_time(), locked(&self.link.interrupts).cancel.clone());
        loop {
            if let Ok(done) =
                self.runtime.block_on(async { tokio::time::timeout(POLL, &mut future).await })
            {
                return Ok(done);
            } else if cancel.is_cancelled() {
                return Err(Error::new(ErrorKind::Cancelled, "the query was cancelled").into());
            } else if start.elapsed() >= idle {
                let message = format!(
                    "the transaction was idle past the limit of {} s (--idle-timeout), and was rolled back",
                    idle.as_secs_f64()
                );
                return Err(Refusal::bad_request(message).with_code(errors::TIMED_OUT));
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
                if !is_logged_on {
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
                if self.link.minor == 0 {
                    self.log_on(extra)?;
                }
                // Some drivers refuse a server whose name does not start so.
                let server = format!("Neo4j/{}-Triskel", neo4j::VERSION);
                Ok(
                    json!({ "server": server, "connection_id": format!("bolt-{}", self.link.client), "hints": {} }),
                )
            }
            (State::LoggedOff, LOGON, [Value::Map(token)]) => self.log_on(token),
            (State::Ready, LOGOFF, []) if is_idle => {
                self.state = State::LoggedOff;
                Ok(json!({}))
            }
            (State::Ready, TELEMETRY, [_]) => Ok(json!({})),
            (State::Ready, ROUTE, [Value::Map(context), _, Value::Map(extra)]) => {
                let own = self.link.own_address.to_string();
                let address = text(context, "address").unwrap_or(&own);
                let servers = ["ROUTE", "READ", "WRITE"]
                    .map(|role| json!({ "role": role, "addresses": [address] }));
                let database = text(extra, "db").unwrap_or(DATABASE);
                Ok(json!({ "rt": { "ttl": 300, "db": database, "servers": servers } }))
            }
            (State::Ready, BEGIN, [Value::Map(extra)]) if is_idle => {
                let (read_only, limit) = self.settings(extra)?;
                (self.transaction, self.latest) = (Some(Session::new(read_only, limit)), -1);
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
                self.transaction.take().map_or(Ok(()), Session::commit)?;
                Ok(json!({ "bookmark": summary::bookmark(&self.service) }))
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

    fn log_on(&mut self, token: &Map) -> Result<Json, Refusal> {
        let is_bearer = text(token, "scheme") == Some("bearer");
        let user = (!is_bearer).then(|| text(token, "principal").unwrap_or_default());
        if !self.service.options.admits(user, text(token, "credentials").unwrap_or_default()) {
            return Err(self
                .service
                .unauthorized(self.link.client, token.contains_key("credentials")));
        }
        self.state = State::Ready;
        Ok(json!({}))
    }

    /// Whether a transaction only reads, and how long it may take.
    fn settings(&mut self, extra: &Map) -> Result<(bool, Option<Duration>), Refusal> {
        if text(extra, "imp_user").is_some() {
            return Err(Refusal::unsupported("impersonation"));
        }
        text(extra, "db").unwrap_or(DATABASE).clone_into(&mut self.database);
        let limit = integer(extra, "tx_timeout").filter(|milliseconds| *milliseconds > 0);
        Ok((text(extra, "mode") == Some("r"), limit.map(|ms| Duration::from_millis(ms as u64))))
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
        let client =
            Client { protocol: "bolt", address: self.link.client, is_writing: self.is_writing() };
        let mut running =
            Running::start(&self.service, (Work::Query(Language::Cypher), text), client, &cancel)?;
        let (started, mut options) = (Instant::now(), self.service.query_options());
        (options.parameters, options.cancel) = (parameters, cancel);
        let answer = match &mut self.transaction {
            Some(transaction) => transaction.run(&self.service, text, &mut options),
            None => {
                let (read_only, limit) = self.settings(extra)?;
                options.read_only |= read_only;
                options.timeout = options.timeout.into_iter().chain(limit).min();
                self.service.database.query(Language::Cypher, text, &options).map_err(Refusal::from)
            }
        };
        let ban = self.service.options.read_only.then_some(access::READ_ONLY);
        let answer = answer.map_err(|refusal| refusal.because_of(ban));
        let answer = answer.inspect_err(|refusal| running.fail(refusal))?;
        self.latest += 1;
        let mut metadata = json!({ "fields": answer.columns(), "t_first": milliseconds(started) });
        if self.transaction.is_some() {
            metadata["qid"] = self.latest.into();
        }
        let (types, started) = (Types::of(&answer), Instant::now());
        self.results.insert(self.latest, OpenResult { answer, types, started, running });
        Ok(metadata)
    }

    /// Sends or skips as many rows as are asked for. The query runs only so far.
    fn stream(&mut self, extra: &Map, sends: bool) -> Result<Json, Refusal> {
        let id = integer(extra, "qid").filter(|id| *id >= 0).unwrap_or(self.latest);
        let result = self.results.remove(&id);
        let mut result = result.ok_or_else(|| Refusal::bad_request("no such result is open"))?;
        let wanted = integer(extra, "n").filter(|count| *count >= 0);
        let has_more = self.take_rows(&mut result, wanted, sends);
        if !has_more.inspect_err(|refusal| result.running.fail(refusal))? {
            return Ok(self.summarise(&result));
        }
        self.results.insert(id, result);
        Ok(json!({ "has_more": true }))
    }

    /// Sends or skips some rows, or all, and tells whether any are left.
    fn take_rows(
        &mut self,
        result: &mut OpenResult,
        mut left: Option<i64>,
        sends: bool,
    ) -> Result<bool, Refusal> {
        // A write has been made in full by now, so rows that nobody wants need not be computed.
        let is_wanted = sends || left.is_some() || result.answer.plan_request().is_some();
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

    fn summarise(&self, OpenResult { answer, started, .. }: &OpenResult) -> Json {
        let kind = summary::query_type(answer);
        let mut metadata =
            json!({ "type": kind, "t_last": milliseconds(*started), "db": self.database });
        if answer.is_write() {
            metadata["stats"] =
                summary::counters_named(answer.changes(), |name| name.replace('_', "-"));
        }
        if self.transaction.is_none() {
            metadata["bookmark"] = summary::bookmark(&self.service).into();
        }
        if let Some(notifications) = summary::notifications(answer) {
            metadata["notifications"] = notifications;
        }
        if let Some(request) = answer.plan_request() {
            let key = if request == PlanRequest::Explain { "plan" } else { "profile" };
            metadata[key] = summary::plan(answer, "args");
        }
        metadata
    }
}
