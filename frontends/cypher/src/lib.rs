//! The Cypher front end: text to IR.
//!
//! `parser` builds a syntax tree, and `lower` walks it once, clause by clause. `semantics` holds
//! what that walk checks on the way: which variables are in scope, and what their types allow.

mod ast;
mod batches;
mod command;
mod keywords;
mod lexer;
mod limits;
mod lower;
mod parser;
mod script;
mod semantics;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::sync::LazyLock;

pub use batches::{Batches, OnError, Part, Settings, Stage};
pub use command::{Action, Command, IfExists, Password, UserSettings, Verb};
pub use script::split_script;
use triskel_ir::{
    Allowance, Declarations, Diagnostic, DiagnosticKind, Environment, ErrorCode, Names, Parameters,
    Query, Span, Value,
};

type Result<T, E = Diagnostic> = std::result::Result<T, E>;

/// A query, and what is to be done with it.
#[derive(Clone, Debug, PartialEq)]
pub struct Statement {
    /// The query, with its parameters as constants. If it has batches, this is all of them as one.
    pub query: Query,
    /// Its parts, if it writes in batches.
    pub batches: Option<Batches>,
    /// What its first word asks for.
    pub mode: Mode,
    /// The database that its USE names.
    pub database: Option<String>,
    /// What it is about.
    pub scope: Scope,
    /// What it asks of a server, if it is such a command. The query then does nothing.
    pub command: Option<Command>,
    /// The parameters without a value. Only a statement that is explained can have any.
    pub missing: Vec<String>,
}

/// What a statement is about.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Scope {
    /// A graph.
    #[default]
    Graph,
    /// The server, so that it runs on `system` as well as on a graph.
    Server,
    /// Databases, users or roles, so that it runs on `system` whichever database is asked for.
    System,
}

/// The database that a statement's USE names, and its scope. A server needs those to choose the names and
/// the data for [`statement`]. It reads only the first words, and leaves faults to be found later.
pub fn destination(text: &str) -> (Option<String>, Scope) {
    static NOTHING: LazyLock<(Names, Declarations)> = LazyLock::new(Default::default);
    let (parameters, lists, allowance) = &Default::default();
    let env =
        Environment { names: &NOTHING.0, functions: &NOTHING.1, parameters, lists, allowance };
    let found = parser::preamble(text, env);
    found.map(|it| (it.database.map(|name| name.text.into_owned()), it.scope)).unwrap_or_default()
}

/// What is to be done with a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Run it.
    Run,
    /// Plan it, and do not run it.
    Explain,
    /// Run it, and count what each step of the plan does.
    Profile,
}

/// Lowers a statement that may call the given functions. `mode` holds unless the text has its own.
pub fn statement(text: &str, env: Environment, mode: Mode) -> Result<Statement, Diagnostic> {
    let lowered = parser::statement(text, env).and_then(|parsed| {
        let parser::Parsed { statement, preamble, stand_ins } = parsed;
        let mode =
            if mode == Mode::Explain || preamble.mode == Mode::Run { mode } else { preamble.mode };
        let (mut parameters, mut missing) = (Cow::Borrowed(env.parameters), Vec::new());
        if mode == Mode::Explain {
            // Null is allowed in most places, so it comes last.
            let (nulls, others): (Vec<_>, _) =
                stand_ins.into_iter().partition(|(_, value)| *value == Value::Null);
            for (name, value) in others.into_iter().chain(nulls) {
                if !parameters.contains_key(&*name.text) {
                    missing.push(name.text.to_string());
                    parameters.to_mut().insert(name.text.into_owned(), value);
                }
            }
        }
        let env = Environment { parameters: &parameters, ..env };
        let (query, batches) = lower::statement(&statement, text, env)?;
        let scope = if query.pattern.writes() { Scope::Graph } else { preamble.scope };
        let command = if let ast::Statement::Command { command, .. } = statement {
            Some(command)
        } else {
            None
        };
        let database = preamble.database.map(|name| name.text.into_owned());
        Ok(Statement { query, batches, mode, database, scope, command, missing })
    });
    lowered.map_err(|fault| match (fault.kind, fault.code) {
        (DiagnosticKind::Syntax, None) => fault.with_code(ErrorCode::syntax("UnexpectedSyntax")),
        _ => fault,
    })
}

/// Lowers a query that is to be run.
pub fn parse(
    text: &str,
    names: &Names,
    parameters: &Parameters,
    functions: &Declarations,
) -> Result<Query, Diagnostic> {
    let (lists, allowance) = (&Default::default(), &Allowance::default());
    let env = Environment { names, parameters, lists, functions, allowance };
    match statement(text, env, Mode::Run)? {
        Statement { batches: Some(batches), .. } if batches.recovers() => {
            Err(Diagnostic::unsupported("ON ERROR in this place", None))
        }
        Statement { command: Some(_), .. } => {
            Err(Diagnostic::unsupported("administration in this place", None))
        }
        Statement { query, mode: Mode::Run, .. } => Ok(query),
        _ => Err(Diagnostic::unsupported("EXPLAIN or PROFILE in this place", None)),
    }
}

/// A fault of meaning that the text shows, with the TCK's word for it.
fn fault(detail: &'static str, message: impl Into<String>, span: &Span) -> Diagnostic {
    Diagnostic::semantic(message, span.clone()).with_code(ErrorCode::syntax(detail))
}

/// The same for a fault of grammar.
fn malformed(detail: &'static str, message: impl Into<String>, span: Span) -> Diagnostic {
    Diagnostic::syntax(message, span).with_code(ErrorCode::syntax(detail))
}
