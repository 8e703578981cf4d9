//! The three query languages, and telling them apart.

use std::ops::Range;

use triskel_cypher::Mode;
use triskel_ir::Query;

use crate::{Error, ErrorKind, QueryOptions, Result, Snapshot};

/// A query language.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// DGQL, which sees the stored graph as it is.
    Dgql,
    /// SPARQL, which sees it as RDF triples.
    Sparql,
    /// Cypher, which sees it as a property graph.
    Cypher,
}

/// The first words that DGQL has and Cypher lacks.
const DGQL_STARTS: [&str; 6] = ["SELECT", "DESCRIBE", "INSERT", "SET", "DELETE", "DETACH"];

impl Language {
    /// The language that a text seems to be in, even if it has faults.
    ///
    /// What starts as SPARQL does is SPARQL. Otherwise a text with a `?variable`, or one that starts
    /// with `SELECT`, `INSERT`, `SET` or `DELETE`, is DGQL, and any other is Cypher.
    pub fn detect(text: &str) -> Self {
        let is = |token: &str, keyword| token.eq_ignore_ascii_case(keyword);
        let before_braces = || tokens(text).take_while(|&token| token != "{");
        let matches = before_braces().any(|token| is(token, "MATCH"));
        if !matches && triskel_sparql::looks_like_sparql(text) {
            Self::Sparql
        } else if tokens(text).any(|token| token.len() > 1 && token.starts_with('?')) {
            // A variable and a group, but no MATCH, is SPARQL with a slip in its first word.
            let has_group = tokens(text).any(|token| token == "{");
            let is_write = tokens(text).next().is_some_and(|token| is(token, "INSERT"));
            if matches || is_write || !has_group { Self::Dgql } else { Self::Sparql }
        } else if tokens(text).next().is_some_and(|t| DGQL_STARTS.iter().any(|word| is(t, word))) {
            Self::Dgql
        } else {
            Self::Cypher
        }
    }

    /// Parses a part of a text. A fault is shown in the whole.
    pub(crate) fn parse(
        self,
        whole: &str,
        part: Range<usize>,
        snapshot: &Snapshot,
        options: &QueryOptions,
    ) -> Result<(Query, Mode)> {
        let (text, names, parameters) =
            (&whole[part.clone()], snapshot.inner.names(), &options.parameters);
        let to_run = |query| (query, Mode::Run);
        let parsed = match self {
            Self::Dgql => triskel_dgql::parse(text, names, parameters).map(to_run),
            Self::Cypher => {
                triskel_cypher::statement(text, names, parameters, &snapshot.procedures)
                    .map(|statement| (statement.query, statement.mode))
            }
            Self::Sparql if parameters.is_empty() => {
                triskel_sparql::parse_with(text, names, &options.for_sparql()).map(to_run)
            }
            Self::Sparql => {
                let message = "SPARQL has no parameters; give the values with VALUES";
                return Err(Error::new(ErrorKind::InvalidOption, message));
            }
        };
        parsed.map_err(|mut fault| {
            fault.span = fault.span.map(|span| span.start + part.start..span.end + part.start);
            Error::query(&fault, whole, parameters)
        })
    }
}

/// The words, with any `?`, `$` or `:` in them, and the other characters of a text. Strings, quoted
/// names, IRIs and comments are left out.
fn tokens(mut text: &str) -> impl Iterator<Item = &str> {
    let in_word = |c: char| c.is_alphanumeric() || "_:".contains(c);
    std::iter::from_fn(move || {
        loop {
            let first = text.chars().next()?;
            let rest = &text[first.len_utf8()..];
            let after = |end: &str| rest.split_once(end).map_or("", |(_, after)| after);
            text = match first {
                '"' | '\'' => after_string(rest, first),
                '`' => after("`"),
                '#' => after("\n"),
                '/' if rest.starts_with('/') => after("\n"),
                '/' if rest.starts_with('*') => after("*/"),
                '<' => after_iri(rest).unwrap_or(rest),
                _ if first.is_whitespace() || first == '\u{FEFF}' => rest,
                _ => {
                    let is_word = in_word(first) || "?$".contains(first);
                    let rest = if is_word { rest.trim_start_matches(in_word) } else { rest };
                    let token = &text[..text.len() - rest.len()];
                    text = rest;
                    return Some(token);
                }
            };
        }
    })
}

fn after_string(text: &str, quote: char) -> &str {
    let mut chars = text.chars();
    while let Some(c) = chars.next().filter(|&c| c != quote) {
        if c == '\\' {
            chars.next();
        }
    }
    chars.as_str()
}

fn after_iri(text: &str) -> Option<&str> {
    let (iri, rest) = text.split_at(text.find(|c: char| c.is_whitespace() || "<>\"".contains(c))?);
    rest.strip_prefix('>').filter(|_| iri.starts_with(char::is_alphabetic) && iri.contains(':'))
}

#[cfg(test)]
mod tests {
    use super::Language::{self, Cypher, Dgql, Sparql};

    #[test]
    fn the_text_tells_the_language() {
        for (text, language) in [
            ("SELECT ?x MATCH (?x)", Dgql),
            ("match (?x {a: 1}) return ?x", Dgql),
            ("SELECT * MATCH (a)=[b?]=>(c)", Dgql),
            ("PREFIX a: <a:b#> MATCH (a::c)<-[?e]-(d) RETURN *", Dgql),
            ("SELECT ?match { ?match a:match 'MATCH' }", Sparql),
            ("\u{FEFF}# MATCH\nask {}", Sparql),
            ("SELEC ?x { ?x ?y ?z }", Sparql),
            ("MATCH (x {a: 'it\\'s ?x'}) RETURN x.`?y` // ?z", Cypher),
            ("/* SELECT ?x */ RETURN 1", Cypher),
            ("INSERT (a {k: 1})-[t]->(b)", Dgql),
            ("DETACH DELETE b", Dgql),
            ("INSERT DATA { :a :b 1 }", Sparql),
            ("MATCH (n) DETACH DELETE n", Cypher),
            ("WITH 1 AS x RETURN x", Cypher),
        ] {
            assert_eq!(Language::detect(text), language, "{text}");
        }
    }
}
