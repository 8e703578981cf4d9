//! Bolt for browsers: the same bytes, in the binary messages of a WebSocket.

use std::future::ready;
use std::io;

use async_tungstenite::tungstenite::handshake::server::{Request, Response};
use async_tungstenite::tungstenite::protocol::WebSocketConfig;
use async_tungstenite::{ByteReader, ByteWriter};
use futures_util::TryStreamExt;

use crate::server::Service;
use crate::server::connection::Transport;
use crate::server::refusal::Refusal;

/// A message is held whole, even a stranger's. Drivers send one for each chunk of Bolt, or for less.
const LONGEST_MESSAGE: usize = 1 << 20;
const READ_BUFFER: usize = 8 << 10;

/// Answers the request that opens a WebSocket, unless that is from a page that HTTP would refuse. It also gives
/// the refusal for a client that then logs on without a password, if there is one.
pub async fn accept(
    service: &Service,
    stream: impl Transport + 'static,
) -> io::Result<(Box<dyn Transport>, Option<Refusal>)> {
    let mut unknown_host = None;
    let screen = |request: &Request, response: Response| {
        unknown_host = service.check_host(request.headers()).err();
        service.check_origin(request.headers()).map(|()| response).map_err(|refusal| {
            let mut response = axum::http::Response::new(Some(refusal.message));
            *response.status_mut() = refusal.status;
            response
        })
    };
    let limits = WebSocketConfig::default()
        .read_buffer_size(READ_BUFFER)
        .max_frame_size(Some(LONGEST_MESSAGE))
        .max_message_size(Some(LONGEST_MESSAGE));
    let opened =
        async_tungstenite::tokio::accept_hdr_async_with_config(stream, screen, Some(limits));
    let (sender, receiver) = opened.await.map_err(io::Error::other)?.split();
    // The reader would take a ping for data, and an empty message for the end.
    let data = receiver.try_filter(|message| ready(message.is_binary() && !message.is_empty()));
    Ok((Box::new(tokio::io::join(ByteReader::new(data), ByteWriter::new(sender))), unknown_host))
}
