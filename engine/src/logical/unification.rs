//! Turning an equality of values into a shared variable, where the data allows it.
//!
//! If all values of `k` and `j` are integers that ids hold, equal values have equal ids. Then
//! `?a :k ?x . ?b :j ?y FILTER(?x = ?y)` is `?a :k ?x . ?b :j ?x`, which every join method can run.

use triskel_ir::{Expr, Var, VarSet};

use super::bind::Binder;
use super::group::Draft;
use super::{Condition, Scan};
use crate::error::Result;
use crate::rewrite::{equality, inline};
use crate::runtime::Slot;
use crate::values::equality::IDENTICAL_IF_EQUAL;

/// Each variable that goes is one more level of the plan.
const MOST_UNIFIED: usize = 16;
/// Finding the parts of a join takes quadratic time.
const MOST_SCANS: usize = 256;

/// The variables that the members of a join link with one.
fn component(start: Var, draft: &Draft) -> VarSet {
    let scans =
        draft.scans.iter().map(Scan::vars).chain(draft.paths.iter().map(|path| path.vars()));
    let mut links = Vec::from_iter(scans.chain(draft.nested.iter().map(|node| node.scope.clone())));
    let mut reached = VarSet::from_iter([start]);
    while let Some(at) = links.iter().position(|link| !link.is_disjoint(&reached)) {
        reached.extend(links.swap_remove(at).iter());
    }
    reached
}

/// Whether one equality alone ties two variables' parts together. Otherwise a filter on the linked rows,
/// or a hash join by all equalities at once, is quicker than a join with a cycle.
fn is_only_tie(vars: [Var; 2], filters: &[Expr], draft: &Draft) -> bool {
    let parts = vars.map(|var| component(var, draft));
    let ties = |filter: &&Expr| parts.iter().all(|part| !part.is_disjoint(&filter.vars()));
    parts[0] != parts[1]
        && filters.iter().filter(|one| equality(one).is_some()).filter(ties).count() == 1
}

impl Binder<'_> {
    /// Whether nothing but one scan binds a variable, as its value, and nothing that cannot be renamed reads it.
    fn can_go(&self, var: Var, filters: &[Expr], draft: &Draft) -> bool {
        let is_value = |scan: &Scan| scan.slots.get(2) == Some(&Slot::Var(var));
        self.usage.is_bound_once(var)
            && draft.scans.iter().any(is_value)
            && !self.given.outer.contains(&var)
            && draft.unpacks.is_empty()
            && draft.nested.iter().all(|node| !node.mentioned.contains(var))
            && draft.paths.iter().all(|path| !path.reads().union(&path.vars()).contains(var))
            && !Condition::vars_of(&draft.conditions).contains(var)
            && filters.iter().all(|filter| !(filter.has_pattern() && filter.vars().contains(var)))
    }

    /// Whether scans bind two variables, to ids that are the same if their values are equal.
    fn compare_by_id(&self, vars: [Var; 2], by_value: bool, draft: &Draft) -> Result<bool> {
        let scans =
            |var| draft.scans.iter().filter(move |scan| scan.slots.contains(&Slot::Var(var)));
        for range in IDENTICAL_IF_EQUAL {
            let mut holds = true;
            for var in vars {
                let mut is_within = false;
                for scan in scans(var).filter(|_| holds) {
                    is_within = is_within
                        || !by_value
                        || scan.keeps_within(var, range, &self.cx.snapshot)?;
                }
                holds = is_within;
            }
            if holds {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Takes such equalities out of some conditions. Gives each variable that has gone, with the one
    /// that has its value.
    pub(super) fn unify(
        &mut self,
        filters: &mut Vec<Expr>,
        draft: &mut Draft,
    ) -> Result<Vec<(Var, Var)>> {
        let mut copies = Vec::new();
        for at in (0..filters.len()).rev() {
            self.cx.deadline.tick()?;
            if let Some((rules, &[Expr::Var(a), Expr::Var(b)])) = equality(&filters[at])
                && a != b
                && copies.len() < MOST_UNIFIED
                && draft.scans.len() <= MOST_SCANS
                && is_only_tie([a, b], filters, draft)
                && self.compare_by_id([a, b], rules.is_some(), draft)?
                && let Some((gone, kept)) =
                    [(b, a), (a, b)].into_iter().find(|pair| self.can_go(pair.0, filters, draft))
            {
                filters.remove(at);
                filters.iter_mut().for_each(|filter| inline(filter, gone, &kept.into()));
                let slots = draft.scans.iter_mut().flat_map(|scan| &mut scan.slots);
                slots
                    .filter(|slot| **slot == Slot::Var(gone))
                    .for_each(|slot| *slot = Slot::Var(kept));
                copies.push((gone, kept));
            }
        }
        Ok(copies)
    }
}
