//! Bolt 5.0 to 5.4: connections and their framing.
//!
//! A connection reads and writes on the async workers, and answers on a blocking thread of its own.
//! Reading runs ahead, so a RESET or a closed socket stops a query that is running.

mod conversation;
mod decode;
mod encode;

use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::tcp::OwnedReadHalf;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Semaphore, mpsc};

use super::request::MAX_BODY;
use super::{Service, locked};
use crate::Cancel;
use conversation::{Conversation, RESET};

const MAGIC: [u8; 4] = [0x60, 0x60, 0xB0, 0x17];
const MAJOR: u8 = 5;
const LATEST_MINOR: u8 = 4;

const MOST_CONNECTIONS: usize = 1000;
/// How long a client may take to log on, and how long its messages may be until then.
const LOGON_TIME: Duration = Duration::from_secs(30);
const LOGON_MESSAGE: usize = 64 << 10;
/// How many requests may wait, and how many chunks of replies.
const REQUESTS_AHEAD: usize = 64;
const REPLIES_AHEAD: usize = 2;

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

pub(super) async fn accept(service: Arc<Service>, listener: TcpListener) {
    let places = Arc::new(Semaphore::new(MOST_CONNECTIONS));
    let mut number = 0;
    while let Ok(place) = places.clone().acquire_owned().await {
        match listener.accept().await {
            Ok((stream, _)) => {
                number += 1;
                let connection = converse(service.clone(), stream, number);
                // A failure here is the client's going away, which needs no answer.
                tokio::spawn(async move { (connection.await.ok(), place) });
            }
            // Running out of file descriptors passes when a connection closes.
            Err(_) => tokio::time::sleep(Duration::from_millis(100)).await,
        }
    }
}

/// The latest version that a client's four offers allow, taking them in its order.
fn choose_version(offers: &[u8]) -> Option<u8> {
    offers.as_chunks().0.iter().find_map(|&[_, range, minor, major]| {
        (major == MAJOR && minor.saturating_sub(range) <= LATEST_MINOR)
            .then(|| minor.min(LATEST_MINOR))
    })
}

async fn converse(service: Arc<Service>, stream: TcpStream, number: u64) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let address = stream.local_addr()?;
    let (reader, mut writer) = stream.into_split();
    let mut reader = BufReader::new(reader);
    let (reply, mut replies) = mpsc::channel(REPLIES_AHEAD);
    let hangup = Hangup(Arc::default());

    // A stranger costs no thread and little memory.
    let log_on = async {
        let mut handshake = [0; 20];
        reader.read_exact(&mut handshake).await?;
        let minor = handshake.strip_prefix(&MAGIC).and_then(choose_version);
        writer.write_all(&minor.map_or([0; 4], |minor| [0, 0, minor, MAJOR])).await?;
        let minor = minor.ok_or(io::ErrorKind::Unsupported)?;
        let link =
            conversation::Link { minor, number, address, interrupts: hangup.0.clone(), reply };
        let mut conversation = Conversation::new(service, link);
        while !conversation.is_logged_on() {
            let goes_on = conversation.answer(&read_message(&mut reader, LOGON_MESSAGE).await?);
            writer.write_all(&conversation.take_replies()).await?;
            goes_on.then_some(()).ok_or(io::ErrorKind::PermissionDenied)?;
        }
        io::Result::Ok(conversation)
    };
    let conversation = tokio::time::timeout(LOGON_TIME, log_on).await??;

    let (request, requests) = mpsc::channel(REQUESTS_AHEAD);
    tokio::task::spawn_blocking(move || conversation.run(requests));
    let read = async {
        loop {
            let message = read_message(&mut reader, MAX_BODY).await?;
            if message == [0xB0, RESET] {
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
        while let Some(bytes) = replies.recv().await {
            writer.write_all(&bytes).await?;
        }
        Ok(())
    };
    tokio::select! {
        ended = read => ended,
        ended = write => ended,
    }
}

/// The next message. One that is over the limit is read to its end, and comes back empty.
async fn read_message(reader: &mut BufReader<OwnedReadHalf>, limit: usize) -> io::Result<Vec<u8>> {
    let (mut message, mut size) = (Vec::new(), 0);
    loop {
        let length = usize::from(reader.read_u16().await?);
        size += length;
        if size > limit {
            message.clear();
        }
        // An empty chunk ends a message, and between messages it only keeps the connection alive.
        if length == 0 && size > 0 {
            return Ok(message);
        }
        let start = message.len();
        message.resize(start + length, 0);
        reader.read_exact(&mut message[start..]).await?;
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_first_offer_that_fits_decides_the_version() {
        for (offers, minor) in [
            ([[0, 0, 1, 0xFF], [0, 8, 8, 5], [0, 2, 4, 4], [0, 0, 0, 3]], Some(4)),
            ([[0, 0, 8, 5], [0, 1, 1, 5], [0; 4], [0; 4]], Some(1)),
            ([[0, 2, 8, 5], [0, 0, 4, 4], [0; 4], [0; 4]], None),
        ] {
            assert_eq!(super::choose_version(offers.as_flattened()), minor);
        }
    }
}
