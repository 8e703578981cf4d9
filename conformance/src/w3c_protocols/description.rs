//! The service description's tests. Their manifest gives only a name for each.

use oxrdf::vocab::rdf;
use oxrdf::{Quad, Term};
use ureq::http::Request;

use super::{header, parse_graph, send, with_server};
use crate::outcome::{Outcome, why};
use crate::w3c::manifest::{Resource, Suites};

const SD: &str = "http://www.w3.org/ns/sparql-service-description#";

/// Each property that the vocabulary has for services and datasets, with the class of its subjects,
/// and that of its objects or the start of their IRIs.
const SCHEMA: [(&str, &str, &str); 12] = [
    ("endpoint", "Service", "http"),
    ("feature", "Service", SD),
    ("supportedLanguage", "Service", SD),
    ("resultFormat", "Service", "http://www.w3.org/ns/formats/"),
    ("inputFormat", "Service", "http://www.w3.org/ns/formats/"),
    ("defaultEntailmentRegime", "Service", "http://www.w3.org/ns/entailment/"),
    ("extensionFunction", "Service", "Operator"),
    ("extensionAggregate", "Service", "Aggregate"),
    ("defaultDataset", "Service", "Dataset"),
    ("availableGraphs", "Service", "GraphCollection"),
    ("defaultGraph", "Dataset", "Graph"),
    ("namedGraph", "Dataset", "NamedGraph"),
];

pub(super) fn run(_: &Suites, test: &Resource) -> Outcome {
    with_server(|_, address| {
        let endpoint = format!("http://{address}/sparql");
        for accept in ["*/*", "text/turtle", "application/rdf+xml"] {
            let request = Request::get(&endpoint).header("accept", accept).body(());
            let response = send(request.map_err(why)?)?;
            let graph = parse_graph(header(&response, "content-type"), response.body())?;
            let holds = match test.name().rsplit('/').next() {
                Some("returns-rdf") => response.status() == 200 && !graph.is_empty(),
                Some("has-endpoint-triple") => graph.iter().any(|quad| {
                    quad.predicate.as_str() == format!("{SD}endpoint")
                        && iri(&quad.object) == endpoint
                }),
                Some("conforms-to-schema") => {
                    !graph.is_empty() && graph.iter().all(|q| conforms(q, &graph))
                }
                _ => return Err("the runner does not know this test".to_owned()),
            };
            if !holds {
                return Err(format!(
                    "it does not hold of {}",
                    String::from_utf8_lossy(response.body())
                ));
            }
        }
        Ok(())
    })
}

fn iri(term: &Term) -> &str {
    if let Term::NamedNode(node) = term { node.as_str() } else { "" }
}

fn conforms(quad: &Quad, graph: &[Quad]) -> bool {
    let Some(property) = quad.predicate.as_str().strip_prefix(SD) else { return true };
    let is_a = |term: &Term, class: &str| {
        graph.iter().any(|quad| {
            Term::from(quad.subject.clone()) == *term
                && quad.predicate == rdf::TYPE
                && iri(&quad.object).strip_prefix(SD) == Some(class)
        })
    };
    SCHEMA.iter().any(|&(name, domain, range)| {
        name == property
            && is_a(&quad.subject.clone().into(), domain)
            && (is_a(&quad.object, range) || iri(&quad.object).starts_with(range))
    })
}
