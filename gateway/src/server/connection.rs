//! Connections, whatever their protocol: how many there may be, TLS, and clients that stop reading.

use std::io::{self, IoSlice};
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{Instant, Sleep, sleep, timeout};

use super::Service;
use super::quota::Permit;
use super::refusal::Refusal;

/// How long a new client has for each of the TLS handshake and its first request or logon.
pub(super) const GREETING: Duration = Duration::from_secs(20);
/// How many clients past the limit are told so at one time, and how long each has to ask. Any more
/// are only closed.
pub(super) const MOST_TURNED_AWAY: usize = 64;
const TURNING_AWAY: Duration = Duration::from_secs(2);
/// A connection that is silent for so long is probed, so that one whose client is gone gets closed.
const PROBED_AFTER: Duration = Duration::from_secs(120);
/// A closing connection is read until it has been quiet for the first time, or at most the second.
const LINGER: [Duration; 2] = [Duration::from_millis(100), Duration::from_secs(5)];

pub(super) trait Transport: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Transport for T {}

/// The other end of a connection.
#[derive(Clone, Copy)]
pub(super) struct Peer {
    pub address: SocketAddr,
    pub is_secure: bool,
}

pub(super) struct Connection {
    pub stream: Box<dyn Transport>,
    pub peer: Peer,
    pub own_address: SocketAddr,
    /// What to answer to anything, if the server has too many connections.
    pub refusal: Option<Refusal>,
}

/// Hands each new connection to `speak`, for ever.
pub(super) async fn accept<F: Future<Output = io::Result<()>> + Send + 'static>(
    service: Arc<Service>,
    listener: TcpListener,
    speak: impl Fn(Connection) -> F + Clone + Send + 'static,
) {
    loop {
        let (socket, address) = match listener.accept().await {
            Ok(accepted) => accepted,
            Err(error) => {
                // Running out of file descriptors passes when a connection closes.
                tracing::warn!(%error, "cannot accept a connection");
                sleep(Duration::from_millis(100)).await;
                continue;
            }
        };
        let (place, refusal): (Permit, _) = match service.connections.take(1) {
            Some(place) => (place, None),
            None => {
                let most = service.options.max_connections;
                let limit = format!("{most} connections (--max-connections)");
                let refusal = service.overloaded("connections", &limit);
                let Some(place) = service.turned_away.take(1) else { continue };
                (place, Some(refusal))
            }
        };
        let (service, speak) = (service.clone(), speak.clone());
        tokio::spawn(async move {
            let idle_time = if refusal.is_some() { TURNING_AWAY } else { Duration::MAX };
            let all = async move {
                let connection = open(service, socket, address, refusal).await?;
                speak(connection).await
            };
            if let Ok(Err(error)) = timeout(idle_time, all).await {
                tracing::debug!(client = %address, error = error.to_string(), "connection broken");
            }
            drop(place);
        });
    }
}

async fn open(
    service: Arc<Service>,
    socket: TcpStream,
    address: SocketAddr,
    refusal: Option<Refusal>,
) -> io::Result<Connection> {
    // Without this the end of an answer can wait for an acknowledgement.
    socket.set_nodelay(true)?;
    SockRef::from(&socket).set_tcp_keepalive(&TcpKeepalive::new().with_time(PROBED_AFTER))?;
    let (own_address, idle_time) = (socket.local_addr()?, service.options.idle_time());
    let socket = Socket { socket, idle_time, stall: None, closing: None };
    let stream: Box<dyn Transport> = match &service.tls {
        Some(tls) => Box::new(timeout(GREETING, tls.accept(socket)).await??),
        None => Box::new(socket),
    };
    let peer = Peer { address, is_secure: service.tls.is_some() };
    Ok(Connection { stream, peer, own_address, refusal })
}

/// A socket whose writes fail once the client has read nothing for too long, and that closes gently.
struct Socket {
    socket: TcpStream,
    idle_time: Duration,
    /// Runs while a write is blocked.
    stall: Option<Pin<Box<Sleep>>>,
    /// Runs while it is closing and nothing arrives, but not past the instant.
    closing: Option<(Pin<Box<Sleep>>, Instant)>,
}

impl Socket {
    fn limit_stall<T>(
        &mut self,
        written: Poll<io::Result<T>>,
        cx: &mut Context<'_>,
    ) -> Poll<io::Result<T>> {
        if written.is_ready() {
            self.stall = None;
            return written;
        }
        ready!(self.stall.get_or_insert_with(|| Box::pin(sleep(self.idle_time))).as_mut().poll(cx));
        Poll::Ready(Err(io::Error::new(io::ErrorKind::TimedOut, "the client stopped reading")))
    }
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_read(cx, buffer)
    }
}

impl AsyncWrite for Socket {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.socket).poll_write(cx, bytes);
        self.limit_stall(written, cx)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        pieces: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.socket).poll_write_vectored(cx, pieces);
        self.limit_stall(written, cx)
    }

    fn is_write_vectored(&self) -> bool {
        self.socket.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_flush(cx)
    }

    /// Closing a socket that has unread bytes resets it. A client that is still sending a request
    /// would then never see why that was refused, so the rest is read and dropped.
    fn poll_shutdown(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let Self { socket, closing, .. } = self.get_mut();
        if closing.is_none() {
            ready!(Pin::new(&mut *socket).poll_shutdown(cx))?;
        }
        let start = || (Box::pin(sleep(LINGER[0])), Instant::now() + LINGER[1]);
        let ((quiet, end), mut bytes) = (closing.get_or_insert_with(start), [0; 16 << 10]);
        while Instant::now() < *end {
            let mut buffer = ReadBuf::new(&mut bytes);
            match Pin::new(&mut *socket).poll_read(cx, &mut buffer) {
                Poll::Pending => return quiet.as_mut().poll(cx).map(Ok),
                Poll::Ready(Ok(())) if !buffer.filled().is_empty() => {
                    quiet.as_mut().reset(Instant::now() + LINGER[0]);
                }
                Poll::Ready(_) => break,
            }
        }
        Poll::Ready(Ok(()))
    }
}
