//! The query engine: one planner and one executor for the IR, whatever language it came from.
//!
//! A query goes through four stages: `rewrite` tidies the algebra, `logical` binds it to a
//! snapshot and expands the views, `planner` chooses steps, and `operators` run them.

mod error;
mod execution;
mod expressions;
mod logical;
mod operators;
mod options;
mod paths;
mod plain;
mod plan;
mod planner;
mod rdf;
mod remote;
mod rewrite;
mod runtime;
mod schema;
mod tables;
#[cfg(test)]
mod test_graph;
mod values;
mod warnings;
mod write;

pub use error::{Error, Result};
pub use execution::{Cell, Execution, Rows, write};
pub use options::{Cancel, JoinStrategy, Options};
pub use plan::{Notation, PlanLine};
pub use remote::{Remote, RemoteLimits, RemoteRows};
pub use runtime::{Changes, Pool, Reservation};
pub use schema::check_constraints;
pub use tables::Tables;
pub use warnings::NameKind;
