//! Joining by value the parts of a pattern that share no variable.
//!
//! In `?a :k ?x . ?b :j ?y FILTER(LCASE(?x) = LCASE(?y))`, one part is hashed by its side of the
//! equality. If a side is a stored value itself, a [`Seek`](crate::logical::Seek) can find it in the
//! index. That is better for a few rows, and worse for many.

use triskel_ir::{Expr, VarSet};

use super::Planner;
use super::join::{components, estimate_of};
use super::order::SEEK_BY_VALUE;
use super::partial_plan::PartialPlan;
use crate::error::Result;
use crate::logical::{By, Condition, Estimate, Member, MemberKind};
use crate::rewrite::equality;
use crate::runtime::JoinStrategy;

/// Computing a row's hash key, and finding its place.
const HASH_BY_VALUE: f64 = 16.0;
/// What that costs however few rows there are.
const LEAST_HASHING: f64 = 1000.0;
/// More than these add little, and each may double a row's keys.
const MOST_EQUALITIES: usize = 4;

/// The equalities between a part's variables and a partial plan's, each with the part's side first. `later`
/// has the variables of all that is still to be joined, that part included.
pub(super) fn equalities<'a>(
    conditions: impl IntoIterator<Item = &'a Condition>,
    (part, later): (&VarSet, &VarSet),
    partial: &PartialPlan,
) -> Vec<Expr> {
    let oriented = |condition: &Condition| {
        let Condition::Holds(formula) = condition else { return None };
        let (_, sides) = equality(&formula.expr)
            .filter(|_| formula.subqueries.is_empty() && !formula.is_volatile)?;
        let is_built = |side: &Expr| !side.vars().is_empty() && side.vars().is_subset(part);
        let at = sides.iter().position(is_built)?;
        let probed = sides[1 - at].vars();
        let mut expr = (probed.is_disjoint(later) && !probed.is_disjoint(&partial.maybe))
            .then(|| formula.expr.clone())?;
        expr.operands_mut().swap(0, at);
        Some(expr)
    };
    conditions.into_iter().filter_map(oriented).take(MOST_EQUALITIES).collect()
}

impl Planner<'_> {
    /// Drops the seeks from one part into another for which a hash join is cheaper.
    pub(super) fn drop_costly_seeks(
        &mut self,
        members: &mut Vec<&Member>,
        partial: &PartialPlan,
    ) -> Result<()> {
        let is_seek = |member: &&Member| matches!(member.kind, MemberKind::Seek(_));
        if !members.iter().any(is_seek)
            || !matches!(self.strategy, JoinStrategy::Auto | JoinStrategy::Hash)
        {
            return Ok(());
        }
        let (seeks, relations): (Vec<_>, Vec<_>) = members.iter().copied().partition(is_seek);
        let parts = components(&relations, &mut self.cx.deadline)?;
        // A part that a seek of its own narrows down is taken to be small.
        let is_narrowed = |vars: &VarSet| {
            seeks.iter().any(|member| {
                matches!(&member.kind, MemberKind::Seek(seek) if vars.contains(seek.object) && seek.waits.is_empty())
            })
        };
        members.retain(|member| {
            let MemberKind::Seek(seek) = &member.kind else { return true };
            let read = seek.value.vars();
            let target = parts.iter().find(|part| part.0.contains(seek.object));
            let target = target
                .filter(|part| part.0.is_disjoint(&partial.maybe) && part.0.is_disjoint(&read));
            // The other side must be of one part too, or else of the rows that come first.
            let is_whole = |part: &(VarSet, _)| {
                read.is_subset(&part.0)
                    || read.is_disjoint(&part.0)
                    || !part.0.is_disjoint(&partial.maybe)
            };
            let is_hashable = matches!(seek.by, By::Property(_) | By::Value(..))
                && !(seek.among || read.is_empty())
                && parts.iter().all(is_whole);
            let Some((_, target)) = target.filter(|_| is_hashable) else { return true };
            let mut source = partial.estimate.clone();
            for (vars, members) in parts.iter().filter(|part| !part.0.is_disjoint(&read)) {
                source =
                    if is_narrowed(vars) { Estimate::unit() } else { estimate_of(members, source) };
            }
            let target = estimate_of(target, Estimate::unit());
            let hashing = target.cost + (source.rows + target.rows) * HASH_BY_VALUE;
            self.strategy == JoinStrategy::Auto
                && source.rows * 2.0 * SEEK_BY_VALUE < hashing.max(LEAST_HASHING)
        });
        Ok(())
    }
}
