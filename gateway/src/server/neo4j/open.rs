//! The transactions that stay open between HTTP requests. One that is left idle is rolled back.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};

use axum::http::StatusCode;

use super::{Session, Settings};
use crate::Cancel;
use crate::server::http::exchange::Exchange;
use crate::server::refusal::Refusal;
use crate::server::rights::Principal;
use crate::server::{Service, locked, random_name};

/// Each belongs to the user who has begun it. To others it does not exist.
#[derive(Default)]
pub struct OpenTransactions(Mutex<HashMap<String, (Principal, Slot)>>);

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
        let (service, head) = (&exchange.service, &exchange.request.head);
        let database = exchange.rights()?.resolve(head.database_name().as_deref())?;
        let (id, mut slots) = (random_name()?, locked(&service.open.0));
        let most = service.share_of(service.options.max_transactions, &head.principal);
        if slots.len() >= most {
            // One that was ended from outside keeps its slot only to tell its client why.
            slots.retain(
                |_, (_, slot)| !matches!(slot, Slot::Idle(one, _) if one.ending().is_some()),
            );
        }
        if slots.len() >= most {
            let limit = format!("{most} open transactions (--max-transactions)");
            let refusal = exchange.service.overloaded("transactions", &limit);
            return Err(
                refusal.with_code("Neo.TransientError.Transaction.MaximumTransactionLimitReached")
            );
        }
        slots.insert(
            id.clone(),
            (head.principal.clone(), Slot::InUse(exchange.options.cancel.clone())),
        );
        Ok(Self::new(exchange, id, Session::begin(service, exchange.client(), database, settings)))
    }

    /// An open transaction.
    pub fn resume(exchange: &Exchange, id: &str) -> Result<Self, Refusal> {
        let mut slots = locked(&exchange.service.open.0);
        let own = slots.get_mut(id).filter(|(owner, _)| *owner == exchange.request.head.principal);
        let (_, slot) = own.ok_or_else(not_found)?;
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

    /// Commits a request's transaction, whether that is an explicit one or not, and gives the bookmark.
    pub fn commit_any(lease: Option<Self>, exchange: &mut Exchange) -> Result<String, Refusal> {
        let bookmark = match lease {
            Some(Self { session, place, .. }) if place.cancel.is_cancelled() => {
                return Err(session.ending().unwrap_or_else(not_found));
            }
            Some(Self { session, place, .. }) => Some(session.commit(&place.cancel)?),
            None => None,
        };
        exchange.responder.commit()?;
        Ok(bookmark.unwrap_or_else(|| exchange.bookmark()))
    }

    /// Rolls a transaction back, and stops any request that is using it.
    pub fn roll_back(exchange: &Exchange, id: &str) -> Result<(), Refusal> {
        let mut slots = locked(&exchange.service.open.0);
        let is_own =
            slots.get(id).is_some_and(|(owner, _)| *owner == exchange.request.head.principal);
        let removed = is_own.then(|| slots.remove(id)).flatten();
        drop(slots);
        if let (_, Slot::InUse(cancel)) = removed.ok_or_else(not_found)? {
            cancel.cancel();
        }
        Ok(())
    }

    /// Keeps the transaction for the next request, and tells when it expires.
    pub fn keep(self) -> Result<SystemTime, Refusal> {
        let Self { session, mut place, .. } = self;
        session.ending().map_or(Ok(()), Err)?;
        let (options, mut slots) = (&place.service.options, locked(&place.service.open.0));
        let left = session.time_left().unwrap_or(Duration::MAX).min(options.idle_time());
        let slot = slots.get_mut(&place.id).filter(|_| !options.stop.is_cancelled());
        slot.ok_or_else(not_found)?.1 = Slot::Idle(session, Instant::now());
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
    /// Removes those that have been idle for so long. Dropping them rolls them back.
    pub fn expired(&self, idle: Duration) -> Vec<Session> {
        let is_due = |_: &String, (_, slot): &mut (_, Slot)| matches!(slot, Slot::Idle(_, since) if since.elapsed() >= idle);
        let session =
            |(_, (_, slot))| if let Slot::Idle(session, _) = slot { Some(session) } else { None };
        locked(&self.0).extract_if(is_due).filter_map(session).collect()
    }
}
