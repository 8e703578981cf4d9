//! The SPARQL front end: text to IR, with `spargebra` as the parser.
//!
//! `spargebra` never sees the text itself. The text is split into tokens, checked against the
//! limits, and respelled wherever `spargebra` would misread it. Its algebra is then lowered.

mod detect;
mod errors;
mod limits;
mod lower;
mod mend;
#[cfg(test)]
mod tests;
mod tokens;

use spargebra::SparqlParser;
use triskel_ir::{Diagnostic, DiagnosticKind, Names, Query};

pub use crate::detect::looks_like_sparql;
use crate::tokens::{Kind, Token};

/// Lowers a query. The prefixes of `names`, and `:`, need no declaration.
pub fn parse(text: &str, names: &Names) -> Result<Query, Diagnostic> {
    translate(text, names, SparqlParser::new())
}

/// Lowers a query whose relative IRIs resolve against `base`.
pub fn parse_with_base(text: &str, names: &Names, base: &str) -> Result<Query, Diagnostic> {
    let parser = SparqlParser::new().with_base_iri(base).map_err(|cause| {
        let message = format!("the base <{base}> is not an IRI: {cause}");
        Diagnostic::new(DiagnosticKind::Semantic, message, None)
    })?;
    translate(text, names, parser)
}

fn translate(text: &str, names: &Names, parser: SparqlParser) -> Result<Query, Diagnostic> {
    let tokens = tokens::split(text)?;
    if let Some(keyword) = detect::update_keyword(&tokens) {
        let feature = format!("SPARQL Update ({})", keyword.text.to_ascii_uppercase());
        return Err(Diagnostic::unsupported(&feature, Some(keyword.span())));
    }
    let pieces = mend::respell(&tokens)?;
    let stack = limits::check(&tokens, &pieces)?;
    let parser = declare_prefixes(parser, &tokens, names)?;
    // Parsing and dropping both recurse over the tree.
    stacker::maybe_grow(stack, stack, || {
        match parser.clone().parse_query(&mend::join(&pieces, " ")) {
            Ok(query) => lower::query(&query, &tokens),
            Err(_) => Err(errors::explain(&parser, &pieces, text)),
        }
    })
}

/// Declares the database's prefixes that the query uses without declaring them.
fn declare_prefixes(
    mut parser: SparqlParser,
    tokens: &[Token],
    names: &Names,
) -> Result<SparqlParser, Diagnostic> {
    let mut known = std::collections::HashSet::new();
    for [previous, token] in tokens.array_windows().filter(|[_, t]| t.kind == Kind::PrefixedName) {
        let prefix = token.text.split(':').next().unwrap_or_default();
        if !known.insert(prefix) || previous.is("PREFIX") {
            continue;
        }
        let fault = |message| {
            Diagnostic::semantic(message, token.span())
                .with_help(format!("declare it with PREFIX {prefix}: <…>"))
        };
        let iri = names.prefix(prefix).ok_or_else(|| fault(format!("unknown prefix {prefix}:")))?;
        parser = parser
            .with_prefix(prefix, iri)
            .map_err(|_| fault(format!("the prefix {prefix}: stands for <{iri}>, not an IRI")))?;
    }
    Ok(parser)
}
