//! Receiving an upload: its bytes go to the disk as they come, within `--max-upload`.

use std::io;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, ready};

use axum::body::{Body, Bytes};
use axum::extract::{FromRequest, Multipart, Request};
use axum::http::StatusCode;
use http_body::Frame;
use triskel_formats::import::Format;

use super::request::{self, in_time};
use crate::import::upload::{Document, check_size};
use crate::remote::media_type;
use crate::server::quota::Permit;
use crate::server::refusal::Refusal;
use crate::server::{Service, locked};

const MOST_PARTS: usize = 500;
/// How many bytes the parser of forms gets at a time.
const SLICE: usize = 16 << 10;

pub(crate) fn check_length(service: &Service, length: u64) -> Result<(), Refusal> {
    check_size(length, service.options.max_upload)
        .map_err(|error| Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, error.to_string()))
}

fn spill(service: &Service, document: &mut Document) -> Result<(), Refusal> {
    Ok(tokio::task::block_in_place(|| document.spill(&service.database.path))?)
}

/// A body that is one document.
pub(crate) async fn receive(
    service: &Service,
    mut body: Body,
    format: Option<Format>,
) -> Result<Document, Refusal> {
    let (mut document, mut length) = (Document::new("the upload", format), 0);
    while let Some(bytes) = request::next_bytes(&mut body).await? {
        length += bytes.len() as u64;
        check_length(service, length)?;
        if document.push(&bytes) {
            spill(service, &mut document)?;
        }
    }
    Ok(document)
}

/// How much of a form its parser has been given, and has handed on. The rest is in memory, and
/// counts as a request.
struct Meter {
    given: u64,
    handed_on: u64,
    held: Permit,
    refusal: Option<Refusal>,
}

/// A form's body. The parser takes all that is ready, so after each slice nothing is.
struct Throttled {
    body: Body,
    rest: Bytes,
    is_resting: bool,
    service: Arc<Service>,
    meter: Arc<Mutex<Meter>>,
}

impl http_body::Body for Throttled {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let Self { body, rest, is_resting, service, meter } = self.get_mut();
        if std::mem::take(is_resting) {
            cx.waker().wake_by_ref();
            return Poll::Pending;
        }
        while rest.is_empty() {
            let Some(frame) = ready!(Pin::new(&mut *body).poll_frame(cx)) else {
                return Poll::Ready(None);
            };
            *rest = frame.map_err(io::Error::other)?.into_data().unwrap_or_default();
        }
        let (slice, mut meter) = (rest.split_to(rest.len().min(SLICE)), locked(meter));
        (meter.given, *is_resting) = (meter.given + slice.len() as u64, true);
        let ahead = (meter.given - meter.handed_on) as usize;
        let fits =
            check_length(service, meter.given).and_then(|()| service.hold(ahead, &mut meter.held));
        meter.refusal = fits.err();
        Poll::Ready(Some(
            meter
                .refusal
                .is_none()
                .then(|| Frame::data(slice))
                .ok_or(io::ErrorKind::FileTooLarge.into()),
        ))
    }
}

/// A document for each file of a form, or for each field that says that it is RDF.
pub(crate) async fn receive_parts(
    service: &Arc<Service>,
    request: Request,
) -> Result<Vec<Document>, Refusal> {
    let meter = Meter { given: 0, handed_on: 0, held: service.requests.open(), refusal: None };
    let meter = Arc::new(Mutex::new(meter));
    let request = request.map(|body| {
        let (service, meter) = (service.clone(), meter.clone());
        Body::new(Throttled { body, rest: Bytes::new(), is_resting: false, service, meter })
    });
    let malformed = |why: &dyn std::fmt::Display| {
        let refusal = locked(&meter).refusal.take();
        refusal.unwrap_or_else(|| Refusal::bad_request(format!("the form is bad: {why}")))
    };
    let mut form = Multipart::from_request(request, &()).await.map_err(|why| malformed(&why))?;
    let mut documents = Vec::new();
    while let Some(mut field) = in_time(form.next_field()).await?.map_err(|why| malformed(&why))? {
        let format = Format::of_media_type(&media_type(field.content_type().unwrap_or_default()));
        let mut document =
            field.file_name().or(format.and(field.name())).map(|name| Document::new(name, format));
        while let Some(bytes) = in_time(field.chunk()).await?.map_err(|why| malformed(&why))? {
            locked(&meter).handed_on += bytes.len() as u64;
            if let Some(document) = &mut document
                && document.push(&bytes)
            {
                spill(service, document)?;
            }
        }
        let Some(mut document) = document else { continue };
        if documents.len() == MOST_PARTS {
            return Err(malformed(&format!("it has more than {MOST_PARTS} files")));
        }
        spill(service, &mut document)?;
        documents.push(document);
    }
    if documents.is_empty() { Err(malformed(&"it has no file")) } else { Ok(documents) }
}
