//! What outputs hold of an entry.

use std::fmt;
use std::ops::{Deref, Range};
use std::sync::Arc;

/// Stored bytes, shared and not copied. Later updates do not change them.
#[derive(Clone)]
pub struct Value {
    bytes: Arc<[u8]>,
    start: u32,
    end: u32,
}

impl Value {
    #[inline]
    pub(super) fn part_of(bytes: &Arc<[u8]>, part: Range<usize>) -> Self {
        Self {
            bytes: bytes.clone(),
            start: part.start as u32,
            end: part.end as u32,
        }
    }
}

impl Deref for Value {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.bytes[self.start as usize..self.end as usize]
    }
}

impl From<&[u8]> for Value {
    fn from(bytes: &[u8]) -> Self {
        Self::part_of(&bytes.into(), 0..bytes.len())
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl Eq for Value {}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{}\"", self.escape_ascii())
    }
}
