//! The transactions that stay open between HTTP requests. One that is left idle is rolled back.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};

use axum::http::StatusCode;

use super::{Session, Settings};
use crate::Cancel;
use crate::server::http::exchange::Exchange;
use crate::server::refusal::Refusal;
use crate::server::{Service, locked, random_name};

#[derive(Default)]
pub struct OpenTransactions(Mutex<HashMap<String, Slot>>);

enum Slot {
    /// Idle since then.
    Idle(Session, Instant),
    /// A request has it, and this stops that.
    InUse(Cancel),
}

/// A transaction in the hands of a request. Dropping it rolls it back.
pub struct Lease {
    pub session: Session,
    pub id: String,
    place: Place,
}

/// A transaction's slot, which is given up when this is dropped, unless the transaction is back in it.
struct Place {
    id: String,
    service: Arc<Service>,
    cancel: Cancel,
    is_kept: bool,
}

fn not_found() -> Refusal {
    let message = "there is no such transaction; it has ended, failed or been idle for too long";
    Refusal::new(StatusCode::NOT_FOUND, message)
}

impl Lease {
    fn new(exchange: &Exchange, id: String, session: Session) -> Self {
        let (service, cancel) = (exchange.service.clone(), exchange.options.cancel.clone());
        Self { session, id: id.clone(), place: Place { id, service, cancel, is_kept: false } }
    }

    /// A new transaction.
    pub fn begin(exchange: &Exchange, settings: Settings) -> Result<Self, Refusal> {
        let (id, mut slots) = (random_name()?, locked(&exchange.service.open.0));
        let most = exchange.service.options.max_transactions;
        if slots.len() >= most {
            // One that was ended from outside keeps its slot only to tell its client why.
            slots.retain(|_, slot| !matches!(slot, Slot::Idle(one, _) if one.ending().is_some()));
        }
        if slots.len() >= most {
            let limit = format!("{most} open transactions (--max-transactions)");
            let refusal = exchange.service.overloaded("transactions", &limit);
            return Err(
                refusal.with_code("Neo.TransientError.Transaction.MaximumTransactionLimitReached")
            );
        }
        slots.insert(id.clone(), Slot::InUse(exchange.options.cancel.clone()));
        Ok(Self::new(exchange, id, Session::begin(&exchange.service, exchange.client(), settings)))
    }

    /// An open transaction.
    pub fn resume(exchange: &Exchange, id: &str) -> Result<Self, Refusal> {
        let mut slots = locked(&exchange.service.open.0);
        let slot = slots.get_mut(id).ok_or_else(not_found)?;
        match std::mem::replace(slot, Slot::InUse(exchange.options.cancel.clone())) {
            Slot::Idle(session, _) => Ok(Self::new(exchange, id.to_owned(), session)),
            in_use => {
                *slot = in_use;
                let refusal = Refusal::bad_request("another request is using the transaction");
                Err(refusal
                    .with_code("Neo.ClientError.Transaction.TransactionAccessedConcurrently"))
            }
        }
    }

    pub fn commit(self) -> Result<(), Refusal> {
        if self.place.cancel.is_cancelled() {
            return Err(self.session.ending().unwrap_or_else(not_found));
        }
        self.session.commit(&self.place.cancel)
    }

    /// Keeps the transaction for the next request, and tells when it expires.
    pub fn keep(self) -> Result<SystemTime, Refusal> {
        let Self { session, mut place, .. } = self;
        session.ending().map_or(Ok(()), Err)?;
        let (options, mut slots) = (&place.service.options, locked(&place.service.open.0));
        let left = session.time_left().unwrap_or(Duration::MAX).min(options.idle_time());
        let slot = slots.get_mut(&place.id).filter(|_| !options.stop.is_cancelled());
        *slot.ok_or_else(not_found)? = Slot::Idle(session, Instant::now());
        place.is_kept = true;
        Ok(SystemTime::now() + left)
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        if !self.is_kept {
            locked(&self.service.open.0).remove(&self.id);
        }
    }
}

impl OpenTransactions {
    /// Rolls a transaction back, and stops any request that is using it.
    pub fn roll_back(&self, id: &str) -> Result<(), Refusal> {
        let slot = locked(&self.0).remove(id);
        if let Slot::InUse(cancel) = slot.ok_or_else(not_found)? {
            cancel.cancel();
        }
        Ok(())
    }

    /// Removes those that have been idle for so long. Dropping them rolls them back.
    pub fn expired(&self, idle: Duration) -> Vec<Session> {
        let is_due = |_: &String, slot: &mut Slot| matches!(slot, Slot::Idle(_, since) if since.elapsed() >= idle);
        let session =
            |(_, slot)| if let Slot::Idle(session, _) = slot { Some(session) } else { None };
        locked(&self.0).extract_if(is_due).filter_map(session).collect()
    }
}
