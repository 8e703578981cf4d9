//! Streams a response from a blocking thread to its connection, with back-pressure.
//!
//! The status goes out with the first chunk, so any error before that gets a proper one, and an
//! answer of one chunk is one write with its length. The query is cancelled when the request or its
//! body is dropped, which is what happens when the client goes away.
//!
//! The answer of a write is not streamed. It is held until it is whole, and then the write is committed.

use std::io::{self, Write};
use std::mem;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use axum::body::{Body, Bytes};
use axum::http::{HeaderName, HeaderValue, StatusCode, header};
use axum::response::Response;
use flate2::Compression;
use flate2::write::GzEncoder;
use http_body::Frame;
use percent_encoding::{CONTROLS, utf8_percent_encode};
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use tokio::sync::mpsc::error::{SendTimeoutError, TrySendError};

use crate::query::answer_memory::AnswerMemory;
use crate::query::output::CHUNK;
use crate::server::POLL;
use crate::server::queries::Running;
use crate::server::refusal::Refusal;
use crate::{Cancel, Error, ErrorKind, QueryOptions, Result, Transaction};

/// How many chunks a query may be ahead of its client.
const AHEAD: usize = 4;
/// A shorter answer is not worth compressing.
const LEAST_COMPRESSED: usize = 256;

/// The first piece brings the status and the headers.
type Message = (Option<Response<()>>, Piece);

enum Piece {
    More(Vec<u8>),
    Last(Vec<u8>),
    /// What ends an answer that has failed midway.
    CutOff(Vec<u8>),
    Refused(Refusal),
}

/// The two ends of a response to a query with these options.
pub(crate) fn channel(options: &QueryOptions, takes_gzip: bool) -> (Responder, Chunks) {
    let (sender, receiver) = mpsc::channel(AHEAD);
    let deadline = options.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
    let (head, cancel) = (Some(Response::new(())), options.cancel.clone());
    let responder = Responder {
        sender,
        deadline,
        cancel,
        running: None,
        head,
        takes_gzip,
        gzip: None,
        write: None,
        held: None,
        is_committed: false,
    };
    (
        responder,
        Chunks { receiver, cancel: options.cancel.clone(), state: State::Open, first: None },
    )
}

/// The query's end of the stream.
pub(crate) struct Responder {
    sender: mpsc::Sender<Message>,
    deadline: Option<Instant>,
    cancel: Cancel,
    /// The query's place in the list. It goes before the last piece does, so that it is free for
    /// the client's next query.
    pub running: Option<Running>,
    /// The status and the headers, until they go out.
    head: Option<Response<()>>,
    takes_gzip: bool,
    gzip: Option<Box<GzEncoder<Vec<u8>>>>,
    /// A write that waits for its answer, and that answer so far.
    write: Option<Transaction>,
    held: Option<(Vec<u8>, AnswerMemory)>,
    is_committed: bool,
}

impl Responder {
    /// Says what kind of response follows.
    pub fn start(&mut self, status: StatusCode, content_type: &'static str) {
        if let Some(head) = &mut self.head {
            *head.status_mut() = status;
            let text = HeaderValue::from_static;
            head.headers_mut().insert(header::CONTENT_TYPE, text(content_type));
            head.headers_mut().insert(header::VARY, text("Accept, Accept-Encoding"));
        }
    }

    pub fn add_header(&mut self, name: HeaderName, value: &str) {
        let value = utf8_percent_encode(value, CONTROLS).to_string();
        if let (Some(head), Ok(value)) = (&mut self.head, value.try_into()) {
            head.headers_mut().insert(name, value);
        }
    }

    /// Lets a client that keeps reading take as long as it needs.
    pub fn lift_deadline(&mut self) {
        self.deadline = None;
    }

    /// What sends the bytes that are written to it.
    pub fn writer(&mut self) -> ChunkWriter<'_> {
        ChunkWriter { responder: Some(self), chunk: Vec::new() }
    }

    /// Whether the status has gone out.
    pub fn has_sent(&self) -> bool {
        self.head.is_none()
    }

    /// Holds back all chunks until a write is committed. A failure before that rolls it back.
    pub fn hold(&mut self, write: Transaction, memory: AnswerMemory) {
        (self.write, self.held) = (Some(write), Some((Vec::new(), memory)));
    }

    /// Commits the write that is held, if any. Call it too after committing any other: from then on
    /// neither the time-out nor a cancellation cuts the response off.
    pub fn commit(&mut self) -> Result<()> {
        self.write.take().map_or(Ok(()), Transaction::commit).map(|()| self.is_committed = true)
    }

    /// Drops the write that is held and its answer so far, and tells whether there were any.
    pub fn roll_back(&mut self) -> bool {
        self.write = None;
        self.held.take().is_some()
    }

    /// Sends a chunk that is not the last.
    pub fn send(&mut self, chunk: Vec<u8>) -> Result<()> {
        if let Some((held, memory)) = &mut self.held {
            return memory.grow_to(held.len() + chunk.len()).map(|()| held.extend(chunk));
        }
        let chunk = self.pack(chunk, GzEncoder::flush)?;
        self.deliver(Piece::More(chunk))
    }

    /// Sends and empties a buffer, once it has a chunk.
    pub fn send_if_full(&mut self, out: &mut Vec<u8>) -> Result<()> {
        if out.len() >= CHUNK { self.send(mem::take(out)) } else { Ok(()) }
    }

    /// Sends the last chunk.
    pub fn finish(&mut self, mut chunk: Vec<u8>) -> Result<(), Refusal> {
        if let Some((mut held, _)) = self.held.take() {
            held.append(&mut chunk);
            chunk = held;
            self.commit()?;
        }
        let chunk = self.pack(chunk, GzEncoder::try_finish)?;
        self.running = None;
        Ok(self.deliver(Piece::Last(chunk))?)
    }

    /// Sends a response without a body.
    pub fn finish_empty(&mut self, status: StatusCode) -> Result<(), Refusal> {
        self.head.iter_mut().for_each(|head| *head.status_mut() = status);
        self.finish(Vec::new())
    }

    /// Sends an error in place of the response, or cuts off one that has started.
    pub fn fail(&mut self, refusal: Refusal) {
        self.roll_back();
        if let Some(mut running) = self.running.take() {
            running.fail(&refusal);
        }
        let piece = match self.has_sent() {
            true => self.pack(cut_off(&refusal.message), GzEncoder::flush).map(Piece::CutOff),
            false => Ok(Piece::Refused(refusal)),
        };
        // This fails only if nobody is listening.
        let _ = piece.and_then(|piece| self.deliver(piece));
    }

    /// Compresses a chunk if the client likes that.
    fn pack(
        &mut self,
        chunk: Vec<u8>,
        end: fn(&mut GzEncoder<Vec<u8>>) -> io::Result<()>,
    ) -> Result<Vec<u8>> {
        if let Some(head) = &mut self.head
            && self.takes_gzip
            && chunk.len() >= LEAST_COMPRESSED
        {
            head.headers_mut().insert(header::CONTENT_ENCODING, HeaderValue::from_static("gzip"));
            self.gzip = Some(Box::new(GzEncoder::new(Vec::new(), Compression::fast())));
        }
        let Some(gzip) = &mut self.gzip else { return Ok(chunk) };
        let packed = gzip.write_all(&chunk).and_then(|()| end(gzip));
        packed.map(|()| mem::take(gzip.get_mut())).map_err(|why| Error::io("cannot compress", why))
    }

    /// Waits for a slow client, but not once the query is cancelled or out of time.
    fn deliver(&mut self, piece: Piece) -> Result<()> {
        let mut message = match self.sender.try_send((self.head.take(), piece)) {
            Ok(()) => return Ok(()),
            Err(TrySendError::Full(message)) => message,
            Err(TrySendError::Closed(_)) => return Err(unread()),
        };
        // The grace lets a client that keeps up hear of a time-out.
        let is_late = |deadline: Instant| deadline.elapsed() > Duration::from_millis(300);
        loop {
            message = match Handle::current().block_on(self.sender.send_timeout(message, POLL)) {
                Ok(()) => return Ok(()),
                Err(SendTimeoutError::Timeout(message))
                    if self.is_committed
                        || !(self.cancel.is_cancelled() || self.deadline.is_some_and(is_late)) =>
                {
                    message
                }
                Err(_) => return Err(unread()),
            };
        }
    }
}

pub(crate) struct ChunkWriter<'a> {
    responder: Option<&'a mut Responder>,
    chunk: Vec<u8>,
}

impl ChunkWriter<'_> {
    /// Makes it send nothing more.
    pub fn close(&mut self) {
        self.responder = None;
    }
}

impl Write for ChunkWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.chunk.extend_from_slice(bytes);
        if self.chunk.len() >= CHUNK { self.flush() } else { Ok(()) }.map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let responder = self.responder.as_mut().ok_or(io::ErrorKind::BrokenPipe)?;
        responder.send(mem::take(&mut self.chunk)).map_err(io::Error::other)
    }
}

/// What ends a query whose answer cannot be sent.
pub(crate) fn unread() -> Error {
    Error::new(ErrorKind::Cancelled, "the client stopped reading")
}

/// Adds a member to the JSON object with which `text` ends.
pub(crate) fn add_member(text: &mut Vec<u8>, key: &str, value: &serde_json::Value) {
    text.truncate(text.iter().rposition(|&byte| byte == b'}').unwrap_or(text.len()));
    text.extend_from_slice(format!(",\"{key}\":{value}}}").as_bytes());
}

/// The client's end of the stream.
pub(crate) struct Chunks {
    receiver: mpsc::Receiver<Message>,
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

impl Chunks {
    /// Waits for the first piece.
    pub async fn into_response(mut self) -> Result<Response, Refusal> {
        match self.receiver.recv().await {
            Some((Some(head), Piece::Last(whole))) => Ok(head.map(|()| Body::from(whole))),
            Some((Some(head), Piece::More(first))) => {
                self.first = Some(first);
                Ok(head.map(|()| Body::new(self)))
            }
            Some((_, Piece::Refused(refusal))) => Err(refusal),
            _ => Err(Refusal::internal()),
        }
    }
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
            (None, State::Open) => ready!(self.receiver.poll_recv(context)).map(|(_, piece)| piece),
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
            Some(Piece::CutOff(chunk)) => (chunk, State::Failing),
            Some(Piece::Refused(_)) | None => (cut_off("the query was stopped"), State::Failing),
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
