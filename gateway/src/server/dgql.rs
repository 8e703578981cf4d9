//! DGQL over HTTP: a query as a field, as plain text or in JSON.

use std::sync::Arc;

use axum::extract::State;
use axum::response::Response;
use triskel_formats::results::Format;

use super::refusal::Refusal;
use super::request::{self, FORM, Incoming, JSON};
use super::stream::{self, Job};
use super::{Service, accept};
use crate::{Language, QueryOptions};

const OFFERS: [(&str, (Format, &str)); 3] = [
    (JSON, (Format::Json, JSON)),
    ("text/tab-separated-values", (Format::Tsv, "text/tab-separated-values; charset=utf-8")),
    ("text/csv", (Format::Csv, "text/csv; charset=utf-8")),
];

pub(super) async fn handle(
    State(service): State<Arc<Service>>,
    request: Incoming,
) -> Result<Response, Refusal> {
    let mut options = service.query_options();
    let text = query_text(&request, &mut options)?;
    let (format, content_type) = accept::choose(&request.headers, &OFFERS)?;
    let job = Job { language: Language::Dgql, text, options, content_type };
    stream::respond(&service, job, move |answer, outlet| {
        let mut last =
            stream::last_chunk(answer.encode(format, Vec::new(), |chunk| outlet.send(chunk)))?;
        if format == Format::Json
            && let warnings @ [_, ..] = &answer.warnings()[..]
        {
            stream::add_member(&mut last, "warnings", &warnings.into());
        }
        Ok(last)
    })
    .await
}

fn query_text(request: &Incoming, options: &mut QueryOptions) -> Result<String, Refusal> {
    let media_type = request.media_type();
    let fields = request.fields(&media_type)?;
    if let Some(parameters) = fields.get("parameters")? {
        let parameters = serde_json::from_str(&parameters).map_err(|why| {
            Refusal::bad_request(format!("the field `parameters` is not JSON: {why}"))
        })?;
        request::set_parameters(parameters, options)?;
    }
    match request.is_post.then_some(media_type.as_str()) {
        None | Some(FORM) => fields.get("query")?.ok_or_else(|| {
            Refusal::bad_request("give the query in the field `query`, or POST it as text/plain")
        }),
        Some("" | "text/plain") => Ok(request.text()?.to_owned()),
        Some(JSON) => Ok(request.json_query("query", options)?.0),
        Some(_) => Err(request.wrong_media_type(&format!("text/plain, {JSON} or {FORM}"))),
    }
}
