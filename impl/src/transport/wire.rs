//! The bytes that nodes exchange.
//!
//! After the handshake of `hello.rs`, a connection carries frames: a little-endian `u32` length, a
//! CRC-32 of the payload, and the payload in postcard. An empty frame keeps a connection alive, or
//! ends a snapshot.

use leasehold_specs::audit::Digest;
use leasehold_specs::clock_guard::Probe;
use leasehold_specs::gate::{Address, Greeting};
use leasehold_specs::{Message, Object};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use std::io;

/// The largest frame: a full reply to a fetch that ends in a full batch, which has a full opening and
/// ends in a full request.
pub const MAX_FRAME_BYTES: usize = 32 << 20;

const HEADER_BYTES: usize = 8;

/// What one node sends another once connected.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub enum Frame<O: Object> {
    /// For the protocol.
    Message(Address, Message<O>),
    /// For the clock guard.
    Probe(Address, Probe),
    /// For the audit.
    Digest(Address, Digest),
    /// For the gate, which lets the others through or not.
    Greeting(Box<Greeting>),
}

impl<O: Object> Frame<O> {
    /// The connection that it travels on.
    pub fn lane(&self) -> Lane {
        match self {
            Self::Message(_, message) if !matches!(message, Message::Heartbeat(_)) => Lane::Data,
            _ => Lane::Control,
        }
    }
}

/// Each pair of nodes has several connections, so that a heartbeat never queues behind a batch, nor
/// a batch behind a snapshot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Lane {
    /// Heartbeats, greetings, probes and digests.
    Control,
    /// All other messages, in order.
    Data,
    /// One snapshot.
    Snapshot,
}

/// Bytes that are not what a node sends.
#[derive(Debug, thiserror::Error)]
pub enum WireError {
    /// The other end is something else.
    #[error("the other end is not a Leasehold node, or only one end uses TLS")]
    NotLeasehold,
    /// The other end is a release that this one cannot talk with.
    #[error("{0}")]
    Version(String),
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
