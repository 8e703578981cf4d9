//! Telling SPARQL from the other languages, and an update from a query, by the first tokens.

use crate::tokens::{self, Kind, Token};

const UPDATES: &[&str] =
    &["INSERT", "DELETE", "LOAD", "CLEAR", "CREATE", "DROP", "COPY", "MOVE", "ADD", "WITH"];

/// Whether the text starts as SPARQL does and as DGQL and Cypher do not. It may still be malformed.
pub fn looks_like_sparql(text: &str) -> bool {
    let mut tokens = tokens::scan(text);
    let Some(Ok(first)) = tokens.next() else { return false };
    let mut tokens = tokens.flatten();
    let is_name = |token: Token| token.kind == Kind::Iri || is_prefixed(token);
    match first.text.to_ascii_uppercase().as_str() {
        "PREFIX" | "BASE" | "VERSION" | "ASK" | "CONSTRUCT" | "CLEAR" | "COPY" | "MOVE" | "ADD" => {
            true
        }
        "SELECT" => tokens.find(|token| token.is_any(&["{", "MATCH"])).is_none_or(|t| t.is("{")),
        "DESCRIBE" => {
            tokens.next().is_some_and(|t| is_name(t) || t.kind == Kind::Variable || t.is("*"))
        }
        "INSERT" | "DELETE" => tokens.next().is_some_and(|t| t.is_any(&["DATA", "WHERE", "{"])),
        "LOAD" | "WITH" => tokens.next().is_some_and(|t| is_name(t) || t.is("SILENT")),
        "CREATE" | "DROP" => {
            tokens.next().is_some_and(|t| t.is_any(&["GRAPH", "SILENT", "DEFAULT", "NAMED", "ALL"]))
                && tokens.next().is_none_or(|token| !token.is("="))
        }
        _ => false,
    }
}

/// The other languages write `prefix::name`.
fn is_prefixed(token: Token) -> bool {
    token.kind == Kind::PrefixedName && !token.text.contains("::")
}

/// The keyword that follows the prologue.
pub(crate) fn first_keyword<'a>(tokens: &[Token<'a>]) -> Option<Token<'a>> {
    tokens.get(crate::prologue::declarations(tokens).len()).copied()
}

pub(crate) fn starts_update(keyword: Token) -> bool {
    keyword.is_any(UPDATES)
}

pub(crate) fn starts_query(keyword: Token) -> bool {
    keyword.is_any(&["SELECT", "ASK", "CONSTRUCT", "DESCRIBE"])
}
