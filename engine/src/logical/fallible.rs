//! Which expressions can fail the query, as Cypher's do on operands that do not fit.
//!
//! A join tests a condition as soon as its variables are bound, so also on rows that the join will
//! not produce. There a variable for a relationship may still hold a node. Failing on such a row
//! would make the outcome depend on the plan, so the planner needs to know which conditions can.

use triskel_ir::{AggregateFunction, Atom, Expr, Pattern, PropertyView};

pub(super) fn may_fail(expr: &Expr) -> bool {
    match expr {
        Expr::Exists(pattern) | Expr::Scalar(pattern, _) => pattern_may_fail(pattern),
        Expr::Property { view: PropertyView::Merged, .. } => true,
        Expr::Op(function, _) if function.may_fail() => true,
        Expr::Call(callee, _) if callee.may_fail => true,
        _ => expr.operands().iter().any(may_fail),
    }
}

fn pattern_may_fail(pattern: &Pattern) -> bool {
    let itself = match pattern {
        Pattern::Atoms(atoms) => {
            atoms.iter().any(|atom| matches!(atom, Atom::Path(path) if path.each_edge.is_some()))
        }
        Pattern::Group { aggregates, .. } => aggregates.iter().any(|aggregate| {
            matches!(&aggregate.function, AggregateFunction::Declared(callee) if callee.may_fail)
        }),
        Pattern::Call { call, .. } => call.callee.may_fail,
        _ => false,
    };
    itself
        || pattern.expressions().into_iter().any(may_fail)
        || pattern.inputs().into_iter().any(pattern_may_fail)
}
