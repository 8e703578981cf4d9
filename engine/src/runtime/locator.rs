//! The keys of many rows found in an index at a time, so that their waits for memory overlap and those
//! with no match cost little.

use triskel_storage::{Cursor, Id, Place};

use crate::error::Result;

/// How many rows are located at once. Their leaves stay in the processor's cache until they are read.
const AHEAD: usize = 256;

#[derive(Default)]
pub(crate) struct Locator {
    constants: Vec<Id>,
    /// The places of the rows from `from` on.
    from: usize,
    places: Vec<Place>,
    /// Those of the rows that have to be found in the index, their keys, and where they are.
    sought: Vec<usize>,
    keys: Vec<Id>,
    found: Vec<Place>,
}

impl Locator {
    /// One for keys that follow some constants in their index.
    pub fn new(constants: Vec<Id>) -> Self {
        Self { constants, ..Self::default() }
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
        (keys, row): (&[Id], usize),
        cursor: &mut Cursor,
        is_wanted: impl Fn(usize, Id) -> bool,
    ) -> Result<()> {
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
