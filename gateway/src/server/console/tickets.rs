//! Making each write of the console at most once, and telling what has become of it.
//!
//! A browser sends a request again, unasked, if a kept-alive connection breaks before the reply. So the
//! console gets a ticket for each write. A second request with that ticket gets the first one's reply,
//! if that has committed. A console that has had no reply asks for the ticket's outcome, after which the
//! ticket runs nothing. Of a ticket that this process does not remember, the outcome is unknown.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use axum::http::StatusCode;
use serde_json::json;

use super::query::Asked;
use crate::Cancel;
use crate::query::statement::Statement;
use crate::server::http::exchange::Exchange;
use crate::server::http::request::{JSON, take_text};
use crate::server::http::stream::unread;
use crate::server::queries::Work;
use crate::server::refusal::Refusal;
use crate::server::rights::Principal;
use crate::server::{POLL, locked, random_name};

/// How many tickets of each user are remembered, and the longest reply that is kept with one.
const MOST_REMEMBERED: usize = 256;
pub(super) const LONGEST_KEPT: usize = 64 << 10;

/// The tickets by their names, the oldest first.
#[derive(Default)]
pub(in crate::server) struct Tickets(Mutex<VecDeque<(String, Arc<Ticket>, Principal)>>);

#[derive(Default)]
pub(super) struct Ticket {
    state: Mutex<State>,
    ended: Condvar,
}

#[derive(Default)]
enum State {
    /// Its write has not run, or has been rolled back.
    #[default]
    Unused,
    Running(Cancel),
    /// With the reply.
    Committed(Vec<u8>),
    /// The console has been told that nothing was written.
    Withdrawn,
}

pub(super) enum Claim {
    Granted(Attempt),
    /// The reply of the request that has made the write.
    Committed(Vec<u8>),
}

/// The right to run a ticket's write. Unless that commits, the ticket is unused again afterwards.
pub(super) struct Attempt(Arc<Ticket>);

impl Tickets {
    fn issue(&self, owner: &Principal) -> crate::Result<String> {
        let (name, mut all) = (random_name()?, locked(&self.0));
        let own = Vec::from_iter((0..all.len()).filter(|at| all[*at].2 == *owner));
        if own.len() == MOST_REMEMBERED {
            all.remove(own[0]);
        }
        all.push_back((name.clone(), Arc::default(), owner.clone()));
        Ok(name)
    }

    pub(super) fn find(&self, name: &str) -> Result<Arc<Ticket>, Refusal> {
        let found = locked(&self.0).iter().find(|own| own.0 == name).map(|own| own.1.clone());
        let forgotten = "the server has restarted, or no longer remembers this write";
        found.ok_or_else(|| Refusal::new(StatusCode::GONE, forgotten))
    }
}

impl Ticket {
    /// Waits until no request is running its write. `meanwhile` gets the handle that would stop one.
    fn settled(
        &self,
        own: &Cancel,
        meanwhile: impl Fn(&Cancel),
    ) -> Result<MutexGuard<'_, State>, Refusal> {
        let mut state = locked(&self.state);
        while let State::Running(other) = &*state {
            meanwhile(other);
            if own.is_cancelled() {
                return Err(unread().into());
            }
            state = self.ended.wait_timeout(state, POLL).unwrap_or_else(PoisonError::into_inner).0;
        }
        Ok(state)
    }

    pub fn claim(self: Arc<Self>, cancel: &Cancel) -> Result<Claim, Refusal> {
        let mut state = self.settled(cancel, |_| {})?;
        match &*state {
            State::Committed(reply) => return Ok(Claim::Committed(reply.clone())),
            State::Withdrawn => return Err(Refusal::bad_request("this write has been withdrawn")),
            _ => *state = State::Running(cancel.clone()),
        }
        Ok(Claim::Granted(Attempt(self.clone())))
    }
}

impl Attempt {
    pub fn note_commit(self, reply: Vec<u8>) {
        *locked(&self.0.state) = State::Committed(reply);
    }
}

impl Drop for Attempt {
    fn drop(&mut self) {
        let mut state = locked(&self.0.state);
        if matches!(*state, State::Running(_)) {
            *state = State::Unused;
        }
        self.0.ended.notify_all();
    }
}

/// Gives a ticket for a query that writes, and null for any other.
pub fn issue(exchange: &mut Exchange) -> Result<(), Refusal> {
    let Asked { text, language, .. } = Asked::read(exchange)?;
    let snapshot = exchange.admit_statement(Work::Console, language, &text)?.snapshot();
    let statement = Statement::parse(&snapshot, language, &text, &exchange.options);
    let writes = match statement.map_err(|error| exchange.explain(error)) {
        // Once the user has signed in, the write needs a ticket after all.
        Err(refusal) if refusal.status == StatusCode::UNAUTHORIZED => return Err(refusal),
        parsed => parsed.is_ok_and(|statement| statement.changes_anything()),
    };
    let ticket = writes
        .then(|| exchange.service.tickets.issue(&exchange.request.head.principal))
        .transpose()?;
    super::send(exchange, &json!(ticket))
}

/// Stops a ticket's write if it still can. Gives its reply if it has committed, and otherwise null.
pub fn outcome(exchange: &mut Exchange) -> Result<(), Refusal> {
    let name = take_text(&mut exchange.request.json()?, "ticket")?;
    let ticket = exchange.service.tickets.find(&name)?;
    let reply = match &mut *ticket.settled(&exchange.options.cancel, Cancel::cancel)? {
        State::Committed(reply) => reply.clone(),
        state => {
            *state = State::Withdrawn;
            b"null".to_vec()
        }
    };
    super::start(exchange, JSON);
    exchange.responder.finish(reply)
}
