//! A lock that is granted in order of arrival, and whose guard can be sent to another thread.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use super::locked;

/// How often a waiter is asked whether it goes on.
const POLL: Duration = Duration::from_millis(50);

/// Says whether to go on waiting. It is asked at least twenty times a second, and must be quick.
pub type Patience<'a> = &'a dyn Fn() -> bool;

#[derive(Default)]
pub(super) struct Gate {
    /// The next ticket, and the tickets of the holder and of those who wait.
    line: Mutex<(u64, VecDeque<u64>)>,
    moved: Condvar,
}

/// A place in a gate's line, which is given up when this is dropped.
pub(crate) struct Pass {
    gate: Arc<Gate>,
    ticket: u64,
}

impl Gate {
    /// Takes a place in the line.
    pub fn queue(self: &Arc<Self>) -> Pass {
        let mut line = locked(&self.line);
        let ticket = line.0;
        line.0 += 1;
        line.1.push_back(ticket);
        Pass { gate: self.clone(), ticket }
    }

    /// Waits for the gate.
    pub fn enter(self: &Arc<Self>) -> Pass {
        let pass = self.queue();
        pass.wait(&|| true);
        pass
    }
}

impl Pass {
    /// Waits to be first in line, and tells whether that happened before the patience ran out.
    pub(super) fn wait(&self, patience: Patience<'_>) -> bool {
        let mut line = locked(&self.gate.line);
        while line.1.front() != Some(&self.ticket) {
            if !patience() {
                return false;
            }
            line =
                self.gate.moved.wait_timeout(line, POLL).unwrap_or_else(PoisonError::into_inner).0;
        }
        true
    }
}

impl Drop for Pass {
    fn drop(&mut self) {
        let mut line = locked(&self.gate.line);
        line.1.retain(|ticket| *ticket != self.ticket);
        if !line.1.is_empty() {
            self.gate.moved.notify_all();
        }
    }
}
