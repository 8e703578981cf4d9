//! The vocabulary that every other crate shares: values, names, the algebra and its expressions.
//!
//! Everything here is plain data. Where the three query languages differ, the difference is an
//! explicit atom, function or [`Rules`] value, so the engine never asks where a query came from.

mod algebra;
mod atom;
mod diagnostic;
mod expr;
mod names;
mod path;
mod print;
mod rdf;
mod sink;
mod term;
mod value;
mod variables;
pub mod vocabulary;
mod write;

pub use algebra::{
    ActiveGraph, Aggregate, AggregateFunction, Column, Form, Pattern, Query, Shape, SortKey,
};
pub use atom::{Arg, Atom, Direction};
pub use diagnostic::{Diagnostic, DiagnosticKind, Span};
pub use expr::{Arithmetic, Comparison, Expr, Function, PropertyView, Rules};
pub use names::{Names, Prefix};
pub use path::{PathAtom, PathExpr, PathMode, PathView};
pub use print::Named;
pub use rdf::{FIRST_TRANSIENT, Graphs, RdfFunction, RdfWrite};
pub use sink::{Handle, Origin, Sink, SinkError};
pub use term::{TermRef, write_float};
pub use value::{Literal, Node, Path, Relationship, Step, Value};
pub use variables::{Var, VarSet, Variables};
pub use write::Write;

/// The values of a query's `$parameters`, by name.
pub type Parameters = std::collections::BTreeMap<String, Value>;
