//! Opening a connection between two nodes, and reading its frames.

use super::hello::{Hello, MAX_HELLO_BYTES, PREAMBLE, Welcome, check_preamble};
use super::route::Route;
use crate::transport::wire::{self, Lane};
use leasehold_specs::NodeId;
use serde::{Serialize, de::DeserializeOwned};
use std::collections::BTreeMap;
use std::io;
use std::time::Duration;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;

/// Each end shows that it is alive this often. TCP alone can take minutes to notice a dead path.
pub(super) const KEEP_ALIVE: Duration = Duration::from_millis(500);

const READ_BYTES: usize = 64 << 10;

pub(super) trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<S: AsyncRead + AsyncWrite + Send + Unpin> Stream for S {}

/// Whether one end turned the other away, which calling again at once will not cure.
pub(super) fn is_refusal(error: &io::Error) -> bool {
    use io::ErrorKind::{InvalidData, PermissionDenied};
    matches!(error.kind(), PermissionDenied | InvalidData)
}

/// This node's end of every connection.
pub(super) struct Endpoint {
    pub(super) hello: Hello,
    pub(super) routes: BTreeMap<NodeId, Route>,
    /// A connection that is silent for this long is taken for dead.
    pub(super) patience: Duration,
    #[cfg(feature = "tls")]
    pub(super) tls: Option<crate::Tls>,
}

impl Endpoint {
    /// Fails `work` if it outlasts this node's patience.
    pub(super) async fn within_patience<T>(
        &self,
        work: impl Future<Output = io::Result<T>>,
    ) -> io::Result<T> {
        let silent = |_| io::Error::new(io::ErrorKind::TimedOut, "the other end is silent");
        (tokio::time::timeout(self.patience, work).await).map_err(silent)?
    }

    /// Connects to `to`. A refusal is an error of kind `PermissionDenied`.
    pub(super) async fn dial(&self, to: NodeId, lane: Lane) -> io::Result<Box<dyn Stream>> {
        let route = self.routes.get(&to).ok_or(io::ErrorKind::NotFound)?;
        let (socket, address) = route.connect(self.patience).await?;
        let greeted = self.greet(socket, &route.name, to, lane).await;
        route.learn(address, greeted.is_ok());
        greeted
    }

    async fn greet(
        &self,
        socket: TcpStream,
        name: &str,
        to: NodeId,
        lane: Lane,
    ) -> io::Result<Box<dyn Stream>> {
        self.within_patience(async {
            socket.set_nodelay(true)?;
            let mut stream = self.secure_outbound(socket, name).await?;
            let hello = Hello {
                to,
                lane,
                ..self.hello.clone()
            };
            // An end that hangs up may first have said why, so its word goes before a failed write.
            let greeted = write_greeting(&mut stream, &PREAMBLE, &hello).await;
            read_preamble(&mut stream).await?;
            greeted?;
            read_greeting::<Welcome>(&mut stream)
                .await?
                .map_err(|why| {
                    // The reason is the peer's text, and goes into this node's log.
                    let why = why.replace(char::is_control, " ");
                    io::Error::new(io::ErrorKind::PermissionDenied, format!("refused: {why}"))
                })?;
            Ok(stream)
        })
        .await
    }

    /// Accepts or refuses a caller.
    pub(super) async fn answer(&self, socket: TcpStream) -> io::Result<(Box<dyn Stream>, Hello)> {
        self.within_patience(async {
            socket.set_nodelay(true)?;
            let mut stream = self.secure_inbound(socket).await?;
            // Sent first, so that a caller of another version can say why it fails.
            stream.write_all(&PREAMBLE).await?;
            stream.flush().await?;
            read_preamble(&mut stream).await?;
            let hello = read_greeting(&mut stream).await?;
            let welcome = self.hello.welcome(&hello);
            write_greeting(&mut stream, &[], &welcome).await?;
            welcome.map_err(|why| io::Error::new(io::ErrorKind::PermissionDenied, why))?;
            Ok((stream, hello))
        })
        .await
    }

    #[cfg_attr(not(feature = "tls"), expect(unused_variables))]
    async fn secure_outbound(&self, socket: TcpStream, to: &str) -> io::Result<Box<dyn Stream>> {
        #[cfg(feature = "tls")]
        if let Some(tls) = &self.tls {
            return tls.connect(socket, to).await;
        }
        Ok(Box::new(socket))
    }

    async fn secure_inbound(&self, socket: TcpStream) -> io::Result<Box<dyn Stream>> {
        #[cfg(feature = "tls")]
        if let Some(tls) = &self.tls {
            return tls.accept(socket).await;
        }
        Ok(Box::new(socket))
    }
}

async fn read_preamble(stream: &mut Box<dyn Stream>) -> io::Result<()> {
    let mut preamble = [0; PREAMBLE.len()];
    if let Err(error) = stream.read_exact(&mut preamble).await {
        // A TLS listener answers plain text with a shorter alert, and hangs up.
        if [0, PREAMBLE[0]].contains(&preamble[0]) {
            return Err(error);
        }
    }
    Ok(check_preamble(preamble)?)
}

async fn write_greeting(
    stream: &mut Box<dyn Stream>,
    prefix: &[u8],
    greeting: &impl Serialize,
) -> io::Result<()> {
    let mut frame = prefix.to_vec();
    wire::put(greeting, &mut frame)?;
    stream.write_all(&frame).await?;
    stream.flush().await
}

/// Reads a byte at a time, so as to leave what follows for whoever takes the stream over.
async fn read_greeting<T: DeserializeOwned>(stream: &mut Box<dyn Stream>) -> io::Result<T> {
    let mut bytes = Vec::new();
    loop {
        if let Some((payload, _)) = wire::split(&bytes, MAX_HELLO_BYTES)? {
            return Ok(wire::decode(payload)?);
        }
        bytes.push(stream.read_u8().await?);
    }
}

/// Splits a stream into frames. Its buffer grows with the bytes that arrive, not with the length
/// that they claim.
pub(super) struct FrameReader<S> {
    stream: S,
    buffer: Vec<u8>,
    consumed: usize,
}

impl<S: AsyncRead + Unpin> FrameReader<S> {
    pub(super) fn new(stream: S) -> Self {
        Self {
            stream,
            buffer: Vec::new(),
            consumed: 0,
        }
    }

    /// The payload of the next frame that has wholly arrived.
    pub(super) fn next(&mut self) -> io::Result<Option<&[u8]>> {
        let frame = wire::split(&self.buffer[self.consumed..], wire::MAX_FRAME_BYTES)?;
        Ok(frame.map(|(payload, rest)| {
            self.consumed = self.buffer.len() - rest.len();
            payload
        }))
    }

    /// Waits for more bytes.
    pub(super) async fn fill(&mut self) -> io::Result<()> {
        self.buffer.drain(..std::mem::take(&mut self.consumed));
        if self.buffer.is_empty() {
            self.buffer.shrink_to(READ_BYTES * 16);
        }
        self.buffer.reserve(READ_BYTES);
        match self.stream.read_buf(&mut self.buffer).await? {
            0 => Err(io::ErrorKind::UnexpectedEof.into()),
            _ => Ok(()),
        }
    }
}
