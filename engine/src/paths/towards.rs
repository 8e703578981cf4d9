//! Testing many starts against one constant end.
//!
//! A search from each start is best for a few rows, and one search back from the end for many. No
//! estimate tells which, since a closure's size is not known until it is computed. So both run: the
//! one from the end advances in step with what the others have cost, and replaces them when it is over.

use triskel_storage::{Class, Id};

use super::visited::Visited;
use super::{Heading, Reach, Search};
use crate::error::Result;
use crate::paths::PathSearch;
use crate::runtime::{Charge, Context};

pub(crate) struct Towards {
    from_starts: Reach,
    from_end: Reach,
    /// The starts that the search from the end has found, once it has begun, and whether that is all.
    reached: Option<Visited>,
    is_complete: bool,
    /// The work that it is owed.
    credit: i64,
    /// The current search, until it is made.
    asked: Option<(Id, Id)>,
    charge: Charge,
}

impl Towards {
    /// A search whose goal is always the same, and of which only the end is wanted.
    pub fn new(path: &PathSearch, heading: Heading, cx: &mut Context) -> Result<Self> {
        Ok(Self {
            from_starts: Reach::new(path, heading, cx)?,
            from_end: Reach::new(path, heading.reversed(), cx)?,
            reached: None,
            is_complete: false,
            credit: 0,
            asked: None,
            charge: cx.budget.charge(),
        })
    }

    fn reaches(&mut self, start: Id, goal: Id, cx: &mut Context) -> Result<bool> {
        let is_known = self.reached.as_ref().is_some_and(|reached| reached.contains(start));
        if is_known || self.is_complete {
            return Ok(is_known);
        }
        let (mut ends, before) = (Vec::new(), cx.deadline.work());
        self.from_starts.start(start, Some(goal), cx)?;
        self.from_starts.advance(&mut ends, &mut Vec::new(), 1, cx)?;
        let is_reached = !ends.is_empty();
        self.credit += 1 + cx.deadline.work_since(before);
        if self.reached.is_none() {
            self.from_end.start(goal, None, cx)?;
        }
        let names = || Visited::new(cx.snapshot.population(Class::Iri).unwrap_or(0));
        let reached = self.reached.get_or_insert_with(names);
        while self.credit > 0 && !self.is_complete && cx.budget.can_spare(0) {
            let (before, wanted) = (cx.deadline.work(), self.credit.min(1024) as usize);
            ends.clear();
            self.from_end.advance(&mut ends, &mut Vec::new(), wanted, cx)?;
            ends.iter().for_each(|end| _ = reached.insert(*end));
            self.is_complete = ends.len() < wanted;
            self.credit -= 1 + cx.deadline.work_since(before);
            self.charge.set(reached.memory())?;
        }
        Ok(is_reached)
    }
}

impl Search for Towards {
    /// It is not used for a path whose graph varies.
    fn confine(&mut self, _: Id) {}

    fn start(&mut self, start: Id, goal: Option<Id>, _: &mut Context) -> Result<()> {
        self.asked = goal.map(|goal| (start, goal));
        Ok(())
    }

    fn advance(
        &mut self,
        ends: &mut Vec<Id>,
        _: &mut Vec<Id>,
        _: usize,
        cx: &mut Context,
    ) -> Result<()> {
        if let Some((start, goal)) = self.asked.take()
            && self.reaches(start, goal, cx)?
        {
            ends.push(goal);
        }
        Ok(())
    }
}
