//! The Cypher front end: text to IR.
//!
//! `parser` builds a syntax tree, and `lower` walks it once, clause by clause. `semantics` holds
//! what that walk checks on the way: which variables are in scope, and what their types allow.

mod ast;
mod lexer;
mod limits;
mod lower;
mod parser;
mod semantics;
#[cfg(test)]
mod tests;

use triskel_ir::{Diagnostic, Names, Parameters, Query};

type Result<T, E = Diagnostic> = std::result::Result<T, E>;

/// Lowers a query, with its parameters as constants.
pub fn parse(text: &str, names: &Names, parameters: &Parameters) -> Result<Query, Diagnostic> {
    lower::statement(&parser::statement(text)?, text, names, parameters)
}

/// The only item, or all of them combined.
fn one_or<T>(items: Vec<T>, combine: impl FnOnce(Vec<T>) -> T) -> T {
    <[T; 1]>::try_from(items).map_or_else(combine, |[only]| only)
}
