//! Calls that may block for ever, made on a thread of their own so that their caller can be cancelled.
//!
//! Standard input and other servers may stay silent. Such a wait must not hold a thread of the pool.

use std::io::{self, BufRead, Cursor, Read};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::Duration;

use crate::Cancel;

const POLL: Duration = Duration::from_millis(50);
/// The most bytes of a chunk, and how many chunks are read ahead.
const CHUNK: usize = 64 << 10;
const AHEAD: usize = 16;

/// The messages of some work on another thread.
pub(crate) struct Background<T>(Receiver<T>, Cancel);

impl<T: Send + 'static> Background<T> {
    pub fn start(
        cancel: &Cancel,
        work: impl FnOnce(SyncSender<T>) + Send + 'static,
    ) -> io::Result<Self> {
        let (sender, receiver) = sync_channel(AHEAD);
        std::thread::Builder::new().name("reader".to_owned()).spawn(|| work(sender))?;
        Ok(Self(receiver, cancel.clone()))
    }

    pub fn receive(&self) -> io::Result<T> {
        while !self.1.is_cancelled() {
            match self.0.recv_timeout(POLL) {
                Ok(message) => return Ok(message),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        Err(io::Error::other("the request was stopped"))
    }
}

/// A reader that fails once it is cancelled. When it is dropped, its thread ends with the next bytes.
pub(crate) struct CancellableReader {
    /// An empty chunk is the end, after which this is `None`.
    chunks: Option<Background<io::Result<Vec<u8>>>>,
    chunk: Cursor<Vec<u8>>,
}

impl CancellableReader {
    pub fn new(mut source: impl Read + Send + 'static, cancel: &Cancel) -> io::Result<Self> {
        let chunks = Background::start(cancel, move |sender| {
            let (mut buffer, mut goes_on) = (vec![0; CHUNK], true);
            while goes_on {
                let chunk = match source.read(&mut buffer) {
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                    read => read.map(|count| buffer[..count].to_vec()),
                };
                goes_on =
                    chunk.as_ref().is_ok_and(|it| !it.is_empty()) & sender.send(chunk).is_ok();
            }
        });
        Ok(Self { chunks: Some(chunks?), chunk: Cursor::default() })
    }
}

impl Read for CancellableReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let (true, Some(chunks)) = (self.chunk.fill_buf()?.is_empty(), &self.chunks) {
            self.chunk = Cursor::new(chunks.receive()??);
            self.chunks.take_if(|_| self.chunk.get_ref().is_empty());
        }
        self.chunk.read(buffer)
    }
}
