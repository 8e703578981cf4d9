//! Runs a query on a blocking thread and streams its answer, with back-pressure.
//!
//! The status goes out with the first chunk, so any error before that gets a proper one, and an
//! answer of one chunk is one write with its length. The query is cancelled when the request or its
//! body is dropped, which is what happens when the client goes away.

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};
use std::{io, mem};

use axum::body::{Body, Bytes};
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::Response;
use http_body::Frame;
use tokio::runtime::Handle;
use tokio::sync::mpsc::{self, error::TrySendError};

use super::Service;
use super::refusal::Refusal;
use crate::output::Ending;
use crate::{Answer, Cancel, Error, ErrorKind, Language, QueryOptions, Result};

/// How many chunks a query may be ahead of its client.
const AHEAD: usize = 4;

pub(super) struct Job {
    pub language: Language,
    pub text: String,
    pub options: QueryOptions,
    pub content_type: &'static str,
}

enum Piece {
    More(Vec<u8>),
    Last(Vec<u8>),
    Failed(Error),
}

/// The query's end of the stream.
pub(super) struct Outlet {
    sender: mpsc::Sender<Piece>,
    runtime: Handle,
    deadline: Option<Instant>,
    has_sent: bool,
}

impl Outlet {
    /// Sends a chunk that is not the last.
    pub fn send(&mut self, chunk: Vec<u8>) -> Result<()> {
        self.has_sent = true;
        self.deliver(Piece::More(chunk))
    }

    /// Whether the status has gone out.
    pub fn has_sent(&self) -> bool {
        self.has_sent
    }

    /// Waits for a slow client, but not past the query's time-out.
    fn deliver(&self, piece: Piece) -> Result<()> {
        let delivered = match (self.sender.try_send(piece), self.deadline) {
            (Err(TrySendError::Full(piece)), None) => self.sender.blocking_send(piece).is_ok(),
            (Err(TrySendError::Full(piece)), Some(deadline)) => {
                // The grace lets a client that keeps up hear of a time-out.
                let patience =
                    deadline.saturating_duration_since(Instant::now()) + Duration::from_secs(1);
                self.runtime.block_on(self.sender.send_timeout(piece, patience)).is_ok()
            }
            (sent, _) => sent.is_ok(),
        };
        delivered
            .then_some(())
            .ok_or_else(|| Error::new(ErrorKind::Cancelled, "the client stopped reading"))
    }
}

/// The usual way to end an answer: with its last chunk, or cut off by its error.
pub(super) fn last_chunk(Ending { rest, error }: Ending) -> Result<Vec<u8>> {
    error.map_or(Ok(rest), Err)
}

/// Adds a member to the JSON object with which `text` ends.
pub(super) fn add_member(text: &mut Vec<u8>, key: &str, value: &serde_json::Value) {
    text.truncate(text.iter().rposition(|&byte| byte == b'}').unwrap_or(text.len()));
    text.extend_from_slice(format!(",\"{key}\":{value}}}").as_bytes());
}

/// Runs the job. `encode` sends all chunks of the answer but the last, which it returns.
pub(super) async fn respond(
    service: &Service,
    job: Job,
    encode: impl FnOnce(&mut Answer, &mut Outlet) -> Result<Vec<u8>> + Send + 'static,
) -> Result<Response, Refusal> {
    let Job { language, text, options, content_type } = job;
    let (sender, receiver) = mpsc::channel(AHEAD);
    let mut chunks =
        Chunks { receiver, cancel: options.cancel.clone(), state: State::Open, first: None };
    let deadline = options.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
    let mut outlet = Outlet { sender, runtime: Handle::current(), deadline, has_sent: false };
    let database = service.database.clone();
    tokio::task::spawn_blocking(move || {
        // The answer outlives the last piece, so that the client does not wait while it is freed.
        let mut answer = None;
        let last = database
            .query(language, &text, &options)
            .and_then(|started| encode(answer.insert(started), &mut outlet));
        // This fails only if nobody is listening.
        let _ = outlet.deliver(last.map_or_else(Piece::Failed, Piece::Last));
    });

    let body = match chunks.receiver.recv().await {
        Some(Piece::Last(whole)) => Body::from(whole),
        Some(Piece::More(first)) => {
            chunks.first = Some(first);
            Body::new(chunks)
        }
        Some(Piece::Failed(error)) => return Err(error.into()),
        None => {
            let message = "the query ended with an internal error; the server's log has more";
            return Err(Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, message));
        }
    };
    let mut response = Response::new(body);
    response.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_static(content_type));
    response.headers_mut().insert(header::VARY, HeaderValue::from_static("Accept"));
    Ok(response)
}

/// The client's end of the stream.
struct Chunks {
    receiver: mpsc::Receiver<Piece>,
    cancel: Cancel,
    first: Option<Vec<u8>>,
    state: State,
}

enum State {
    Open,
    Complete,
    /// The reason for a failure has been queued, and is yet to be flushed.
    Failing,
    Failed,
}

impl http_body::Body for Chunks {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let piece = match (mem::take(&mut self.first), &self.state) {
            (Some(first), _) => Some(Piece::More(first)),
            (None, State::Open) => ready!(self.receiver.poll_recv(context)),
            (None, State::Complete) => return Poll::Ready(None),
            (None, State::Failing) => {
                self.state = State::Failed;
                context.waker().wake_by_ref();
                return Poll::Pending;
            }
            // An error closes the connection without the chunk that ends a body.
            (None, State::Failed) => return Poll::Ready(Some(Err(io::Error::other("cut off")))),
        };
        let (chunk, state) = match piece {
            Some(Piece::More(chunk)) => (chunk, State::Open),
            Some(Piece::Last(chunk)) => (chunk, State::Complete),
            Some(Piece::Failed(error)) => (cut_off(&error.to_string()), State::Failing),
            None => (cut_off("the query was stopped"), State::Failing),
        };
        self.state = state;
        Poll::Ready(Some(Ok(Frame::data(chunk.into()))))
    }

    fn is_end_stream(&self) -> bool {
        matches!(self.state, State::Complete)
    }
}

impl Drop for Chunks {
    fn drop(&mut self) {
        self.cancel.cancel();
    }
}

/// The last line of an answer that failed. HTTP/1.0 has no chunks whose lack would show that, so its
/// unclosed quote also makes the text invalid in its format.
fn cut_off(reason: &str) -> Vec<u8> {
    format!("\n\"error: this answer is cut off: {}\n", reason.replace('"', "'")).into_bytes()
}
