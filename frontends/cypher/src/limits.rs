//! The limits on a query's size. They bound every recursion over it, here and in the engine.
//!
//! A chain of AND, OR, UNION, MATCH or clauses that write is flat, and may be of any length.

use triskel_ir::{Expr, Limit, Pattern};

pub(crate) const NESTING: Limit = Limit { most: 64, what: "levels of nesting" };
pub(crate) const DEPTH: Limit = Limit { most: 128, what: "operators on top of each other" };
pub(crate) const AGGREGATES: Limit = Limit { most: 1_000, what: "aggregates in one clause" };
/// `a < b < c` uses `b` twice, and `CASE x WHEN` uses `x` for each branch.
pub(crate) const COPIED: Limit = Limit { most: 1 << 20, what: "bytes of repeated operands" };

/// Runs one level of parsing or lowering, whose frames are large, on a new piece of stack if the
/// present one is running out.
pub(crate) fn with_stack<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(512 << 10, 4 << 20, level)
}

/// The longest chain of operators in a pattern, through its expressions too.
pub(crate) fn depth(pattern: &Pattern) -> usize {
    let below = pattern.inputs().into_iter().chain(pattern.nested()).map(depth);
    1 + below.chain(pattern.expressions().into_iter().map(expression_depth)).max().unwrap_or(0)
}

fn expression_depth(expr: &Expr) -> usize {
    match expr {
        Expr::Exists(pattern) | Expr::Scalar(pattern, _) => 1 + depth(pattern),
        _ => 1 + expr.operands().iter().map(expression_depth).max().unwrap_or(0),
    }
}
