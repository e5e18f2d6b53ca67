//! The bytes that nodes exchange.
//!
//! A connection opens with [`PREAMBLE`] each way, then carries frames: a little-endian `u32` length,
//! a CRC-32 of the payload, and the payload in postcard. The first frame is the dialler's [`Hello`],
//! and the answer a [`Welcome`]. An empty frame keeps a connection alive, or ends a snapshot.

use crate::api::timing::describe;
use leasehold_specs::clock_guard::Probe;
use leasehold_specs::peering::{Introduction, Mismatch};
use leasehold_specs::{Message, NodeId, NodeSet, Object, Standard, Timing};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use std::io;

/// A magic number, and the wire version as a little-endian `u32`.
pub const PREAMBLE: [u8; 8] = *b"LHLD\x01\0\0\0";

/// The largest frame: a full reply to a fetch that ends in a full batch that ends in a full request.
pub const MAX_FRAME_BYTES: usize = 16 << 20;
/// The largest frame before a peer has been accepted.
pub const MAX_HELLO_BYTES: usize = 4096;
/// A snapshot travels in frames of this size.
pub const SNAPSHOT_CHUNK_BYTES: usize = 256 << 10;
/// The largest snapshot.
pub const MAX_SNAPSHOT_BYTES: u64 = 16 << 30;

const HEADER_BYTES: usize = 8;

/// What one node sends another once connected.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub enum Frame<O: Object> {
    /// For the protocol.
    Message(Message<O>),
    /// For the clock guard.
    Probe(Probe),
}

impl<O: Object> Frame<O> {
    /// The connection that it travels on.
    pub fn lane(&self) -> Lane {
        match self {
            Self::Probe(_) | Self::Message(Message::Heartbeat(_)) => Lane::Control,
            Self::Message(_) => Lane::Data,
        }
    }
}

/// Each pair of nodes has several connections, so that a heartbeat never queues behind a batch, nor
/// a batch behind a snapshot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Lane {
    /// Heartbeats and probes.
    Control,
    /// All other messages, in order.
    Data,
    /// One snapshot.
    Snapshot,
}

/// Who is calling, and what it believes about the cluster.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Hello {
    /// The cluster's name.
    pub cluster: String,
    /// The caller.
    pub from: NodeId,
    /// Whom it means to call.
    pub to: NodeId,
    /// All node ids.
    pub members: NodeSet,
    /// The timing parameters.
    pub timing: Timing,
    /// What the connection is for.
    pub lane: Lane,
}

/// Acceptance, or the reason for a refusal.
pub type Welcome = Result<(), String>;

impl Hello {
    /// Whether the node that would send `self` may talk with the one that sent `caller`.
    pub fn welcome(&self, caller: &Self) -> Welcome {
        let (own, other) = (self.from, caller.from);
        let differs = |what: &str, theirs: String, ours: String| {
            Err(format!(
                "node {other} has {what} {theirs}, but node {own} has {ours}"
            ))
        };
        let verdict = (self.introduction()).admit(Standard, &caller.introduction(), caller.to);
        verdict.or_else(|mismatch| match mismatch {
            Mismatch::Cluster => {
                let name = |hello: &Self| format!("{:?}", hello.cluster);
                differs("the cluster name", name(caller), name(self))
            }
            Mismatch::Members => {
                let list = |hello: &Self| format!("{:?}", hello.members);
                differs("the node list", list(caller), list(self))
            }
            Mismatch::Timing => {
                let timing = |hello: &Self| format!("({})", describe(&hello.timing));
                differs("the timing", timing(caller), timing(self))
            }
            Mismatch::Callee => Err(format!(
                "node {} was called, but this is node {own}",
                caller.to
            )),
            _ => Err(format!("node {other} is not a peer of node {own}")),
        })
    }

    fn introduction(&self) -> Introduction<'_> {
        Introduction::new(&self.cluster, self.from, self.members, self.timing)
    }
}

/// Bytes that are not what a node sends.
#[derive(Debug, thiserror::Error)]
pub enum WireError {
    /// The other end is something else.
    #[error("the other end is not a Leasehold node, or only one end uses TLS")]
    NotLeasehold,
    /// The other end is another release.
    #[error("the other end speaks wire version {0}, and this node speaks version 1")]
    Version(u32),
    /// A frame or a snapshot is above its limit.
    #[error("{0} bytes were sent where the limit is {1}")]
    TooLarge(u64, u64),
    /// A frame was damaged on the way.
    #[error("a frame fails its checksum")]
    Checksum,
    /// A payload holds more than its value, as when the nodes replicate different types.
    #[error("{0} bytes of a frame are left over after decoding it")]
    Surplus(usize),
    /// A payload does not decode, or a value does not encode.
    #[error("a frame cannot be encoded or decoded: {0}")]
    Codec(#[from] postcard::Error),
}

impl From<WireError> for io::Error {
    fn from(error: WireError) -> Self {
        Self::new(io::ErrorKind::InvalidData, error)
    }
}

/// Checks the other end's preamble.
pub fn check_preamble(preamble: [u8; 8]) -> Result<(), WireError> {
    let [_, _, _, _, version @ ..] = preamble;
    if preamble[..4] != PREAMBLE[..4] {
        Err(WireError::NotLeasehold)
    } else if preamble != PREAMBLE {
        Err(WireError::Version(u32::from_le_bytes(version)))
    } else {
        Ok(())
    }
}

/// Appends a frame that holds `payload`.
pub fn put_bytes(payload: &[u8], buffer: &mut Vec<u8>) {
    buffer.extend(header(payload));
    buffer.extend(payload);
}

/// Appends a frame that holds `value`, or nothing on an error.
pub fn put(value: &impl Serialize, buffer: &mut Vec<u8>) -> Result<(), WireError> {
    let start = buffer.len();
    buffer.extend([0; HEADER_BYTES]);
    let encoded = postcard::to_io(value, &mut *buffer).map(drop);
    let (head, payload) = buffer[start..].split_at_mut(HEADER_BYTES);
    let result = match encoded {
        Ok(()) if payload.len() <= MAX_FRAME_BYTES => {
            head.copy_from_slice(&header(payload));
            return Ok(());
        }
        Ok(()) => WireError::TooLarge(payload.len() as u64, MAX_FRAME_BYTES as u64),
        Err(error) => error.into(),
    };
    buffer.truncate(start);
    Err(result)
}

fn header(payload: &[u8]) -> [u8; HEADER_BYTES] {
    let checksum = u64::from(crc32fast::hash(payload));
    (payload.len() as u64 | checksum << 32).to_le_bytes()
}

/// A frame's payload, and the bytes that follow the frame.
pub type Split<'a> = (&'a [u8], &'a [u8]);

/// Splits off the first frame, or returns `None` if it is not all there.
pub fn split(bytes: &[u8], limit: usize) -> Result<Option<Split<'_>>, WireError> {
    let Some((head, rest)) = bytes.split_first_chunk::<HEADER_BYTES>() else {
        return Ok(None);
    };
    let length = u64::from_le_bytes(*head) as u32;
    if length as usize > limit {
        return Err(WireError::TooLarge(length.into(), limit as u64));
    }
    match rest.split_at_checked(length as usize) {
        Some((payload, _)) if header(payload) != *head => Err(WireError::Checksum),
        frame => Ok(frame),
    }
}

/// Decodes a payload.
pub fn decode<T: DeserializeOwned>(payload: &[u8]) -> Result<T, WireError> {
    match postcard::take_from_bytes(payload)? {
        (value, []) => Ok(value),
        (_, rest) => Err(WireError::Surplus(rest.len())),
    }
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
            put_bytes(chunk, &mut frame);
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
    send(header(&[]).to_vec())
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
