//! A lock that is granted in order of arrival, and whose guard can be sent to another thread.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use super::locked;

/// How often a waiter is asked whether it goes on.
const POLL: Duration = Duration::from_millis(50);

/// Says whether to go on waiting. It is asked at least twenty times a second, and must be quick.
pub type KeepWaiting<'a> = &'a dyn Fn() -> bool;

#[derive(Default)]
pub(super) struct FairLock {
    /// The next ticket, and the tickets of the holder and of those who wait.
    line: Mutex<(u64, VecDeque<u64>)>,
    moved: Condvar,
}

/// A place in a lock's line, which is given up when this is dropped.
pub(crate) struct Ticket {
    lock: Arc<FairLock>,
    ticket: u64,
}

impl FairLock {
    /// Takes a place in the line.
    pub fn queue(self: &Arc<Self>) -> Ticket {
        let mut line = locked(&self.line);
        let ticket = line.0;
        line.0 += 1;
        line.1.push_back(ticket);
        Ticket { lock: self.clone(), ticket }
    }

    /// Waits for the lock.
    pub fn enter(self: &Arc<Self>) -> Ticket {
        let ticket = self.queue();
        ticket.wait(&|| true);
        ticket
    }
}

impl Ticket {
    /// Waits to be first in line, and tells whether that happened before `keep_waiting` said no.
    pub(super) fn wait(&self, keep_waiting: KeepWaiting<'_>) -> bool {
        let mut line = locked(&self.lock.line);
        while line.1.front() != Some(&self.ticket) {
            if !keep_waiting() {
                return false;
            }
            line =
                self.lock.moved.wait_timeout(line, POLL).unwrap_or_else(PoisonError::into_inner).0;
        }
        true
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        let mut line = locked(&self.lock.line);
        line.1.retain(|ticket| *ticket != self.ticket);
        if !line.1.is_empty() {
            self.lock.moved.notify_all();
        }
    }
}
