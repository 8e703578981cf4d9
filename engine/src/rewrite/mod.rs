//! Rewrites of the algebra that need no data.
//!
//! Each gives an equivalent pattern, so all of them can be turned off. Those that depend on what
//! the store holds are in `logical`.

mod edge_types;
mod filters;
mod lengths;
mod optionals;
mod uniqueness;
mod usage;
mod width;

pub(crate) use filters::{inline, size};
use triskel_ir::{Atom, Comparison, Expr, Names, Operator, Pattern, Query, Rules};
pub(crate) use usage::Usage;
pub(crate) use width::check_width;

use crate::runtime::Deadline;

/// Rewrites a query's pattern, or only some of it if the query should stop.
pub(crate) fn rewrite(query: &mut Query, names: &Names, deadline: &Deadline) {
    edge_types::simplify(&mut query.pattern, names);
    uniqueness::simplify(&mut query.pattern);
    let mut usage = Usage::of(query);
    usage.prune(&mut query.pattern);
    lengths::simplify(query);
    filters::place(&mut query.pattern, (&usage, deadline));
}

/// The sides of an equality, and its rules unless it asks for the same term.
pub(crate) fn equality(condition: &Expr) -> Option<(Option<Rules>, &[Expr; 2])> {
    let Expr::Op(function, sides) = condition else { return None };
    let rules = match function {
        Operator::Compare(Comparison::Equal, rules) => Some(*rules),
        Operator::SameTerm => None,
        _ => return None,
    };
    Some((rules, sides[..].try_into().ok()?))
}

/// Whether an expression calls a function of points that an index can serve.
fn is_spatial(expr: &Expr) -> bool {
    matches!(expr, Expr::Call(callee, _) if callee.spatial.is_some())
}

/// Whether rows can be joined by a condition: it is an equality with variables on both sides, or on points.
fn is_join_condition(condition: &Expr) -> bool {
    (equality(condition).is_some_and(|(_, sides)| sides.iter().all(|side| !side.vars().is_empty()))
        || is_spatial(condition)
        || condition.operands().iter().any(is_spatial))
        && !condition.has_pattern()
        && !condition.is_volatile()
}

/// The operands of a conjunction, at any depth.
pub(crate) fn conjuncts(condition: Expr) -> Vec<Expr> {
    match condition {
        Expr::And(all) => all.into_iter().flat_map(conjuncts).collect(),
        other => vec![other],
    }
}

/// Atoms that every row of a pattern matches, and whose variables it has.
fn certain_atoms(pattern: &Pattern) -> Vec<&Atom> {
    let (mut all, mut pending) = (Vec::new(), vec![pattern]);
    while let Some(pattern) = pending.pop() {
        match pattern {
            Pattern::Join(_) | Pattern::Filter { .. } | Pattern::Extend { .. } => {
                pending.extend(pattern.inputs());
            }
            Pattern::Atoms(atoms) => all.extend(atoms),
            _ => {}
        }
    }
    all
}

fn take(pattern: &mut Pattern) -> Pattern {
    std::mem::replace(pattern, Pattern::unit())
}

/// Calls `visit` with each pattern directly below this one, those inside expressions too.
fn each_child(pattern: &mut Pattern, visit: &mut impl FnMut(&mut Pattern)) {
    fn inside(expr: &mut Expr, visit: &mut impl FnMut(&mut Pattern)) {
        match expr {
            Expr::Exists(pattern) | Expr::Scalar(pattern, _) => visit(pattern),
            other => other.operands_mut().iter_mut().for_each(|operand| inside(operand, visit)),
        }
    }
    match pattern {
        Pattern::Atoms(_) | Pattern::Values { .. } => {}
        Pattern::Join(parts) | Pattern::Union(parts) => parts.iter_mut().for_each(visit),
        Pattern::LeftJoin { left, right, condition } => {
            visit(left);
            visit(right);
            condition.iter_mut().for_each(|expr| inside(expr, visit));
        }
        Pattern::Minus { left, right } | Pattern::Apply { left, right, .. } => {
            visit(left);
            visit(right);
        }
        Pattern::Filter { input, condition: expr }
        | Pattern::Extend { input, value: expr, .. }
        | Pattern::Unwind { input, list: expr, .. } => {
            visit(input);
            inside(expr, visit);
        }
        Pattern::Group { input, aggregates, .. } => {
            visit(input);
            aggregates.iter_mut().flat_map(|a| &mut a.args).for_each(|expr| inside(expr, visit));
        }
        Pattern::Call { input, call } => {
            visit(input);
            call.args.iter_mut().for_each(|expr| inside(expr, visit));
        }
        Pattern::Sort { input, keys } => {
            visit(input);
            keys.iter_mut().for_each(|key| inside(&mut key.value, visit));
        }
        Pattern::Project { input, .. }
        | Pattern::Distinct { input, .. }
        | Pattern::Number { input, .. }
        | Pattern::Slice { input, .. }
        | Pattern::SliceBy { input, .. }
        | Pattern::Graph { input, .. }
        | Pattern::Write { input, .. } => {
            visit(input);
        }
    }
}
