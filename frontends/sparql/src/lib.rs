//! The SPARQL front end: text to IR, with `spargebra` as the parser.
//!
//! `spargebra` never sees the text itself. The text is split into tokens, checked against the
//! limits, and respelled wherever `spargebra` would misread it. Its algebra is then lowered.

mod calls;
mod detect;
mod errors;
mod grouping;
mod keywords;
mod limits;
mod lower;
mod prologue;
mod respell;
#[cfg(test)]
mod tests;
mod tokens;
mod updates;
mod weight;

use spargebra::{SparqlParser, SparqlSyntaxError};
use triskel_ir::{Allowance, Declarations, Diagnostic, Environment, Names, Query};

pub use crate::detect::looks_like_sparql;
use crate::keywords::KEYWORDS;
use crate::lower::Lowerer;
use crate::prologue::Prologue;
use crate::tokens::Token;

/// Which kinds of request are allowed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Operation {
    /// Whichever the text is.
    #[default]
    Any,
    /// A query.
    Query,
    /// An update, which may be empty.
    Update,
}

/// What a request says apart from its text.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The IRI against which relative IRIs are resolved.
    pub base: Option<String>,
    /// The graphs that make up the default graph. If this or `named_graphs` has any, they replace a
    /// query's FROM clauses, and an update may have no USING or WITH.
    pub default_graphs: Vec<String>,
    /// The named graphs.
    pub named_graphs: Vec<String>,
    /// Whether, without a dataset, patterns outside GRAPH read all graphs together.
    pub union_default_graph: bool,
    /// Which kinds of request are allowed.
    pub operation: Operation,
}

/// Lowers a query or an update. The prefixes of `names`, and `:`, need no declaration.
pub fn parse(text: &str, names: &Names, functions: &Declarations) -> Result<Query, Diagnostic> {
    let (parameters, allowance) = (&Default::default(), &Allowance::default());
    parse_in(
        text,
        Environment { names, parameters, lists: &Default::default(), functions, allowance },
        &Options::default(),
    )
}

/// The same with options, and within an allowance. That is not looked at while `spargebra` runs.
pub fn parse_in(text: &str, env: Environment, options: &Options) -> Result<Query, Diagnostic> {
    let tokens = tokens::split(text, env.allowance)?;
    let parse =
        |text: &str| translate(text, &tokens::split(text, env.allowance)?, env, options).map(drop);
    translate(text, &tokens, env, options).map_err(|fault| {
        calls::explain(KEYWORDS.explain(fault, text, &tokens, parse), &tokens, env.functions)
    })
}

fn translate(
    text: &str,
    tokens: &[Token],
    env: Environment,
    options: &Options,
) -> Result<Query, Diagnostic> {
    let prologue = Prologue::new(options.base.as_deref())?;
    let keyword = detect::first_keyword(tokens);
    let is_update = match (options.operation, keyword) {
        (Operation::Query, Some(word)) if detect::starts_update(word) => {
            return Err(Diagnostic::syntax("this is an update, where a query is due", word.span()));
        }
        (Operation::Update, Some(word)) if detect::starts_query(word) => {
            return Err(Diagnostic::syntax("this is a query, where an update is due", word.span()));
        }
        (Operation::Any, _) => keyword.is_none_or(detect::starts_update),
        (operation, _) => operation == Operation::Update,
    };
    let lowerer = Lowerer::new(env, options);
    if is_update {
        return updates::translate(text, tokens, prologue, env, lowerer);
    }
    let lower = |query: &_, prologue: &_| lowerer.query(query, tokens, prologue);
    read(text, tokens, &prologue, env, SparqlParser::parse_query, lower)
}

/// `spargebra`'s parser for a query or for an update.
type Grammar<T> = fn(SparqlParser, &str) -> Result<T, SparqlSyntaxError>;

/// Checks the limits on a query or on one operation of an update, parses it, and lowers it.
fn read<T, L>(
    text: &str,
    tokens: &[Token],
    prologue: &Prologue,
    env: Environment,
    grammar: Grammar<T>,
    lower: impl FnOnce(&T, &Prologue) -> Result<L, Diagnostic>,
) -> Result<L, Diagnostic> {
    let pieces = respell::respell(tokens, env.functions, env.allowance)?;
    let stack = limits::check(tokens, &pieces)?;
    let prologue = prologue.with_undeclared(tokens, env.names, env.functions)?;
    weight::spend(tokens, &prologue, env.allowance)?;
    let parse = |text: &str| grammar(prologue.parser(), text);
    stacker::maybe_grow(stack, stack, || match parse(&respell::join(&pieces, " ")) {
        Ok(parsed) => lower(&parsed, &prologue),
        Err(_) => Err(errors::explain(&|text| parse(text).err(), &pieces, text, env.allowance)),
    })
}
