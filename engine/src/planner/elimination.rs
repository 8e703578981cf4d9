//! Counting a join without listing its matches, by summing out the variables that nothing reads.
//!
//! A part of the pattern that hangs on one variable is *pushed down*: it runs by itself, and gives each
//! id of that variable a weight. Counting `?a p ?b . ?b q ?c . ?c r ?d` then gives each `?b` the sum
//! of its `?c`'s numbers of edges, and costs the three relations and not their join.
//!
//! A variable that depends on several others becomes a [`Tally`] once those are bound. The `?c`
//! in `?b q ?c FILTER(?c != ?a) FILTER NOT EXISTS { ?a q ?c }` is one list's length, less what it
//! shares with another.

use triskel_ir::{Comparison, Expr, Operator, Var, VarSet};
use triskel_storage::IdRange;

use super::Planner;
use super::access::leading_to;
use super::order::{Costs, Order};
use super::partial_plan::PartialPlan;
use crate::error::Result;
use crate::logical::{
    Condition, Estimate, Formula, Group, Kind, Member, MemberKind, Node, Scan, Tally,
};
use crate::runtime::Slot;

/// A join that costs less than this is not worth more planning.
const LEAST_COST: f64 = 30_000.0;
const MOST_MEMBERS: usize = 24;
/// What it costs to add a row to its id's weight.
const MERGE: f64 = 2.0;

/// Whether a member can run apart from the rest, at a cost that its estimate tells.
fn can_push_down(member: &Member) -> bool {
    matches!(member.kind, MemberKind::Scan(_) | MemberKind::Tally(_)) || member.is_pushed_down()
}

/// Whether it makes no difference on which rows a condition is tested.
fn is_movable(condition: &Condition) -> bool {
    match condition {
        Condition::Holds(formula) => !formula.may_fail && !formula.is_volatile,
        other => !other.has_fallible_pattern(),
    }
}

/// The variables that a variable is linked with if another, the hinge, is taken out.
fn reach(group: &Group, start: Var, hinge: Var) -> VarSet {
    let links = group
        .members
        .iter()
        .map(Member::mentioned)
        .chain(group.conditions.iter().map(Condition::vars));
    let (mut links, mut reached) = (Vec::from_iter(links), VarSet::from_iter([start]));
    while let Some(at) = links.iter().position(|link| !link.is_disjoint(&reached)) {
        reached.extend(links.swap_remove(at).iter().filter(|var| *var != hinge));
    }
    reached
}

/// The part of a group that has some variables, and the rest.
fn divide(group: &Group, vars: &VarSet) -> (Group, Group) {
    let members =
        group.members.iter().cloned().partition(|member| !member.mentioned().is_disjoint(vars));
    let conditions =
        group.conditions.iter().cloned().partition(|condition| !condition.vars().is_disjoint(vars));
    (
        Group { members: members.0, conditions: conditions.0, needed: None },
        Group { members: members.1, conditions: conditions.1, needed: None },
    )
}

/// The one scan of a pattern, if there is no more to it.
fn only_scan(node: &Node) -> Option<&Scan> {
    match &node.kind {
        Kind::Project { input, .. } => only_scan(input),
        Kind::Join(Group { members, conditions, .. }) if conditions.is_empty() => {
            match &members[..] {
                [Member { kind: MemberKind::Scan(scan), .. }] => Some(scan),
                _ => None,
            }
        }
        _ => None,
    }
}

impl Planner<'_> {
    /// A cheaper group with the same rows, as far as anything reads them, if one is found.
    pub(super) fn summed_out(
        &mut self,
        group: &Group,
        partial: &PartialPlan,
    ) -> Result<Option<Group>> {
        let Some(needed) = &group.needed else { return Ok(None) };
        let kept = needed.union(&partial.maybe);
        let is_summable = |member: &&Member| {
            let summed = if member.lists_each_edge() { &VarSet::new() } else { &member.unread };
            can_push_down(member) && !member.vars.difference(summed).is_subset(&kept)
        };
        let inputs: f64 = group.members.iter().map(|member| member.estimate.cost).sum();
        if !(2..=MOST_MEMBERS).contains(&group.members.len())
            || !group.members.iter().any(|member| is_summable(&member))
            || group.conditions.iter().any(Condition::is_volatile)
            || (inputs < LEAST_COST.sqrt() && !self.cx.is_eager)
        {
            return Ok(None);
        }
        let mut least = if self.cx.is_eager { f64::INFINITY } else { self.cost(group, partial)? };
        let (mut best, mut current) = (None, group.clone());
        while least > LEAST_COST || self.cx.is_eager {
            let tallied = self.cheapest_tally(&current, &kept, partial)?;
            let (cost, next) = match tallied.filter(|(cost, _)| *cost < least || self.cx.is_eager) {
                Some(tallied) => tallied,
                // A pushdown may pay only after the next, so this goes on whatever it costs.
                None => match self.cheapest_pushdown(&current, &kept, partial)? {
                    Some(pushed) => (self.cost(&pushed, partial)?, pushed),
                    None => break,
                },
            };
            if cost < least || (self.cx.is_eager && cost.is_finite()) {
                (least, best) = (cost, Some(next.clone()));
            }
            current = next;
        }
        Ok(best)
    }

    fn order(&mut self, group: &Group, partial: &PartialPlan) -> Result<Option<Order>> {
        let members: Vec<&Member> = group.members.iter().collect();
        Costs { members: &members, partial, strategy: self.strategy, share: 1.0 }
            .best(&mut self.cx.deadline)
    }

    fn cost(&mut self, group: &Group, partial: &PartialPlan) -> Result<f64> {
        Ok(self.order(group, partial)?.map_or(f64::INFINITY, |order| order.cost))
    }

    /// The group with the cheapest of its hanging parts pushed down.
    fn cheapest_pushdown(
        &mut self,
        group: &Group,
        kept: &VarSet,
        partial: &PartialPlan,
    ) -> Result<Option<Group>> {
        let vars: VarSet = group.members.iter().flat_map(|member| member.vars.iter()).collect();
        let mut best: Option<(f64, Group)> = None;
        for hinge in vars.iter().filter(|var| partial.outer_source(*var).is_none()) {
            let mut seen = kept.union(&VarSet::from_iter([hinge]));
            while let Some(start) = { vars.iter().find(|var| !seen.contains(*var)) } {
                let inner = reach(group, start, hinge);
                seen.extend(inner.iter());
                if inner.is_disjoint(kept)
                    && let Some(pushed) = self.push_down(group, &inner, hinge)?
                    && best.as_ref().is_none_or(|best| pushed.0 < best.0)
                {
                    best = Some(pushed);
                }
            }
        }
        Ok(best.map(|best| best.1))
    }

    /// The cost of the part with some variables, and the group with that part pushed down.
    fn push_down(
        &mut self,
        group: &Group,
        inner: &VarSet,
        hinge: Var,
    ) -> Result<Option<(f64, Group)>> {
        let (mut part, mut rest) = divide(group, inner);
        let binds_hinge = |member: &Member| {
            !matches!(member.kind, MemberKind::Tally(_)) && member.vars.contains(hinge)
        };
        // A probe sums out one scan by itself, if an index counts its rows.
        if (part.members.len() < 2 && !part.members.iter().any(Member::lists_each_edge))
            || rest.members.is_empty()
            || !part.members.iter().any(binds_hinge)
            || !part.members.iter().all(can_push_down)
            || !part.conditions.iter().all(is_movable)
        {
            return Ok(None);
        }
        part.conditions
            .extend(group.ranges(hinge).map(|ranges| Condition::Within(hinge, ranges.clone())));
        let Some(order) = self.order(&part, &PartialPlan::start())? else { return Ok(None) };
        let rows = order.estimate.rows.min(order.estimate.distinct(hinge).unwrap_or(f64::MAX));
        let cost = order.cost + order.estimate.rows * MERGE;
        let joined = Node::from(Kind::Join(part)).project(VarSet::from_iter([hinge]));
        let mut node = Node::from(Kind::Merge(Box::new(joined)));
        node.estimate = Estimate { rows, cost, distinct: vec![(hinge, rows)] };
        node.mentioned = node.scope.clone();
        rest.members.push(node.into());
        Ok(Some((cost, rest)))
    }

    /// The cheapest group in which one variable has become a tally, and its cost.
    fn cheapest_tally(
        &mut self,
        group: &Group,
        kept: &VarSet,
        partial: &PartialPlan,
    ) -> Result<Option<(f64, Group)>> {
        let vars: VarSet = group.members.iter().flat_map(|member| member.vars.iter()).collect();
        let mut best: Option<(f64, Group)> = None;
        for var in vars.difference(kept).iter() {
            let (part, mut rest) = divide(group, &VarSet::from_iter([var]));
            let Some(member) = self.tally(var, &part, group)? else { continue };
            let is_bound = |var: Var| {
                let mut holders = rest.members.iter().filter(|other| other.vars.contains(var));
                let is_sure = |other: &Member| {
                    can_push_down(other) || matches!(other.kind, MemberKind::Path(_))
                };
                partial.certain.contains(var)
                    || (!partial.maybe.contains(var)
                        && holders.clone().all(is_sure)
                        && holders.any(|other| !matches!(other.kind, MemberKind::Tally(_))))
            };
            if member.vars.as_slice().len() < 2 || !member.vars.iter().all(is_bound) {
                continue;
            }
            rest.members.push(member);
            let cost = self.cost(&rest, partial)?;
            if cost < best.as_ref().map_or(f64::INFINITY, |best| best.0) {
                best = Some((cost, rest));
            }
        }
        Ok(best)
    }

    /// The member that counts a variable, if a tally can say all that a part of a group says of it.
    fn tally(&mut self, var: Var, part: &Group, group: &Group) -> Result<Option<Member>> {
        let mut tally = Tally {
            var,
            scans: Vec::new(),
            excluded: Vec::new(),
            unequal: Vec::new(),
            ranges: None,
        };
        let mut length = 0.0;
        for member in &part.members {
            let MemberKind::Scan(scan) = &member.kind else { return Ok(None) };
            length += member
                .estimate
                .matches(|other| member.estimate.distinct(other).filter(|_| other != var));
            tally.scans.push(scan.clone());
        }
        for condition in &part.conditions {
            match condition {
                Condition::Within(_, ranges) if tally.ranges.is_none() => {
                    tally.ranges = Some(ranges.clone())
                }
                Condition::Exists { pattern, expected: false, .. }
                    if let Some(scan) = only_scan(pattern) =>
                {
                    tally.excluded.push(scan.clone());
                }
                Condition::Holds(formula)
                    if let Some(other) = self.unequal(formula, var, group)? =>
                {
                    tally.unequal.push(other);
                }
                _ => return Ok(None),
            }
        }
        let scans = tally.scans.iter().chain(&tally.excluded);
        if !scans.clone().all(|scan| leading_to(scan, var).is_some()) {
            return Ok(None);
        }
        let cost = if scans.clone().count() > 1 { length } else { 0.0 };
        let slots = scans.flat_map(|scan| &scan.slots).filter_map(|slot| slot.var());
        let vars =
            slots.chain(tally.unequal.iter().copied()).filter(|other| *other != var).collect();
        Ok(Some(Member::new(
            MemberKind::Tally(Box::new(tally)),
            vars,
            Estimate { cost, ..Estimate::unit() },
        )))
    }

    /// The other variable, if a condition says just that it has another id than this one.
    fn unequal(&self, formula: &Formula, var: Var, group: &Group) -> Result<Option<Var>> {
        let (args, by_value) = match &formula.expr {
            _ if !formula.subqueries.is_empty() => return Ok(None),
            Expr::Op(Operator::Compare(Comparison::NotEqual, _), args) => (args, true),
            Expr::Not(inner) if let Expr::Op(Operator::SameTerm, args) = &**inner => (args, false),
            _ => return Ok(None),
        };
        let [Expr::Var(a), Expr::Var(b)] = args[..] else { return Ok(None) };
        let by_id = !by_value || (self.is_node(a, group)? && self.is_node(b, group)?);
        Ok((a != b && by_id).then_some(if a == var { b } else { a }))
    }

    /// Whether some scan of a group has nothing but nodes for a variable.
    fn is_node(&self, var: Var, group: &Group) -> Result<bool> {
        for member in &group.members {
            if let MemberKind::Scan(scan) = &member.kind
                && scan.slots.contains(&Slot::Var(var))
                && scan.keeps_within(var, IdRange::NODES, &self.cx.snapshot)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
