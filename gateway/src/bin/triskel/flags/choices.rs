//! The words that stand for the API's languages, formats and joins, in flags and in the shell.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use triskel::{Join, Language, ResultFormat};

/// Each value with its words, the usual one first.
#[derive(Clone, Copy)]
pub struct Choices<T: 'static>(&'static [(T, &'static [&'static str])]);

pub const LANGUAGES: Choices<Language> = Choices(&[
    (Language::Dgql, &["dgql"]),
    (Language::Sparql, &["sparql"]),
    (Language::Cypher, &["cypher"]),
]);

pub const FORMATS: Choices<ResultFormat> = Choices(&[
    (ResultFormat::Table, &["table"]),
    (ResultFormat::Csv, &["csv"]),
    (ResultFormat::Tsv, &["tsv"]),
    (ResultFormat::Json, &["json"]),
    (ResultFormat::Xml, &["xml"]),
    (ResultFormat::Turtle, &["turtle", "ttl"]),
    (ResultFormat::NTriples, &["ntriples", "nt", "n-triples"]),
    (ResultFormat::NQuads, &["nquads", "nq", "n-quads"]),
    (ResultFormat::TriG, &["trig"]),
    (ResultFormat::RdfXml, &["rdfxml", "rdf", "rdf-xml"]),
    (ResultFormat::JsonLd, &["jsonld", "json-ld"]),
]);

pub const JOINS: Choices<Join> = Choices(&[
    (Join::Auto, &["auto"]),
    (Join::Leapfrog, &["leapfrog"]),
    (Join::NestedLoop, &["nested-loop"]),
    (Join::Hash, &["hash"]),
]);

impl<T: Copy + PartialEq + Send + Sync> Choices<T> {
    /// The value of a word in any case.
    pub fn find(self, word: &str) -> Option<T> {
        let is_it = |words: &[&str]| words.iter().any(|own| own.eq_ignore_ascii_case(word));
        Some(self.0.iter().find(|(_, words)| is_it(words))?.0)
    }

    /// The usual word for each value.
    pub fn words(self) -> impl Iterator<Item = (T, &'static str)> {
        self.0.iter().map(|(value, words)| (*value, words[0]))
    }

    pub fn parser(self) -> impl TypedValueParser<Value = T> {
        let all = self.0.iter().map(|(_, words)| PossibleValue::new(words[0]).aliases(&words[1..]));
        PossibleValuesParser::new(all).try_map(move |word| self.find(&word).ok_or("unknown value"))
    }
}
