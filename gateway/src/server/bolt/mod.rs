//! Bolt 4.0 to 5.4: connections and their framing.
//!
//! A connection reads and writes on the async workers, and answers on a blocking thread of its own.
//! Reading runs ahead, so a RESET or a closed socket stops a query that is running.

mod conversation;
mod decode;
mod encode;
mod result;
mod version;
mod websocket;

use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::sync::mpsc;
use tokio::time::timeout;

use super::connection::{Connection, GREETING, Transport};
use super::quota::Permit;
use super::refusal::Refusal;
use super::{Service, locked};
use crate::Cancel;
use conversation::{Conversation, RESET};

const MAGIC: [u8; 4] = [0x60, 0x60, 0xB0, 0x17];

/// How long a client's messages may be until it has logged on.
const LOGON_MESSAGE: usize = 64 << 10;
/// How many requests may wait, and how many chunks of replies.
const REQUESTS_AHEAD: usize = 64;
const REPLIES_AHEAD: usize = 2;
/// How often an empty chunk is sent while no more requests are read.
const HEARTBEAT: Duration = Duration::from_millis(250);

/// A request with its room in memory, or why it was not kept.
type Message = Result<(Vec<u8>, Permit), Refusal>;

/// What the reading side tells the answering side out of turn.
#[derive(Default)]
struct Interrupts {
    /// The RESETs that have been read and not answered. Until then every request is ignored.
    resets: usize,
    cancel: Cancel,
}

/// Stops the connection's query when the connection ends.
struct Hangup(Arc<Mutex<Interrupts>>);

impl Drop for Hangup {
    fn drop(&mut self) {
        let mut interrupts = locked(&self.0);
        interrupts.resets = usize::MAX;
        interrupts.cancel.cancel();
    }
}

pub(super) async fn converse(service: Arc<Service>, connection: Connection) -> io::Result<()> {
    let Connection { stream, peer, own_address, refusal } = connection;
    let open = async {
        let mut stream = BufReader::new(stream);
        match stream.fill_buf().await?.starts_with(b"G") {
            true => websocket::accept(&service, stream).await,
            false => Ok((Box::new(stream) as Box<dyn Transport>, None)),
        }
    };
    let (stream, unknown_host) = timeout(GREETING, open).await??;
    let (mut reader, mut writer) = tokio::io::split(stream);
    let (reply, mut replies) = mpsc::channel(REPLIES_AHEAD);
    let hangup = Hangup(Arc::default());

    // A stranger costs no thread and little memory.
    let log_on = async {
        let mut handshake = [0; 20];
        reader.read_exact(&mut handshake).await?;
        let version = handshake.strip_prefix(&MAGIC).and_then(version::choose);
        writer.write_all(&version.map_or([0; 4], |(major, minor)| [0, 0, minor, major])).await?;
        writer.flush().await?;
        let version = version.ok_or(io::ErrorKind::Unsupported)?;
        let (client, interrupts) = (peer.address, hangup.0.clone());
        let link =
            conversation::Link { version, client, own_address, unknown_host, interrupts, reply };
        let mut conversation = Conversation::new(service.clone(), link);
        while !conversation.is_logged_on() {
            let message = read_message(&mut reader, Some(LOGON_MESSAGE), &service).await?;
            let message = refusal.clone().map_or(message, Err);
            conversation.screen(&message).await;
            let goes_on = conversation.answer(message);
            writer.write_all(&conversation.take_replies()).await?;
            writer.flush().await?;
            goes_on.then_some(()).ok_or(io::ErrorKind::PermissionDenied)?;
        }
        io::Result::Ok((conversation, version))
    };
    let (conversation, version) = timeout(GREETING, log_on).await??;

    let (request, requests) = mpsc::channel(REQUESTS_AHEAD);
    tokio::task::spawn_blocking(move || conversation.run(requests));
    let read = async {
        loop {
            let message = read_message(&mut reader, None, &service).await?;
            if message.as_ref().is_ok_and(|(bytes, _)| *bytes == [0xB0, RESET]) {
                let mut interrupts = locked(&hangup.0);
                interrupts.resets += 1;
                interrupts.cancel.cancel();
            }
            if request.send(message).await.is_err() {
                // The last replies are still to be written.
                std::future::pending::<()>().await;
            }
        }
    };
    let write = async {
        loop {
            // While the reader waits for room, only a write that fails shows that the client has left.
            let bytes = match timeout(HEARTBEAT, replies.recv()).await {
                Ok(Some(bytes)) => bytes,
                Ok(None) => return Ok(()),
                Err(_) if request.capacity() == 0 && version >= (4, 1) => vec![0, 0],
                Err(_) => continue,
            };
            writer.write_all(&bytes).await?;
            writer.flush().await?;
        }
    };
    tokio::select! {
        ended = read => ended,
        ended = write => ended,
        () = service.stopping() => Ok(()),
    }
}

/// The next message. One that is refused is still read to its end.
async fn read_message(
    reader: &mut (impl AsyncRead + Unpin),
    stranger_limit: Option<usize>,
    service: &Service,
) -> io::Result<Message> {
    let (mut bytes, mut held, mut size) = (Vec::new(), service.requests.open(), 0usize);
    let (mut verdict, idle_time) = (Ok(()), service.options.idle_time());
    loop {
        // Half a message holds its room, so the rest must not be long in coming.
        let length = match size {
            0 => reader.read_u16().await?,
            _ => timeout(idle_time, reader.read_u16()).await??,
        };
        let length = usize::from(length);
        size = size.saturating_add(length);
        // An empty chunk ends a message, and between messages it only keeps the connection alive.
        if length == 0 && size > 0 {
            return Ok(verdict.map(|()| (bytes, held)));
        }
        verdict = verdict.and_then(|()| match stranger_limit.filter(|most| size > *most) {
            Some(most) => Err(Refusal::bad_request(format!(
                "before logon, a message has a limit of {most} bytes"
            ))),
            None => service.hold(size, &mut held),
        });
        if verdict.is_err() {
            (bytes, held) = (Vec::new(), service.requests.open());
        }
        let start = bytes.len();
        bytes.resize(start + length, 0);
        timeout(idle_time, reader.read_exact(&mut bytes[start..])).await??;
    }
}
