//! A probe's rows found in its index many at a time, so that those with no match cost little.

use triskel_ir::Var;
use triskel_storage::{Cursor, Id, Place};

use crate::error::Result;
use crate::plan::Probe;
use crate::runtime::{Batch, Pages};

/// How many rows are located at once. Their leaves stay in the processor's cache until they are read.
const AHEAD: usize = 256;

pub(super) struct Locator {
    constants: Vec<Id>,
    key: Var,
    /// The places of the rows from `from` on.
    from: usize,
    places: Vec<Place>,
    /// The keys of those rows that have to be found in the index, and where they are.
    keys: Vec<Id>,
    found: Vec<Place>,
}

impl Locator {
    /// One for a probe of one index that has a variable after its constants.
    pub fn new(plan: &Probe) -> Option<Self> {
        let constants = plan.access.constants();
        let key = plan.access.prefix.get(constants.len())?.var()?;
        let (places, keys, found) = Default::default();
        (!plan.access.both_ways).then_some(Self { constants, key, from: 0, places, keys, found })
    }

    pub fn restart(&mut self) {
        self.from = 0;
        self.places.clear();
    }

    #[inline]
    pub fn place(&self, row: usize) -> Place {
        self.places.get(row.wrapping_sub(self.from)).copied().unwrap_or(Place::UNKNOWN)
    }

    /// Passes over some rows that have no match, and returns the next. Keys that are unpacked are
    /// not looked for.
    #[inline]
    pub fn skip(
        &mut self,
        input: &Batch,
        row: usize,
        unpacked: Option<Pages<'_>>,
        cursor: &mut Cursor,
    ) -> Result<usize> {
        if row >= self.from + self.places.len() {
            let keys = input.column(self.key).get(row..).unwrap_or_default();
            if keys.len() < 2 {
                return Ok(row);
            }
            self.from = row;
            self.locate(&keys[..keys.len().min(AHEAD)], unpacked, cursor)?;
        }
        Ok(row + self.places[row - self.from..].iter().take_while(|place| place.is_empty()).count())
    }

    fn locate(
        &mut self,
        keys: &[Id],
        unpacked: Option<Pages<'_>>,
        cursor: &mut Cursor,
    ) -> Result<()> {
        let is_sought = |key: &&Id| unpacked.is_none_or(|pages| pages.padded(**key).is_none());
        self.keys.clear();
        self.keys.extend(keys.iter().filter(is_sought));
        cursor.locate(&self.constants, &self.keys, &mut self.found)?;
        if self.keys.len() == keys.len() {
            std::mem::swap(&mut self.places, &mut self.found);
            return Ok(());
        }
        // Another thread may have unpacked a page since, so the keys are compared and not asked again.
        let mut found = self.keys.iter().zip(&self.found).peekable();
        let place =
            |key| found.next_if(|next| next.0 == key).map_or(Place::UNKNOWN, |next| *next.1);
        self.places.clear();
        self.places.extend(keys.iter().map(place));
        Ok(())
    }
}
