//! The steps that let rows flow into one member of a join.

use triskel_ir::{Expr, Operator, Var, VarSet};

use super::Planner;
use super::access::{is_bound, leading_to, probes};
use super::order::Costs;
use super::partial_plan::PartialPlan;
use crate::error::Result;
use crate::logical::{Group, Member, MemberKind, Scan};
use crate::plan::{Action, Intersect, PathStep, Test};

impl Planner<'_> {
    /// Lets the rows flow into a scan, a path or a triple term. Returns the variables whose ranges
    /// that has taken care of.
    pub(super) fn atom(
        &mut self,
        member: &Member,
        next: &VarSet,
        group: &Group,
        partial: &mut PartialPlan,
    ) -> Result<VarSet> {
        let mut ranged = VarSet::new();
        let unsure = member.vars.intersection(&partial.maybe).difference(&partial.certain);
        if let Some(var) = unsure.iter().next() {
            let mut branches = split(var, partial);
            for branch in &mut branches {
                self.atom(member, next, group, branch)?;
            }
            partial.unite(branches.into());
            partial.bind(&member.vars, &member.vars);
            return Ok(ranged);
        }
        partial.estimate.join(&member.estimate);
        match &member.kind {
            MemberKind::Scan(scan) => {
                for probe in probes(
                    (scan, &member.unread),
                    group,
                    &partial.certain,
                    (partial.sorted, next),
                    partial.is_limited,
                    &self.cx.snapshot,
                )? {
                    let first = probe.binds.first().map(|bind| bind.1);
                    partial.sorted = if partial.single { first } else { partial.sorted };
                    ranged.extend(first.filter(|_| probe.ranges.is_some()));
                    partial.push(Action::Probe(probe));
                }
            }
            MemberKind::Path(path) => {
                let heading = Costs::search(path, member, &partial.certain).1;
                let (start, end) = path.ends(heading);
                let bound = (is_bound(start, &partial.certain), is_bound(end, &partial.certain));
                partial.push(Action::Path(Box::new(PathStep {
                    path: (**path).clone(),
                    heading,
                    bound,
                })));
            }
            MemberKind::Unpack(slots) => partial.push(Action::Unpack(*slots)),
            MemberKind::Nested(node) => self.node(node, partial, None)?,
            MemberKind::Seek(seek) => partial.push(Action::Seek(seek.clone())),
            MemberKind::Tally(tally) => {
                let accesses = |scans: &[Scan]| {
                    scans.iter().filter_map(|scan| leading_to(scan, tally.var)).collect()
                };
                partial.push(Action::Intersect(Intersect {
                    var: tally.var,
                    inputs: accesses(&tally.scans),
                    excluded: accesses(&tally.excluded),
                    unequal: tally.unequal.clone(),
                    ranges: tally.ranges.clone(),
                    window: None,
                }));
            }
        }
        partial.bind(&member.vars, &member.vars);
        Ok(ranged)
    }
}

/// The rows that bind a variable, and those that do not.
fn split(var: Var, partial: &PartialPlan) -> [PartialPlan; 2] {
    let is_bound = Expr::op(Operator::IsBound, [Expr::Var(var)]);
    let (mut bound, mut unbound) = (partial.branch(), partial.branch());
    bound.push(Action::Filter(Test::Holds(is_bound.clone())));
    bound.certain.insert(var);
    unbound.estimate.distinct.retain(|entry| entry.0 != var);
    unbound.estimate.rows /= 100.0;
    unbound.push(Action::Filter(Test::Holds(Expr::Not(Box::new(is_bound)))));
    unbound.maybe.remove(var);
    [bound, unbound]
}
