//! The connections that this node dials and sends on.

use super::connection::{Dialled, Endpoint, KEEP_ALIVE, Stream, is_refusal};
use crate::transport::wire::{self, Lane};
use leasehold_specs::NodeId;
use parking_lot::Mutex;
use serde::Serialize;
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::sync::Notify;

/// Frames for a peer are dropped while this much is waiting to be written to it.
const MAX_BACKLOG_BYTES: usize = 24 << 20;
/// A buffer that a burst has grown is cut back to this.
const IDLE_BUFFER_BYTES: usize = 1 << 20;

const FIRST_REDIAL: Duration = Duration::from_millis(10);
const SLOWEST_REDIAL: Duration = Duration::from_millis(200);
const REDIAL_AFTER_REFUSAL: Duration = Duration::from_secs(1);

/// One lane to one peer.
pub(super) struct Link {
    peer: NodeId,
    lane: Lane,
    /// Encoded frames, or `None` while there is no connection.
    backlog: Mutex<Option<Vec<u8>>>,
    has_backlog: Notify,
}

impl Link {
    pub(super) fn new(peer: NodeId, lane: Lane) -> Self {
        Self {
            peer,
            lane,
            backlog: Mutex::new(Some(Vec::new())),
            has_backlog: Notify::new(),
        }
    }

    pub(super) fn push(&self, frame: &impl Serialize) {
        if let Some(backlog) = &mut *self.backlog.lock()
            && backlog.len() < MAX_BACKLOG_BYTES
            && let Err(error) = wire::put(frame, backlog)
        {
            tracing::error!(peer = self.peer.0, %error, "cannot encode a message");
        }
        self.has_backlog.notify_one();
    }

    /// Keeps the connection up for as long as the node runs.
    pub(super) async fn maintain(self: Arc<Self>, endpoint: Arc<Endpoint>) {
        let (peer, monitor) = (self.peer.0, &endpoint.monitor);
        // Both lanes fare alike, so one speaks for the two.
        let is_news =
            |error| self.lane == Lane::Control && monitor.set_link_error(self.peer, error);
        let mut pause = FIRST_REDIAL;
        loop {
            let error = match endpoint.call(self.peer, self.lane).await {
                Ok(Dialled { stream, version }) => {
                    if is_news(None) {
                        tracing::info!(peer, wire_version = version, "connected");
                    }
                    self.backlog.lock().get_or_insert_default();
                    let connected_at = Instant::now();
                    let error = self.carry(stream, &endpoint).await;
                    // A peer that accepts and then hangs up, over and over, is backed off from too.
                    if connected_at.elapsed() > SLOWEST_REDIAL {
                        pause = FIRST_REDIAL;
                    }
                    error
                }
                Err(error) => error,
            };
            *self.backlog.lock() = None;
            let is_refusal = is_refusal(&error);
            match is_news(Some(error.to_string())) {
                true if is_refusal => tracing::error!(peer, %error, "cannot work with a peer"),
                true => tracing::warn!(peer, %error, "cannot reach a peer"),
                false => {}
            }
            tokio::time::sleep(if is_refusal {
                REDIAL_AFTER_REFUSAL
            } else {
                pause
            })
            .await;
            pause = SLOWEST_REDIAL.min(pause * 2);
        }
    }

    async fn carry(&self, stream: Box<dyn Stream>, endpoint: &Endpoint) -> io::Error {
        let (reader, writer) = tokio::io::split(stream);
        let ended = tokio::select! {
            biased;
            result = self.write_backlog(writer) => result,
            result = listen_until_closed(reader, endpoint) => result,
        };
        (ended.err()).unwrap_or_else(|| io::Error::other("the peer closed the connection"))
    }

    /// Writes all that has gathered in one call.
    async fn write_backlog(&self, mut writer: impl AsyncWrite + Unpin) -> io::Result<()> {
        let mut writing = Vec::new();
        let mut keep_alive = tokio::time::interval(KEEP_ALIVE);
        keep_alive.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        loop {
            tokio::select! {
                biased;
                () = self.has_backlog.notified() => {
                    std::mem::swap(self.backlog.lock().get_or_insert_default(), &mut writing);
                }
                _ = keep_alive.tick() => wire::put_bytes(&[], &mut writing),
            }
            writer.write_all(&writing).await?;
            writer.flush().await?;
            writing.clear();
            writing.shrink_to(IDLE_BUFFER_BYTES);
        }
    }
}

/// The answering end sends nothing but signs of life.
pub(super) async fn listen_until_closed(
    mut reader: impl AsyncRead + Unpin,
    endpoint: &Endpoint,
) -> io::Result<()> {
    while endpoint.within_patience(reader.read(&mut [0; 64])).await? > 0 {}
    Ok(())
}
