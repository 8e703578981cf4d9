//! The simpler conditions that an OR of ANDs implies, which can be tested sooner or serve an index.
//!
//! `(p.brand = 'A' AND l.size < 5) OR (p.brand = 'B' AND l.size < 9)` needs both variables. It implies
//! `p.brand = 'A' OR p.brand = 'B'`, and `l.size < 5 OR l.size < 9`. The condition itself still runs.

use triskel_ir::Expr;

use super::group::{Draft, against_constant};

/// Finding them takes quadratic time in each of these.
const MOST_ALTERNATIVES: usize = 32;
const MOST_CONJUNCTS: usize = 32;

fn conjuncts(condition: &Expr) -> &[Expr] {
    match condition {
        Expr::And(all) => &all[..all.len().min(MOST_CONJUNCTS)],
        one => std::slice::from_ref(one),
    }
}

/// What a comparison with a constant is about, if reading that cannot fail.
fn subject<'a>(test: &'a Expr, draft: &Draft) -> Option<&'a Expr> {
    against_constant(test).map(|test| test.0).filter(|operand| match operand {
        Expr::Property { object, .. } => object.var().is_some_and(|var| draft.holds_stored(var)),
        other => other.var().is_some(),
    })
}

/// One condition for each variable or property that all alternatives of a condition compare with constants.
pub(super) fn implied(condition: &Expr, draft: &Draft) -> Vec<Expr> {
    let Expr::Or(alternatives) = condition else { return Vec::new() };
    if alternatives.len() > MOST_ALTERNATIVES
        || !alternatives.iter().any(|one| matches!(one, Expr::And(_)))
    {
        return Vec::new();
    }
    let mut subjects = Vec::new();
    for own in conjuncts(&alternatives[0]).iter().filter_map(|test| subject(test, draft)) {
        subjects.extend((!subjects.contains(&own)).then_some(own));
    }
    let about = |own: &Expr| {
        let mut parts = Vec::new();
        for alternative in alternatives {
            let is_own = |test: &&Expr| against_constant(test).is_some_and(|test| test.0 == own);
            let part =
                joined(conjuncts(alternative).iter().filter(is_own).cloned().collect(), Expr::And)?;
            parts.extend((!parts.contains(&part)).then_some(part));
        }
        joined(parts, Expr::Or).filter(|implied| implied != condition)
    };
    subjects
        .into_iter()
        .filter_map(about)
        .flat_map(|implied| conjuncts(&implied).to_vec())
        .collect()
}

fn joined(mut parts: Vec<Expr>, connective: fn(Vec<Expr>) -> Expr) -> Option<Expr> {
    if parts.len() > 1 { Some(connective(parts)) } else { parts.pop() }
}
