//! RDF documents as the tests expect them, read without Triskel, and compared up to blank nodes.

use oxrdf::dataset::CanonicalizationAlgorithm;
use oxrdf::{Dataset, Graph, GraphName, Quad, Triple};
use oxrdfxml::RdfXmlParser;
use oxttl::{NQuadsParser, TriGParser};
use triskel::{Database, ResultFormat};

use super::manifest::Suites;
use crate::outcome::{Outcome, why};

/// The statements of a file of the suites.
pub(crate) fn quads(suites: &Suites, url: &str) -> Outcome<Vec<Quad>> {
    let text = suites.text(url)?;
    let quads: Outcome<Vec<Quad>> = match url.rsplit('.').next() {
        Some("nq" | "nt") => parse_lines(text.as_bytes()),
        Some("rdf") => {
            let triples = RdfXmlParser::new().with_base_iri(url).map_err(why)?.for_slice(&text);
            triples
                .map(|triple| Ok(triple.map_err(why)?.in_graph(GraphName::DefaultGraph)))
                .collect()
        }
        _ => {
            let parser = TriGParser::new().with_base_iri(url).map_err(why)?;
            parser.for_slice(&text).map(|quad| quad.map_err(why)).collect()
        }
    };
    quads.map_err(|cause| format!("{url}: {cause}"))
}

pub(crate) fn graph(suites: &Suites, url: &str) -> Outcome<Graph> {
    Ok(quads(suites, url)?.into_iter().map(Triple::from).collect())
}

/// N-Quads or N-Triples.
pub(crate) fn parse_lines(text: &[u8]) -> Outcome<Vec<Quad>> {
    NQuadsParser::new().for_slice(text).map(|quad| quad.map_err(why)).collect()
}

/// A whole database as N-Quads.
pub(crate) fn exported(database: &Database) -> Outcome<Vec<u8>> {
    let mut text = Vec::new();
    database.export(ResultFormat::NQuads, &mut text).map_err(why)?;
    Ok(text)
}

/// The statements as lines, with blank nodes named by their place in the graph.
pub(crate) fn canonical(quads: &[Quad]) -> Vec<String> {
    let mut dataset: Dataset = quads.iter().collect();
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    let mut lines: Vec<String> = dataset.iter().map(|quad| quad.to_string()).collect();
    lines.sort();
    lines
}

/// Fails unless the statements are isomorphic and Triskel gave each once.
pub(crate) fn compare(actual: &[Quad], expected: &[Quad]) -> Outcome {
    let (lines, expected) = (canonical(actual), canonical(expected));
    let only_in = |a: &[String], b: &[String]| {
        a.iter().filter(|line| !b.contains(line)).take(5).cloned().collect::<Vec<_>>().join(" . ")
    };
    if lines != expected {
        return Err(format!(
            "has {} and lacks {}",
            only_in(&lines, &expected),
            only_in(&expected, &lines)
        ));
    }
    if lines.len() == actual.len() { Ok(()) } else { Err("a statement is repeated".to_owned()) }
}
