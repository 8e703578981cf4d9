//! The SPARQL Protocol: queries and updates.

pub(super) mod description;
pub(super) mod graph_store;

use axum::http::{Method, StatusCode};
use triskel_formats::graphs::Format as Syntax;
use triskel_formats::results::Format;
use triskel_sparql::Operation;

use super::http::accept;
use super::http::exchange::Exchange;
use super::http::request::FORM;
use super::refusal::Refusal;
use crate::Language;
use crate::query::output::Encoding;

pub(super) const QUERY: &str = "application/sparql-query";
pub(super) const UPDATE: &str = "application/sparql-update";

const JSON: (Format, &str) = (Format::SparqlJson, "application/sparql-results+json");
const XML: (Format, &str) = (Format::SparqlXml, "application/sparql-results+xml");
const OFFERS: [(&str, (Format, &str)); 7] = [
    (JSON.1, JSON),
    (XML.1, XML),
    ("text/tab-separated-values", (Format::SparqlTsv, "text/tab-separated-values; charset=utf-8")),
    ("text/csv", (Format::SparqlCsv, "text/csv; charset=utf-8")),
    ("application/json", JSON),
    ("application/xml", XML),
    ("text/xml", XML),
];

const TURTLE: (Syntax, &str) = (Syntax::Turtle, "text/turtle; charset=utf-8");
const RDF_XML: (Syntax, &str) = (Syntax::RdfXml, "application/rdf+xml");
const JSON_LD: (Syntax, &str) = (Syntax::JsonLd, "application/ld+json");
pub(super) const GRAPH_OFFERS: [(&str, (Syntax, &str)); 12] = [
    ("text/turtle", TURTLE),
    ("application/n-triples", (Syntax::NTriples, "application/n-triples")),
    ("application/n-quads", (Syntax::NQuads, "application/n-quads")),
    ("application/trig", (Syntax::TriG, "application/trig")),
    (RDF_XML.1, RDF_XML),
    (JSON_LD.1, JSON_LD),
    ("application/x-turtle", TURTLE),
    ("text/n3", (Syntax::Turtle, "text/n3; charset=utf-8")),
    ("text/plain", (Syntax::NTriples, "text/plain; charset=utf-8")),
    ("application/json", JSON_LD),
    ("application/xml", RDF_XML),
    ("text/xml", RDF_XML),
];

pub(super) fn handle(exchange: &mut Exchange) -> Result<(), Refusal> {
    let Some(text) = read_request(exchange)? else { return description::send(exchange) };
    let mut answer = exchange.query(Language::Sparql, &text)?;
    let headers = &exchange.request.head.headers;
    if answer.is_update() {
        exchange.responder.finish_empty(StatusCode::NO_CONTENT)
    } else if answer.is_graph() {
        let (syntax, content_type) = accept::choose(headers, &GRAPH_OFFERS)?;
        exchange.send(&mut answer, Encoding::Graph(syntax), content_type)
    } else {
        let (format, content_type) = accept::choose(headers, &OFFERS)?;
        exchange.send(&mut answer, Encoding::Rows(format), content_type)
    }
}

/// The text of the query or the update, if there is one. All else goes into the options.
fn read_request(
    Exchange { request, options, .. }: &mut Exchange,
) -> Result<Option<String>, Refusal> {
    let media_type = request.head.media_type();
    let fields = request.fields(&media_type)?;
    let body = (request.head.method == Method::POST).then_some(media_type.as_str());
    let (operation, text) = match (body, fields.get("query")?, fields.get("update")?) {
        (None, None, None) if fields.all("query").next().is_none() => return Ok(None),
        (None, _, Some(_)) => return Err(Refusal::bad_request("an update needs POST")),
        (None | Some(FORM), Some(text), None) => (Operation::Query, text),
        (Some(FORM), None, Some(text)) => (Operation::Update, text),
        (Some(FORM), None, None) if fields.all("update").next().is_some() => {
            (Operation::Update, String::new())
        }
        (Some(QUERY), None, None) => (Operation::Query, request.text()?.to_owned()),
        (Some(UPDATE), None, None) => (Operation::Update, request.text()?.to_owned()),
        (None | Some(FORM), None, None) => {
            return Err(Refusal::bad_request(format!(
                "give the field `query` or `update`, or POST the text as {QUERY} or {UPDATE}"
            )));
        }
        (Some(FORM | QUERY | UPDATE), ..) => {
            return Err(Refusal::bad_request("the request has more than one query or update"));
        }
        (Some(_), ..) => {
            return Err(request.head.wrong_media_type(&format!("{QUERY}, {UPDATE} or {FORM}")));
        }
    };
    let [default, named] = match operation {
        Operation::Update => ["using-graph-uri", "using-named-graph-uri"],
        _ => ["default-graph-uri", "named-graph-uri"],
    };
    options.default_graphs = fields.list(default)?;
    options.named_graphs = fields.list(named)?;
    options.operation = operation;
    options.base = Some(request.head.url());
    Ok(Some(text))
}
