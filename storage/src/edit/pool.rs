//! The memory that the changes of all concurrent transactions share.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const POOL_BYTES: u64 = 1 << 30;
/// A share grows by so much at a time, and the first step is free. So small transactions always fit.
const STEP: u64 = 256 << 10;

/// One edit's part of the pool, which it gives back when it is dropped.
pub(super) struct Share {
    used: Arc<AtomicU64>,
    bytes: u64,
}

impl Share {
    pub fn of(used: Arc<AtomicU64>) -> Self {
        Self { used, bytes: 0 }
    }

    /// Tells whether it could grow to so many bytes.
    pub fn grow_to(&mut self, bytes: u64) -> bool {
        let more = (bytes / STEP * STEP).saturating_sub(self.bytes);
        let grown = |used: u64| Some(used + more).filter(|used| *used <= POOL_BYTES);
        let fits = more == 0 || self.used.fetch_update(Relaxed, Relaxed, grown).is_ok();
        self.bytes += if fits { more } else { 0 };
        fits
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.used.fetch_sub(self.bytes, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_pool_admits_only_small_shares_until_one_ends() {
        let used = Arc::new(AtomicU64::new(0));
        let (mut first, mut second) = (Share::of(used.clone()), Share::of(used));
        assert!(first.grow_to(POOL_BYTES) && second.grow_to(STEP - 1) && !second.grow_to(STEP));
        drop(first);
        assert!(second.grow_to(POOL_BYTES));
    }
}
