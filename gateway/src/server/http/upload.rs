//! Receiving an upload: its bytes go to the disk as they come, within `--max-upload`.

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, ready};

use axum::body::{Body, Bytes};
use axum::extract::multipart::Field;
use axum::extract::{FromRequest, Multipart, Request};
use axum::http::StatusCode;
use http_body::Frame;
use triskel_formats::import::Format;

use super::request::{self, Head, in_time};
use crate::import::upload::{Document, check_size};
use crate::remote::media_type;
use crate::server::quota::Permit;
use crate::server::refusal::Refusal;
use crate::server::{Service, locked};

pub(crate) const MULTIPART: &str = "multipart/form-data";
const MOST_PARTS: usize = 500;
/// How many bytes the parser of forms gets at a time.
const SLICE: usize = 16 << 10;

pub(crate) fn check_length(service: &Service, length: u64) -> Result<(), Refusal> {
    check_size(length, service.options.max_upload)
        .map_err(|error| Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, error.to_string()))
}

/// The folder of the database that a request may write to. A slow upload does not keep that from being dropped.
pub(crate) fn folder(service: &Service, head: &Head) -> Result<PathBuf, Refusal> {
    tokio::task::block_in_place(|| {
        let grant = service.rights(&head.principal)?.graph(head.database_name().as_deref())?;
        grant.check_write().map(|()| grant.database.path.clone())
    })
}

fn spill(folder: &Path, document: &mut Document) -> Result<(), Refusal> {
    Ok(tokio::task::block_in_place(|| document.spill(folder))?)
}

/// A body that is one document.
pub(crate) async fn receive(
    service: &Service,
    folder: &Path,
    mut body: Body,
    format: Option<Format>,
) -> Result<Document, Refusal> {
    let (mut document, mut length) = (Document::new("the upload", format), 0);
    while let Some(bytes) = request::next_bytes(&mut body).await? {
        length += bytes.len() as u64;
        check_length(service, length)?;
        if document.push(&bytes) {
            spill(folder, &mut document)?;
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

/// A multipart body, which is read within the limit on uploads.
pub(crate) struct Form {
    parts: Multipart,
    meter: Arc<Mutex<Meter>>,
}

/// A file or a field of a form.
pub(crate) struct Part<'a> {
    pub field: Field<'a>,
    meter: &'a Mutex<Meter>,
}

pub(crate) fn bad_form(why: impl Display) -> Refusal {
    Refusal::bad_request(format!("the form is bad: {why}"))
}

/// Why the parser has failed, which may be that it was given no more.
fn failure(meter: &Mutex<Meter>, why: impl Display) -> Refusal {
    locked(meter).refusal.take().unwrap_or_else(|| bad_form(why))
}

impl Form {
    pub async fn open(service: &Arc<Service>, request: Request) -> Result<Self, Refusal> {
        let meter = Meter { given: 0, handed_on: 0, held: service.requests.open(), refusal: None };
        let meter = Arc::new(Mutex::new(meter));
        let request = request.map(|body| {
            let (service, meter) = (service.clone(), meter.clone());
            Body::new(Throttled { body, rest: Bytes::new(), is_resting: false, service, meter })
        });
        Ok(Self { parts: Multipart::from_request(request, &()).await.map_err(bad_form)?, meter })
    }

    pub async fn next(&mut self) -> Result<Option<Part<'_>>, Refusal> {
        let Self { parts, meter } = self;
        let field = in_time(parts.next_field()).await?.map_err(|why| failure(meter, why))?;
        Ok(field.map(|field| Part { field, meter }))
    }
}

impl Part<'_> {
    pub async fn next_bytes(&mut self) -> Result<Option<Bytes>, Refusal> {
        let bytes = in_time(self.field.chunk()).await?.map_err(|why| failure(self.meter, why))?;
        Ok(bytes.inspect(|bytes| locked(self.meter).handed_on += bytes.len() as u64))
    }
}

/// A document for each file of a form, or for each field that says that it is RDF.
pub(crate) async fn receive_parts(
    service: &Arc<Service>,
    folder: &Path,
    request: Request,
) -> Result<Vec<Document>, Refusal> {
    let (mut form, mut documents) = (Form::open(service, request).await?, Vec::new());
    while let Some(mut part) = form.next().await? {
        let field = &part.field;
        let format = Format::of_media_type(&media_type(field.content_type().unwrap_or_default()));
        let mut document =
            field.file_name().or(format.and(field.name())).map(|name| Document::new(name, format));
        while let Some(bytes) = part.next_bytes().await? {
            if let Some(document) = &mut document
                && document.push(&bytes)
            {
                spill(folder, document)?;
            }
        }
        let Some(mut document) = document else { continue };
        if documents.len() == MOST_PARTS {
            return Err(bad_form(format!("it has more than {MOST_PARTS} files")));
        }
        spill(folder, &mut document)?;
        documents.push(document);
    }
    if documents.is_empty() { Err(bad_form("it has no file")) } else { Ok(documents) }
}
