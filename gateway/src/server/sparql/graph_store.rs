//! The Graph Store Protocol: graphs as documents.
//!
//! `/store` without a graph stands for the whole dataset, except that triples POSTed there make a
//! new graph.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{Method, StatusCode, header};
use axum::response::Response;
use triskel_formats::import::{Format, check_iri};

use super::{GRAPH_OFFERS, QUERY, UPDATE};
use crate::Database;
use crate::export::Part;
use crate::import::upload::Old;
use crate::query::output::Encoding;
use crate::remote::media_type;
use crate::server::http::exchange::{self, Exchange};
use crate::server::http::request::{FORM, Fields, Head, Incoming};
use crate::server::http::{accept, upload};
use crate::server::queries::Work;
use crate::server::refusal::Refusal;
use crate::server::{Service, random_name};

/// Whether a request to the SPARQL endpoint names a graph and has no query, and so is for the store.
pub(crate) fn is_meant(request: &Request) -> bool {
    let fields = Fields::of_uri(request.uri());
    let has = |names: [&str; 2]| names.iter().any(|name| fields.all(name).next().is_some());
    let content_type = request.headers().get(header::CONTENT_TYPE);
    let body = media_type(content_type.and_then(|value| value.to_str().ok()).unwrap_or_default());
    let posts_query = request.method() == Method::POST && [FORM, QUERY, UPDATE].contains(&&*body);
    has(["graph", "default"]) && !has(["query", "update"]) && !posts_query
}

fn part(head: &Head) -> Result<Part, Refusal> {
    let fields = Fields::of_url(head);
    let is_direct = head.route().starts_with("/store/");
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

fn admit(exchange: &mut Exchange) -> Result<Database, Refusal> {
    let Head { method, uri, .. } = &exchange.request.head;
    exchange.admit(Work::Store, &format!("{method} {uri}"))
}

pub(crate) fn read(exchange: &mut Exchange) -> Result<(), Refusal> {
    let (snapshot, head) = (admit(exchange)?.snapshot(), &exchange.request.head);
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

pub(crate) fn delete(exchange: &mut Exchange) -> Result<(), Refusal> {
    let database = admit(exchange)?;
    exchange.check_write()?;
    match database.remove(&part(&exchange.request.head)?, &exchange.options)? {
        true => exchange.responder.finish_empty(StatusCode::NO_CONTENT),
        false => Err(not_found()),
    }
}

pub(crate) async fn write(
    State(service): State<Arc<Service>>,
    mut request: Request,
) -> Result<Response, Refusal> {
    let head = Head::of(&mut request)?;
    request.headers_mut().clone_from(&head.headers);
    let folder = &upload::folder(&service, &head)?;
    let (mut part, old) =
        (part(&head)?, if head.method == Method::PUT { Old::Replaced } else { Old::Kept });
    // The readers tell compression from the bytes.
    head.is_gzip()?;
    upload::check_length(&service, head.length())?;
    let mut documents = match head.media_type().as_str() {
        upload::MULTIPART => upload::receive_parts(&service, folder, request).await?,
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
            vec![upload::receive(&service, folder, request.into_body(), format).await?]
        }
    };
    exchange::run(service, Incoming::without_body(head), move |exchange| {
        let database = admit(exchange)?;
        exchange.check_write()?;
        exchange.options.base = Some(match &part {
            Part::Named(iri) => iri.clone(),
            _ => exchange.request.head.url(),
        });
        let limits = (&exchange.options, exchange.service.options.max_upload);
        match (database.upload(std::mem::take(&mut documents), &part, old, limits)?, &part) {
            (true, Part::Named(iri)) => {
                exchange.responder.add_header(header::LOCATION, iri);
                exchange.responder.finish_empty(StatusCode::CREATED)
            }
            _ => exchange.responder.finish_empty(StatusCode::NO_CONTENT),
        }
    })
    .await
}
