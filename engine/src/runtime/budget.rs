//! A query's memory budget, and the pool that the budgets of several queries draw on.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use triskel_storage::Snapshot;

use crate::error::{Error, Result};
use crate::runtime::Options;

/// A query may take this much however full the pool is, so that large ones cannot starve small ones.
const ASSURED: usize = 2 << 20;

/// Memory and disk space that some queries share.
#[derive(Debug)]
pub struct Pool {
    memory: AtomicUsize,
    most_memory: usize,
    pub(super) disk: AtomicU64,
    pub(super) most_disk: u64,
    pub(super) spilled: AtomicU64,
}

impl Pool {
    /// A pool of so many bytes of memory, and of temporary files.
    pub fn new(most_memory: usize, most_disk: u64) -> Self {
        let (memory, disk, spilled) = Default::default();
        Self { memory, most_memory, disk, most_disk, spilled }
    }

    /// The bytes of memory that its queries hold.
    pub fn memory(&self) -> usize {
        self.memory.load(Relaxed)
    }

    /// The bytes of their temporary files.
    pub fn disk(&self) -> u64 {
        self.disk.load(Relaxed)
    }

    /// The bytes that have ever been written to those.
    pub fn spilled(&self) -> u64 {
        self.spilled.load(Relaxed)
    }
}

/// Some of a pool's memory, for what a query holds outside the engine. Dropping it gives that back.
pub struct Reservation(Charge);

impl Reservation {
    /// One that is empty so far.
    pub fn new(pool: &Arc<Pool>) -> Self {
        Self(Budget::in_memory(usize::MAX, Some(pool.clone())).charge())
    }

    /// Says how many bytes it is for now, and fails if the pool has no room for more of them.
    pub fn set(&mut self, bytes: usize) -> Result<()> {
        self.0.budget.admit(bytes.saturating_sub(self.0.bytes)).map(|()| self.0.book(bytes))
    }
}

/// A query's memory budget. Clones share it.
#[derive(Clone)]
pub struct Budget(Arc<Account>);

struct Account {
    used: AtomicUsize,
    limit: usize,
    pool: Option<Arc<Pool>>,
    spill_past: usize,
    folder: Option<Arc<Path>>,
}

/// One structure's share of a budget, which is given back when this is dropped.
pub struct Charge {
    budget: Budget,
    bytes: usize,
}

impl Budget {
    /// A budget for what does not spill.
    pub fn in_memory(limit: usize, pool: Option<Arc<Pool>>) -> Self {
        let (used, spill_past) = (AtomicUsize::new(0), usize::MAX);
        Self(Arc::new(Account { used, limit, pool, spill_past, folder: None }))
    }

    pub fn of(options: &Options, snapshot: &Snapshot) -> Self {
        Self(Arc::new(Account {
            used: AtomicUsize::new(0),
            limit: options.memory,
            pool: options.pool.clone(),
            spill_past: options.spill_past,
            folder: Some(options.spill_folder.as_ref().unwrap_or(snapshot.path()).clone()),
        }))
    }

    pub(super) fn pool(&self) -> Option<&Arc<Pool>> {
        self.0.pool.as_ref()
    }

    /// Where temporary files should go.
    pub(super) fn folder(&self) -> Option<&Path> {
        self.0.folder.as_deref()
    }

    /// Fails if there is no room for something that is held only for a moment.
    #[inline]
    pub fn admit(&self, bytes: usize) -> Result<()> {
        let Account { used, limit, pool, .. } = &*self.0;
        let used = used.load(Relaxed).saturating_add(bytes);
        match pool {
            _ if used > *limit => Err(Error::Memory { limit: *limit }),
            Some(pool)
                if used > ASSURED && pool.memory().saturating_add(bytes) > pool.most_memory =>
            {
                Err(Error::PoolFull { limit: pool.most_memory })
            }
            _ => Ok(()),
        }
    }

    /// Whether there is room for something that only serves speed. That may fill a quarter.
    pub fn can_spare(&self, bytes: usize) -> bool {
        let used = self.0.used.load(Relaxed);
        used.saturating_add(bytes) <= used.saturating_add(self.left()) / 4
    }

    /// The bytes that the query can still take.
    pub fn left(&self) -> usize {
        let used = self.0.used.load(Relaxed);
        let of_pool = |pool: &Arc<Pool>| {
            pool.most_memory.saturating_sub(pool.memory()).max(ASSURED.saturating_sub(used))
        };
        self.0.limit.saturating_sub(used).min(self.pool().map_or(usize::MAX, of_pool))
    }

    /// What an operator that holds so many bytes may hold before it spills. That is half of what it
    /// could get, so that there is always some left for the other operators.
    pub fn share(&self, held: usize) -> usize {
        (held.saturating_add(self.left()) / 2).min(self.0.spill_past)
    }

    pub fn charge(&self) -> Charge {
        Charge { budget: self.clone(), bytes: 0 }
    }
}

impl Charge {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The bytes that the query can still take.
    pub fn room(&self) -> usize {
        self.budget.left()
    }

    /// Says how large the structure now is, and fails if that puts the query over its budget.
    #[inline]
    pub fn set(&mut self, bytes: usize) -> Result<()> {
        let grows = bytes > self.bytes;
        self.book(bytes);
        if grows { self.budget.admit(0) } else { Ok(()) }
    }

    pub fn add(&mut self, bytes: usize) -> Result<()> {
        self.set(self.bytes.saturating_add(bytes))
    }

    pub fn give_back(&mut self, bytes: usize) {
        self.book(self.bytes.saturating_sub(bytes));
    }

    pub fn release(&mut self) {
        self.book(0);
    }

    /// The bound keeps the sums of all charges from wrapping round.
    #[inline]
    fn book(&mut self, bytes: usize) {
        let bytes = bytes.min(usize::MAX >> 12);
        if bytes != self.bytes {
            let change = bytes.wrapping_sub(std::mem::replace(&mut self.bytes, bytes));
            self.budget.0.used.fetch_add(change, Relaxed);
            self.budget.pool().map(|pool| pool.memory.fetch_add(change, Relaxed));
        }
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.release();
    }
}
