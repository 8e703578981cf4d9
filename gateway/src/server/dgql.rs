//! DGQL over HTTP: a query as a field, as plain text or in JSON.

use axum::http::{Method, StatusCode};
use triskel_formats::results::Format;

use super::http::exchange::Exchange;
use super::http::request::{self, FORM, Incoming, JSON};
use super::http::{accept, stream};
use super::neo4j;
use super::refusal::Refusal;
use crate::query::output::Encoding;
use crate::{Language, QueryOptions};

const OFFERS: [(&str, (Format, &str)); 3] = [
    (JSON, (Format::Json, JSON)),
    ("text/tab-separated-values", (Format::Tsv, "text/tab-separated-values; charset=utf-8")),
    ("text/csv", (Format::Csv, "text/csv; charset=utf-8")),
];

pub(super) fn handle(exchange: &mut Exchange) -> Result<(), Refusal> {
    let text = query_text(&exchange.request, &mut exchange.options)?;
    let (format, content_type) = accept::choose(&exchange.request.head.headers, &OFFERS)?;
    let mut answer = exchange.query(Language::Dgql, &text)?;
    let responder = &mut exchange.responder;
    responder.start(StatusCode::OK, content_type);
    let ending = answer.encode(Encoding::Rows(format), Vec::new(), |chunk| responder.send(chunk));
    let mut last = ending.into_last()?;
    if format == Format::Json {
        if answer.is_write() {
            stream::add_member(&mut last, "counters", &neo4j::summary::counters(answer.changes()));
        }
        if let warnings @ [_, ..] = &answer.warnings()[..] {
            stream::add_member(&mut last, "warnings", &warnings.into());
        }
    }
    responder.finish(last)
}

fn query_text(request: &Incoming, options: &mut QueryOptions) -> Result<String, Refusal> {
    let media_type = request.head.media_type();
    let fields = request.fields(&media_type)?;
    if let Some(parameters) = fields.get("parameters")? {
        let parameters = request.parse_json(&parameters, "the field `parameters` is not JSON")?;
        request::set_parameters(parameters, options)?;
    }
    match (request.head.method == Method::POST).then_some(media_type.as_str()) {
        None | Some(FORM) => fields.get("query")?.ok_or_else(|| {
            Refusal::bad_request("give the query in the field `query`, or POST it as text/plain")
        }),
        Some("" | "text/plain") => Ok(request.text()?.to_owned()),
        Some(JSON) => {
            let mut members = request.json()?;
            request::set_parameters(members.remove("parameters").unwrap_or_default(), options)?;
            request::take_text(&mut members, "query")
        }
        Some(_) => Err(request.head.wrong_media_type(&format!("text/plain, {JSON} or {FORM}"))),
    }
}
