//! The vocabulary that every other crate shares: values, names, the algebra and its expressions.
//!
//! Everything here is plain data. Where the three query languages differ, the difference is an
//! explicit atom, function or [`Rules`] value, so the engine never asks where a query came from.

mod algebra;
mod allowance;
mod atom;
mod code;
pub mod csv;
mod declaration;
mod diagnostic;
mod environment;
mod expr;
mod keywords;
mod likeness;
mod limit;
mod names;
mod native;
mod numeral;
mod path;
mod point;
mod print;
mod rdf;
mod region;
mod schema;
mod search;
mod signature;
mod sink;
mod skim;
mod temporal;
mod term;
mod token;
mod types;
mod value;
mod variables;
pub mod vocabulary;
mod write;

pub use algebra::{
    ActiveGraph, Aggregate, AggregateFunction, Column, Form, Pattern, Query, Shape, SortKey,
    TableCall, one_or,
};
pub use allowance::Allowance;
pub use atom::{Arg, Atom, Direction};
pub use code::ErrorCode;
pub use declaration::{Callee, Declaration, Declarations, FunctionKind, Identifier};
pub use diagnostic::{Diagnostic, DiagnosticKind, Span};
pub use environment::Environment;
pub use expr::{Arithmetic, Comparison, Comprehension, Expr, Operator, PropertyView, Rules};
pub use keywords::Keywords;
pub use likeness::{closest, meant, slips};
pub use limit::Limit;
pub use names::{Names, Prefix};
pub use numeral::Numeral;
pub use path::{PathAtom, PathExpr, PathMode, PathView, Restrictor, Selector};
pub use point::{Point, Wkt};
pub use print::{Named, Spelling};
pub use rdf::{FIRST_TRANSIENT, Graphs, RdfWrite};
pub use region::{Rectangle, Region, Spatial, SpatialMeasure};
pub use schema::{Entity, RULE_PREFIX, Rule, RuleKind, SchemaChange};
pub use search::{Search, Similarity, TextOptions, VectorOptions};
pub use signature::Signature;
pub use sink::{Detail, Handle, Origin, Sink, SinkError};
pub use skim::{Skimmed, skim};
pub use temporal::xsd::{Datatype, Length, Moment, XsdTime};
pub use temporal::{Duration, Reading, Temporal, TemporalKind, calendar};
pub use term::{Cell, TermRef, write_float};
pub use token::{Cursor, Token, unescape};
pub use types::ValueType;
pub use value::{
    Literal, MultiValue, Node, Path, Relationship, Source, Step, Value, size_of_value,
};
pub use variables::{Var, VarSet, Variables};
pub use write::{Merge, Write};

/// The values of a query's `$parameters`, by name.
pub type Parameters = std::collections::BTreeMap<String, Value>;
/// Lists that stand in the place of the parameters with their names, and that UNWIND need not copy.
pub type SharedLists = std::collections::BTreeMap<String, std::sync::Arc<Value>>;
