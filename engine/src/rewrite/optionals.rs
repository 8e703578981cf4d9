//! Two other spellings of an OPTIONAL, which other languages have words for.

use triskel_ir::{Expr, Operator, Pattern};

use super::filters::certain;
use super::{conjuncts, take};

/// Turns a left join with atoms into one that runs them under each left row. Its condition then belongs
/// to their join, which can look up `?y` in `?a :k ?x OPTIONAL { ?b :j ?y FILTER(?x = ?y) }`.
pub(super) fn correlate(pattern: &mut Pattern) {
    let Pattern::LeftJoin { left, right, condition } = pattern else { return };
    let (atoms, own) = match &**right {
        Pattern::Filter { input, condition } => (&**input, Some(condition)),
        other => (other, None),
    };
    // The atoms' own condition must not come to see the left row, and a subquery would see it as outer.
    let is_safe = |expr: &Expr| !expr.has_pattern() && !expr.is_volatile();
    let is_own = |expr: &Expr| is_safe(expr) && expr.vars().is_subset(&atoms.in_scope());
    if matches!(atoms, Pattern::Atoms(_)) && own.is_none_or(is_own) && condition.iter().all(is_safe)
    {
        let all =
            Vec::from_iter(own.cloned().into_iter().chain(condition.take()).flat_map(conjuncts));
        let right =
            if all.is_empty() { atoms.clone() } else { atoms.clone().filter(Expr::And(all)) };
        *pattern =
            Pattern::Apply { left: Box::new(take(left)), right: Box::new(right), optional: true };
    }
}

/// Turns an OPTIONAL into NOT EXISTS, if a condition on it keeps only the rows that have no match.
pub(super) fn to_anti_join(pattern: &mut Pattern, conditions: &[Expr]) {
    let (Pattern::LeftJoin { left, right, .. } | Pattern::Apply { left, right, optional: true }) =
        &*pattern
    else {
        return;
    };
    let keeps_unmatched = |condition: &Expr| {
        matches!(condition, Expr::Not(test) if matches!(&**test, Expr::Op(Operator::IsBound, args)
            if matches!(args[..], [Expr::Var(var)] if certain(right).contains(var) && !left.in_scope().contains(var))))
    };
    if conditions.iter().any(keeps_unmatched) && !right.is_volatile() {
        correlate(pattern);
        if let Pattern::Apply { left, right, .. } = pattern {
            *pattern = take(left).filter(Expr::Not(Box::new(Expr::Exists(Box::new(take(right))))));
        }
    }
}
