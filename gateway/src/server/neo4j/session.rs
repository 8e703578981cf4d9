//! A client's explicit transaction.
//!
//! It is a concurrent transaction, or just a snapshot if the client only reads, or a list of administrative
//! commands that are carried out at the commit. Its first statement decides that, and the database. Its
//! state is shared, so that another thread can roll it back while the client is silent.

use std::collections::BTreeMap;
use std::mem;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};

use educe::Educe;
use triskel_cypher::Command;

use super::errors::TIMED_OUT;
use super::replay::Replay;
use super::summary::{self, NotificationFilter};
use crate::lock::{LockState, LockWait};
use crate::server::queries::Client;
use crate::server::refusal::Refusal;
use crate::server::rights::{Claim, Grant, RIGHTS_LOST};
use crate::server::system::Draft;
use crate::server::system::accounts::Level;
use crate::server::{Service, locked};
use crate::{Answer, Cancel, Error, ErrorKind, Language, QueryOptions, Snapshot, Transaction};

/// What a client asks for when it begins a transaction.
#[derive(Clone, Copy, Default)]
pub struct Settings {
    pub read_only: bool,
    /// How long it may stay open. The server's own limit holds too.
    pub limit: Option<Duration>,
    pub notifications: NotificationFilter,
    /// Whether it takes the write lock at its start, so that it cannot conflict.
    pub is_exclusive: bool,
}

/// The open transactions by their numbers.
#[derive(Default)]
pub struct Sessions(Mutex<BTreeMap<u64, Arc<Shared>>>);

/// The client's handle on a transaction. Dropping it rolls that back.
#[derive(Educe)]
#[educe(Deref)]
pub struct Session {
    #[educe(Deref)]
    shared: Arc<Shared>,
    /// The database of each statement that names none with USE.
    asked: String,
    service: Arc<Service>,
}

/// A transaction as all threads see it.
pub struct Shared {
    pub number: u64,
    pub client: Client,
    pub settings: Settings,
    pub started: Instant,
    pub lock: LockState,
    /// The database that its client has asked for, and then the one that it uses.
    claim: Mutex<Claim>,
    start_time: SystemTime,
    life: Option<Duration>,
    /// With the time at which it was last used.
    state: Mutex<(State, Instant)>,
}

enum State {
    /// It gets its view of the database with its first statement.
    Idle(Option<View>),
    /// The client's thread has the view, and this stops that.
    InUse(Cancel),
    /// With what its client is told from now on.
    Ended(Refusal),
}

enum View {
    Reading(Snapshot),
    Writing(Box<Transaction>, Option<Replay>),
    /// With what they would come to.
    Commands(Vec<Command>, Box<Draft>),
}

impl Sessions {
    /// The oldest comes first.
    pub fn all(&self) -> Vec<Arc<Shared>> {
        locked(&self.0).values().cloned().collect()
    }

    /// Those that have been open for too long.
    pub fn overdue(&self) -> Vec<Arc<Shared>> {
        locked(&self.0).values().filter(|one| one.is_overdue()).cloned().collect()
    }
}

impl Shared {
    pub fn claim(&self) -> Claim {
        locked(&self.claim).clone()
    }

    pub fn idle(&self) -> Duration {
        match &*locked(&self.state) {
            (State::Idle(_), since) => since.elapsed(),
            _ => Duration::ZERO,
        }
    }

    /// How long it may still stay open.
    pub fn time_left(&self) -> Option<Duration> {
        Some(self.life?.saturating_sub(self.started.elapsed()))
    }

    fn is_overdue(&self) -> bool {
        self.time_left() == Some(Duration::ZERO)
    }

    /// Why it has ended, if it has.
    pub fn ending(&self) -> Option<Refusal> {
        if let (State::Ended(refusal), _) = &*locked(&self.state) {
            Some(refusal.clone())
        } else {
            None
        }
    }

    /// Takes it off the list and gives its last state, unless it has ended before.
    fn close(
        &self,
        service: &Service,
        refusal: impl FnOnce() -> Refusal,
    ) -> Result<State, Refusal> {
        let last = match &mut locked(&self.state).0 {
            State::Ended(earlier) => return Err(earlier.clone()),
            state => mem::replace(state, State::Ended(refusal())),
        };
        locked(&service.sessions.0).remove(&self.number);
        Ok(last)
    }

    /// Rolls it back, and tells whether it was still open.
    fn end(&self, service: &Service, outcome: &'static str, why: impl FnOnce() -> Refusal) -> bool {
        let Ok(last) = self.close(service, why) else { return false };
        if let State::InUse(cancel) = last {
            cancel.cancel();
        }
        service.metrics.count_transaction(outcome);
        true
    }

    pub fn terminate(&self, service: &Service, why: Option<&str>) -> bool {
        let why = why.map(|why| format!(" since {why}")).unwrap_or_default();
        let message = format!("the transaction was terminated{why}, and has been rolled back");
        self.end(service, "terminated", || Error::new(ErrorKind::Cancelled, message).into())
    }

    /// Rolls it back for its age.
    pub fn expire(&self, service: &Service) {
        self.end(service, "timeout", || {
            let seconds = self.life.unwrap_or_default().as_secs_f64();
            let flag =
                if self.life == self.settings.limit { "" } else { " (--transaction-timeout)" };
            timed_out(format!("ran past its time-out of {seconds} s{flag}"))
        });
    }
}

fn timed_out(what: String) -> Refusal {
    Refusal::bad_request(format!("the transaction {what}, and was rolled back"))
        .with_code(TIMED_OUT)
}

/// What a client is told that has been silent for too long.
pub fn left_idle(service: &Service) -> Refusal {
    let seconds = service.options.idle_time().as_secs_f64();
    timed_out(format!("was idle past the limit of {seconds} s (--idle-timeout)"))
}

fn has_ended() -> Refusal {
    Refusal::bad_request("the transaction has ended")
}

fn outcome_of(failure: &Refusal) -> &'static str {
    if failure.kind == Some(ErrorKind::Conflict) { "conflict" } else { "rollback" }
}

impl Session {
    pub fn begin(
        service: &Arc<Service>,
        client: Client,
        database: String,
        settings: Settings,
    ) -> Self {
        let (number, started) = (service.next_number(), Instant::now());
        let shared = Arc::new(Shared {
            number,
            client: Client { transaction: Some(number), ..client },
            settings,
            started,
            lock: LockState::default(),
            claim: Mutex::new(Claim { database: database.clone(), level: Level::None }),
            start_time: SystemTime::now(),
            life: service.options.transaction_life().into_iter().chain(settings.limit).min(),
            state: Mutex::new((State::Idle(None), started)),
        });
        locked(&service.sessions.0).insert(number, shared.clone());
        Self { shared, asked: database, service: service.clone() }
    }

    /// Gives the database of a statement of this transaction, and makes some options that statement's. An error
    /// rolls the transaction back.
    pub fn prepare_for(
        &self,
        (language, text): (Language, &str),
        options: &mut QueryOptions,
    ) -> Result<Grant, Refusal> {
        let rights = self.service.rights(&self.client.principal);
        let grant =
            rights.and_then(|rights| rights.for_statement(Some(&self.asked), language, text));
        let grant = grant.map_err(|refusal| self.fail(refusal))?;
        grant.restrict(options);
        options.read_only |= self.settings.read_only;
        options.transaction_start = Some(self.start_time);
        options.timeout = options.timeout.into_iter().chain(self.time_left()).min();
        options.lock = self.lock.clone();
        Ok(grant)
    }

    /// Rolls it back because its client has been silent.
    pub fn expire_idle(&self) {
        self.end(&self.service, "timeout", || left_idle(&self.service));
    }

    /// Takes its view for some work, which `cancel` stops.
    fn take(&self, cancel: &Cancel) -> Result<Option<View>, Refusal> {
        if self.is_overdue() {
            self.expire(&self.service);
        }
        let mut state = locked(&self.state);
        let view = match &mut state.0 {
            State::Idle(view) => view.take(),
            State::InUse(_) => return Err(Refusal::internal()),
            State::Ended(refusal) => return Err(refusal.clone()),
        };
        state.0 = State::InUse(cancel.clone());
        Ok(view)
    }

    /// Rolls it back for an error. If it was ended from outside, that is the error's cause.
    fn fail(&self, error: impl Into<Refusal>) -> Refusal {
        if self.is_overdue() {
            self.expire(&self.service);
        }
        let refusal = error.into();
        match self.close(&self.service, has_ended) {
            Ok(_) => self.service.metrics.count_transaction(outcome_of(&refusal)),
            Err(cause) => return cause,
        }
        refusal
    }

    fn open(&self, grant: &Grant, options: &QueryOptions) -> crate::Result<View> {
        let database = &grant.database;
        *locked(&self.claim) = grant.claim.clone();
        let mut transaction = match self.settings.is_exclusive {
            _ if options.read_only => return Ok(View::Reading(database.snapshot())),
            true => database.begin_with(options)?,
            false => database.begin_concurrent_with(options)?,
        };
        transaction.start = self.start_time;
        Ok(View::Writing(transaction.into(), Some(Replay::default())))
    }

    fn run_on(
        &self,
        view: &mut Option<View>,
        grant: &Grant,
        (language, text): (Language, &str),
        options: &QueryOptions,
    ) -> Result<Answer, Refusal> {
        let is_same = grant.claim.database == self.claim().database;
        match view {
            _ if grant.is_system() => {
                let answer = grant.database.snapshot().query(language, text, options)?;
                self.add_command(view, grant, answer)
            }
            None => {
                *view = Some(self.open(grant, options)?);
                self.run_on(view, grant, (language, text), options)
            }
            Some(View::Reading(snapshot)) if is_same => {
                Ok(snapshot.query(language, text, options)?)
            }
            Some(View::Writing(transaction, replay)) if is_same => {
                let answer = transaction.query(language, text, options)?;
                *replay = replay.take().and_then(|all| all.with(text, options, &answer));
                Ok(answer)
            }
            Some(_) => Err(self.mixed(grant)),
        }
    }

    fn mixed(&self, other: &Grant) -> Refusal {
        let (own, other) = (self.claim().database, &other.claim.database);
        let message =
            format!("a transaction that has used the database {own:?} cannot use {other:?} too");
        let refusal = Refusal::from(Error::new(ErrorKind::Semantic, message));
        refusal.with_code("Neo.ClientError.Transaction.ForbiddenDueToTransactionType")
    }

    /// Tries a statement's command, if it has one, and keeps it for the commit.
    fn add_command(
        &self,
        view: &mut Option<View>,
        grant: &Grant,
        mut answer: Answer,
    ) -> Result<Answer, Refusal> {
        let Some(command) = answer.command.clone() else { return Ok(answer) };
        let start = || View::Commands(Vec::new(), Draft::new(&self.service).into());
        let View::Commands(commands, draft) = view.get_or_insert_with(start) else {
            return Err(self.mixed(grant));
        };
        *locked(&self.claim) = grant.claim.clone();
        draft.updates = 0;
        draft.apply(&command, &self.service.rights(&self.client.principal)?)?;
        answer.note_system_updates(draft.updates);
        commands.push(command);
        Ok(answer)
    }

    /// Runs a statement that it has been [prepared for](Self::prepare_for). An error rolls the transaction back.
    pub fn run(
        &self,
        grant: &Grant,
        statement: (Language, &str),
        options: &QueryOptions,
    ) -> Result<Answer, Refusal> {
        let mut view = self.take(&options.cancel)?;
        let answer = self.run_on(&mut view, grant, statement, options);
        let answer = answer.map_err(|refusal| self.fail(grant.explain(refusal)))?;
        match &mut *locked(&self.state) {
            (State::Ended(refusal), _) => return Err(refusal.clone()),
            state => *state = (State::Idle(view), Instant::now()),
        }
        Ok(answer)
    }

    fn lock_wait(&self, cancel: &Cancel) -> LockWait {
        let timeout = self.service.options.timeout.into_iter().chain(self.time_left()).min();
        LockWait { cancel: cancel.clone(), timeout, state: self.lock.clone() }
    }

    /// Gets the write lock for a transaction or, if that conflicts, for its replay.
    fn prepare(
        &self,
        mut transaction: Transaction,
        replay: Option<Replay>,
        cancel: &Cancel,
    ) -> crate::Result<Transaction> {
        let Service { options, metrics, .. } = &*self.service;
        let (database, wait) = (&transaction.database.clone(), self.lock_wait(cancel));
        transaction.wait = wait.clone();
        match (transaction.prepare(), replay) {
            (Err(conflict), Some(replay)) if conflict.kind() == ErrorKind::Conflict => {
                drop(transaction);
                metrics.count_retry();
                replay.run(database, options.for_query().memory, &wait)?.ok_or(conflict)
            }
            (prepared, _) => prepared.map(|()| transaction),
        }
    }

    /// Commits it, and gives the bookmark. `cancel` stops its wait for the write lock.
    pub fn commit(self, cancel: &Cancel) -> Result<String, Refusal> {
        let (mut transaction, mut commands) = (None, Vec::new());
        match self.take(cancel)? {
            Some(View::Writing(own, replay)) => {
                transaction = Some(self.prepare(*own, replay, cancel).map_err(|it| self.fail(it))?);
            }
            Some(View::Commands(all, _)) => commands = all,
            _ => {}
        }
        let (principal, claim) = (&self.client.principal, self.claim());
        if self.service.has_lost(principal, &claim) {
            self.terminate(&self.service, Some(RIGHTS_LOST));
        }
        // From here on nobody can be told that it was terminated.
        self.close(&self.service, has_ended)?;
        let database = transaction.as_ref().map(|transaction| transaction.database.clone());
        let committed = match transaction {
            Some(transaction) => transaction.commit().map_err(Refusal::from),
            None if commands.is_empty() => Ok(()),
            None => {
                self.service.administer(principal, &commands, &self.lock_wait(cancel)).map(drop)
            }
        };
        self.service
            .metrics
            .count_transaction(committed.as_ref().map_or_else(outcome_of, |()| "commit"));
        committed.map(|()| summary::bookmark(database.as_ref()))
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if self.close(&self.service, has_ended).is_ok() {
            self.service.metrics.count_transaction("rollback");
        }
    }
}
