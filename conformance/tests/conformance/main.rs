//! The engine and the front ends, held to the paper, the data model and the reference evaluator.

#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

mod check;
mod cypher;
mod dgql;
mod extensions;
mod functions;
mod growth;
mod hostile;
mod hubs;
mod imports;
mod limits;
mod memory;
mod paper;
mod pitfalls;
mod points;
mod random;
mod regressions;
mod search;
mod second_opinion;
mod sparql;
mod suggestions;
mod texts;
mod times;
mod views;
mod writes;
