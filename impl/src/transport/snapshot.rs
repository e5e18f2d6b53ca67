//! Sending and receiving a snapshot, on a connection of its own.

use super::connection::{Endpoint, FrameReader};
use super::outbound::listen_until_closed;
use crate::storage::stream::{self, Fault};
use crate::transport::wire::{self, Frame, Lane, WireError};
use leasehold_specs::gate::Address;
use leasehold_specs::storage::Snapshot;
use leasehold_specs::{BatchNumber, Message, NodeId, Object};
use parking_lot::Mutex;
use serde::{Serialize, de::DeserializeOwned};
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};
use tokio::io::{AsyncRead, AsyncWriteExt};
use tokio::sync::mpsc;

/// A snapshot travels in frames of this size.
pub const SNAPSHOT_CHUNK_BYTES: usize = 256 << 10;
/// The largest snapshot.
pub const MAX_SNAPSHOT_BYTES: u64 = 16 << 30;

/// Chunks wait for the encoder or the decoder in a queue of this length.
const QUEUED_CHUNKS: usize = 4;
/// A fetch may be sent this long after the node made it.
const STALE_FETCH_TIME: Duration = Duration::from_millis(200);

/// Lets in one snapshot at a time, since each takes as much memory as the object.
///
/// The node repeats its fetch until it is answered, to whichever peer it last heard from, and each
/// repeat would earn another snapshot.
#[derive(Default)]
pub(super) struct Intake(Mutex<Arrival>);

#[derive(Default)]
struct Arrival {
    /// The first batch that the node lacked before the snapshot.
    asked: Option<BatchNumber>,
    is_under_way: bool,
    ended_at: Option<Instant>,
}

/// A snapshot is on its way in for as long as this is kept.
pub(super) struct Turn<'a>(&'a Intake);

impl Intake {
    pub(super) fn begin(&self) -> io::Result<Turn<'_>> {
        if std::mem::replace(&mut self.0.lock().is_under_way, true) {
            return Err(io::Error::other("another snapshot is arriving"));
        }
        Ok(Turn(self))
    }

    /// Whether `frame` should be dropped, because it would only ask for the snapshot again.
    pub(super) fn holds_back<O: Object>(&self, frame: &Frame<O>) -> bool {
        matches!(frame, &Frame::Message(_, Message::Fetch(first)) if self.holds_back_fetch(first))
    }

    fn holds_back_fetch(&self, first: BatchNumber) -> bool {
        let mut arrival = self.0.lock();
        let is_recent = |end: Instant| end.elapsed() < STALE_FETCH_TIME;
        if arrival.is_under_way || arrival.ended_at.is_some_and(is_recent) {
            return arrival.asked == Some(first);
        }
        arrival.asked = Some(first);
        false
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let mut arrival = self.0.0.lock();
        (arrival.is_under_way, arrival.ended_at) = (false, Some(Instant::now()));
    }
}

/// Returns when the peer's node has the snapshot, or the transfer has failed.
pub(super) async fn send<O: Object>(
    endpoint: &Endpoint,
    to: NodeId,
    address: Address,
    snapshot: Snapshot<O>,
) {
    let (peer, batch) = (to.0, snapshot.applied.0);
    match transfer(endpoint, to, (address, snapshot)).await {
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
    let (chunks, mut encoded) = mpsc::channel(QUEUED_CHUNKS);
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
    let (chunks, mut arrived) = mpsc::channel(QUEUED_CHUNKS);
    let decoder = tokio::task::spawn_blocking(move || {
        decode_chunks(std::iter::from_fn(|| arrived.blocking_recv()))
    });
    let mut bytes = 0;
    loop {
        match reader.next()? {
            Some([]) => break,
            Some(payload) => {
                bytes += payload.len();
                // The decoder has failed, and is about to say why.
                if chunks.send(payload.to_vec()).await.is_err() {
                    break;
                }
            }
            None => endpoint.within_patience(reader.fill()).await?,
        }
    }
    drop(chunks);
    let (address, snapshot) = decoder.await??;
    tracing::info!(peer = from.0, bytes, "received a snapshot");
    Ok(Frame::Message(
        address,
        Message::Snapshot(Arc::new(snapshot)),
    ))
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

/// Decodes a snapshot from the payloads of its frames, holding one of them at a time.
pub fn decode_chunks<T: DeserializeOwned>(
    chunks: impl Iterator<Item: AsRef<[u8]>>,
) -> io::Result<T> {
    let source = Payloads {
        chunks,
        current: None,
        bytes: 0,
    };
    stream::decode(source).map_err(|fault| match fault {
        Fault::Read(error) => error,
        Fault::Codec(error) => WireError::Codec(error).into(),
        Fault::Surplus(bytes) => WireError::Surplus(bytes as usize).into(),
    })
}

struct Payloads<I: Iterator> {
    chunks: I,
    current: Option<io::Cursor<I::Item>>,
    bytes: u64,
}

impl<I: Iterator<Item: AsRef<[u8]>>> io::Read for Payloads<I> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let read =
                (self.current.as_mut()).map_or(Ok(0), |chunk| io::Read::read(chunk, buffer))?;
            if read > 0 || buffer.is_empty() {
                return Ok(read);
            }
            let Some(chunk) = self.chunks.next() else {
                return Ok(0);
            };
            self.bytes += chunk.as_ref().len() as u64;
            if self.bytes > MAX_SNAPSHOT_BYTES {
                return Err(WireError::TooLarge(self.bytes, MAX_SNAPSHOT_BYTES).into());
            }
            self.current = Some(io::Cursor::new(chunk));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_fetch_that_a_snapshot_answers_is_held_back_and_not_for_ever() {
        let intake = Intake::default();
        assert!(!intake.holds_back_fetch(BatchNumber(3)));
        let turn = intake.begin().unwrap();
        assert!(intake.begin().is_err() && intake.begin().is_err());
        assert!(intake.holds_back_fetch(BatchNumber(3)));
        assert!(!intake.holds_back_fetch(BatchNumber(90)));
        drop(turn);
        std::thread::sleep(STALE_FETCH_TIME);
        assert!(!intake.holds_back_fetch(BatchNumber(3)));
        assert!(intake.begin().is_ok());
    }

    #[test]
    fn a_snapshot_without_end_is_refused_at_the_limit() {
        let mut source = Payloads {
            chunks: std::iter::repeat([0; 10]),
            current: None,
            bytes: MAX_SNAPSHOT_BYTES - 25,
        };
        let mut taken = Vec::new();
        let error = io::Read::read_to_end(&mut source, &mut taken).unwrap_err();
        assert!(error.to_string().contains("where the limit is"), "{error}");
        assert_eq!(taken.len(), 20);
    }
}
