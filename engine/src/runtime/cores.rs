//! The machine's cores, which all the queries of a process share.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};

static FREE: LazyLock<AtomicUsize> = LazyLock::new(|| {
    AtomicUsize::new(std::thread::available_parallelism().map_or(1, std::num::NonZero::get))
});

/// Some cores, which are free again when this is dropped.
pub(crate) struct Cores(usize);

impl Cores {
    /// Takes the free cores, up to some number, if there are at least two.
    pub fn take(most: usize) -> Option<Self> {
        let left = |free: usize| (free.min(most) >= 2).then(|| free - free.min(most));
        let free = FREE.fetch_update(Ordering::Relaxed, Ordering::Relaxed, left).ok()?;
        Some(Self(free.min(most)))
    }

    pub fn count(&self) -> usize {
        self.0
    }
}

impl Drop for Cores {
    fn drop(&mut self) {
        FREE.fetch_add(self.0, Ordering::Relaxed);
    }
}
