//! The Graph Store Protocol: graphs as documents.
//!
//! `/store` without a graph stands for the whole dataset, except that triples POSTed there make a
//! new graph.

use std::sync::Arc;
use std::time::Duration;

use axum::body::Bytes;
use axum::extract::{FromRequest, Multipart, Request, State};
use axum::http::{Method, StatusCode, header};
use axum::response::Response;
use triskel_formats::import::{Format, check_iri};

use super::exchange::{self, Exchange};
use super::refusal::Refusal;
use super::request::{self, FORM, Fields, Head, Incoming};
use super::sparql::GRAPH_OFFERS;
use super::{Service, accept, random_name};
use crate::export::Part;
use crate::import::upload::{Document, Old};
use crate::output::Encoding;
use crate::remote::media_type;

const MULTIPART: &str = "multipart/form-data";
const MOST_PARTS: usize = 500;
/// How long an upload may stall.
const PATIENCE: Duration = Duration::from_secs(60);

fn part(head: &Head) -> Result<Part, Refusal> {
    let fields = Fields::of_url(head);
    let is_direct = head.uri.path() != "/store";
    let iri = match (fields.get("graph")?, fields.all("default").next().is_some()) {
        (None, false) if is_direct => head.url(),
        (Some(iri), false) if !is_direct => iri,
        (None, true) if !is_direct => return Ok(Part::Default),
        // A slip in the field's name must not replace or remove everything.
        (None, false)
            if fields.all("graph").next().is_some()
                || (matches!(head.method, Method::PUT | Method::DELETE) && !fields.is_empty()) =>
        {
            return Err(Refusal::bad_request("name the graph with ?graph=IRI or ?default"));
        }
        (None, false) => return Ok(Part::Dataset),
        _ => return Err(Refusal::bad_request("the request names more than one graph")),
    };
    check_iri(&iri).map_err(|why| Refusal::bad_request(format!("the graph {why}")))?;
    Ok(Part::Named(iri))
}

fn not_found() -> Refusal {
    Refusal::new(StatusCode::NOT_FOUND, "the database has no such graph")
}

pub(super) fn read(exchange: &mut Exchange) -> Result<(), Refusal> {
    let (head, snapshot) = (&exchange.request.head, exchange.service.database.snapshot());
    let part = part(head)?;
    if matches!(&part, Part::Named(iri) if !snapshot.has_graph(iri)?) {
        return Err(not_found());
    }
    let mut offers = GRAPH_OFFERS.to_vec();
    if part == Part::Dataset && snapshot.has_named_graphs() {
        offers.retain(|(_, (syntax, _))| syntax.has_graphs());
    }
    let (syntax, content_type) = accept::choose(&head.headers, &offers)?;
    let mut answer = snapshot.statements(&part, syntax, exchange.options.clone())?;
    exchange.send(&mut answer, Encoding::Graph(syntax), content_type)
}

pub(super) fn delete(exchange: &mut Exchange) -> Result<(), Refusal> {
    exchange.ban.map_or(Ok(()), |ban| Err(Refusal::banned(ban)))?;
    match exchange.service.database.remove(&part(&exchange.request.head)?, &exchange.options)? {
        true => exchange.outlet.finish_empty(StatusCode::NO_CONTENT),
        false => Err(not_found()),
    }
}

pub(super) async fn write(
    State(service): State<Arc<Service>>,
    request: Request,
) -> Result<Response, Refusal> {
    let (method, uri) = (request.method().clone(), request.uri().clone());
    let head = Head { method, uri, headers: request.headers().clone() };
    service.ban_on_writes(&head).map_or(Ok(()), |ban| Err(Refusal::banned(ban)))?;
    let (mut part, old) =
        (part(&head)?, if head.method == Method::PUT { Old::Replaced } else { Old::Kept });
    // The readers tell compression from the bytes.
    head.is_gzip()?;
    let documents = match head.media_type().as_str() {
        MULTIPART => receive_parts(&service, request).await?,
        media_type => {
            // A form is what curl calls any body whose type it was not told.
            let is_untold =
                ["", "text/plain", "application/octet-stream", FORM].contains(&media_type);
            let format = Format::of_media_type(media_type);
            if format.is_none() && !is_untold {
                return Err(head.wrong_media_type("an RDF syntax, such as text/turtle"));
            }
            let is_graph =
                matches!(format, Some(Format::Turtle | Format::NTriples | Format::RdfXml));
            if is_graph && part == Part::Dataset && old == Old::Kept {
                part = Part::Named(format!("{}/{}", head.url(), random_name()?));
            }
            let (mut document, mut body) =
                (Document::new("the upload", format), request.into_body());
            while let Some(bytes) = in_time(request::next_bytes(&mut body)).await?? {
                keep(&service, &mut document, &bytes)?;
            }
            vec![document]
        }
    };
    exchange::run(service, Incoming::without_body(head), move |exchange| {
        exchange.options.base = Some(match &part {
            Part::Named(iri) => iri.clone(),
            _ => exchange.request.head.url(),
        });
        match (exchange.service.database.upload(documents, &part, old, &exchange.options)?, part) {
            (true, Part::Named(iri)) => {
                exchange.outlet.add_header(header::LOCATION, &iri);
                exchange.outlet.finish_empty(StatusCode::CREATED)
            }
            _ => exchange.outlet.finish_empty(StatusCode::NO_CONTENT),
        }
    })
    .await
}

/// A document for each file of a form, or for each field that says that it is RDF.
async fn receive_parts(service: &Service, request: Request) -> Result<Vec<Document>, Refusal> {
    let malformed =
        |why: &dyn std::fmt::Display| Refusal::bad_request(format!("the form is bad: {why}"));
    let mut form = Multipart::from_request(request, &()).await.map_err(|why| malformed(&why))?;
    let mut documents = Vec::new();
    while let Some(mut field) = in_time(form.next_field()).await?.map_err(|why| malformed(&why))? {
        let format = Format::of_media_type(&media_type(field.content_type().unwrap_or_default()));
        let name = field.file_name().or(format.and(field.name()));
        let Some(mut document) = name.map(|name| Document::new(name, format)) else { continue };
        while let Some(bytes) = in_time(field.chunk()).await?.map_err(|why| malformed(&why))? {
            keep(service, &mut document, &bytes)?;
        }
        if documents.len() == MOST_PARTS {
            return Err(malformed(&format!("it has more than {MOST_PARTS} files")));
        }
        tokio::task::block_in_place(|| document.spill(&service.database.path))?;
        documents.push(document);
    }
    if documents.is_empty() { Err(malformed(&"it has no file")) } else { Ok(documents) }
}

fn keep(service: &Service, document: &mut Document, bytes: &Bytes) -> Result<(), Refusal> {
    if document.push(bytes) {
        tokio::task::block_in_place(|| document.spill(&service.database.path))?;
    }
    Ok(())
}

async fn in_time<T>(next: impl Future<Output = T>) -> Result<T, Refusal> {
    let stalled = |_| Refusal::new(StatusCode::REQUEST_TIMEOUT, "the upload has stalled");
    tokio::time::timeout(PATIENCE, next).await.map_err(stalled)
}
