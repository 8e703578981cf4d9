//! A request on a thread of its own, so that a query can stop while another server is silent.

use std::io::{self, Cursor, Read};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

use super::Document;
use crate::Cancel;

const POLL: Duration = Duration::from_millis(100);
const PIECE: usize = 64 << 10;

fn receive<T>(receiver: &Receiver<T>, cancel: &Cancel) -> io::Result<T> {
    while !cancel.is_cancelled() {
        match receiver.recv_timeout(POLL) {
            Ok(message) => return Ok(message),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    Err(io::Error::other("the request was stopped"))
}

/// A body whose pieces come from the thread. An empty one ends it.
struct Body {
    pieces: Option<Receiver<io::Result<Vec<u8>>>>,
    piece: Cursor<Vec<u8>>,
    cancel: Cancel,
}

impl Read for Body {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let is_used_up = self.piece.position() == self.piece.get_ref().len() as u64;
        if let Some(pieces) = self.pieces.as_ref().filter(|_| is_used_up) {
            self.piece = Cursor::new(receive(pieces, &self.cancel)??);
            self.pieces.take_if(|_| self.piece.get_ref().is_empty());
        }
        self.piece.read(buffer)
    }
}

/// Gets a document. Once nobody reads it, the thread ends with the next bytes or at its time-out.
pub(super) fn fetch(
    send: impl FnOnce() -> Result<Document, String> + Send + 'static,
    cancel: &Cancel,
) -> Result<Document, String> {
    let (head, heads) = sync_channel(1);
    let for_body = cancel.clone();
    let relay = move || {
        let (piece, pieces) = sync_channel(2);
        let mut source: Box<dyn Read + Send> =
            Box::new(Body { pieces: Some(pieces), piece: Cursor::default(), cancel: for_body });
        let document = send().map(|mut document| {
            std::mem::swap(&mut document.body, &mut source);
            document
        });
        let mut goes_on = document.is_ok() & head.send(document).is_ok();
        let mut buffer = vec![0; PIECE];
        while goes_on {
            let read = source.read(&mut buffer).map(|count| buffer[..count].to_vec());
            goes_on = read.as_ref().is_ok_and(|bytes| !bytes.is_empty()) & piece.send(read).is_ok();
        }
    };
    let thread = std::thread::Builder::new().name("request".to_owned()).spawn(relay);
    thread.and_then(|_| receive(&heads, cancel)).map_err(|why| why.to_string())?
}
