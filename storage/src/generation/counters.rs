//! The numbers that have been given out: to anonymous nodes, to edges and to the terms of each section.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::dictionary::SECTIONS;
use crate::ids::{Class, Id};

/// The next unused numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Counters {
    pub anonymous: u64,
    pub edge: u64,
    pub terms: [u64; SECTIONS],
}

impl Counters {
    /// The counter of a class, if that is numbered.
    pub fn of(&mut self, class: Class) -> Option<&mut u64> {
        match class {
            Class::Anonymous => Some(&mut self.anonymous),
            Class::Edge => Some(&mut self.edge),
            _ => Some(&mut self.terms[class.section()?]),
        }
    }

    /// Moves the counter of an id's class to that id, unless it is further.
    pub fn raise_to(&mut self, next: Id) {
        self.of(next.class()).into_iter().for_each(|own| *own = next.payload().max(*own));
    }

    /// Whether an id is one that they had not given out.
    #[inline]
    pub fn precede(&self, id: Id) -> bool {
        match id.class() {
            Class::Anonymous => self.anonymous <= id.payload(),
            Class::Edge => self.edge <= id.payload(),
            class => class.section().is_some_and(|section| self.terms[section] <= id.payload()),
        }
    }

    pub fn max(self, other: Self) -> Self {
        Self {
            anonymous: self.anonymous.max(other.anonymous),
            edge: self.edge.max(other.edge),
            terms: std::array::from_fn(|at| self.terms[at].max(other.terms[at])),
        }
    }
}

/// The next numbers that no transaction has had, whether it is open, committed or rolled back. So two
/// never give out the same id, and one that a client may have seen does not come again.
#[derive(Default)]
pub(crate) struct Issued {
    anonymous: AtomicU64,
    edge: AtomicU64,
    terms: [AtomicU64; SECTIONS],
}

impl Issued {
    pub fn counters(&self) -> Counters {
        Counters {
            anonymous: self.anonymous.load(Relaxed),
            edge: self.edge.load(Relaxed),
            terms: self.terms.each_ref().map(|next| next.load(Relaxed)),
        }
    }

    /// Takes an id of a numbered class, and moves a state's counters past it.
    pub fn take(&self, class: Class, counters: &mut Counters) -> Id {
        let (issued, own) = match class.section() {
            Some(section) => (&self.terms[section], &mut counters.terms[section]),
            None if class == Class::Edge => (&self.edge, &mut counters.edge),
            None => (&self.anonymous, &mut counters.anonymous),
        };
        let number = issued.update(Relaxed, Relaxed, |next| next.max(*own) + 1).max(*own);
        *own = number + 1;
        Id::new(class, number)
    }
}
