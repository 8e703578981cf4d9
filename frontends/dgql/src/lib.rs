//! The DGQL front end: text to IR.
//!
//! DGQL sees the store as it is, so its patterns are the store's own atoms and the parser builds
//! them directly. What depends on the whole query is checked and assembled afterwards.

mod describe;
mod keywords;
mod lexer;
mod limits;
mod matching;
mod parser;
mod selection;
mod statement;
#[cfg(test)]
mod tests;

use triskel_ir::{
    Allowance, Declarations, Diagnostic, Environment, Names, Parameters, Query, Shape,
};

type Result<T, E = Diagnostic> = std::result::Result<T, E>;

/// Lowers a query, with its parameters as constants.
pub fn parse(
    text: &str,
    names: &Names,
    parameters: &Parameters,
    functions: &Declarations,
) -> Result<Query, Diagnostic> {
    parse_in(
        text,
        Environment {
            names,
            parameters,
            lists: &Default::default(),
            functions,
            allowance: &Allowance::default(),
        },
    )
}

/// The same within an allowance.
pub fn parse_in(text: &str, env: Environment) -> Result<Query, Diagnostic> {
    let (block, mut modifiers, mut symbols) = match parser::statement(text, env)? {
        parser::Parsed::Describe(object) => return Ok(describe::lower(object)),
        parser::Parsed::Clauses(clauses) => *clauses,
    };
    let shape = if modifiers.selection.is_some() { Shape::Rows } else { Shape::Nothing };
    let matched = matching::lower(block, std::mem::take(&mut modifiers.calls), &symbols)?;
    let (pattern, columns) = selection::lower(matched, modifiers, &mut symbols)?;
    Ok(Query { variables: symbols.variables, pattern, columns, shape })
}
