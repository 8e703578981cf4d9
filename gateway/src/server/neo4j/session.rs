//! A client's explicit transaction.
//!
//! Drivers open a transaction for nearly every query, and call it a writing one unless told
//! otherwise. If each took the turn to write, readers would queue. So a transaction reads from a
//! snapshot until its first write, and takes the turn then. That is serialisable only if nothing has
//! been committed in between; otherwise it fails with an error that drivers retry. The server then
//! remembers its first statement, and the next transaction that starts so takes the turn at once.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};
use std::sync::Mutex;
use std::time::{Duration, Instant, SystemTime};

use axum::http::StatusCode;

use super::errors::TIMED_OUT;
use super::summary::NotificationFilter;
use crate::query::statement::Statement;
use crate::server::refusal::Refusal;
use crate::server::{Service, locked};
use crate::{Answer, Language, QueryOptions, Snapshot, Transaction};

const MOST_REMEMBERED: usize = 10_000;

/// The first statements of transactions that have failed for writing too late.
#[derive(Default)]
pub struct Writers {
    hasher: RandomState,
    known: Mutex<HashSet<u64>>,
}

#[derive(Default)]
pub struct Session {
    state: State,
    read_only: bool,
    deadline: Option<Instant>,
    /// What the client asked for when it began the transaction.
    pub notifications: NotificationFilter,
    /// When its first statement came.
    start: Option<SystemTime>,
}

#[derive(Default)]
enum State {
    #[default]
    Unused,
    /// With the clock's time before the snapshot, and the hash of the first statement.
    Reading(Snapshot, u64, u64),
    Writing(Box<Transaction>),
}

impl Session {
    /// A transaction that may last for so long, if the client has said.
    pub fn new(read_only: bool, limit: Option<Duration>) -> Self {
        let deadline = limit.and_then(|limit| Instant::now().checked_add(limit));
        Self { state: State::Unused, read_only, deadline, ..Self::default() }
    }

    /// Whether it keeps other writers waiting.
    pub fn is_writing(&self) -> bool {
        matches!(self.state, State::Writing(_))
    }

    /// Takes the turn to write before the first statement, if it may write at all.
    pub fn take_turn(&mut self, service: &Service, options: &QueryOptions) -> Result<(), Refusal> {
        if matches!(self.state, State::Unused) && !self.read_only && !options.read_only {
            self.state = State::Writing(service.database.begin_with(options)?.into());
        }
        Ok(())
    }

    /// Runs a statement. After an error the transaction must be dropped.
    pub fn run(
        &mut self,
        service: &Service,
        text: &str,
        options: &mut QueryOptions,
    ) -> Result<Answer, Refusal> {
        options.read_only |= self.read_only;
        options.transaction_start = Some(*self.start.get_or_insert_with(SystemTime::now));
        options.timeout = options.timeout.into_iter().chain(self.time_left()?).min();
        let (database, writers) = (&service.database, &service.writers);
        let (snapshot, time, first) = match &mut self.state {
            State::Writing(transaction) => {
                return Ok(transaction.query(Language::Cypher, text, options)?);
            }
            State::Reading(snapshot, time, first) => (snapshot.clone(), Some(*time), *first),
            State::Unused => {
                let (time, first) = (database.clock.now(), writers.hasher.hash_one(text));
                if !options.read_only && locked(&writers.known).contains(&first) {
                    self.take_turn(service, options)?;
                    return self.run(service, text, options);
                }
                let snapshot = database.snapshot();
                self.state = State::Reading(snapshot.clone(), time, first);
                (snapshot, None, first)
            }
        };
        let mut statement = Statement::parse(&snapshot, Language::Cypher, text, options)?;
        if !statement.writes() {
            return Ok(statement.read(&snapshot)?);
        }
        let mut transaction = statement.begin(database, options)?;
        if time.is_some_and(|time| database.clock.has_moved_since(time)) {
            let mut known = locked(&writers.known);
            if known.len() == MOST_REMEMBERED {
                known.clear();
            }
            known.insert(first);
            let message = "another transaction has committed since this one read; run it again";
            let refusal = Refusal::new(StatusCode::BAD_REQUEST, message);
            return Err(refusal.with_code("Neo.TransientError.Transaction.Outdated"));
        }
        let answer = statement.write(&mut transaction)?;
        self.state = State::Writing(transaction.into());
        Ok(answer)
    }

    fn time_left(&self) -> Result<Option<Duration>, Refusal> {
        match self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now())) {
            Some(Duration::ZERO) => {
                let message = "the transaction ran past its time-out, and was rolled back";
                Err(Refusal::bad_request(message).with_code(TIMED_OUT))
            }
            left => Ok(left),
        }
    }

    pub fn commit(self) -> Result<(), Refusal> {
        self.time_left()?;
        match self.state {
            State::Writing(transaction) => Ok(transaction.commit()?),
            _ => Ok(()),
        }
    }
}
