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
mod paths;
mod plan;
mod planner;
mod rewrite;
mod runtime;
mod schema;
#[cfg(test)]
mod test_graph;
pub mod values;
mod warnings;
mod write;

pub use error::{Error, Result};
pub use execution::{Execution, Rows, reserve, write};
pub use plan::PlanLine;
pub use runtime::catalogue::{Catalogue, Definition, Vector};
pub use runtime::{
    Cancel, Changes, JoinStrategy, Notation, Options, Pool, Remote, RemoteLimits, RemoteRows,
    Reservation,
};
pub use schema::check_constraints;
pub use triskel_ir::Cell;
pub use warnings::NameKind;

/// What the kernels of functions work with, beside [`values`].
pub mod kernel {
    pub use crate::expressions::{
        FAILURE_OF_PROGRAM, compare_data, element_id, key, key_iri, labels, name, node_iri,
        number_of, present, properties, property,
    };
    pub use crate::runtime::catalogue::{
        Arguments, Decider, Elements, OnText, Prefixes, State, Statement, Stream, TextTest, rows,
    };
    pub use crate::runtime::{
        Budget, Charge, Context, Datum, Deadline, Edge, Map, QueryContext, Set, ValueFile,
        check_nesting, simd, sizes,
    };
    pub use crate::schema::rules;
    pub use crate::write::make;
}
