//! The query engine: one planner and one executor for the IR, whatever language it came from.
//!
//! A query goes through four stages: `rewrite` tidies the algebra, `logical` binds it to a
//! snapshot and expands the views, `planner` chooses steps, and `operators` run them.

#![allow(missing_docs, reason = "the library sees many of its parts, whose fields say it all")]

mod error;
mod execution;
mod expressions;
mod logical;
mod operators;
mod options;
mod paths;
mod plan;
mod planner;
mod remote;
mod rewrite;
mod runtime;
mod schema;
#[cfg(test)]
mod test_graph;
pub mod values;
mod warnings;
mod write;

pub use error::{Error, Result};
pub use execution::{Cell, Execution, Rows, write};
pub use expressions::catalogue::{Catalogue, Definition, Vector};
pub use options::{Cancel, JoinStrategy, Options};
pub use plan::{Notation, PlanLine};
pub use remote::{Remote, RemoteLimits, RemoteRows};
pub use runtime::{Changes, Pool, Reservation};
pub use schema::check_constraints;
pub use warnings::NameKind;

/// What the kernels of functions work with, beside [`values`].
pub mod kernel {
    pub use crate::expressions::catalogue::{
        Arguments, Elements, OnText, State, Statement, Stream, TextTest, rows,
    };
    pub use crate::expressions::{
        Datum, Edge, FAILURE_OF_PROGRAM, compare_data, key, key_iri, labels, name, node_iri,
        number_of, present, properties, property,
    };
    pub use crate::runtime::{Budget, Charge, Context, Map, Set, Watch, check_nesting};
    pub use crate::schema::rules;
    pub use crate::write::make;
}
