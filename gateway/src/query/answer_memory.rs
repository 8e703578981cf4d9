//! The memory for the answer of a write, which is encoded in full before the write is committed.
//!
//! Whatever fails on the way then rolls the write back. After the commit only bytes are left to
//! send, so a client is never told that a committed write has failed.

use triskel_engine::{Error as Engine, Reservation};

use crate::{Error, QueryOptions, Result};

/// However low the memory limit is, an ordinary answer fits.
const LEAST_MEMORY: usize = 1 << 20;

/// The memory of an encoded answer, within the limits of its query and of the server.
pub(crate) struct AnswerMemory {
    limit: usize,
    reservation: Option<Reservation>,
}

impl AnswerMemory {
    pub fn new(options: &QueryOptions) -> Self {
        Self { limit: options.memory, reservation: options.pool.as_ref().map(Reservation::new) }
    }

    pub fn grow_to(&mut self, bytes: usize) -> Result<()> {
        if bytes > self.limit.max(LEAST_MEMORY) {
            return Err(Error::engine(Engine::Memory { limit: self.limit }));
        }
        self.reservation.iter_mut().try_for_each(|own| own.set(bytes)).map_err(Error::engine)
    }
}
