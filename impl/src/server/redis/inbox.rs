//! Bytes received and not yet executed. The buffer grows with what has actually arrived, and is given
//! back when the connection falls idle.

use std::io;
use std::pin::pin;
use std::task::{Context, Poll, ready};

use bytes::BufMut;
use tokio::io::{AsyncRead, AsyncReadExt};

const MIN_READ_BYTES: usize = 16 << 10;
const MAX_READ_BYTES: usize = 1 << 20;
const IDLE_CAPACITY: usize = 64 << 10;

#[derive(Default)]
pub struct Inbox {
    buffer: Vec<u8>,
    /// Where the unread bytes start.
    start: usize,
    /// A client that fills the buffer gets a larger one, and so larger batches.
    last_read: usize,
    received: u64,
    ended: bool,
}

impl Inbox {
    #[inline]
    pub fn unread(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    #[inline]
    pub fn consume(&mut self, bytes: usize) {
        self.start += bytes;
    }

    /// The offset in the stream of the first byte yet to arrive.
    pub fn received(&self) -> u64 {
        self.received
    }

    /// The offset in the stream of the first unread byte.
    #[inline]
    pub fn consumed(&self) -> u64 {
        self.received - self.unread().len() as u64
    }

    /// Whether the client has closed its side.
    pub fn ended(&self) -> bool {
        self.ended
    }

    pub fn discard(&mut self) {
        self.start = self.buffer.len();
    }

    /// Reads once, unless the stream has ended or `limit` bytes are unread: then it stays pending.
    pub fn poll_fill(
        &mut self,
        stream: &mut (impl AsyncRead + Unpin),
        limit: usize,
        cx: &mut Context<'_>,
    ) -> Poll<io::Result<()>> {
        let unread = self.unread().len();
        if self.ended || unread >= limit {
            return Poll::Pending;
        }
        // Moving no more than was consumed keeps the copying linear.
        if self.start >= unread {
            self.buffer.drain(..self.start);
            self.start = 0;
        }
        let wanted = (self.last_read * 2).clamp(MIN_READ_BYTES, MAX_READ_BYTES);
        if self.buffer.capacity() > 4 * (self.buffer.len() + wanted) {
            self.buffer.shrink_to(self.buffer.len() + wanted);
        }
        self.buffer.reserve(wanted);
        let mut space = (&mut self.buffer).limit(limit - unread);
        let read = pin!(stream.read_buf(&mut space)).poll(cx);
        if read.is_pending() && unread == 0 && self.buffer.capacity() > IDLE_CAPACITY {
            (self.buffer, self.last_read) = (Vec::new(), 0);
        }
        self.last_read = ready!(read)?;
        self.received += self.last_read as u64;
        self.ended = self.last_read == 0;
        Poll::Ready(Ok(()))
    }
}
