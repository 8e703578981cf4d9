//! SPARQL's tokens, by the standard's rule of the longest match.
//!
//! Escapes and IRIs are only delimited here. `spargebra` checks and decodes them.

use logos::Logos;
use triskel_ir::{Allowance, Diagnostic, Span};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\r\n]+")]
#[logos(skip(r"#[^\r\n]*", allow_greedy = true))]
#[logos(subpattern letter = r"[A-Za-z\u{80}-\u{10FFFF}]")]
#[logos(subpattern start = r"(?&letter)|[_0-9]")]
#[logos(subpattern inner = r"(?&start)|-")]
#[logos(subpattern prefix = r"(?&letter)(\.*(?&inner))*")]
#[logos(subpattern local = r":|%[0-9A-Fa-f]{2}|\\[!-/;=?@_~]")]
pub(crate) enum Kind {
    #[regex(r#"<[^<>"{}|^`\x00-\x20]*>"#)]
    Iri,
    #[regex(r"(?&prefix)?:(((?&start)|(?&local))(\.*((?&inner)|(?&local)))*)?")]
    PrefixedName,
    #[regex(r"_:(?&start)(\.*(?&inner))*")]
    BlankNode,
    #[regex(r"[?$](?&start)+")]
    Variable,
    #[regex(r#""([^"\\\r\n]|\\.)*""#)]
    #[regex(r"'([^'\\\r\n]|\\.)*'")]
    #[regex(r#""""("{0,2}([^"\\]|\\.))*""""#)]
    #[regex(r"'''('{0,2}([^'\\]|\\.))*'''")]
    String,
    #[regex(r"@[A-Za-z]+(-[A-Za-z0-9]+)*(--[A-Za-z]+)?")]
    LanguageTag,
    #[regex(r"[+-]?([0-9]+|[0-9]*\.[0-9]+|([0-9]+\.?[0-9]*|\.[0-9]+)[eE][+-]?[0-9]+)")]
    Number,
    #[regex(r"(?&prefix)")]
    Word,
    #[regex(r"[(\[{]|\{\||<<|<<\(")]
    Open,
    #[regex(r"[)\]}]|\|\}|>>|\)>>")]
    Close,
    #[regex(r"[-+*/|^?!=<>.,;~]|\|\||&&|!=|<=|>=|\^\^")]
    Symbol,
}

pub(crate) type Token<'a> = triskel_ir::Token<'a, Kind>;

impl Kind {
    pub(crate) fn is_name(self) -> bool {
        matches!(self, Self::Iri | Self::PrefixedName)
    }
}

/// Each token of the text, or the span of something that is none.
pub(crate) fn scan(text: &str) -> impl Iterator<Item = Result<Token<'_>, Span>> {
    let mut lexer = Kind::lexer(text);
    if text.starts_with('\u{FEFF}') {
        lexer.bump('\u{FEFF}'.len_utf8());
    }
    std::iter::from_fn(move || {
        let (kind, span) = (lexer.next()?, lexer.span());
        Some(kind.map(|kind| Token { kind, text: lexer.slice(), start: span.start }).or(Err(span)))
    })
}

pub(crate) fn split<'a>(
    text: &'a str,
    allowance: &Allowance,
) -> Result<Vec<Token<'a>>, Diagnostic> {
    let mut tokens = Vec::with_capacity(32);
    for token in scan(text) {
        let token = token.map_err(|span| stray(text, span))?;
        if token.kind != Kind::Word {
            allowance.token(token.text)?;
            tokens.push(token);
            continue;
        }
        // A word is read as far as a prefix could reach, and `true.FILTER` is three tokens.
        let mut start = token.start;
        for part in token.text.split_inclusive(['.', '-']) {
            allowance.token(part)?;
            let (word, sign) = part.split_at(part.trim_end_matches(['.', '-']).len());
            for (kind, text) in [(Kind::Word, word), (Kind::Symbol, sign)] {
                tokens.extend((!text.is_empty()).then_some(Token { kind, text, start }));
                start += text.len();
            }
        }
    }
    Ok(tokens)
}

fn stray(text: &str, span: Span) -> Diagnostic {
    match text.get(span.start..).and_then(|rest| rest.chars().next()) {
        Some('"' | '\'') | None => Diagnostic::syntax("this string is not closed", span),
        Some(other) => Diagnostic::syntax(format!("unexpected character {other:?}"), span),
    }
}
