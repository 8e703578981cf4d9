//! Leapfrog intersection of sorted cursors.
//!
//! The cursors take turns to seek to the largest id seen so far, and an id on which all of them
//! land is a match. So the work is bounded by the shortest input and not by the longest. With
//! {1, 5, 9} and {2, 3, 4, 9}, the seeks land on 1, 2, 5, 9 and 9, and never see 3 or 4.

use triskel_ir::Var;
use triskel_storage::{Cursor, Id, IdRange, Place, Row};

use super::probe::{key, locator};
use crate::error::Result;
use crate::plan::{Access, Intersect, Window};
use crate::runtime::{Batch, Context, Locator, Ranges, Slot};

struct Input {
    cursor: Cursor,
    /// The index of the other direction, if edges are followed both ways.
    mirror: Option<Box<Cursor>>,
    prefix: Vec<Slot>,
    key: Row,
    locator: Option<(Var, Locator)>,
    place: Place,
    /// Whether the last seek found an edge each way to the same id.
    is_double: bool,
}

impl Input {
    fn new(access: &Access, cx: &Context) -> Self {
        Self {
            cursor: cx.snapshot.cursor(access.index),
            mirror: access.indexes().nth(1).map(|index| Box::new(cx.snapshot.cursor(index))),
            prefix: access.prefix.clone(),
            key: Row::default(),
            locator: locator(access),
            place: Place::UNKNOWN,
            is_double: false,
        }
    }

    #[inline]
    fn place(&self, row: usize) -> Place {
        self.locator.as_ref().map_or(Place::UNKNOWN, |(_, locator)| locator.place(row))
    }

    #[inline]
    fn seek(&mut self, floor: Id) -> Result<Option<Id>> {
        let prefix = &self.key[..self.prefix.len()];
        let found = self.cursor.seek_at(self.place, prefix, floor)?;
        let Some(mirror) = &mut self.mirror else { return Ok(found) };
        let other = mirror.seek(prefix, floor)?;
        // After the type alone comes an end of some edges, which counts once.
        self.is_double = found == other && prefix.len() > 1;
        Ok(found.into_iter().chain(other).min())
    }
}

/// Whether one of some inputs is known to have nothing for a row.
#[inline]
fn rule_out(inputs: &[Input], row: usize) -> bool {
    inputs.iter().any(|input| input.place(row).is_empty())
}

pub(super) struct Leapfrog {
    /// The shortest first, by estimate.
    inputs: Vec<Input>,
    excluded: Vec<Input>,
    ranges: Option<Ranges>,
    window: Option<Window>,
    /// The ids among which the matches that are left lie.
    left: IdRange,
}

impl Leapfrog {
    pub fn new(plan: &Intersect, cx: &Context) -> Self {
        let inputs = |all: &[Access]| all.iter().map(|access| Input::new(access, cx)).collect();
        Self {
            inputs: inputs(&plan.inputs),
            excluded: inputs(&plan.excluded),
            ranges: plan.ranges.clone(),
            window: plan.window,
            left: IdRange::ALL,
        }
    }

    /// Learns that a new input batch has come.
    pub fn restart(&mut self) {
        let locators = self.inputs.iter_mut().flat_map(|input| &mut input.locator);
        locators.for_each(|(_, locator)| locator.restart());
    }

    /// Finds the wanted rows from one on in each input, as far as none before it has ruled them out.
    pub fn locate(
        &mut self,
        (batch, row): (&Batch, usize),
        is_wanted: impl Fn(usize) -> bool,
    ) -> Result<()> {
        for at in 0..self.inputs.len() {
            if let (before, [Input { locator: Some((key, locator)), cursor, .. }, ..]) =
                self.inputs.split_at_mut(at)
            {
                let is_wanted = |row, _| !rule_out(before, row) && is_wanted(row);
                locator.reach((batch.column(*key), row), cursor, is_wanted)?;
            }
        }
        Ok(())
    }

    /// Whether a row is known to have no match.
    #[inline]
    pub fn rules_out(&self, row: usize) -> bool {
        rule_out(&self.inputs, row)
    }

    pub fn start(&mut self, batch: &Batch, row: usize) {
        for input in self.inputs.iter_mut().chain(&mut self.excluded) {
            (input.key, input.place) = (key(&input.prefix, batch, row), input.place(row));
        }
        self.left = self.window.map_or(IdRange::ALL, |window| window.get(batch, row));
    }

    /// The next id that every input has.
    #[inline]
    fn next_common(&mut self, cx: &mut Context) -> Result<Option<Id>> {
        let (count, mut agreed, mut turn) = (self.inputs.len(), 0, 0);
        while agreed < count {
            let Some(id) = self.inputs[turn].seek(self.left.first)? else { return Ok(None) };
            let floor = self.ranges.as_ref().map_or(Some(id), |ranges| ranges.next_from(id));
            let Some(floor) = floor.filter(|floor| *floor <= self.left.last) else {
                return Ok(None);
            };
            agreed = if floor == self.left.first { agreed + 1 } else { usize::from(floor == id) };
            self.left.first = floor;
            turn = if turn + 1 == count { 0 } else { turn + 1 };
            cx.deadline.tick()?;
        }
        let found = self.left.first;
        self.left.first = found.successor();
        Ok(Some(found))
    }

    /// The next match, and how many ways lead to it.
    #[inline]
    pub fn next(&mut self, cx: &mut Context) -> Result<Option<(Id, u64)>> {
        'matches: while let Some(id) = self.next_common(cx)? {
            for input in &mut self.excluded {
                if input.seek(id)? == Some(id) {
                    continue 'matches;
                }
            }
            let doubles = self.inputs.iter().filter(|input| input.is_double).count();
            return Ok(Some((
                id,
                1_u64.checked_shl(doubles as u32).ok_or_else(Batch::too_many_rows)?,
            )));
        }
        Ok(None)
    }
}
