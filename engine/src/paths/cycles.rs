//! The objects from which a repeated path leads back to themselves, as in `?x (:p|:q)+ ?x`.
//!
//! Add a state *between* two rounds to the automaton, with a free step to it from each accepting state.
//! Then `x` matches just if (x, between) lies on a cycle of the product graph. Over a→b, b→a and b→c,
//! the places of a and b make one strong component, and (c, between) makes one by itself.
//!
//! Components are found by Gabow's path-based search. It remembers them from one start to the next, so
//! all starts together take one pass over the graph. A few starts need far less than that, so each gets a plain
//! search until those have cost a fair part of such a pass.

use triskel_ir::PathExpr;
use triskel_storage::{Id, Index};

use super::product::{Place, Product};
use super::{Heading, PathSearch, Reach, Search, Walks};
use crate::error::Result;
use crate::runtime::{Charge, Context, Map};

/// What is known of a place that has been met.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mark {
    /// Its component is not complete. This is its position among such places.
    Open(usize),
    OnCycle,
    OnNoCycle,
}

/// The plain searches may make one visit for so many of the graph's objects.
const PLAIN_SHARE: u64 = 8;

pub(crate) struct Cycles {
    plain: Reach,
    visits_left: u64,
    product: Product,
    between: usize,
    marks: Map<Place, Mark>,
    /// The start, until it is handed out, if it matches.
    found: Option<Id>,
    charge: Charge,
}

impl Cycles {
    /// Whether a path is one or more rounds of something that is not empty, from a variable to itself.
    pub fn fits(path: &PathSearch) -> Result<bool> {
        Ok(path.source == path.target
            && path.source.var().is_some()
            && path.walks == Walks::Shortest { max: None }
            && matches!(path.expr, PathExpr::Repeat { min: 1, max: None, .. })
            && path.witness.or(path.graph).is_none()
            && !path.automaton(Heading::Forward)?.states[0].accepting)
    }

    pub fn new(path: &PathSearch, heading: Heading, cx: &mut Context) -> Result<Self> {
        let product = Product::new(path, heading, cx)?;
        let (between, charge) = (product.states(), cx.budget.charge());
        let visits_left =
            if cx.is_eager { 0 } else { cx.snapshot.rows(Index::Objects) / PLAIN_SHARE };
        Ok(Self {
            plain: Reach::new(path, heading, cx)?,
            visits_left,
            product,
            between,
            marks: Map::default(),
            found: None,
            charge,
        })
    }

    fn successors(
        &mut self,
        (object, state): Place,
        out: &mut Vec<Place>,
        cx: &mut Context,
    ) -> Result<()> {
        if self.product.initial(1).contains(&state) {
            out.push((object, self.between));
        }
        let state = if state == self.between { 0 } else { state };
        self.product.ends(0, (object, state), |next| out.push(next), cx)
    }

    /// Marks all that a place leads to.
    fn explore(&mut self, start: Place, cx: &mut Context) -> Result<()> {
        // The open places, and the positions of those at which a component may begin.
        let (mut open, mut roots) = (Vec::new(), Vec::new());
        // The places to be tried. For each place of the path, its position and where its own start.
        let (mut pending, mut path) = (vec![start], Vec::<(usize, usize)>::new());
        loop {
            cx.deadline.tick()?;
            if let Some((position, _)) = path.pop_if(|last| last.1 == pending.len()) {
                if roots.pop_if(|root| *root == position).is_some() {
                    // No step leads from between to between, so a cycle through it has other places.
                    let mark =
                        if open.len() > position + 1 { Mark::OnCycle } else { Mark::OnNoCycle };
                    self.marks.extend(open.drain(position..).map(|place| (place, mark)));
                }
                continue;
            }
            let Some(place) = pending.pop() else { return Ok(()) };
            match self.marks.get(&place) {
                Some(Mark::Open(position)) => {
                    while roots.pop_if(|root| *root > *position).is_some() {}
                }
                Some(_) => {}
                None => {
                    self.marks.insert(place, Mark::Open(open.len()));
                    roots.push(open.len());
                    path.push((open.len(), pending.len()));
                    open.push(place);
                    self.successors(place, &mut pending, cx)?;
                    self.charge.set(
                        40 * (self.marks.capacity() + open.capacity()) + 16 * pending.capacity(),
                    )?;
                }
            }
        }
    }
}

impl Search for Cycles {
    /// A path in a variable graph does not fit.
    fn confine(&mut self, _: Id) {}

    fn start(&mut self, start: Id, _: Option<Id>, cx: &mut Context) -> Result<()> {
        if self.visits_left > 0 {
            let mut ends = Vec::new();
            self.plain.start(start, Some(start), cx)?;
            self.plain.advance(&mut ends, &mut Vec::new(), 1, cx)?;
            self.visits_left = self.visits_left.saturating_sub(self.plain.visits() as u64);
            self.found = ends.pop();
            return Ok(());
        }
        let place = (start, self.between);
        if !self.marks.contains_key(&place) {
            self.explore(place, cx)?;
        }
        self.found = (self.marks[&place] == Mark::OnCycle).then_some(start);
        Ok(())
    }

    fn advance(
        &mut self,
        ends: &mut Vec<Id>,
        _: &mut Vec<Id>,
        _: usize,
        _: &mut Context,
    ) -> Result<()> {
        ends.extend(self.found.take());
        Ok(())
    }
}
