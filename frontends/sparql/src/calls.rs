//! The IRIs that name the catalogue's functions, and finding the calls of its aggregates in a text.

use triskel_ir::{Declarations, Diagnostic, Rules};

use crate::keywords::KEYWORDS;
use crate::tokens::Token;

/// What `call:` stands for, unless the query or the database has a prefix of that name.
pub(crate) const NAMESPACE: &str = "urn:triskel:call:";

/// The first argument of an aggregate of the catalogue, if DISTINCT was written there.
pub(crate) const DISTINCT: &str = "urn:triskel:distinct";

/// The local name of a token that calls an aggregate of the catalogue, if it is in that namespace.
pub(crate) fn aggregate_at<'a>(
    tokens: &[Token<'a>],
    at: usize,
    functions: &Declarations,
) -> Option<&'a str> {
    let name = tokens.get(at).filter(|name| name.kind.is_name())?.text;
    tokens.get(at + 1).filter(|next| next.is("("))?;
    let local = match name.strip_prefix('<') {
        Some(iri) => iri.strip_prefix(NAMESPACE)?.strip_suffix('>')?,
        None => name.split_once(':')?.1,
    };
    functions.find(local, Rules::PropertyGraph)?.aggregate().map(|_| local)
}

/// A fault, with advice if it comes of calling another language's function without `call:`.
pub(crate) fn explain(fault: Diagnostic, tokens: &[Token], functions: &Declarations) -> Diagnostic {
    let at = fault
        .span
        .as_ref()
        .map_or(0, |span| tokens.partition_point(|token| token.start < span.start));
    let is_foreign = |[name, next]: &&[Token; 2]| {
        next.is("(")
            && !KEYWORDS.iter().any(|word| name.is(word))
            && functions.find(name.text, Rules::Rdf).is_some()
    };
    let near = tokens.get(at.saturating_sub(1)..tokens.len().min(at + 2)).unwrap_or_default();
    fault.with_suggestion(
        near.array_windows().find(is_foreign).map(|[name, _]| format!("call:{}", name.text)),
    )
}
