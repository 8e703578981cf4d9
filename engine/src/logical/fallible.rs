//! Which expressions can fail the query, as Cypher's do on operands that do not fit.
//!
//! A join tests a condition as soon as its variables are bound, so also on rows that the join will
//! not produce. There a variable for a relationship may still hold a node. Failing on such a row
//! would make the outcome depend on the plan, so the planner needs to know which conditions can.

use triskel_ir::{AggregateFunction, Atom, Expr, Function, Pattern, PropertyView, Rules};

fn function_may_fail(function: Function) -> bool {
    use Function::*;
    match function {
        Compare(..) | InList | SameTerm | IsBound | List | Triple | Year | Month | Day => false,
        IsIri | IsBlank | IsLiteral | IsNumeric | Str | Lang | LangMatches | Datatype => false,
        StartsWith(_) | EndsWith(_) | Contains(_) => false,
        Rdf(function) => crate::rdf::may_fail(function),
        Arithmetic(_, rules)
        | Negate(rules)
        | Abs(rules)
        | Truth(rules)
        | Size(rules)
        | Upper(rules)
        | Lower(rules) => rules == Rules::PropertyGraph,
        _ => true,
    }
}

pub(super) fn may_fail(expr: &Expr) -> bool {
    match expr {
        Expr::Exists(pattern) | Expr::Scalar(pattern, _) => pattern_may_fail(pattern),
        Expr::Property { view: PropertyView::Merged, .. } => true,
        Expr::Call(function, _) if function_may_fail(*function) => true,
        _ => expr.operands().iter().any(may_fail),
    }
}

fn pattern_may_fail(pattern: &Pattern) -> bool {
    let itself = match pattern {
        Pattern::Atoms(atoms) => {
            atoms.iter().any(|atom| matches!(atom, Atom::Path(path) if path.each_edge.is_some()))
        }
        Pattern::Group { aggregates, .. } => aggregates.iter().any(|aggregate| {
            use AggregateFunction::*;
            !matches!(
                aggregate.function,
                CountRows | Count | Min | Max | Sample | Collect | CollectAll
            )
        }),
        _ => false,
    };
    itself
        || pattern.expressions().into_iter().any(may_fail)
        || pattern.inputs().into_iter().any(pattern_may_fail)
}
