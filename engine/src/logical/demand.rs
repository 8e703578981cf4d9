//! Working out, from the root down, which variables of each join anything else reads.
//!
//! The others only need counting, which the planner can make use of. A join that this does not
//! reach, such as one inside a condition, is taken to have all of its variables read.

use triskel_ir::{Var, VarSet};

use super::{Condition, Group, Kind, Member, MemberKind, Node, Relation, Scan};
use crate::runtime::{Slot, with_stack};

/// Notes in a node and all below it that these variables are read outside it.
pub(crate) fn demand(node: &mut Node, needed: &VarSet) {
    let mut needed = needed.intersection(&node.mentioned);
    with_stack(|| match &mut node.kind {
        Kind::Join(group) => group.demand(needed),
        Kind::Values { .. } | Kind::Given { .. } => {}
        Kind::Union(parts) => parts.iter_mut().for_each(|part| demand(part, &needed)),
        Kind::LeftJoin { left, right, conditions } => {
            needed.extend(Condition::vars_of(conditions).iter());
            demand_both(left, right, &needed);
        }
        Kind::Minus { left, right } | Kind::Apply { left, right, .. } => {
            demand_both(left, right, &needed)
        }
        Kind::Extend { input, var, value }
            if value.expr.var().is_some()
                && value.subqueries.is_empty()
                && !needed.contains(*var) =>
        {
            demand(input, &needed)
        }
        Kind::Extend { input, var, value: formula }
        | Kind::Unwind { input, var, list: formula } => {
            needed.extend(formula.vars.iter().chain([*var]));
            demand(input, &needed);
        }
        Kind::Call { input, call } => {
            needed.extend(call.reads().iter().chain(call.vars()));
            demand(input, &needed);
        }
        Kind::Aggregate { input, keys, aggregates, .. } => {
            needed.extend(keys.iter().copied());
            aggregates
                .iter()
                .flat_map(|a| &a.args)
                .for_each(|arg| needed.extend(arg.vars().iter()));
            demand(input, &needed);
        }
        Kind::Sort { input, keys } => {
            needed.extend(keys.iter().map(|key| key.0));
            demand(input, &needed);
        }
        Kind::Distinct { input, .. } => {
            needed.extend(input.scope.iter());
            demand(input, &needed);
        }
        Kind::SliceBy { input, offset, limit } => {
            limit.iter().chain([&*offset]).for_each(|bound| needed.extend(bound.vars().iter()));
            demand(input, &needed);
        }
        Kind::Number { input, .. }
        | Kind::Project { input, .. }
        | Kind::Slice { input, .. }
        | Kind::Merge(input) => demand(input, &needed),
    })
}

fn demand_both(left: &mut Node, right: &mut Node, needed: &VarSet) {
    let needed = needed.union(&left.mentioned.intersection(&right.mentioned));
    demand(left, &needed);
    demand(right, &needed);
}

impl Group {
    fn demand(&mut self, needed: VarSet) {
        let mut all: Vec<Var> =
            self.members.iter().flat_map(|member| member.mentioned().as_slice().to_vec()).collect();
        all.sort_unstable();
        let mut shared = needed.clone();
        shared
            .extend(all.chunk_by(|a, b| a == b).filter(|same| same.len() > 1).map(|same| same[0]));
        let (ranges, others): (Vec<_>, Vec<_>) = self
            .conditions
            .iter()
            .partition(|condition| matches!(condition, Condition::Within(..)));
        others.into_iter().for_each(|condition| shared.extend(condition.vars().iter()));
        let tested = shared.union(&VarSet::union_of(ranges.into_iter().map(Condition::vars)));
        for member in &mut self.members {
            match &mut member.kind {
                MemberKind::Nested(node) => demand(node, &tested),
                MemberKind::Scan(_) => member.read_only(&shared),
                _ => {}
            }
        }
        self.needed = Some(needed);
    }
}

impl Member {
    /// Whether it is of edges with ids, and is read by an end that the index with ids does not start with.
    pub fn lists_each_edge(&self) -> bool {
        let is_read = |slot: Slot| slot.var().is_some_and(|var| !self.unread.contains(var));
        matches!(&self.kind, MemberKind::Scan(Scan { relation: Relation::Edges, slots })
            if is_read(slots[2]) || (slots[0].var().is_some() && is_read(slots[1])))
    }

    /// Learns that only some variables are read. Its rows that agree in those come as one.
    fn read_only(&mut self, read: &VarSet) {
        self.unread = self.vars.difference(read);
        if !self.unread.is_empty() && !self.lists_each_edge() {
            let estimate = &mut self.estimate;
            estimate.distinct.retain(|entry| read.contains(entry.0));
            estimate.rows =
                estimate.rows.min(estimate.distinct.iter().map(|entry| entry.1).product());
        }
    }
}
