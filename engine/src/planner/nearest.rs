//! Starting a plan from the points around a centre, when only the nearest rows count.
//!
//! For `MATCH (c:Cafe) RETURN c ORDER BY point.distance(c.at, here) LIMIT 10`, the join is planned once more
//! as if it had the condition `point.distance(c.at, here) <= reach`. That allows a seek, wherever `here`
//! comes from. [`Nearest`] then finds a value for `reach`.

use triskel_ir::{Expr, PropertyView, Var, VarSet};
use triskel_storage::Id;

use super::Planner;
use super::extremes::{Wanted, is_repeatable, work};
use super::partial_plan::PartialPlan;
use crate::error::Result;
use crate::expressions::Reach;
use crate::logical::{By, Group, Kind, Member, MemberKind, Node, Repeats, Sought, is_scanned};
use crate::plan::{Action, Nearest, Step, has_action};
use crate::rewrite::{inline, size};
use crate::runtime::index_of_values;

/// The most operators and operands in a distance that has taken in the values of its variables.
const MOST_INLINED: usize = 256;
/// The search may take this share of the plain plan's work before it gives up.
const ALLOWED_SHARE: f64 = 0.25;

/// The join whose rows decide a value of a node's rows. The value becomes an expression over that join's
/// rows and its outer row, which binds the variables in `outer`.
fn deciding_join<'a>(
    node: &'a mut Node,
    value: &mut Expr,
    outer: &mut VarSet,
) -> Option<&'a mut Group> {
    let read = value.vars();
    // What one part adds to the rows of another must not change the value.
    let is_settled =
        |part: &Node, added: &VarSet| read.intersection(added).is_subset(&part.certain);
    let input = match &mut node.kind {
        Kind::Extend { input, var, value: own } => {
            let is_plain =
                !(input.scope.contains(*var) || outer.contains(*var)) && own.subqueries.is_empty();
            inline(value, *var, &own.expr);
            Some(input)
                .filter(|_| (is_plain || !read.contains(*var)) && size(value) <= MOST_INLINED)?
        }
        Kind::Minus { left, .. } => left,
        Kind::Project { input, vars } if read.intersection(&input.scope).is_subset(vars) => input,
        Kind::Unwind { input, var, .. } if !read.contains(*var) => input,
        Kind::LeftJoin { left, right, .. } => Some(left).filter(|l| is_settled(l, &right.scope))?,
        Kind::Apply { left, right, optional, .. } => match is_settled(left, &right.scope) {
            true => left,
            false if *optional => return None,
            false => {
                outer.extend(left.scope.iter());
                right
            }
        },
        Kind::Join(group) => {
            let is_scanned = read.iter().any(|var| is_scanned(var, &group.members));
            let decides = |member: &Member| {
                let others = group.relations().filter(|other| !std::ptr::eq(*other, member));
                let others = VarSet::union_of(others.map(|other| other.vars.clone()));
                matches!(&member.kind, MemberKind::Nested(part)
                    if !part.scope.is_disjoint(&read) && is_settled(part, &others))
            };
            let at = group.members.iter().position(decides);
            let Some(at) = at.filter(|_| !is_scanned) else {
                return Some(group);
            };
            let MemberKind::Nested(part) = &mut group.members[at].kind else { return None };
            // A part of a join does not see the others, but it does see the outer row.
            part
        }
        _ => return None,
    };
    deciding_join(input, value, outer)
}

/// The seek that reads a variable, among the steps that the first row's variables reach.
fn seek_reading(reach: Var, steps: &[Step]) -> Option<(Var, Id)> {
    steps.iter().find_map(|step| match &step.action {
        Action::Seek(seek) if let By::Points(test) = seek.by => {
            seek.value.vars().contains(reach).then_some((seek.object, test.key))
        }
        Action::PerRow(each) => seek_reading(reach, &each.body),
        _ => None,
    })
}

impl Planner<'_> {
    /// Wraps the steps that give a node's rows from one outer row, if the wanted ones are those with the
    /// least distance, and are likely to be found sooner from an index.
    pub(super) fn read_nearest(
        &mut self,
        (input, start): (&Node, &PartialPlan),
        wanted: &Wanted,
        whole: &mut Vec<Step>,
    ) -> Result<bool> {
        let is_distance = |action: &Action| {
            matches!(action, Action::Extend { value: Expr::Call(callee, _), .. }
                if callee.spatial.is_some())
        };
        if !(self.may_read_nearest && wanted.ends == [false] && has_action(whole, is_distance))
            || input.has_given_rows()
            || !is_repeatable(whole)
        {
            return Ok(false);
        }
        let (mut near, mut distance) = (input.clone(), Expr::Var(wanted.var));
        let Some(group) = deciding_join(&mut near, &mut distance, &mut start.maybe.clone()) else {
            return Ok(false);
        };
        let (whole_work, reach) = (work(whole), self.variables.hidden());
        let (mut seeks, mut merged) = (Vec::new(), Vec::new());
        for sought in Sought::by_distance(&distance, &reach.into()) {
            if let Expr::Property { object, key, view, .. } = sought.point
                && let Some(object) = object.var()
            {
                let (key, is_merged) = (self.cx.terms.iri(key)?, *view == PropertyView::Merged);
                let Some(index) = index_of_values(&self.cx.snapshot, key, is_merged)? else {
                    continue;
                };
                // No seek finds an object that lacks the key.
                if wanted.nulls_count
                    && !(self.may_read_extremes
                        && self.all_have(input, object, (index, key), whole_work)?)
                {
                    continue;
                }
                merged.extend(is_merged.then_some((object, key)));
            }
            let kind = Reach::Nearest { nulls_count: wanted.nulls_count };
            let rows = Some(wanted.limit as f64);
            seeks.extend(sought.seek(kind, &group.members, rows, self.cx)?);
        }
        if seeks.is_empty() {
            return Ok(false);
        }
        let mut points: f64 = 0.0;
        for seek in &mut seeks {
            points = seek.estimate.distinct.iter().fold(points, |most, own| most.max(own.1));
            seek.vars.remove(reach);
        }
        group.members.extend(seeks);

        let mut partial = start.branch();
        partial.maybe.insert(reach);
        partial.certain.insert(reach);
        partial.outer.push((reach, reach));
        // Subqueries are planned twice here, and must not double that again.
        let before = (self.may_read_extremes, self.may_read_nearest);
        (self.may_read_extremes, self.may_read_nearest) = (false, false);
        let planned = self.node(&near, &mut partial, Some(wanted.limit as f64));
        (self.may_read_extremes, self.may_read_nearest) = before;
        planned?;
        let rounds = whole_work * ALLOWED_SHARE / work(&partial.steps).max(1.0);
        let Some(sought) = seek_reading(reach, &partial.steps) else { return Ok(false) };
        if rounds < 1.0 && !self.cx.is_eager {
            return Ok(false);
        }
        let rows = whole.last().map_or(1.0, |step| step.rows).min(wanted.limit as f64);
        let action = Action::Nearest(Box::new(Nearest {
            distance: wanted.var,
            limit: wanted.limit,
            reach,
            most_points: (wanted.limit as f64 * rounds.max(1.0)).min(4.0 * points) as u64,
            merged_key: merged.contains(&sought).then_some(sought.1),
            plans: [partial.steps, std::mem::take(whole)],
        }));
        whole.push(Step { action, rows, live: Vec::new(), repeats: Repeats::Count, number: 0 });
        Ok(true)
    }
}
