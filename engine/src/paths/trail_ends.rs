//! The ends of the trails of at least some length, each once, as in `(a)-[*2..]-(b) RETURN DISTINCT b`.
//!
//! Only the first edges are listed, as many as the least length. What follows them may as well be a
//! shortest walk over the other edges, which repeats none. On the triangle a, b, c, the trail a–b–c has
//! the end c, and the search from there adds a. The trail a–c–b then adds b.

use std::collections::VecDeque;

use triskel_storage::Id;

use super::{Heading, PathSearch, Search, Trails};
use crate::error::Result;
use crate::runtime::{Charge, Context, IdStep, Set};

pub(crate) struct TrailEnds {
    /// The trails of the least length.
    beginnings: Trails,
    /// How many more edges may follow one.
    room: Option<u32>,
    goal: Option<Id>,
    is_over: bool,
    reported: Set<Id>,
    /// The search from the end of the present beginning: what it has met, and what waits, with its distance.
    seen: Set<Id>,
    queue: VecDeque<(Id, u32)>,
    /// Where edges lead that a search could not take, since its beginning had them. Once all of those are
    /// reported, so is all that a reported object leads to, and a search without a bound can stop at one.
    blocked: Vec<Id>,
    stops_at_reported: bool,
    edges: Vec<IdStep>,
    charge: Charge,
}

impl TrailEnds {
    pub fn new(
        path: &PathSearch,
        heading: Heading,
        min: u32,
        max: Option<u32>,
        cx: &mut Context,
    ) -> Result<Self> {
        Ok(Self {
            beginnings: Trails::new(path, heading, min, Some(min), cx)?,
            room: max.map(|max| max - min),
            goal: None,
            is_over: true,
            reported: Set::default(),
            seen: Set::default(),
            queue: VecDeque::new(),
            blocked: Vec::new(),
            stops_at_reported: false,
            edges: Vec::new(),
            charge: cx.budget.charge(),
        })
    }

    fn meet(&mut self, object: Id, distance: u32) {
        if !(self.stops_at_reported && self.reported.contains(&object)) && self.seen.insert(object)
        {
            match self.goal == Some(object) {
                true => self.queue.push_front((object, distance)),
                false => self.queue.push_back((object, distance)),
            }
        }
    }

    fn begin_next(&mut self, cx: &mut Context) -> Result<()> {
        let mut end = Vec::new();
        self.beginnings.advance(&mut end, &mut Vec::new(), 1, cx)?;
        self.is_over = end.is_empty();
        self.blocked.retain(|object| !self.reported.contains(object));
        self.blocked.sort_unstable();
        self.blocked.dedup();
        self.stops_at_reported = self.room.is_none() && self.blocked.is_empty();
        // Clearing takes as long as the set has ever been large.
        self.seen.shrink_to(2 * self.seen.len());
        self.seen.clear();
        end.into_iter().for_each(|end| self.meet(end, 0));
        Ok(())
    }

    fn expand(&mut self, object: Id, distance: u32, cx: &mut Context) -> Result<()> {
        let mut edges = std::mem::take(&mut self.edges);
        self.beginnings.allowed_edges(object, &mut edges, cx)?;
        for step in edges.drain(..) {
            match self.beginnings.uses(step.edge) {
                true => self.blocked.extend(self.room.is_none().then_some(step.end)),
                false => self.meet(step.end, distance + 1),
            }
        }
        self.edges = edges;
        self.charge
            .set(16 * (self.reported.capacity() + self.seen.capacity() + self.queue.capacity()))
    }
}

impl Search for TrailEnds {
    /// Trails run over all graphs.
    fn confine(&mut self, _: Id) {}

    fn start(&mut self, start: Id, goal: Option<Id>, cx: &mut Context) -> Result<()> {
        (self.goal, self.is_over, self.reported) = (goal, false, Set::default());
        self.queue.clear();
        self.blocked.clear();
        self.beginnings.start(start, None, cx)
    }

    fn advance(
        &mut self,
        ends: &mut Vec<Id>,
        _: &mut Vec<Id>,
        limit: usize,
        cx: &mut Context,
    ) -> Result<()> {
        let full = ends.len() + limit;
        while ends.len() < full && !self.is_over {
            cx.deadline.tick()?;
            let Some((object, distance)) = self.queue.pop_front() else {
                self.begin_next(cx)?;
                continue;
            };
            if self.reported.insert(object) && self.goal.is_none_or(|goal| goal == object) {
                ends.push(object);
                self.is_over = self.goal.is_some();
            }
            if self.room.is_none_or(|room| distance < room) {
                self.expand(object, distance, cx)?;
            }
        }
        Ok(())
    }
}
