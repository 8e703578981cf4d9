//! The transactions that stay open between HTTP requests. One that is left idle is rolled back.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};

use axum::http::StatusCode;

use super::Session;
use crate::Cancel;
use crate::server::http::exchange::Exchange;
use crate::server::refusal::Refusal;
use crate::server::{Service, locked, random_name};

const SWEEP: Duration = Duration::from_millis(200);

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
        Self { session, id, service, cancel, is_kept: false }
    }

    /// A new transaction.
    pub fn begin(exchange: &Exchange, session: Session) -> Result<Self, Refusal> {
        let (id, mut slots) = (random_name()?, locked(&exchange.service.open.0));
        let most = exchange.service.options.max_transactions;
        if slots.len() >= most {
            let limit = format!("{most} open transactions (--max-transactions)");
            let refusal = exchange.service.overloaded("transactions", &limit);
            return Err(
                refusal.with_code("Neo.TransientError.Transaction.MaximumTransactionLimitReached")
            );
        }
        slots.insert(id.clone(), Slot::InUse(exchange.options.cancel.clone()));
        Ok(Self::new(exchange, id, session))
    }

    /// An open transaction.
    pub fn resume(exchange: &Exchange, id: &str) -> Result<Self, Refusal> {
        let mut slots = locked(&exchange.service.open.0);
        let slot = slots.get_mut(id).ok_or_else(not_found)?;
        let Slot::Idle(session, _) = slot else {
            let refusal = Refusal::bad_request("another request is using the transaction");
            return Err(
                refusal.with_code("Neo.ClientError.Transaction.TransactionAccessedConcurrently")
            );
        };
        let session = std::mem::take(session);
        *slot = Slot::InUse(exchange.options.cancel.clone());
        Ok(Self::new(exchange, id.to_owned(), session))
    }

    pub fn commit(mut self) -> Result<(), Refusal> {
        if self.cancel.is_cancelled() {
            return Err(not_found());
        }
        std::mem::take(&mut self.session).commit()
    }

    /// Keeps the transaction for the next request, and tells when it expires.
    pub fn keep(mut self) -> Result<SystemTime, Refusal> {
        let (service, mut slots) = (&self.service, locked(&self.service.open.0));
        let slot = slots.get_mut(&self.id).filter(|_| !service.options.stop.is_cancelled());
        *slot.ok_or_else(not_found)? =
            Slot::Idle(std::mem::take(&mut self.session), Instant::now());
        self.is_kept = true;
        Ok(SystemTime::now() + service.options.idle_time())
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if !self.is_kept {
            locked(&self.service.open.0).remove(&self.id);
        }
    }
}

impl OpenTransactions {
    pub fn count(&self) -> usize {
        locked(&self.0).len()
    }

    /// Rolls a transaction back, and stops any request that is using it.
    pub fn roll_back(&self, id: &str) -> Result<(), Refusal> {
        let slot = locked(&self.0).remove(id);
        if let Slot::InUse(cancel) = slot.ok_or_else(not_found)? {
            cancel.cancel();
        }
        Ok(())
    }

    /// Removes those that have been idle for so long. Dropping them rolls them back.
    pub fn expired(&self, idle: Duration) -> Vec<impl Send + use<>> {
        let is_due = |_: &String, slot: &mut Slot| matches!(slot, Slot::Idle(_, since) if since.elapsed() >= idle);
        locked(&self.0).extract_if(is_due).collect()
    }

    pub async fn sweep(service: Arc<Service>) {
        loop {
            tokio::time::sleep(SWEEP).await;
            let expired = service.open.expired(service.options.idle_time());
            if !expired.is_empty() {
                tokio::task::spawn_blocking(move || drop(expired));
            }
        }
    }
}
