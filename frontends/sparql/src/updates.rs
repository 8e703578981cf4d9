//! An update request: operations that run in order, in one statement.
//!
//! Each is parsed by itself, since `spargebra` takes declarations only before the first.

use std::collections::HashMap;

use spargebra::SparqlParser;
use triskel_ir::{Diagnostic, Environment, Query};

use crate::lower::Lowerer;
use crate::prologue::{Prologue, declarations};
use crate::tokens::{Kind, Token};

pub(crate) fn translate(
    text: &str,
    tokens: &[Token],
    mut prologue: Prologue,
    env: Environment,
    mut lowerer: Lowerer,
) -> Result<Query, Diagnostic> {
    let mut steps = Vec::new();
    let (mut depth, mut labels) = (0usize, HashMap::new());
    let operations = tokens.split_inclusive(|token| {
        depth += usize::from(token.kind == Kind::Open);
        depth = depth.saturating_sub(usize::from(token.kind == Kind::Close));
        depth == 0 && token.is(";")
    });
    for (number, tokens) in operations.enumerate() {
        let declared = declarations(tokens);
        match &tokens[declared.len()..] {
            [] if let Some(end) = tokens.last().filter(|token| token.is(";")) => {
                let fault = Diagnostic::syntax("unexpected `;`", end.span());
                return Err(fault.with_help("expected an operation"));
            }
            [_, second, data @ ..] if second.is("DATA") => check_labels(data, number, &mut labels)?,
            _ => {}
        }
        let lower = |update: &_, own: &_| lowerer.update(update, tokens, own);
        steps.extend(crate::read(text, tokens, &prologue, env, SparqlParser::parse_update, lower)?);
        if tokens.last().is_some_and(|token| token.is(";")) {
            prologue.declare(declared);
        }
    }
    Ok(lowerer.finish_update(steps))
}

/// Refuses a blank node's label that the data of an earlier operation has.
fn check_labels<'a>(
    data: &[Token<'a>],
    operation: usize,
    labels: &mut HashMap<&'a str, usize>,
) -> Result<(), Diagnostic> {
    for token in data.iter().filter(|token| token.kind == Kind::BlankNode) {
        if *labels.entry(token.text).or_insert(operation) != operation {
            let message = format!("{} is already used in another operation", token.text);
            return Err(Diagnostic::syntax(message, token.span()));
        }
    }
    Ok(())
}
