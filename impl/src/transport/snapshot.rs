//! Sending and receiving a snapshot, on a connection of its own.

use super::connection::{Endpoint, FrameReader};
use super::outbound::listen_until_closed;
use crate::transport::wire::{self, Frame, Lane, WireError};
use leasehold_specs::storage::Snapshot;
use leasehold_specs::{Message, NodeId, Object};
use serde::Serialize;
use std::io;
use std::sync::Arc;
use tokio::io::{AsyncRead, AsyncWriteExt};
use tokio::sync::{Mutex, MutexGuard, mpsc};

/// A snapshot travels in frames of this size.
pub const SNAPSHOT_CHUNK_BYTES: usize = 256 << 10;
/// The largest snapshot.
pub const MAX_SNAPSHOT_BYTES: u64 = 16 << 30;

/// Lets in one snapshot at a time, since each takes as much memory as the object.
#[derive(Default)]
pub(super) struct Intake(Mutex<()>);

impl Intake {
    /// A snapshot is on its way in for as long as the guard is kept.
    pub(super) fn begin(&self) -> io::Result<MutexGuard<'_, ()>> {
        (self.0.try_lock()).map_err(|_| io::Error::other("another snapshot is arriving"))
    }

    /// Whether `frame` should be dropped, because it would only ask for the snapshot again.
    pub(super) fn holds_back<O: Object>(&self, frame: &Frame<O>) -> bool {
        matches!(frame, Frame::Message(Message::Fetch(_))) && self.0.try_lock().is_err()
    }
}

/// Returns when the peer's node has the snapshot, or the transfer has failed.
pub(super) async fn send<O: Object>(endpoint: &Endpoint, to: NodeId, snapshot: Snapshot<O>) {
    let (peer, batch) = (to.0, snapshot.applied.0);
    match transfer(endpoint, to, snapshot).await {
        Ok(()) => tracing::info!(peer, batch, "sent a snapshot"),
        Err(error) => tracing::warn!(peer, %error, "could not send a snapshot"),
    }
}

/// Sends a snapshot in chunks, encoding it no faster than the peer takes them. The peer closes the
/// connection once its node has the snapshot.
async fn transfer(
    endpoint: &Endpoint,
    to: NodeId,
    snapshot: impl Serialize + Send + 'static,
) -> io::Result<()> {
    let (reader, mut writer) = tokio::io::split(endpoint.dial(to, Lane::Snapshot).await?);
    let (chunks, mut encoded) = mpsc::channel(4);
    let encoder = tokio::task::spawn_blocking(move || {
        put_chunked(&snapshot, |chunk| {
            (chunks.blocking_send(chunk)).map_err(|_| io::ErrorKind::BrokenPipe.into())
        })
    });
    let write = async {
        while let Some(chunk) = encoded.recv().await {
            writer.write_all(&chunk).await?;
        }
        writer.flush().await?;
        encoder.await?
    };
    tokio::try_join!(write, listen_until_closed(reader, endpoint)).map(drop)
}

/// Reads one snapshot, as the frame to hand to the node.
pub(super) async fn receive<O: Object>(
    reader: &mut FrameReader<impl AsyncRead + Unpin>,
    endpoint: &Endpoint,
    from: NodeId,
) -> io::Result<Frame<O>> {
    let mut bytes = Vec::new();
    loop {
        match reader.next()? {
            Some(payload) if add_chunk(&mut bytes, payload)? => break,
            Some(_) => {}
            None => endpoint.within_patience(reader.fill()).await?,
        }
    }
    tracing::info!(peer = from.0, bytes = bytes.len(), "received a snapshot");
    let snapshot = tokio::task::spawn_blocking(move || wire::decode(&bytes)).await??;
    Ok(Frame::Message(Message::Snapshot(Arc::new(snapshot))))
}

/// Hands `send` the frames of a snapshot one at a time, the empty last one included.
pub fn put_chunked(
    snapshot: &impl Serialize,
    send: impl FnMut(Vec<u8>) -> io::Result<()>,
) -> io::Result<()> {
    struct Chunks<F>(F);
    impl<F: FnMut(Vec<u8>) -> io::Result<()>> io::Write for Chunks<F> {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            let chunk = &bytes[..bytes.len().min(SNAPSHOT_CHUNK_BYTES)];
            let mut frame = Vec::new();
            wire::put_bytes(chunk, &mut frame);
            (self.0)(frame).map(|()| chunk.len())
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let writer = io::BufWriter::with_capacity(SNAPSHOT_CHUNK_BYTES, Chunks(send));
    let writer = postcard::to_io(snapshot, writer).map_err(WireError::Codec)?;
    let Chunks(mut send) = writer
        .into_inner()
        .map_err(io::IntoInnerError::into_error)?;
    let mut end = Vec::new();
    wire::put_bytes(&[], &mut end);
    send(end)
}

/// Adds a frame's payload to a snapshot being received, and returns whether it is now whole.
pub fn add_chunk(snapshot: &mut Vec<u8>, payload: &[u8]) -> Result<bool, WireError> {
    let size = (snapshot.len() + payload.len()) as u64;
    if size > MAX_SNAPSHOT_BYTES {
        return Err(WireError::TooLarge(size, MAX_SNAPSHOT_BYTES));
    }
    snapshot.extend(payload);
    Ok(payload.is_empty())
}
