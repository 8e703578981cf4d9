//! Planning a leapfrog triejoin: an order of variables, and for each the indexes to intersect.
//!
//! The order is the paper's. It starts with the variable whose cheapest scan is smallest, prefers
//! the one in more scans on a tie, and goes on with the variables connected to those before. The
//! variables that only one scan has come last, and are read in bulk by ordinary probes.
//!
//! For the triangle `?a p ?b . ?b p ?c . ?c p ?a`, it intersects the sources and the targets of `p`
//! for `?a`, then a's targets with the sources for `?b`, then b's targets with a's sources for `?c`.

use triskel_ir::{Var, VarSet};
use triskel_storage::Index;

use super::Planner;
use super::access::{access, reach};
use super::order::{Costs, LIST_ITEM, NEAR_SEEK, Order, SEEK, distance};
use super::partial_plan::PartialPlan;
use crate::error::Result;
use crate::logical::{Group, Member, MemberKind, Relation, Scan};
use crate::plan::Access;
use crate::runtime::{JoinStrategy, Slot};

/// Pairwise joins of a cyclic pattern can be far worse than estimated, and leapfrog cannot. So
/// leapfrog is taken there unless it looks this many times as costly.
const CYCLIC_ALLOWANCE: f64 = 3.0;
/// The most members for which leapfrog is weighed, which takes cubic time.
const MOST_LEAPFROG_MEMBERS: usize = 64;

/// One variable of a leapfrog triejoin.
pub(super) struct Level {
    pub var: Var,
    pub inputs: Vec<Access>,
    /// The members that hold in full once it is bound.
    pub completes: Vec<usize>,
    /// The estimated number of rows after it.
    pub rows: f64,
}

/// A scan's part in one level.
struct Input {
    member: usize,
    access: Access,
    /// The ids that it offers for one row, and among how many.
    offered: f64,
    domain: f64,
    complete: bool,
}

/// How a scan can list the ids of a variable, if an index has it right after what is bound.
fn input(at: usize, member: &Member, scan: &Scan, var: Var, order: &Order) -> Option<Input> {
    let follows = |index: &Index| {
        scan.slots_in(*index).nth(access(scan, *index, &order.bound).prefix.len())
            == Some(Slot::Var(var))
    };
    let best_reach = scan.indexes().iter().map(|index| reach(scan, *index, &order.bound)).max()?;
    let indexes = scan.indexes().iter().copied().filter(follows);
    let index = indexes.rev().max_by_key(|index| reach(scan, *index, &order.bound))?;
    let access = access(scan, index, &order.bound);
    // An edge whose id is bound has one row, which only the edge table finds.
    if (access.prefix.is_empty() && best_reach > 0) || best_reach == 2 * scan.slots.len() {
        return None;
    }
    let domain = member.estimate.distinct(var)?;
    let sought = |var| order.distinct(var).filter(|_| access.prefix.contains(&Slot::Var(var)));
    let offered = member.estimate.matches(sought).min(domain);
    Some(Input {
        member: at,
        complete: access.prefix.len() + 1 == scan.slots.len(),
        access,
        offered,
        domain,
    })
}

/// Whether the scans' unbound variables form a cycle, by removing ears until none is left.
fn is_cyclic(mut scans: Vec<VarSet>) -> bool {
    let is_ear = |scans: &[VarSet], at: usize| {
        let others = || {
            scans.iter().enumerate().filter(move |(other, _)| *other != at).map(|(_, vars)| vars)
        };
        let shared: VarSet =
            scans[at].iter().filter(|var| others().any(|vars| vars.contains(*var))).collect();
        shared.is_empty() || others().any(|vars| shared.is_subset(vars))
    };
    while let Some(ear) = (0..scans.len()).find(|at| is_ear(&scans, *at)) {
        scans.swap_remove(ear);
    }
    !scans.is_empty()
}

/// Extends an order with the levels for the scans that are not placed yet, and marks the scans
/// that the levels complete. Also tells whether the scans are cyclic.
fn levels(
    costs: &Costs<'_>,
    group: &Group,
    order: &mut Order,
    placed: &mut [bool],
) -> (Vec<Level>, bool) {
    let open = costs.members.iter().enumerate().filter(|(at, _)| !placed[*at]);
    let scans: Vec<(usize, &Member, &Scan)> = open
        .filter_map(|(at, member)| {
            if let MemberKind::Scan(scan) = &member.kind { Some((at, *member, scan)) } else { None }
        })
        .collect();
    let cyclic = is_cyclic(scans.iter().map(|scan| scan.1.vars.difference(&order.bound)).collect());
    let holding = |var: Var| scans.iter().filter(move |scan| scan.1.vars.contains(var));
    let all: VarSet = scans.iter().flat_map(|scan| scan.1.vars.iter()).collect();
    let mut joins: Vec<Var> =
        all.difference(&order.bound).iter().filter(|var| holding(*var).count() > 1).collect();

    // A list of the objects with a key knows nothing of the ranges that their values are held to.
    let is_ranged = |at: usize, var| {
        matches!(&costs.members[at].kind, MemberKind::Scan(Scan { relation: Relation::Properties, slots })
            if slots[2].var().is_some_and(|value| value != var && group.ranges(value).is_some()))
    };

    let mut levels = Vec::new();
    loop {
        let options = joins.iter().filter_map(|var| {
            let inputs: Vec<Input> = holding(*var)
                .filter_map(|(at, member, scan)| input(*at, member, scan, *var, order))
                .filter(|input| input.complete || !is_ranged(input.member, *var))
                .collect();
            let isolated = holding(*var).all(|scan| scan.1.vars.is_disjoint(&order.bound));
            let least = inputs.iter().map(|input| input.offered).min_by(f64::total_cmp)?;
            Some((isolated, least, inputs, *var))
        });
        let best = options
            .min_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)).then(b.2.len().cmp(&a.2.len())));
        // Scans that only other members link with the levels so far would be a product with them.
        let best = best.filter(|(isolated, ..)| !isolated || levels.is_empty());
        let Some((_, least, mut inputs, var)) = best else { return (levels, cyclic) };
        joins.retain(|other| *other != var);

        // An input that is the same for every row, and rules little out, is left to a later step.
        let is_keyed = |input: &Input| input.access.constants().len() < input.access.prefix.len();
        let keyed = inputs.iter().filter(|input| is_keyed(input)).map(|input| input.domain);
        if let (Some(domain), JoinStrategy::Auto) = (keyed.min_by(f64::total_cmp), costs.strategy) {
            inputs.retain(|input| is_keyed(input) || input.complete || input.domain < 0.5 * domain);
        }
        inputs.sort_by(|a, b| a.offered.total_cmp(&b.offered));
        let rows = order.estimate.rows.max(1.0);
        let domain = inputs.iter().map(|input| input.domain).fold(f64::MAX, f64::min);
        let kept: f64 = inputs.iter().map(|input| input.offered / input.domain).product();
        let distance = |input: &Input| match costs.members[input.member] {
            member if rows > 1.0 && member.vars.is_disjoint(&order.sorted) => distance(member),
            _ => 1.0,
        };
        let seeks = inputs.iter().map(|input| SEEK * distance(input) + least * NEAR_SEEK);
        let mut cost = rows * seeks.sum::<f64>();
        if inputs
            .iter()
            .all(|input| input.access.constants().len() + 1 == input.access.prefix.len())
        {
            let of_input = |input: &Input| {
                costs.unpacking(costs.members[input.member])
                    + rows * (NEAR_SEEK * distance(input) + input.offered * LIST_ITEM)
            };
            cost = cost.min(inputs.iter().map(of_input).sum::<f64>() + rows * kept * domain);
        }
        order.cost += cost;
        order.estimate.rows *= kept * domain;
        order.estimate.distinct.push((var, domain));
        order.bound.insert(var);
        if levels.is_empty() && rows <= 1.0 {
            order.sorted = VarSet::from_iter([var]);
        }
        order.matched.retain(|at| !costs.members[*at].vars.contains(var));
        for Input { member, access, .. } in &inputs {
            let mut bound = costs.members[*member].vars.intersection(&order.bound);
            access.prefix.iter().filter_map(|slot| slot.var()).for_each(|var| bound.remove(var));
            order.matched.extend((bound.as_slice() == [var]).then_some(*member));
        }
        let completes: Vec<usize> =
            inputs.iter().filter(|input| input.complete).map(|input| input.member).collect();
        completes.iter().for_each(|at| placed[*at] = true);
        let inputs = inputs.into_iter().map(|input| input.access).collect();
        levels.push(Level { var, inputs, completes, rows: order.estimate.rows });
    }
}

impl Planner<'_> {
    /// A plan in which the scans are joined by leapfrog, if it is the one to take: the order of the
    /// other members, how many of them come before the levels, and the levels.
    pub(super) fn leapfrog(
        &mut self,
        costs: &Costs<'_>,
        pairwise: &Order,
        group: &Group,
    ) -> Result<Option<(Order, usize, Vec<Level>)>> {
        let is_scan = |at: usize| matches!(costs.members[at].kind, MemberKind::Scan(_));
        if !matches!(self.strategy, JoinStrategy::Auto | JoinStrategy::Leapfrog)
            || costs.members.iter().any(
                |member| matches!(&member.kind, MemberKind::Path(path) if path.graph.is_some()),
            )
            || !(2..=MOST_LEAPFROG_MEMBERS).contains(&costs.members.len())
        {
            return Ok(None);
        }
        let (mut order, mut placed) = (costs.start(), vec![false; costs.members.len()]);
        let mut certain = costs.partial.certain.clone();
        for (at, _) in pairwise.sequence.iter().take_while(|(at, _)| !is_scan(*at)) {
            let Some(step) = costs.step(&order, *at) else { return Ok(None) };
            let before = order.bound.clone();
            (order, placed[*at]) = (costs.extended(&order, *at, step), true);
            let new = order.bound.difference(&before);
            certain = certain.union(match &costs.members[*at].kind {
                MemberKind::Seek(_) => &new,
                MemberKind::Nested(node) => &node.certain,
                _ => &costs.members[*at].vars,
            });
        }
        let unsure = order.bound.difference(&certain);
        if (0..placed.len()).any(|at| is_scan(at) && !costs.members[at].vars.is_disjoint(&unsure)) {
            return Ok(None);
        }
        let split = order.sequence.len();
        let (levels, cyclic) = levels(costs, group, &mut order, &mut placed);
        if levels.is_empty() {
            return Ok(None);
        }
        // What follows the levels is not the first step, whatever the sequence holds.
        let partial = PartialPlan { pristine: false, ..costs.partial.branch() };
        let order = Costs { partial: &partial, ..*costs }.greedy(
            order,
            &mut placed,
            &mut self.cx.deadline,
        )?;
        let allowed = pairwise.cost * if cyclic { CYCLIC_ALLOWANCE } else { 1.0 };
        let order =
            order.filter(|order| self.strategy == JoinStrategy::Leapfrog || order.cost < allowed);
        Ok(order.map(|order| (order, split, levels)))
    }
}
