//! The W3C's suites for RDF's syntaxes and for SPARQL, through the real store and the public API.

pub(crate) mod documents;
mod federation;
pub(crate) mod manifest;
mod solutions;
mod sparql;
mod syntaxes;

use std::path::Path;

use manifest::{Resource, Suites};

use crate::Report;
use crate::outcome::Outcome;

/// Runs each test of a manifest. One that cannot be read counts as a failed test.
pub(crate) fn suite(
    name: &str,
    folder: &Path,
    manifest: &str,
    run: impl Fn(&Suites, &Resource) -> Outcome,
) -> Report {
    let (suites, mut report) = (Suites::new(folder), Report::new(name));
    match suites.tests(manifest) {
        Ok(tests) => tests.iter().for_each(|test| report.record(&test.name(), run(&suites, test))),
        Err(cause) => report.record(manifest, Err(cause)),
    }
    report
}

/// The suites of SPARQL's queries, updates, result formats and federation.
pub fn sparql(folder: &Path) -> Vec<Report> {
    [
        ("sparql10-syntax", "sparql10/manifest-syntax.ttl"),
        ("sparql10-evaluation", "sparql10/manifest-evaluation.ttl"),
        ("sparql10-extended", "sparql10/extended-manifest-evaluation.ttl"),
        ("sparql11-query", "sparql11/manifest-sparql11-query.ttl"),
        ("sparql11-update", "sparql11/manifest-sparql11-update.ttl"),
        ("sparql11-results", "sparql11/manifest-sparql11-results.ttl"),
        ("sparql11-federation", "sparql11/manifest-sparql11-fed.ttl"),
        ("sparql12", "sparql12/manifest.ttl"),
    ]
    .map(|(name, manifest)| suite(name, folder, &format!("sparql/{manifest}"), sparql::run))
    .into()
}

/// The suites of RDF's syntaxes.
pub fn rdf(folder: &Path) -> Vec<Report> {
    let syntaxes = ["n-triples", "n-quads", "turtle", "trig", "xml"];
    let of_version = |version| {
        syntaxes.map(|syntax| {
            let manifest = format!("rdf/{version}/rdf-{syntax}/manifest.ttl");
            suite(&format!("{version}-{syntax}"), folder, &manifest, syntaxes::run)
        })
    };
    ["rdf11", "rdf12"].into_iter().flat_map(of_version).collect()
}
