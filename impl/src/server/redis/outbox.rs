//! Replies on their way to the socket. Small ones are packed together, so that a burst takes one
//! system call. Large values are sent from where they are stored.

use std::collections::VecDeque;
use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use tokio::io::AsyncWrite;

use crate::server::kv::Value;

const LARGE_VALUE_BYTES: usize = 16 << 10;
/// A backlog is kept in pieces of about this size, each freed once it is sent.
const CHUNK_BYTES: usize = 64 << 10;
const CHUNKS_PER_WRITE: usize = 128;

enum Chunk {
    Packed(Vec<u8>),
    Shared(Value),
}

impl Chunk {
    fn bytes(&self) -> &[u8] {
        match self {
            Self::Packed(bytes) => bytes,
            Self::Shared(value) => value,
        }
    }
}

#[derive(Default)]
pub struct Outbox {
    chunks: VecDeque<Chunk>,
    /// Follows the chunks. Most connections only ever use this.
    tail: Vec<u8>,
    /// How much has been sent of the first chunk, or of the tail if there is none.
    sent: usize,
    unsent: usize,
}

impl Outbox {
    pub fn len(&self) -> usize {
        self.unsent
    }

    #[inline(always)]
    pub fn push(&mut self, parts: &[&[u8]]) {
        if self.tail.len() >= CHUNK_BYTES {
            self.seal_tail();
        }
        for part in parts {
            self.tail.extend_from_slice(part);
            self.unsent += part.len();
        }
    }

    #[inline]
    pub fn push_value(&mut self, value: &Value) {
        if value.len() < LARGE_VALUE_BYTES {
            return self.push(&[value]);
        }
        self.seal_tail();
        self.chunks.push_back(Chunk::Shared(value.clone()));
        self.unsent += value.len();
    }

    fn seal_tail(&mut self) {
        let mut packed = std::mem::take(&mut self.tail);
        packed.shrink_to_fit();
        self.chunks.push_back(Chunk::Packed(packed));
    }

    /// Ready once everything has left, a TLS stream's own buffer included.
    pub fn poll_send(
        &mut self,
        mut stream: Pin<&mut impl AsyncWrite>,
        cx: &mut Context<'_>,
    ) -> Poll<io::Result<()>> {
        while self.unsent > 0 {
            let written = if self.chunks.is_empty() {
                ready!(stream.as_mut().poll_write(cx, &self.tail[self.sent..]))?
            } else {
                let pieces = self.chunks.iter().map(Chunk::bytes).chain([&self.tail[..]]);
                let mut slices: Vec<_> = pieces.take(CHUNKS_PER_WRITE).map(IoSlice::new).collect();
                slices[0].advance(self.sent);
                ready!(stream.as_mut().poll_write_vectored(cx, &slices))?
            };
            if written == 0 {
                return Poll::Ready(Err(io::ErrorKind::WriteZero.into()));
            }
            self.advance(written);
        }
        stream.poll_flush(cx)
    }

    fn advance(&mut self, written: usize) {
        self.unsent -= written;
        self.sent += written;
        while let Some(chunk) = self.chunks.pop_front_if(|c| c.bytes().len() <= self.sent) {
            self.sent -= chunk.bytes().len();
        }
        if self.unsent == 0 {
            self.sent = 0;
            self.tail.clear();
            self.tail.shrink_to(CHUNK_BYTES);
        }
    }
}
