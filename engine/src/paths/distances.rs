//! How far places are from one end of a path, the root.
//!
//! To reach one far object, a second search comes from there, and the two meet in the middle. Of
//! the far half, only the places on shortest paths then get a distance, which is all that listing
//! those paths needs.
//!
//! Take the root a, the far object d, and the edges a→b, b→c, c→d and x→d. One level from each end finds
//! b, and then c and x. The next level from a meets the other search at c, so d is at 3. x gets no distance.

use std::ops::Range;

use triskel_storage::Id;

use super::product::{Place, Product};
use crate::error::Result;
use crate::runtime::{Context, IdStep, Map, Set};

/// With this many steps, a place is worth remembering which of them lead toward the root.
const LEAST_SIFTED: usize = 16;

/// A breadth-first search that goes only as far as it is asked to.
#[derive(Default)]
pub(super) struct Distances {
    /// Whether the root is the start (0) or the goal (1).
    pub side: usize,
    pub root: Id,
    /// The places in the order that they were reached, and how many of them are expanded.
    pub order: Vec<Place>,
    expanded: usize,
    known: Map<Place, usize>,
    /// The distances of the places beyond those, on the shortest paths to the last far object.
    guide: Map<Place, usize>,
    /// How many places the searches from far objects have expanded, in all.
    spent: usize,
    /// For places with many steps: where in `sifted` those to nearer places are, each with its state.
    nearer: Map<Place, Range<usize>>,
    sifted: Vec<(IdStep, usize)>,
    /// Places from which no walk leads to the root.
    pub dead: Set<Place>,
}

impl Distances {
    pub fn new(side: usize, root: Id, product: &Product) -> Self {
        let order: Vec<Place> = product.initial(side).iter().map(|state| (root, *state)).collect();
        let known = order.iter().map(|place| (*place, 0)).collect();
        Self { side, root, order, known, ..Self::default() }
    }

    /// The least distance that is known of an object in any of some states.
    #[inline]
    pub fn of(&self, object: Id, states: &[usize]) -> Option<usize> {
        let of_place = |place| self.known.get(&place).or_else(|| self.guide.get(&place));
        states.iter().filter_map(|state| of_place((object, *state))).min().copied()
    }

    pub fn memory(&self) -> usize {
        let places = self.known.capacity() + self.guide.capacity() + self.dead.capacity();
        48 * (places + self.nearer.capacity())
            + self.sifted.capacity() * size_of::<(IdStep, usize)>()
    }

    /// Appends steps from a place, among which are all that begin a shortest path to the root.
    ///
    /// Many paths go through a hub, and few of its steps lead nearer. Whatever is nearer than a known
    /// place is known too, so those steps are picked out only once.
    pub fn steps_toward_root(
        &mut self,
        place: Place,
        product: &mut Product,
        out: &mut Vec<(IdStep, usize)>,
        cx: &mut Context,
    ) -> Result<()> {
        if let Some(steps) = self.nearer.get(&place) {
            out.extend_from_slice(&self.sifted[steps.clone()]);
            return Ok(());
        }
        let first = out.len();
        product.steps(1 - self.side, place, |step, state| out.push((step, state)), cx)?;
        if (out.len() - first >= LEAST_SIFTED || cx.is_eager)
            && let Some(distance) = self.known.get(&place)
            && cx.budget.can_spare(size_of_val(&self.sifted[..]) + size_of_val(&out[first..]))
        {
            let is_nearer = |(step, state): &(IdStep, usize)| {
                self.known.get(&(step.end, *state)).is_some_and(|other| other < distance)
            };
            let start = self.sifted.len();
            self.sifted.extend(out.drain(first..).filter(is_nearer));
            self.nearer.insert(place, start..self.sifted.len());
            out.extend_from_slice(&self.sifted[start..]);
        }
        Ok(())
    }

    /// How many places wait to be expanded, and the distance of the first, unless none does.
    fn frontier(&self) -> Option<(usize, usize)> {
        Some((self.order.len() - self.expanded, self.known[self.order.get(self.expanded)?]))
    }

    /// Expands one more place, if one is left that is nearer than `limit`.
    pub fn grow(&mut self, limit: usize, product: &mut Product, cx: &mut Context) -> Result<bool> {
        let Some((_, distance)) = self.frontier().filter(|next| next.1 < limit) else {
            return Ok(false);
        };
        let place = self.order[self.expanded];
        cx.deadline.tick()?;
        self.expanded += 1;
        let visit = |end| {
            self.known.entry(end).or_insert_with(|| {
                self.order.push(end);
                distance + 1
            });
        };
        product.ends(self.side, place, visit, cx).map(|()| true)
    }

    /// Finds the distances along every shortest path to an object, if that is within `limit`.
    ///
    /// The side with the smaller frontier takes the next level. Work from far objects is lost with
    /// each of them, so it counts toward the root's turn.
    pub fn reach(
        &mut self,
        far: Id,
        limit: usize,
        product: &mut Product,
        cx: &mut Context,
    ) -> Result<()> {
        self.guide = Map::default();
        if self.frontier().is_none() || self.of(far, product.initial(1 - self.side)).is_some() {
            return Ok(());
        }
        let (mut other, mut charge, mut have_met) =
            (Self::new(1 - self.side, far, product), cx.budget.charge(), false);
        while let (Some(own), Some(its), false) = (self.frontier(), other.frontier(), have_met)
            && own.1 + its.1 < limit
        {
            let (growing, waiting, level) = match own.0 <= its.0 + self.spent {
                true => (&mut *self, &other, own.1),
                false => (&mut other, &*self, its.1),
            };
            let first_new = growing.order.len();
            while growing.grow(level + 1, product, cx)? {
                charge.set(growing.memory())?;
            }
            have_met = growing.order[first_new..].iter().any(|new| waiting.known.contains_key(new));
        }
        self.spent += other.expanded;
        let through = |place: &Place| Some(self.known.get(place)? + other.known[place]);
        let Some(length) = other.order.iter().filter_map(through).min() else { return Ok(()) };
        // From the middle back to the far object.
        for place in other.order.iter().rev() {
            let left = other.known[place];
            if left > 0
                && self.of(place.0, &[place.1]).is_some_and(|distance| distance + left == length)
            {
                let visit = |end| {
                    if other.known.get(&end) == Some(&(left - 1)) {
                        self.guide.insert(end, length - left + 1);
                    }
                };
                product.ends(self.side, *place, visit, cx)?;
            }
        }
        Ok(())
    }
}
