//! The rows of an access found in its index for many input rows at a time, so that their waits for
//! memory overlap and those with no match cost little.

use triskel_ir::Var;
use triskel_storage::{Cursor, Id, Place};

use crate::error::Result;
use crate::plan::Access;
use crate::runtime::Batch;

/// How many rows are located at once. Their leaves stay in the processor's cache until they are read.
const AHEAD: usize = 256;

pub(super) struct Locator {
    constants: Vec<Id>,
    key: Var,
    /// The places of the rows from `from` on.
    from: usize,
    places: Vec<Place>,
    /// Those of the rows that have to be found in the index, their keys, and where they are.
    sought: Vec<usize>,
    keys: Vec<Id>,
    found: Vec<Place>,
}

impl Locator {
    /// One for an access to one index that has a variable after its constants.
    pub fn new(access: &Access) -> Option<Self> {
        let constants = access.constants();
        let key = access.prefix.get(constants.len())?.var()?;
        let (places, sought, keys, found) = Default::default();
        (!access.both_ways).then_some(Self { constants, key, from: 0, places, sought, keys, found })
    }

    pub fn restart(&mut self) {
        self.from = 0;
        self.places.clear();
    }

    #[inline]
    pub fn place(&self, row: usize) -> Place {
        self.places.get(row.wrapping_sub(self.from)).copied().unwrap_or(Place::UNKNOWN)
    }

    /// The first row from one on that is not known to have no match.
    #[inline]
    pub fn skip(&self, row: usize) -> usize {
        let onward = self.places.get(row.wrapping_sub(self.from)..).unwrap_or_default();
        row + onward.iter().take_while(|place| place.is_empty()).count()
    }

    /// Once a row is past those that are located, locates some from that one on. Only those are
    /// looked for that are wanted, by their numbers and their keys.
    #[inline]
    pub fn reach(
        &mut self,
        (input, row): (&Batch, usize),
        cursor: &mut Cursor,
        is_wanted: impl Fn(usize, Id) -> bool,
    ) -> Result<()> {
        let keys = input.column(self.key);
        if row < self.from + self.places.len() || row + 2 > keys.len() {
            return Ok(());
        }
        let rows = row..keys.len().min(row + AHEAD);
        self.sought.clear();
        self.sought.extend(rows.clone().filter(|row| is_wanted(*row, keys[*row])));
        self.keys.clear();
        self.keys.extend(self.sought.iter().map(|row| keys[*row]));
        cursor.locate(&self.constants, &self.keys, &mut self.found)?;
        self.from = row;
        if self.sought.len() == rows.len() {
            std::mem::swap(&mut self.places, &mut self.found);
            return Ok(());
        }
        self.places.clear();
        self.places.resize(rows.len(), Place::UNKNOWN);
        self.sought.iter().zip(&self.found).for_each(|(at, place)| self.places[at - row] = *place);
        Ok(())
    }
}
