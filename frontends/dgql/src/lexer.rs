//! DGQL's tokens.
//!
//! There are no keyword tokens, since any word may be part of a name. An arrow is several symbols.

use logos::Logos;
use triskel_ir::{Allowance, Diagnostic};

use crate::Result;

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[\s\u{FEFF}]+")]
#[logos(skip(r"(#|//)[^\r\n]*", allow_greedy = true))]
#[logos(subpattern word = r"[_\p{XID_Start}]\p{XID_Continue}*")]
pub(crate) enum Kind {
    #[regex(r"(?&word)")]
    Word,
    #[regex(r"(?&word)::\p{XID_Continue}+")]
    Prefixed,
    #[regex(r"`([^`]|``)*`")]
    Quoted,
    #[regex(r#"<[A-Za-z][A-Za-z0-9+.-]*:[^<>"{}|^`\\\x00-\x20]*>"#)]
    Iri,
    #[regex(r"\?\p{XID_Continue}+")]
    Variable,
    #[regex(r"\$\p{XID_Continue}+")]
    Parameter,
    #[regex(r#""([^"\\]|\\.)*""#)]
    #[regex(r"'([^'\\]|\\.)*'")]
    String,
    #[regex(r"@[A-Za-z]+(--?[A-Za-z0-9]+)*")]
    LanguageTag,
    #[regex(r"[0-9]+")]
    Integer,
    #[regex(r"[0-9]+(\.[0-9]+|(\.[0-9]+)?[eE][+-]?[0-9]+)")]
    Float,
    #[regex(r"[-+*/%|^?!=<>.,:;(){}\[\]]|==|!=|<>|<=|>=|\^\^")]
    Symbol,
    End,
}

pub(crate) type Token<'a> = triskel_ir::Token<'a, Kind>;

impl Kind {
    pub(crate) fn is_name(self) -> bool {
        matches!(self, Self::Word | Self::Prefixed | Self::Quoted | Self::Iri)
    }
}

/// The tokens of a text, of which the last is [`Kind::End`].
pub(crate) fn split<'a>(text: &'a str, allowance: &Allowance) -> Result<Vec<Token<'a>>> {
    let mut tokens = Vec::with_capacity(32);
    let mut lexer = Kind::lexer(text);
    while let Some(kind) = lexer.next() {
        allowance.token(lexer.slice())?;
        let span = lexer.span();
        let kind = kind.map_err(|()| {
            let message = match text.get(span.start..).and_then(|rest| rest.chars().next()) {
                Some('"' | '\'' | '`') | None => "this quote is not closed".to_owned(),
                Some(other) => format!("unexpected character {other:?}"),
            };
            Diagnostic::syntax(message, span.clone())
        })?;
        tokens.push(Token { kind, text: lexer.slice(), start: span.start });
    }
    tokens.push(Token { kind: Kind::End, text: "", start: text.trim_end().len() });
    Ok(tokens)
}
