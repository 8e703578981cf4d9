//! A count with a limit, for whatever clients could otherwise take without end.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub(super) struct Quota {
    used: AtomicUsize,
    most: usize,
}

/// A part of a quota, which is given back when this is dropped.
pub(super) struct Permit {
    quota: Arc<Quota>,
    amount: usize,
}

impl Quota {
    pub fn new(most: usize) -> Arc<Self> {
        Arc::new(Self { used: AtomicUsize::new(0), most })
    }

    pub fn used(&self) -> usize {
        self.used.load(Relaxed)
    }

    pub fn most(&self) -> usize {
        self.most
    }

    /// A part that is empty so far.
    pub fn open(self: &Arc<Self>) -> Permit {
        Permit { quota: self.clone(), amount: 0 }
    }

    pub fn take(self: &Arc<Self>, amount: usize) -> Option<Permit> {
        let mut held = self.open();
        held.grow_to(amount).then_some(held)
    }
}

impl Permit {
    /// Takes what is missing to an amount, and tells whether there was so much.
    pub fn grow_to(&mut self, amount: usize) -> bool {
        let (more, Quota { used, most }) = (amount.saturating_sub(self.amount), &*self.quota);
        let with_more = |used: usize| used.checked_add(more).filter(|sum| sum <= most);
        let fits = more == 0 || used.fetch_update(Relaxed, Relaxed, with_more).is_ok();
        self.amount += if fits { more } else { 0 };
        fits
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        self.quota.used.fetch_sub(self.amount, Relaxed);
    }
}
