//! Triskel's reference evaluator and conformance checks.
//!
//! [`reference`] says what a query's answer must be, and the tests of this package hold the engine
//! to it. The other modules run the public suites and check real data, for the package's command.

pub mod air_routes;
pub mod data_files;
pub mod known_answers;
mod outcome;
pub mod reference;
mod report;
pub mod tck;
pub mod w3c;
pub mod w3c_protocols;

pub use report::Report;
