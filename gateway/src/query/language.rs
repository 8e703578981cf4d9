//! The three query languages, and telling them apart.

use triskel_ir::{Rules, Skimmed, skim};

/// A query language.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "server", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Language {
    /// DGQL, which sees the stored graph as it is.
    Dgql,
    /// SPARQL, which sees it as RDF triples.
    Sparql,
    /// Cypher, which sees it as a property graph.
    Cypher,
}

/// The first words that tell of DGQL. Cypher has INSERT too, but its users write CREATE.
const DGQL_STARTS: [&str; 6] = ["SELECT", "DESCRIBE", "INSERT", "SET", "DELETE", "DETACH"];

impl Language {
    pub(crate) fn rules(self) -> Rules {
        match self {
            Self::Dgql => Rules::DomainGraph,
            Self::Sparql => Rules::Rdf,
            Self::Cypher => Rules::PropertyGraph,
        }
    }

    /// The language that a text seems to be in, even if it has faults.
    ///
    /// What starts as SPARQL does is SPARQL. Otherwise a text with a `?variable`, or one that starts
    /// with `SELECT`, `INSERT`, `SET` or `DELETE`, is DGQL, and any other is Cypher.
    pub fn detect(text: &str) -> Self {
        let is = |token: &str, keyword| token.eq_ignore_ascii_case(keyword);
        let before_braces = || tokens(text).take_while(|&token| token != "{");
        // Before its first brace, SPARQL has no `?x.key` either.
        let mut pairs = before_braces().zip(before_braces().skip(1));
        let matches = before_braces().any(|token| is(token, "MATCH"))
            || pairs.any(|(token, next)| {
                (token.starts_with('?') && next == ".")
                    || (is(token, "CALL") && next.starts_with(char::is_alphabetic))
            });
        if !matches && triskel_sparql::looks_like_sparql(text) {
            Self::Sparql
        } else if tokens(text).any(|token| token.len() > 1 && token.starts_with('?')) {
            // A variable and a group, but no MATCH, is SPARQL with a slip in its first word.
            let has_group = tokens(text).any(|token| token == "{");
            let is_own =
                tokens(text).next().is_some_and(|token| is(token, "INSERT") || is(token, "CALL"));
            if matches || is_own || !has_group { Self::Dgql } else { Self::Sparql }
        } else if tokens(text).next().is_some_and(|t| DGQL_STARTS.iter().any(|word| is(t, word))) {
            Self::Dgql
        } else {
            Self::Cypher
        }
    }
}

/// The words and the symbols of a text.
pub(crate) fn tokens(text: &str) -> impl Iterator<Item = &str> {
    skim(text).filter(|token| matches!(token.kind, Skimmed::Word | Skimmed::Symbol)).map(|t| t.text)
}

#[cfg(test)]
mod tests {
    use super::Language::{self, Cypher, Dgql, Sparql};

    #[test]
    fn the_text_tells_the_language() {
        for (text, language) in [
            ("SELECT ?x MATCH (?x)", Dgql),
            ("SELECT ?p.na", Dgql),
            ("SELECT ?l CALL db.labels() YIELD label AS ?l", Dgql),
            ("SELECT (call:reverse(?x) AS ?y) {}", Sparql),
            ("CALL db.labels()", Cypher),
            ("SELECT COUNT(?p.", Dgql),
            ("SELECT ?p { ?s ?p ?o. }", Sparql),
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
