//! The steps of one symbol from many objects, in the order of the objects.
//!
//! Lists that are unpacked are read in a tight loop, and the others are located together. The order
//! is the same either way, so an answer does not depend on what has been unpacked.

use triskel_storage::{Id, Place};

use super::neighbours::Neighbours;
use crate::error::Result;
use crate::runtime::Context;

/// Fewer objects than this are sought one by one.
const LEAST_LOCATED: usize = 2;
/// A read of an index counts as one tick of work, and so do this many ids from arrays.
const IDS_OF_TICK: usize = 4;
/// The most reads of an index for one stride.
const MOST_READS: usize = 128;

#[derive(Default)]
pub(super) struct Sweep {
    pub objects: Vec<Id>,
    /// The object whose steps come next, and whether some have come.
    at: usize,
    is_open: bool,
    /// The objects that were not unpacked at the start, where they are in the index, and how many of
    /// them have been passed.
    sought: Vec<Id>,
    places: Vec<Place>,
    passed: usize,
    /// The last stride: the ends of some steps, and for each the number of its object.
    pub ends: Vec<Id>,
    pub origins: Vec<u32>,
}

impl Sweep {
    /// Starts on the objects.
    pub fn start(&mut self, steps: &mut Neighbours, cx: &mut Context) -> Result<()> {
        (self.at, self.is_open, self.passed) = (0, false, 0);
        self.sought.clear();
        steps.expect(&self.objects, cx)?;
        if self.objects.len() >= LEAST_LOCATED {
            let pages = steps.pages();
            self.sought.extend(self.objects.iter().filter(|id| !pages.has(**id)));
            steps.locate(&self.sought, &mut self.places)?;
        }
        cx.watch.tick_by(1 + self.sought.len())
    }

    /// Passes the next object, and tells where its steps are.
    #[inline]
    fn pass(&mut self, object: Id) -> Place {
        if self.sought.get(self.passed) != Some(&object) {
            return Place::UNKNOWN;
        }
        self.passed += 1;
        self.places[self.passed - 1]
    }

    /// Takes the next stride, of up to `room` steps, and tells whether there may be another.
    pub fn stride(
        &mut self,
        steps: &mut Neighbours,
        room: usize,
        cx: &mut Context,
    ) -> Result<bool> {
        self.ends.clear();
        self.origins.clear();
        let (first, mut reads) = (self.at, 0);
        while self.ends.len() < room && reads < MOST_READS {
            if self.is_open {
                reads += 1;
                let ends = steps.next(room - self.ends.len())?;
                self.ends.extend_from_slice(ends.unwrap_or_default());
                self.origins.resize(self.ends.len(), self.at as u32);
                (self.at, self.is_open) = (self.at + usize::from(ends.is_none()), ends.is_some());
                continue;
            }
            let from = self.at;
            let out = (&mut self.origins, &mut self.ends);
            self.at = steps.pages().read(&self.objects, from, room, out);
            // Another thread may have unpacked some that were located.
            if self.passed < self.sought.len() {
                (from..self.at).for_each(|at| _ = self.pass(self.objects[at]));
            }
            let Some(&object) = self.objects.get(self.at) else { break };
            let place = self.pass(object);
            self.is_open = steps.open_at(object, place)?;
            self.at += usize::from(!self.is_open);
        }
        let ids = self.at - first + self.ends.len();
        cx.watch.tick_by(1 + reads + ids / IDS_OF_TICK)?;
        Ok(self.at < self.objects.len())
    }
}
