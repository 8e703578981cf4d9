//! The query operation of the SPARQL 1.1 Protocol.

use std::sync::Arc;

use axum::extract::State;
use axum::response::Response;
use triskel_formats::results::Format;

use super::refusal::Refusal;
use super::request::{FORM, Incoming};
use super::stream::{self, Job};
use super::{Service, accept};
use crate::Language;

const DIRECT: &str = "application/sparql-query";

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

pub(super) async fn handle(
    State(service): State<Arc<Service>>,
    request: Incoming,
) -> Result<Response, Refusal> {
    let text = query_text(&request)?;
    let (format, content_type) = accept::choose(&request.headers, &OFFERS)?;
    let job =
        Job { language: Language::Sparql, text, options: service.query_options(), content_type };
    stream::respond(&service, job, move |answer, outlet| {
        stream::last_chunk(answer.encode(format, Vec::new(), |chunk| outlet.send(chunk)))
    })
    .await
}

pub(super) fn refuse_update() -> Refusal {
    Refusal::unsupported("SPARQL Update")
}

fn query_text(request: &Incoming) -> Result<String, Refusal> {
    let media_type = request.media_type();
    let fields = request.fields(&media_type)?;
    if fields.has("update") || media_type == "application/sparql-update" {
        return Err(refuse_update());
    }
    if let Some(name) = ["default-graph-uri", "named-graph-uri"].into_iter().find(|n| fields.has(n))
    {
        return Err(Refusal::unsupported(&format!("the parameter {name}")));
    }
    match (request.is_post.then_some(media_type.as_str()), fields.get("query")?) {
        (None | Some(FORM), Some(text)) => Ok(text),
        (None | Some(FORM), None) => Err(Refusal::bad_request(format!(
            "give the query in the field `query`, or POST it as {DIRECT}"
        ))),
        (Some(DIRECT), None) => Ok(request.text()?.to_owned()),
        (Some(DIRECT), Some(_)) => {
            Err(Refusal::bad_request("both the URL and the body have a query"))
        }
        (Some(_), _) => Err(request.wrong_media_type(&format!("{DIRECT} or {FORM}"))),
    }
}
