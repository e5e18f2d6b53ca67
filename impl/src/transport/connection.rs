//! Opening a connection between two nodes, and reading its frames.

use super::hello::{self, Answer, Call, Hello, MAX_HELLO_BYTES, PREAMBLE, Process, VERSIONS};
use super::route::Route;
use super::seats::{Seat, Seats, Twin};
use crate::driver::Monitor;
use crate::transport::wire::{self, Lane};
use leasehold_specs::NodeId;
use serde::{Serialize, de::DeserializeOwned};
use std::collections::BTreeMap;
use std::io;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;

/// Each end shows that it is alive this often. TCP alone can take minutes to notice a dead path.
pub(super) const KEEP_ALIVE: Duration = Duration::from_millis(500);

/// A twin that keeps calling does so within this, beyond the patience.
const TWIN_CALL_PERIOD: Duration = Duration::from_secs(2);

const READ_BYTES: usize = 64 << 10;

pub(super) trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<S: AsyncRead + AsyncWrite + Send + Unpin> Stream for S {}

/// Whether one end turned the other away, which calling again at once will not cure.
pub(super) fn is_refusal(error: &io::Error) -> bool {
    use io::ErrorKind::{InvalidData, PermissionDenied};
    matches!(error.kind(), PermissionDenied | InvalidData)
}

fn refusal(why: String) -> io::Error {
    io::Error::new(io::ErrorKind::PermissionDenied, why)
}

/// A connection that this node dialled.
pub(super) struct Dialled {
    pub(super) stream: Box<dyn Stream>,
    /// The wire version agreed on.
    pub(super) version: u32,
}

/// A connection that a peer dialled.
pub(super) struct Answered {
    pub(super) stream: Box<dyn Stream>,
    pub(super) hello: Hello,
    pub(super) seat: Arc<Seat>,
}

/// A caller's stream, and a test of whether its certificate, if any, is good for an address.
pub(super) type Secured = (Box<dyn Stream>, Box<dyn Fn(&str) -> bool + Send>);

/// This node's end of every connection.
pub(super) struct Endpoint {
    pub(super) hello: Hello,
    pub(super) process: Process,
    pub(super) seats: Seats,
    pub(super) monitor: Arc<Monitor>,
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

    /// As [`call`](Self::call), for what is sent alike in every version.
    pub(super) async fn dial(&self, to: NodeId, lane: Lane) -> io::Result<Box<dyn Stream>> {
        Ok(self.call(to, lane).await?.stream)
    }

    /// Connects to `to`. A refusal is an error of kind `PermissionDenied`.
    pub(super) async fn call(&self, to: NodeId, lane: Lane) -> io::Result<Dialled> {
        let route = self.routes.get(&to).ok_or(io::ErrorKind::NotFound)?;
        let (socket, address) = route.connect(self.patience).await?;
        let greeted = (self.within_patience(self.greet(socket, &route.name, to, lane))).await;
        route.learn(address, greeted.is_ok());
        greeted
    }

    async fn greet(
        &self,
        socket: TcpStream,
        name: &str,
        to: NodeId,
        lane: Lane,
    ) -> io::Result<Dialled> {
        socket.set_nodelay(true)?;
        let host = socket.peer_addr()?.ip();
        let mut stream = self.secure_outbound(socket, name).await?;
        let call = Call {
            versions: VERSIONS,
            process: self.process,
            hello: Hello {
                to,
                lane,
                ..self.hello.clone()
            },
        };
        // An end that hangs up may first have said why, so its word goes before a failed write.
        let greeted = write_greeting(&mut stream, &PREAMBLE, &call).await;
        read_preamble(&mut stream).await?;
        greeted?;
        let answer: Answer = read_greeting(&mut stream).await?;
        let version = VERSIONS.agree(answer.versions);
        let version = version.ok_or_else(|| hello::no_common_version(answer.versions))?;
        if answer.is_twin {
            self.monitor
                .note_twin(self.hello.from, host, self.twin_memory());
        }
        // The reason is the peer's text, and goes into this node's log.
        let refused = |why: String| format!("refused: {}", why.replace(char::is_control, " "));
        answer.welcome.map_err(refused).map_err(refusal)?;
        // Otherwise this node would hear from one process and reply to the other.
        if self.seat(to, answer.process, host).await.is_err() {
            return Err(refusal(format!(
                "a second process with the id {to} answers at {name}, and the first is still connected"
            )));
        }
        Ok(Dialled { stream, version })
    }

    /// Accepts or refuses a caller.
    pub(super) async fn answer(&self, socket: TcpStream) -> io::Result<Answered> {
        self.within_patience(async {
            socket.set_nodelay(true)?;
            let host = socket.peer_addr()?.ip();
            let (mut stream, fits) = self.secure_inbound(socket).await?;
            // Sent first, so that a caller of another version can say why it fails.
            stream.write_all(&PREAMBLE).await?;
            stream.flush().await?;
            read_preamble(&mut stream).await?;
            let call: Call = read_greeting(&mut stream).await?;
            let (own, from) = (self.hello.from, call.hello.from);
            let mut is_twin = false;
            let seat = match self.vet(&call, fits) {
                Err(why) => Err(why),
                Ok(()) => self.seat(from, call.process, host).await.map_err(|Twin| {
                    is_twin = true;
                    format!("node {own} is already connected to another process with the id {from}")
                }),
            };
            let answer = Answer {
                versions: VERSIONS,
                process: self.process,
                welcome: seat.clone().map(drop),
                is_twin,
            };
            write_greeting(&mut stream, &[], &answer).await?;
            Ok(Answered {
                stream,
                hello: call.hello,
                seat: seat.map_err(refusal)?,
            })
        })
        .await
    }

    /// Whether the caller is a peer, and is the one that it claims to be.
    fn vet(&self, call: &Call, fits: impl Fn(&str) -> bool) -> hello::Welcome {
        let (own, from) = (self.hello.from, call.hello.from);
        if VERSIONS.agree(call.versions).is_none() {
            let theirs = call.versions;
            return Err(format!(
                "node {from} speaks wire {theirs}, but node {own} speaks {VERSIONS}"
            ));
        }
        self.hello.welcome(&call.hello)?;
        let address = self.routes.get(&from).map_or("", |route| &route.name);
        if !fits(address) {
            return Err(format!(
                "node {own} knows node {from} as {address}, and the caller's certificate is for \
                 another host"
            ));
        }
        Ok(())
    }

    async fn seat(&self, id: NodeId, process: Process, host: IpAddr) -> Result<Arc<Seat>, Twin> {
        let seat = self.seats.take(id, process).await;
        seat.inspect_err(|Twin| self.monitor.note_twin(id, host, self.twin_memory()))
    }

    fn twin_memory(&self) -> Duration {
        self.patience + TWIN_CALL_PERIOD
    }

    #[cfg_attr(not(feature = "tls"), expect(unused_variables))]
    async fn secure_outbound(&self, socket: TcpStream, to: &str) -> io::Result<Box<dyn Stream>> {
        #[cfg(feature = "tls")]
        if let Some(tls) = &self.tls {
            return tls.connect(socket, to).await;
        }
        Ok(Box::new(socket))
    }

    async fn secure_inbound(&self, socket: TcpStream) -> io::Result<Secured> {
        #[cfg(feature = "tls")]
        if let Some(tls) = &self.tls {
            return tls.accept(socket).await;
        }
        Ok((Box::new(socket), Box::new(|_| true)))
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
    Ok(hello::check_preamble(preamble)?)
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
            return Ok(hello::decode_greeting(payload)?);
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
