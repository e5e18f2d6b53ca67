//! A TCP proxy that delays or cuts each direction: a network for `dev`, fault tests and benchmarks.
//!
//! It has its own thread, so its timing does not depend on its owner's load, and its methods may be
//! called from any code, async or not.

use crate::fault_hooks::Timer;
use bytes::{Buf, Bytes};
use std::collections::VecDeque;
use std::io;
use std::net::SocketAddr;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::tcp::{ReadHalf, WriteHalf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio::task::JoinSet;

const READ_BYTES: usize = 256 << 10;
/// What one direction of a connection holds before it pushes back on the sender.
const MAX_HELD_BYTES: usize = 64 << 20;
/// What holding a read costs beyond its bytes.
const CHUNK_OVERHEAD_BYTES: usize = 64;
const MAX_CONNECTIONS: usize = 1024;
const ACCEPT_RETRY: Duration = Duration::from_millis(10);

/// Which bytes a change applies to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// From whoever connects to the target.
    Forward,
    /// From the target back.
    Backward,
    /// Both.
    Both,
}

/// A running proxy. Dropping it closes its port and its connections.
#[derive(Debug)]
pub struct Proxy {
    address: SocketAddr,
    controls: watch::Sender<Controls>,
    thread: Option<JoinHandle<()>>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Controls {
    forward: Link,
    backward: Link,
    resets: u64,
    stopped: bool,
}

#[derive(Clone, Copy, Debug, Default)]
struct Link {
    delay: Duration,
    cut: bool,
}

impl Proxy {
    /// Listens on `listen`, whose port may be 0, and relays each connection to `target`, at first
    /// with no delay.
    ///
    /// # Errors
    /// The address is taken, or the system refuses a thread.
    pub fn start(listen: SocketAddr, target: SocketAddr) -> io::Result<Self> {
        let listener = std::net::TcpListener::bind(listen)?;
        listener.set_nonblocking(true)?;
        let address = listener.local_addr()?;
        let (controls, watched) = watch::channel(Controls::default());
        let (report, started) = std::sync::mpsc::channel();
        let run = move || {
            let mut builder = tokio::runtime::Builder::new_current_thread();
            builder.enable_all().build()?.block_on(async {
                let listener = TcpListener::from_std(listener)?;
                let _ = report.send(());
                accept(listener, target, watched).await;
                io::Result::Ok(())
            })
        };
        let thread = std::thread::Builder::new().name("proxy".to_owned());
        let thread = thread.spawn(move || {
            if let Err(error) = run() {
                tracing::error!(%error, "the proxy did not start");
            }
        })?;
        (started.recv()).map_err(|_| io::Error::other("the system refused the proxy a poller"))?;
        Ok(Self {
            address,
            controls,
            thread: Some(thread),
        })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Sets the one-way delay, also for bytes already on their way. Order is kept.
    pub fn set_delay(&self, direction: Direction, delay: Duration) {
        self.change(direction, |link| link.delay = delay);
    }

    /// Cuts or heals. A cut is a black hole as TCP shows one: nothing arrives, not even a close,
    /// and nobody is told. What was sent meanwhile arrives after the healing, unless
    /// [`reset`](Self::reset) comes first.
    pub fn set_cut(&self, direction: Direction, cut: bool) {
        self.change(direction, |link| link.cut = cut);
    }

    /// Closes the present connections, losing whatever they hold.
    pub fn reset(&self) {
        self.controls.send_modify(|controls| controls.resets += 1);
    }

    fn change(&self, direction: Direction, change: impl Fn(&mut Link)) {
        self.controls.send_modify(|controls| {
            if direction != Direction::Backward {
                change(&mut controls.forward);
            }
            if direction != Direction::Forward {
                change(&mut controls.backward);
            }
        });
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.controls
            .send_modify(|controls| controls.stopped = true);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

async fn accept(listener: TcpListener, target: SocketAddr, controls: watch::Receiver<Controls>) {
    let mut connections = JoinSet::new();
    let mut stop = controls.clone();
    loop {
        let accepted = tokio::select! {
            _ = stop.wait_for(|controls| controls.stopped) => return,
            Some(_) = connections.join_next() => continue,
            accepted = listener.accept(), if connections.len() < MAX_CONNECTIONS => accepted,
        };
        match accepted {
            Ok((socket, _)) => drop(connections.spawn(connect(socket, target, controls.clone()))),
            Err(_) => tokio::time::sleep(ACCEPT_RETRY).await,
        }
    }
}

async fn connect(
    mut near: TcpStream,
    target: SocketAddr,
    mut controls: watch::Receiver<Controls>,
) -> io::Result<()> {
    let resets = controls.borrow().resets;
    let mut reset = controls.clone();
    let relay_both_ways = async {
        let _ = controls.wait_for(|controls| !controls.forward.cut).await;
        let mut far = TcpStream::connect(target).await?;
        near.set_nodelay(true)?;
        far.set_nodelay(true)?;
        let ((from_near, to_near), (from_far, to_far)) = (near.split(), far.split());
        let (forward, backward) = tokio::join!(
            relay(from_near, to_far, controls.clone(), resets, |all| all
                .forward),
            relay(from_far, to_near, controls.clone(), resets, |all| all
                .backward),
        );
        forward.and(backward)
    };
    tokio::select! {
        biased;
        _ = reset.wait_for(|controls| controls.resets != resets) => Ok(()),
        outcome = relay_both_ways => outcome,
    }
}

/// Reads as soon as bytes come, so that their delays overlap. An empty chunk is the stream's end.
async fn relay(
    mut from: ReadHalf<'_>,
    mut to: WriteHalf<'_>,
    mut controls: watch::Receiver<Controls>,
    resets: u64,
    link: fn(&Controls) -> Link,
) -> io::Result<()> {
    let mut timer = Timer::new()?;
    let mut buffer = vec![0; READ_BYTES];
    let mut chunks = VecDeque::<(Instant, Bytes)>::new();
    let (mut held, mut ended) = (0, false);
    loop {
        let latest = *controls.borrow_and_update();
        // A healing that follows a reset must not let out what the reset loses.
        if latest.resets != resets {
            return Ok(());
        }
        let Link { delay, cut } = link(&latest);
        let mut due: &[u8] = &[];
        if let Some((arrived, chunk)) = chunks.front().filter(|_| !cut) {
            match delay.saturating_sub(arrived.elapsed()) {
                Duration::ZERO if chunk.is_empty() => return to.shutdown().await,
                Duration::ZERO => due = chunk,
                wait => timer.fire_within(wait)?,
            }
        }
        let has_room = held + chunks.len() * CHUNK_OVERHEAD_BYTES < MAX_HELD_BYTES;
        tokio::select! {
            biased;
            changed = controls.changed() => changed.map_err(io::Error::other)?,
            written = to.write(due), if !due.is_empty() => {
                let written = written?;
                held -= written;
                chunks[0].1.advance(written);
                chunks.pop_front_if(|(_, chunk)| chunk.is_empty());
            }
            read = from.read(&mut buffer), if has_room && !ended => {
                let read = read.unwrap_or(0);
                chunks.push_back((Instant::now(), Bytes::copy_from_slice(&buffer[..read])));
                (held, ended) = (held + read, read == 0);
            }
            fired = timer.fired() => fired?,
        }
    }
}
