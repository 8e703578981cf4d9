//! The steps that let rows flow into one member of a join.

use triskel_ir::{Expr, Function, Var, VarSet};

use super::Planner;
use super::access::{is_bound, leading_to, probes};
use super::order::Costs;
use super::stream::Stream;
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
        stream: &mut Stream,
    ) -> Result<VarSet> {
        let mut ranged = VarSet::new();
        let unsure = member.vars.intersection(&stream.maybe).difference(&stream.certain);
        if let Some(var) = unsure.iter().next() {
            let mut branches = split(var, stream);
            for branch in &mut branches {
                self.atom(member, next, group, branch)?;
            }
            stream.unite(branches.into());
            stream.bind(&member.vars, &member.vars);
            return Ok(ranged);
        }
        stream.estimate.join(&member.estimate);
        match &member.kind {
            MemberKind::Scan(scan) => {
                for probe in probes(
                    (scan, &member.unread),
                    group,
                    &stream.certain,
                    (stream.sorted, next),
                    &self.cx.snapshot,
                )? {
                    let first = probe.binds.first().map(|bind| bind.1);
                    stream.sorted = if stream.single { first } else { stream.sorted };
                    ranged.extend(first.filter(|_| probe.ranges.is_some()));
                    stream.push(Action::Probe(probe));
                }
            }
            MemberKind::Path(path) => {
                let heading = Costs::search(path, member, &stream.certain).1;
                let (start, end) = path.ends(heading);
                let bound = (is_bound(start, &stream.certain), is_bound(end, &stream.certain));
                stream.push(Action::Path(Box::new(PathStep {
                    path: (**path).clone(),
                    heading,
                    bound,
                })));
            }
            MemberKind::Unpack(slots) => stream.push(Action::Unpack(*slots)),
            MemberKind::Nested(node) => self.node(node, stream, None)?,
            MemberKind::Seek(seek) => stream.push(Action::Seek(seek.clone())),
            MemberKind::Tally(tally) => {
                let accesses = |scans: &[Scan]| {
                    scans.iter().filter_map(|scan| leading_to(scan, tally.var)).collect()
                };
                stream.push(Action::Intersect(Intersect {
                    var: tally.var,
                    inputs: accesses(&tally.scans),
                    excluded: accesses(&tally.excluded),
                    unequal: tally.unequal.clone(),
                    ranges: tally.ranges.clone(),
                    window: None,
                }));
            }
        }
        stream.bind(&member.vars, &member.vars);
        Ok(ranged)
    }
}

/// The rows that bind a variable, and those that do not.
fn split(var: Var, stream: &Stream) -> [Stream; 2] {
    let is_bound = Expr::call(Function::IsBound, [Expr::Var(var)]);
    let (mut bound, mut unbound) = (stream.branch(), stream.branch());
    bound.push(Action::Filter(Test::Holds(is_bound.clone())));
    bound.certain.insert(var);
    unbound.estimate.distinct.retain(|entry| entry.0 != var);
    unbound.estimate.rows /= 100.0;
    unbound.push(Action::Filter(Test::Holds(Expr::Not(Box::new(is_bound)))));
    unbound.maybe.remove(var);
    [bound, unbound]
}
