//! The order of a join's members, and how each is joined: Selinger's dynamic programming for a few
//! members, and a greedy choice for more.
//!
//! Costs are in rows read from an index, which take a few nanoseconds each.
//!
//! Take `?a knows ?b . ?b name "Ada"`, with a million edges and one Ada. Each set of members keeps its
//! cheapest plan: {name} costs one row and {knows} a million. Their union is reached from either, and
//! probing `knows` from the one Ada wins.

use triskel_ir::{Var, VarSet};

use super::access::{is_bound, is_covered, is_unpackable};
use super::partial_plan::PartialPlan;
use crate::error::Result;
use crate::logical::{By, COST_OF_END, Estimate, Member, MemberKind, Relation};
use crate::paths::{Heading, PathSearch};
use crate::runtime::{Deadline, JoinStrategy, Slot};

/// The most members for which every order is weighed.
const MOST_EXHAUSTIVE: usize = 9;
/// A seek to anywhere in an index.
pub(super) const SEEK: f64 = 16.0;
/// A seek to a little after the last one.
pub(super) const NEAR_SEEK: f64 = 6.0;
/// Finding a value in the dictionary, and then in the ranges that may hold it.
pub(super) const SEEK_BY_VALUE: f64 = 4.0 * SEEK;
/// Finding a key in an adjacency, and one id of a list that is intersected.
const LOOK_UP: f64 = 1.5;
/// The same, in no order, among more rows than the processor's cache holds.
const FAR_LOOK_UP: f64 = 5.0;
const MOST_CACHED: f64 = 100_000.0;
pub(super) const LIST_ITEM: f64 = 0.4;
/// Unpacking a row into an adjacency, and what that costs however few there are.
const UNPACK: f64 = 2.5;
const LEAST_UNPACKING: f64 = 2000.0;
const HASH_LOOK_UP: f64 = 5.0;
/// Putting a row in a hash table. It is overstated on purpose: seeks are at worst a few times as
/// slow as look-ups, but a table built for rows that never come can be a thousand times as slow.
const HASH_INSERT: f64 = 20.0;

/// The costs above hold among so many rows. Among more, a step to anywhere waits longer for memory,
/// until it is so many times as dear.
const MOST_NEAR: f64 = 1_500_000.0;
const MOST_DISTANCE: f64 = 4.0;

/// By how much a member's size raises the cost of seeking or looking up keys that are in no order.
pub(super) fn distance(member: &Member) -> f64 {
    (member.estimate.rows / MOST_NEAR).clamp(1.0, MOST_DISTANCE)
}

/// How a member is joined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    /// The rows flow into it.
    Direct,
    /// It runs by itself.
    Hash,
}

/// Some members in order, and the rows after them.
#[derive(Clone)]
pub(super) struct Order {
    pub sequence: Vec<(usize, Method)>,
    pub cost: f64,
    pub bound: VarSet,
    pub estimate: Estimate,
    /// The variables that the rows can be made to ascend by.
    pub sorted: VarSet,
    /// The members in which a leapfrog has already found a match for each row.
    pub matched: Vec<usize>,
}

impl Order {
    pub fn distinct(&self, var: Var) -> Option<f64> {
        self.bound.contains(var).then(|| self.estimate.distinct(var).unwrap_or(1.0))
    }
}

/// Weighs the orders of some members, which are to be joined with a partial plan.
pub(super) struct Costs<'a> {
    pub members: &'a [&'a Member],
    pub partial: &'a PartialPlan,
    pub strategy: JoinStrategy,
    /// The share of the join's rows that will be read. Work up front weighs more when it is small.
    pub share: f64,
}

impl Costs<'_> {
    pub fn start(&self) -> Order {
        let PartialPlan { maybe, estimate, sorted, .. } = self.partial;
        let sorted = sorted.iter().copied().collect();
        Order {
            sequence: Vec::new(),
            cost: 0.0,
            bound: maybe.clone(),
            estimate: estimate.clone(),
            sorted,
            matched: Vec::new(),
        }
    }

    /// What it costs to unpack all of a scan.
    pub fn unpacking(&self, member: &Member) -> f64 {
        (LEAST_UNPACKING + member.estimate.cost * UNPACK) / self.share
    }

    /// The cheapest search for one row, and its cost.
    pub fn search(path: &PathSearch, member: &Member, bound: &VarSet) -> (f64, Heading) {
        let cost = |heading: Heading| match path.ends(heading) {
            (start, _) if is_bound(start, bound) => {
                SEEK + path.fan_out[heading as usize] * COST_OF_END
            }
            (_, end) if is_bound(end, bound) => f64::INFINITY,
            _ => member.estimate.cost + path.fan_out[heading as usize],
        };
        if let Some(heading) = path.towards_constant().filter(|_| member.vars.is_subset(bound)) {
            return (cost(heading), heading);
        }
        let (forward, backward) = (cost(Heading::Forward), cost(Heading::Backward));
        if forward <= backward {
            (forward, Heading::Forward)
        } else {
            (backward, Heading::Backward)
        }
    }

    /// How many rows of a member each row of an order finds.
    fn matches(&self, order: &Order, at: usize) -> f64 {
        let matches = self.members[at].estimate.matches(|var| order.distinct(var));
        if order.matched.contains(&at) { matches.max(1.0) } else { matches }
    }

    /// The cheapest way to join one more member, unless it cannot come yet.
    pub fn step(&self, order: &Order, at: usize) -> Option<(f64, Method)> {
        let member = self.members[at];
        let (rows, matches) = (order.estimate.rows.max(1.0), self.matches(order, at));
        let linked = !member.vars.is_disjoint(&order.bound);
        let first = order.sequence.is_empty();
        let is_near = !member.vars.is_disjoint(&order.sorted);
        let distance = if linked { distance(member) } else { 1.0 };
        let is_cached = is_near || member.estimate.rows < MOST_CACHED;
        let look_up = if is_cached { LOOK_UP } else { FAR_LOOK_UP * distance };
        let direct = match &member.kind {
            MemberKind::Seek(seek) if order.bound.contains(seek.object) => {
                // Its condition then runs on all of these rows. One on points is too dear to be
                // taken to run before the rows are multiplied by those that it waits for.
                if matches!(seek.by, By::Points(_)) && !seek.waits.is_subset(&order.bound) {
                    return None;
                }
                let test = if matches!(seek.by, By::Value(..) | By::Between(..)) {
                    LOOK_UP
                } else {
                    SEEK_BY_VALUE
                };
                return Some((rows * test, Method::Direct));
            }
            MemberKind::Seek(seek) => {
                let cost = rows * (member.estimate.cost * SEEK_BY_VALUE + matches);
                return seek.waits.is_subset(&order.bound).then_some((cost, Method::Direct));
            }
            MemberKind::Unpack([term, ..]) => {
                return is_bound(*term, &order.bound).then_some((rows * 50.0, Method::Direct));
            }
            MemberKind::Scan(scan) => {
                let seek = if is_near { NEAR_SEEK } else { SEEK * distance };
                let is_narrowed = linked && is_covered(scan, &order.bound);
                let read = if is_narrowed { matches } else { member.estimate.cost };
                // Only the order by source has the edges' ids. From a target, each takes a seek to anywhere.
                let ids = match (scan.relation, &scan.slots[..]) {
                    (Relation::Edges, &[_, source, target, _, id])
                        if [source, target, id].map(|slot| is_bound(slot, &order.bound))
                            == [false, true, false] =>
                    {
                        2.0 * SEEK * distance * matches
                    }
                    (Relation::Edges, _) => NEAR_SEEK * matches,
                    _ => 0.0,
                };
                let mut seeks = rows * seek;
                if is_unpackable(scan, &order.bound) {
                    let searches =
                        member.vars.as_slice().len() > 1 && member.vars.is_subset(&order.bound);
                    let look_up = look_up + if searches { 2.0 * LOOK_UP } else { 0.0 };
                    seeks = seeks.min(self.unpacking(member) + rows * look_up);
                }
                seeks + rows * (read + ids)
            }
            MemberKind::Tally(_) => {
                let cost = rows * (NEAR_SEEK + member.estimate.cost * LIST_ITEM);
                return member.vars.is_subset(&order.bound).then_some((cost, Method::Direct));
            }
            MemberKind::Path(path) if let Some(graph) = path.graph => {
                let cost = rows * (Self::search(path, member, &order.bound).0 + matches);
                let placed = |(at, _): &(usize, Method)| matches!(&self.members[*at].kind, MemberKind::Scan(scan) if scan.slots.contains(&Slot::Var(graph)));
                let is_known =
                    self.partial.certain.contains(graph) || order.sequence.iter().any(placed);
                return is_known.then_some((cost, Method::Direct));
            }
            // Such a search turns round by itself, if one from the constant is cheaper.
            MemberKind::Path(path) if linked && path.towards_constant().is_some() => {
                let each = rows * Self::search(path, member, &order.bound).0;
                each.min(1.5 * member.estimate.cost / self.share + rows * HASH_LOOK_UP)
            }
            MemberKind::Path(path) => rows * Self::search(path, member, &order.bound).0,
            MemberKind::Nested(node)
                if first && self.partial.single && !linked && self.partial.accepts(node) =>
            {
                node.estimate.cost
            }
            MemberKind::Nested(node) if linked && node.follows_bindings() => {
                let blocked = node.barrier.as_ref().is_none_or(|barrier| {
                    barrier.iter().any(|var| {
                        order.bound.contains(var) && self.partial.outer_source(var).is_none()
                    })
                });
                if blocked { f64::INFINITY } else { rows * 2.0 * (SEEK + matches) }
            }
            MemberKind::Nested(_) => f64::INFINITY,
        };
        let direct = (direct, Method::Direct);
        // A pushdown's table is an array of weights.
        let (insert, look_up) = if member.is_pushed_down() {
            (UNPACK, look_up)
        } else {
            (HASH_INSERT, HASH_LOOK_UP * distance)
        };
        let build = member.estimate.cost + member.estimate.rows * insert;
        let hash = (build / self.share + rows * look_up, Method::Hash);
        let correlated = matches!(&member.kind, MemberKind::Nested(node)
            if self.partial.outer.iter().any(|outer| node.mentioned.contains(outer.0)));
        let (cost, method) = match self.strategy {
            _ if direct.0.is_infinite() => hash,
            _ if correlated || (first && self.partial.pristine) => direct,
            // Without a bound end, there may be no end of trails.
            _ if matches!(&member.kind, MemberKind::Path(path) if path.enumerates()) => direct,
            JoinStrategy::Hash => hash,
            JoinStrategy::Auto if hash.0 < direct.0 => hash,
            _ => direct,
        };
        Some((cost + rows * matches, method))
    }

    pub fn extended(&self, order: &Order, at: usize, (cost, method): (f64, Method)) -> Order {
        let (member, mut next) = (self.members[at], order.clone());
        if order.estimate.rows <= 1.0 && matches!(member.kind, MemberKind::Scan(_)) {
            next.sorted = member.vars.difference(&order.bound);
        } else if order.sorted.as_slice().len() > 1 {
            next.sorted = order.sorted.intersection(&member.vars).iter().take(1).collect();
        }
        next.sequence.push((at, method));
        next.cost += cost;
        match &member.kind {
            MemberKind::Seek(seek) if !next.bound.insert(seek.object) => return next,
            MemberKind::Seek(_) => {}
            _ => next.bound.extend(member.vars.iter()),
        }
        next.estimate.join(&member.estimate);
        if order.matched.contains(&at) {
            next.estimate.rows = next.estimate.rows.max(order.estimate.rows);
        }
        next.estimate.rows *= member.kept;
        next
    }

    /// The members that may come next: those that share a variable with the rows, if any does.
    fn candidates(
        &self,
        order: &Order,
        placed: impl Fn(usize) -> bool,
    ) -> Vec<(usize, (f64, Method))> {
        let open = (0..self.members.len()).filter(|at| !placed(*at));
        let step = |at| Some((at, self.step(order, at)?));
        let linked = |at: &usize| {
            order.sequence.is_empty() || !self.members[*at].vars.is_disjoint(&order.bound)
        };
        // A seek is always weighed, and never keeps a product from being weighed too.
        let is_seek = |at: &usize| matches!(self.members[*at].kind, MemberKind::Seek(_));
        let candidates: Vec<_> =
            open.clone().filter(|at| linked(at) || is_seek(at)).filter_map(step).collect();
        if candidates.iter().all(|(at, _)| is_seek(at)) {
            open.filter_map(step).collect()
        } else {
            candidates
        }
    }

    /// The cheapest order that is found, unless some member can never come.
    pub fn best(&self, deadline: &mut Deadline) -> Result<Option<Order>> {
        if self.members.len() > MOST_EXHAUSTIVE {
            return self.greedy(self.start(), &mut vec![false; self.members.len()], deadline);
        }
        let mut best: Vec<Option<Order>> = vec![None; 1 << self.members.len()];
        best[0] = Some(self.start());
        for set in 0..best.len() - 1 {
            let Some(order) = best[set].take() else { continue };
            deadline.tick()?;
            for (at, step) in self.candidates(&order, |at| set >> at & 1 == 1) {
                let known = &mut best[set | 1 << at];
                if known.as_ref().is_none_or(|known| order.cost + step.0 < known.cost) {
                    *known = Some(self.extended(&order, at, step));
                }
            }
        }
        Ok(best.pop().flatten())
    }

    /// Completes an order by always taking the member that costs least, its rows included.
    pub fn greedy(
        &self,
        mut order: Order,
        placed: &mut [bool],
        deadline: &mut Deadline,
    ) -> Result<Option<Order>> {
        while placed.contains(&false) {
            deadline.check()?;
            let burden = |(at, (cost, _)): &(usize, (f64, Method))| {
                cost + order.estimate.rows.max(1.0)
                    * self.matches(&order, *at)
                    * self.members[*at].kept
                    * SEEK
            };
            let candidates = self.candidates(&order, |at| placed[at]).into_iter();
            let Some((at, step)) = candidates.min_by(|a, b| burden(a).total_cmp(&burden(b))) else {
                return Ok(None);
            };
            placed[at] = true;
            order = self.extended(&order, at, step);
        }
        Ok(Some(order))
    }
}

#[cfg(test)]
mod tests {
    use triskel_ir::Variables;
    use triskel_storage::{Class, Id};

    use super::*;
    use crate::logical::Scan;
    use crate::runtime::Options;

    /// The edges of a type, with as many ids at each end as there are rows.
    fn edges(number: u64, ends: [Var; 2], rows: f64) -> Member {
        let [source, target] = ends.map(Slot::Var);
        let scan = Scan::triples(Slot::Const(Id::new(Class::Iri, number)), source, target);
        let distinct = ends.map(|end| (end, rows)).into();
        let vars = scan.vars();
        Member::new(MemberKind::Scan(scan), vars, Estimate { rows, cost: rows, distinct })
    }

    /// What it costs to find a thousand keys among so many rows.
    fn cost(rows: f64, keys_ascend: bool) -> f64 {
        let mut variables = Variables::default();
        let [key, a, b] = [(); 3].map(|()| variables.hidden());
        let (member, mut partial) = (edges(0, [key, a], rows), PartialPlan::under(&[key]));
        partial.estimate = edges(1, [key, b], 1000.0).estimate;
        partial.sorted = keys_ascend.then_some(key);
        let costs = Costs {
            members: &[&member],
            partial: &partial,
            strategy: JoinStrategy::Auto,
            share: 1.0,
        };
        costs.best(&mut Deadline::new(&Options::default())).unwrap().unwrap().cost
    }

    #[test]
    fn keys_in_no_order_cost_more_in_a_larger_index_up_to_a_limit() {
        let sizes = [1e5, 1e6, 3e6, 1e7, 1e9];
        let [small, medium, large, huge, vast] = sizes.map(|rows| cost(rows, false));
        assert!(small == medium && medium < large && large < huge && huge == vast);
        assert!(sizes.iter().all(|rows| cost(*rows, true) == cost(1e5, true)));
    }
}
