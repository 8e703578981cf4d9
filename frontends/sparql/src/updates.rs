//! An update request: operations that run in order, in one statement.
//!
//! Each is parsed by itself, since `spargebra` takes declarations only before the first.

use std::collections::HashMap;

use triskel_ir::{Allowance, Declarations, Diagnostic, Names, Pattern, Query};

use crate::errors::{self, Grammar};
use crate::lower::Lowerer;
use crate::prologue::{Prologue, declarations};
use crate::tokens::{Kind, Token};
use crate::{Options, limits, respell, weight};

pub(crate) fn translate(
    text: &str,
    tokens: &[Token],
    mut prologue: Prologue,
    names: &Names,
    functions: &Declarations,
    options: &Options,
    allowance: &Allowance,
) -> Result<Query, Diagnostic> {
    let (mut lowerer, mut steps) =
        (Lowerer::new(functions, options, allowance), Vec::<Pattern>::new());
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
        let pieces = respell::respell(tokens, functions, allowance)?;
        let stack = limits::check(tokens, &pieces)?;
        let own = prologue.with_undeclared(tokens, names, functions)?;
        weight::spend(tokens, &own, allowance)?;
        steps.append(&mut stacker::maybe_grow(stack, stack, || {
            match own.parser().parse_update(&respell::join(&pieces, " ")) {
                Ok(update) => lowerer.update(&update, tokens, &own),
                Err(_) => {
                    Err(errors::explain(&own.parser(), Grammar::Update, &pieces, text, allowance))
                }
            }
        })?);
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
