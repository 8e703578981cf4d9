//! The limits on a query's size, most of which are checked on its tokens before it is parsed.
//!
//! `spargebra` recurses for each bracket, builds a flat chain as a deep tree, and backtracks. So the
//! tokens decide whether it may run at all, and on how much stack.

use std::collections::HashSet;

use triskel_ir::{Diagnostic, DiagnosticKind, Span};

use crate::respell::{AGGREGATES, Piece};
use crate::tokens::{Kind, Token};

/// How deep brackets of all kinds may nest.
pub(crate) const MAX_NESTING: usize = 64;
/// How many operators, groups, FILTERs and BINDs a query may have. Triples and values are free.
pub(crate) const MAX_LINKS: usize = 10_000;
/// How deep the IR may be. A chain of `&&`, `||`, UNION or joins is one level.
pub(crate) const MAX_DEPTH: usize = 128;
/// How many bytes of expressions may be repeated to spell out `IN`.
pub(crate) const MAX_COPIED: usize = 4 << 20;
/// The blank nodes of one template.
pub(crate) const MAX_BLANK_NODES: usize = 1 << 20;

/// How many variables and aggregates a query may have. `spargebra` compares each with all others.
const MAX_VARIABLES: usize = 10_000;
const MAX_AGGREGATES: usize = 1_000;

/// How many tokens `spargebra` may read, beyond [`READS_PER_TOKEN`] for each.
const SPARE_READS: usize = 50_000;
const READS_PER_TOKEN: usize = 8;

/// Stack for each level and each link, with room to spare in a build without optimisation.
const STACK_PER_LEVEL: usize = 128 << 10;
const STACK_PER_LINK: usize = 8 << 10;

/// What makes `spargebra` read the following brackets twice, as a function's IRI also does.
const BACKTRACKING: &[&str] = &["!", "REGEX", "SUBSTR", "REPLACE", "GROUP_CONCAT"];

pub(crate) fn exceeded(message: String, span: Option<Span>) -> Diagnostic {
    Diagnostic::new(DiagnosticKind::Limit, message, span)
}

/// Checks the limits, and gives the stack that the query needs.
pub(crate) fn check(tokens: &[Token], pieces: &[Piece]) -> Result<usize, Diagnostic> {
    let allowed_reads = SPARE_READS + READS_PER_TOKEN * tokens.len();
    let (mut deepest, mut links, mut reads) = (0, 0, 0usize);
    // How often the inside of each open bracket may be read, and the factor for the next bracket.
    let mut open: Vec<usize> = Vec::new();
    let mut factor = 1usize;
    let (mut variables, mut aggregates, mut is_describing) = (HashSet::new(), 0, false);
    // For each open bracket and the outside, how often `spargebra` walks all that precedes in it.
    let mut walks = [0; MAX_NESTING + 2];
    for (index, (token, piece)) in tokens.iter().zip(pieces).enumerate() {
        let times = open.last().copied().unwrap_or(1);
        reads = reads.saturating_add(times);
        // Each IRI that DESCRIBE lists is a BIND.
        links += usize::from(piece.is_link || (is_describing && token.kind.is_name()));
        match token.kind {
            Kind::Variable if tokens.len() > MAX_VARIABLES => {
                _ = variables.insert(&token.text[1..])
            }
            Kind::Word => {
                is_describing = token.is("DESCRIBE");
                aggregates += usize::from(token.is_any(AGGREGATES));
                walks[open.len()] += usize::from(token.is_any(&["BIND", "LATERAL"]));
            }
            Kind::Open => (walks[open.len() + 1], is_describing) = (0, false),
            _ => {}
        }
        aggregates += usize::from(piece.text.ends_with("COALESCE("));
        let is_call =
            token.kind.is_name() && tokens.get(index + 1).is_some_and(|next| next.is("("));
        match token.kind {
            Kind::Open => open.push(times.saturating_mul(std::mem::replace(&mut factor, 1))),
            Kind::Close => _ = open.pop(),
            _ if is_call || token.is_any(BACKTRACKING) => factor = factor.saturating_mul(2),
            Kind::Word => {}
            _ => factor = 1,
        }
        deepest = deepest.max(open.len());
        let fault = if deepest > MAX_NESTING {
            format!("brackets are nested more than {MAX_NESTING} deep")
        } else if links > MAX_LINKS {
            format!("the query has more than {MAX_LINKS} operators and groups")
        } else if variables.len() > MAX_VARIABLES {
            format!("the query has more than {MAX_VARIABLES} variables")
        } else if aggregates > MAX_AGGREGATES {
            format!("the query has more than {MAX_AGGREGATES} aggregates")
        } else if walks[open.len()] > MAX_DEPTH {
            format!("the query is more than {MAX_DEPTH} operators deep")
        } else if reads > allowed_reads {
            "REGEX, SUBSTR, REPLACE, `!` and calls by IRI are nested too deeply".to_owned()
        } else {
            continue;
        };
        return Err(exceeded(fault, Some(token.span())));
    }
    Ok((deepest + 2) * STACK_PER_LEVEL + links * STACK_PER_LINK)
}
