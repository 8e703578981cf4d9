//! The SPARQL service description: what a GET of the endpoint without a query gives.

use axum::http::StatusCode;
use triskel_formats::graphs::Writer;
use triskel_ir::Names;
use triskel_ir::vocabulary::rdf;

use super::GRAPH_OFFERS;
use crate::Value;
use crate::server::http::accept;
use crate::server::http::exchange::Exchange;
use crate::server::refusal::Refusal;

const SD: &str = "http://www.w3.org/ns/sparql-service-description#";
const FORMATS: &str = "http://www.w3.org/ns/formats/";

const RESULTS: [&str; 4] =
    ["SPARQL_Results_JSON", "SPARQL_Results_XML", "SPARQL_Results_CSV", "SPARQL_Results_TSV"];
const SYNTAXES: [&str; 6] = ["Turtle", "N-Triples", "N-Quads", "TriG", "RDF_XML", "JSON-LD"];

pub(crate) fn send(exchange: &mut Exchange) -> Result<(), Refusal> {
    exchange.database()?;
    let (head, options) = (&exchange.request.head, &exchange.service.options);
    let (syntax, content_type) = accept::choose(&head.headers, &GRAPH_OFFERS)?;
    let iri = |namespace: &str, name: &str| Value::Iri(format!("{namespace}{name}"));
    let [service, dataset, graph] = [0, 1, 2].map(Value::Anonymous);
    let fetches = !options.allowed_urls.is_empty();

    let mut facts = vec![("endpoint", Value::Iri(head.url()))];
    let capabilities = [
        ("supportedLanguage", "SPARQL10Query", true),
        ("supportedLanguage", "SPARQL11Query", true),
        ("supportedLanguage", "SPARQL11Update", !options.read_only),
        ("feature", "EmptyGraphs", true),
        ("feature", "UnionDefaultGraph", options.union_default_graph),
        ("feature", "BasicFederatedQuery", fetches),
    ];
    facts.extend(capabilities.iter().filter(|c| c.2).map(|c| (c.0, iri(SD, c.1))));
    facts.extend(RESULTS.iter().chain(&SYNTAXES).map(|name| ("resultFormat", iri(FORMATS, name))));
    facts.extend(SYNTAXES.iter().filter(|_| fetches).map(|n| ("inputFormat", iri(FORMATS, n))));
    facts.push(("defaultEntailmentRegime", iri("http://www.w3.org/ns/entailment/", "Simple")));
    facts.push(("defaultDataset", dataset.clone()));

    let is_a = |node: &Value, class| [node.clone(), iri(rdf::TYPE, ""), iri(SD, class)];
    let mut triples = vec![is_a(&service, "Service")];
    triples.extend(facts.into_iter().map(|(name, value)| [service.clone(), iri(SD, name), value]));
    triples.push(is_a(&dataset, "Dataset"));
    triples.push([dataset, iri(SD, "defaultGraph"), graph.clone()]);
    triples.push(is_a(&graph, "Graph"));

    let mut names = Names::default();
    names.set_prefix("sd", SD);
    names.set_prefix("formats", FORMATS);
    let mut writer = Writer::new(syntax, &names, Vec::new());
    let written = triples.iter().try_for_each(|triple| writer.write(triple, &Value::Null));
    let text = written.and_then(|()| writer.finish()).map_err(crate::query::output::unwritable)?;
    exchange.responder.start(StatusCode::OK, content_type);
    exchange.responder.finish(text)
}
