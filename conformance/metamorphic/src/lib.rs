//! Generated queries on small graphs, and checks of their answers that need no oracle.
//!
//! A run of bytes chooses a graph and a query. The tests in `conformance` give seeded random bytes,
//! and the targets in `fuzz` those that reach new code. A check panics on a fault.

#![expect(clippy::unwrap_used, reason = "a check fails by panicking")]

mod checks;
mod grammar;
mod graphs;

pub use checks::{Outcome, check_condition, check_statement, statement};
pub use grammar::Choices;
pub use graphs::{Sample, samples};
