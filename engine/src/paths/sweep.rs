//! The steps of one symbol from many objects, in the order of the objects.
//!
//! Lists that are unpacked are read in a tight loop, and the others are located together. The order
//! is the same either way, so an answer does not depend on what has been unpacked.

use triskel_storage::Id;

use super::neighbours::Neighbours;
use crate::error::Result;
use crate::runtime::Context;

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
    /// The last stride: the ends of some steps, and for each the number of its object.
    pub ends: Vec<Id>,
    pub origins: Vec<u32>,
}

impl Sweep {
    /// Starts on the objects.
    pub fn start(&mut self, steps: &mut Neighbours, cx: &mut Context) -> Result<()> {
        (self.at, self.is_open) = (0, false);
        steps.expect(&self.objects, cx)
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
            let out = (&mut self.origins, &mut self.ends);
            self.at = steps.pages().read(&self.objects, self.at, room, out);
            if self.at == self.objects.len() {
                break;
            }
            reads += 1;
            self.is_open = steps.open_expected(&self.objects, self.at)?;
            self.at += usize::from(!self.is_open);
        }
        let ids = self.at - first + self.ends.len();
        cx.deadline.tick_by(1 + reads + ids / IDS_OF_TICK)?;
        Ok(self.at < self.objects.len())
    }
}
