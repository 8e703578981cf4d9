//! The limits on a query's size. They bound every recursion over it, here and in the engine.

use triskel_ir::Limit;

/// A chain of AND, OR, `/` or `|` in a path is one level, and each arithmetic operator is another.
pub(crate) const NESTING: Limit = Limit { most: 64, what: "levels of nesting" };
pub(crate) const OPERATORS: Limit = Limit { most: 100, what: "OPTIONALs and computed columns" };
pub(crate) const NODES: Limit = Limit { most: 1_000, what: "node patterns" };
pub(crate) const PATH_STEPS: Limit =
    Limit { most: 10_000, what: "steps in a path, with its repetitions spelled out" };
