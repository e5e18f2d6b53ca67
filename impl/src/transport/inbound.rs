//! The connections that peers dial, and that this node receives on.

use super::connection::{Answered, Endpoint, FrameReader, KEEP_ALIVE, is_refusal};
use super::seats::Seat;
use super::snapshot::{self, Intake};
use crate::driver::Input;
use crate::transport::wire::{self, Frame, Lane, MAX_FRAME_BYTES};
use leasehold_specs::{NodeId, Object};
use std::collections::{BTreeMap, VecDeque};
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Semaphore, mpsc::UnboundedSender};
use tokio::task::{AbortHandle, JoinSet};
use tracing::Instrument;

/// How many callers may be yet to say who they are: more than three lanes from each of 62 peers.
/// One more displaces the oldest, so that silent callers cannot lock a peer out.
const MAX_STRANGERS: usize = 200;
/// What a decoded frame costs in memory, however short it was.
const FRAME_OVERHEAD_BYTES: usize = 256;
/// A refused peer keeps calling, so refusals are logged no more often than this.
const REFUSAL_LOG_PERIOD: Duration = Duration::from_secs(5);

pub(super) async fn accept<O: Object>(
    listener: TcpListener,
    endpoint: Arc<Endpoint>,
    intake: Arc<Intake>,
    inbox: UnboundedSender<Input<O>>,
) {
    let mut callers = Callers {
        endpoint,
        intake,
        inbox,
        greetings: JoinSet::new(),
        strangers: VecDeque::new(),
        connections: JoinSet::new(),
        lanes: BTreeMap::new(),
        logged_at: None,
    };
    loop {
        tokio::select! {
            biased;
            Some(greeted) = callers.greetings.join_next() => match greeted {
                Ok((caller, Ok(answered))) => callers.admit(caller, answered),
                Ok((caller, Err(error))) => callers.log_refusal(caller, &error),
                Err(_displaced) => {}
            },
            Some(ended) = callers.connections.join_next() => {
                if let Ok((caller, Err(error))) = ended {
                    callers.log_refusal(caller, &error);
                }
            }
            accepted = listener.accept() => match accepted {
                Ok((socket, caller)) => callers.greet(caller, socket),
                Err(error) => {
                    tracing::warn!(%error, "cannot accept a peer's connection");
                    tokio::time::sleep(KEEP_ALIVE).await;
                }
            },
        }
    }
}

/// How a task's dealings with a caller ended.
type Outcome<T> = (SocketAddr, io::Result<T>);

struct Callers<O: Object> {
    endpoint: Arc<Endpoint>,
    intake: Arc<Intake>,
    inbox: UnboundedSender<Input<O>>,
    greetings: JoinSet<Outcome<Answered>>,
    /// The unfinished greetings, oldest first.
    strangers: VecDeque<AbortHandle>,
    connections: JoinSet<Outcome<()>>,
    /// Each lane's latest connection, and its room, which outlasts the connection as its frames do.
    lanes: BTreeMap<(NodeId, Lane), (AbortHandle, Arc<Semaphore>)>,
    logged_at: Option<Instant>,
}

impl<O: Object> Callers<O> {
    fn greet(&mut self, caller: SocketAddr, socket: TcpStream) {
        self.strangers.retain(|greeting| !greeting.is_finished());
        if self.strangers.len() >= MAX_STRANGERS
            && let Some(oldest) = self.strangers.pop_front()
        {
            oldest.abort();
        }
        let endpoint = self.endpoint.clone();
        let greeting = async move { (caller, endpoint.answer(socket).await) };
        self.strangers.push_back(self.greetings.spawn(greeting));
    }

    /// A process dials a lane again only when it has given the old connection up.
    fn admit(&mut self, caller: SocketAddr, answered: Answered) {
        let Answered {
            stream,
            hello,
            seat,
        } = answered;
        let (from, lane) = (hello.from, hello.lane);
        let room = match self.lanes.remove(&(from, lane)) {
            Some((replaced, room)) => {
                replaced.abort();
                room
            }
            None => Arc::new(Semaphore::new(MAX_FRAME_BYTES + FRAME_OVERHEAD_BYTES)),
        };
        let (reader, writer) = tokio::io::split(stream);
        let receiver = Receiver {
            reader: FrameReader::new(reader),
            from,
            endpoint: self.endpoint.clone(),
            intake: self.intake.clone(),
            inbox: self.inbox.clone(),
            room: room.clone(),
        };
        let serving = async move { (caller, receiver.serve(lane, seat, writer).await) };
        let connection = self.connections.spawn(serving.in_current_span());
        self.lanes.insert((from, lane), (connection, room));
    }

    fn log_refusal(&mut self, caller: SocketAddr, error: &io::Error) {
        let is_due = (self.logged_at).is_none_or(|at| at.elapsed() >= REFUSAL_LOG_PERIOD);
        if is_due && is_refusal(error) {
            self.logged_at = Some(Instant::now());
            tracing::warn!(%caller, %error, "refused a peer's connection");
        }
    }
}

async fn show_life(writer: &mut (impl AsyncWrite + Unpin)) -> io::Result<()> {
    loop {
        tokio::time::sleep(KEEP_ALIVE).await;
        writer.write_all(&[0]).await?;
        writer.flush().await?;
    }
}

struct Receiver<O: Object, S> {
    reader: FrameReader<S>,
    from: NodeId,
    endpoint: Arc<Endpoint>,
    intake: Arc<Intake>,
    inbox: UnboundedSender<Input<O>>,
    /// Bounds this lane's share of the inbox, and so pushes back on the sender.
    room: Arc<Semaphore>,
}

impl<O: Object, S: AsyncRead + Unpin> Receiver<O, S> {
    async fn serve(
        mut self,
        lane: Lane,
        seat: Arc<Seat>,
        mut writer: impl AsyncWrite + Unpin,
    ) -> io::Result<()> {
        let receiving = async {
            match lane {
                Lane::Snapshot => {
                    // Taking a snapshot in may outlast its sender.
                    drop(seat);
                    self.snapshot().await
                }
                Lane::Control | Lane::Data => self.frames(&seat).await,
            }
        };
        tokio::select! {
            biased;
            result = receiving => result?,
            result = show_life(&mut writer) => result?,
        }
        writer.shutdown().await
    }

    async fn frames(&mut self, seat: &Seat) -> io::Result<()> {
        loop {
            match self.reader.next()? {
                Some([]) => {}
                Some(payload) => {
                    let (frame, bytes) = (wire::decode(payload)?, payload.len());
                    self.deliver(frame, bytes).await?;
                }
                None => {
                    self.endpoint.within_patience(self.reader.fill()).await?;
                    seat.hear();
                }
            }
        }
    }

    async fn snapshot(&mut self) -> io::Result<()> {
        let intake = self.intake.clone();
        let _turn = intake.begin()?;
        let frame = snapshot::receive(&mut self.reader, &self.endpoint, self.from).await?;
        self.deliver(frame, MAX_FRAME_BYTES).await?;
        // The room comes back once the node has the snapshot; until then the sender starts no other.
        let room = self.room.acquire().await;
        room.map(drop).map_err(io::Error::other)
    }

    async fn deliver(&mut self, frame: Frame<O>, bytes: usize) -> io::Result<()> {
        let cost = (bytes + FRAME_OVERHEAD_BYTES) as u32;
        let room = self.room.clone().acquire_many_owned(cost).await;
        let input = Input::Frame(self.from, frame, Some(room.map_err(io::Error::other)?));
        (self.inbox.send(input)).map_err(|_| io::Error::other("the node has stopped"))
    }
}
