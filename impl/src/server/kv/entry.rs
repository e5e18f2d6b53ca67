//! A key, its value, its version and its deadline, in one allocation that the store, its snapshots
//! and replies share.
//!
//! Most entries have a header of one word. One that has a deadline, is large, or has room to grow has
//! three more:
//!
//! | Word | Holds |
//! |---|---|
//! | 0 | The version; then the key's length, or [`LONG`] |
//! | 1 | Where the key ends and where the value ends |
//! | 2 | The deadline, or zero |
//! | 3 | A large value's [sum](super::hash::sum_of_chunks), or zero |

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::hash::{CHUNK, entry_digest, sum_of_chunks};
use super::{Deadline, MAX_VALUE_BYTES, Value};

const SHORT_HEADER: usize = 8;
const LONG_HEADER: usize = 32;
const ENDS: usize = 1;
const DEADLINE: usize = 2;
const SUM: usize = 3;

const LENGTH_BITS: u32 = 16;
const LONG: u64 = (1 << LENGTH_BITS) - 1;
/// Versions are only ever compared for equality, so they may wrap.
pub(super) const VERSION_MASK: u64 = u64::MAX >> LENGTH_BITS;

/// A longer value is hashed in chunks and keeps their sum, so that removing it does not read it. This
/// is part of the meaning of the digest.
const MAX_SHORT_VALUE: usize = 4 * CHUNK;
/// A value up to this long is copied whenever it grows, and so needs no room.
const MAX_ROOMLESS_VALUE: usize = 64;

/// A key with its value.
#[derive(Clone)]
pub struct Entry(
    /// The header, the key, the value, and any room left for growing, which is zeros.
    Arc<[u8]>,
);

impl Entry {
    /// Copies a key and a value.
    ///
    /// # Panics
    ///
    /// If they come to 4 GiB, a thousand times what a store accepts.
    pub fn new(key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Self {
        Self::build(key.as_ref(), value.as_ref(), None, 0, None)
    }

    pub(super) fn can_hold(bytes: usize) -> bool {
        u32::try_from(LONG_HEADER + bytes).is_ok()
    }

    fn build(
        key: &[u8],
        value: &[u8],
        deadline: Option<Deadline>,
        room: usize,
        sum: Option<u64>,
    ) -> Self {
        assert!(Self::can_hold(key.len() + value.len() + room));
        let is_small = key.len() < LONG as usize && value.len() <= MAX_SHORT_VALUE;
        let is_short = is_small && deadline.is_none() && room == 0;
        let header = if is_short { SHORT_HEADER } else { LONG_HEADER };
        let key_end = header + key.len();
        let value_end = key_end + value.len();
        let mut shared: Arc<[u8]> = std::iter::repeat_n(0, value_end + room).collect();
        let bytes = Arc::make_mut(&mut shared);
        bytes[header..key_end].copy_from_slice(key);
        bytes[key_end..value_end].copy_from_slice(value);
        if is_short {
            set_word(bytes, 0, key.len() as u64);
        } else {
            set_word(bytes, 0, LONG);
            set_word(bytes, ENDS, ends(key_end, value_end));
            set_word(bytes, DEADLINE, deadline.map_or(0, Deadline::millis));
        }
        if value.len() > MAX_SHORT_VALUE {
            set_word(bytes, SUM, sum.unwrap_or_else(|| sum_of_chunks(value, 0)));
        }
        Self(shared)
    }

    /// Its value under a key and a deadline, in a new allocation.
    pub(super) fn copy_as(&self, key: &[u8], deadline: Option<Deadline>) -> Self {
        Self::build(key, self.value(), deadline, 0, self.long_word(SUM))
    }

    #[inline]
    fn word(&self, index: usize) -> u64 {
        u64::from_ne_bytes(self.0.as_chunks().0[index])
    }

    #[inline]
    fn long_word(&self, index: usize) -> Option<u64> {
        (self.word(0) & LONG == LONG).then(|| self.word(index))
    }

    /// Where the key and the value are.
    #[inline]
    fn parts(&self) -> (Range<usize>, Range<usize>) {
        let (header, key_end, value_end) = match self.long_word(ENDS) {
            Some(ends) => (LONG_HEADER, (ends >> 32) as usize, ends as u32 as usize),
            None => {
                let key_end = SHORT_HEADER + (self.word(0) & LONG) as usize;
                (SHORT_HEADER, key_end, self.0.len())
            }
        };
        (header..key_end, key_end..value_end)
    }

    /// The key.
    #[inline]
    pub fn key(&self) -> &[u8] {
        &self.0[self.parts().0]
    }

    /// The value.
    #[inline]
    pub fn value(&self) -> &[u8] {
        &self.0[self.parts().1]
    }

    /// When it is due to expire. Only an entry in a store has one.
    #[inline]
    pub fn deadline(&self) -> Option<Deadline> {
        self.long_word(DEADLINE).and_then(Deadline::from_millis)
    }

    pub(super) fn version(&self) -> u64 {
        self.word(0) >> LENGTH_BITS
    }

    /// A hash of all but the version, which does not depend on the form of the header.
    pub(super) fn digest(&self) -> u64 {
        let (key, value) = self.parts();
        let (end, sum) = match value.len() > MAX_SHORT_VALUE {
            true => (key.end, self.word(SUM)),
            false => (value.end, 0),
        };
        let deadline = self.deadline().map_or(0, Deadline::millis);
        entry_digest(&self.0[key.start..end], key.len(), sum, deadline)
    }

    /// Loads its first few cache lines.
    #[inline]
    pub(super) fn warm(&self) {
        let last = self.0.len() - 1;
        std::hint::black_box(self.0[0] ^ self.0[last.min(64)] ^ self.0[last.min(128)]);
    }

    pub(super) fn share_key(&self) -> Value {
        Value::part_of(&self.0, self.parts().0)
    }

    #[inline]
    pub(super) fn share_value(&self) -> Value {
        Value::part_of(&self.0, self.parts().1)
    }

    /// `part` must lie within the value.
    pub(super) fn share_part(&self, part: Range<usize>) -> Value {
        let start = self.parts().1.start;
        Value::part_of(&self.0, start + part.start..start + part.end)
    }

    /// Like the other changes, this copies the entry if it is shared.
    pub(super) fn set_version(&mut self, version: u64) {
        let word = version << LENGTH_BITS | self.word(0) & LONG;
        if word != self.word(0) {
            set_word(Arc::make_mut(&mut self.0), 0, word);
        }
    }

    /// Becomes a copy of `other` with this version, in its own allocation if that fits and is not shared.
    pub(super) fn assign(&mut self, other: &Self, version: u64) {
        match Arc::get_mut(&mut self.0) {
            Some(bytes) if bytes.len() == other.0.len() => {
                bytes.copy_from_slice(&other.0);
                set_word(bytes, 0, version << LENGTH_BITS | other.word(0) & LONG);
            }
            _ => *self = other.with_version(version),
        }
    }

    pub(super) fn with_version(&self, version: u64) -> Self {
        let mut copy = Self(self.0[..].into());
        copy.set_version(version);
        copy
    }

    /// May lose the version.
    pub(super) fn set_deadline(&mut self, deadline: Option<Deadline>) {
        let millis = deadline.map_or(0, Deadline::millis);
        match self.long_word(DEADLINE) {
            _ if deadline == self.deadline() => {}
            Some(_) => set_word(Arc::make_mut(&mut self.0), DEADLINE, millis),
            None => *self = self.copy_as(self.key(), deadline),
        }
    }

    /// Overwrites or extends the value, filling any gap with zeros. It leaves room when it has to
    /// copy, and hashes only the chunks that it changes, so that many small writes take linear time in
    /// all. May lose the version.
    pub(super) fn write_at(&mut self, offset: usize, patch: &[u8]) {
        let old_length = self.value().len();
        let length = old_length.max(offset + patch.len());
        if length <= MAX_ROOMLESS_VALUE {
            let mut value = [0; MAX_ROOMLESS_VALUE];
            value[..old_length].copy_from_slice(self.value());
            value[offset..][..patch.len()].copy_from_slice(patch);
            *self = Self::build(self.key(), &value[..length], self.deadline(), 0, None);
            return;
        }
        let sum = self.long_word(SUM);
        if sum.is_none() || self.parts().1.start + length > self.0.len() {
            let spare = (old_length / 2).min(MAX_VALUE_BYTES.saturating_sub(length));
            let room = (length - old_length + spare).max(1);
            *self = Self::build(self.key(), self.value(), self.deadline(), room, sum);
        }
        let (start, sum) = (self.parts().1.start, self.word(SUM));
        let (first, end) = match old_length > MAX_SHORT_VALUE {
            true => (
                offset.min(old_length) / CHUNK,
                (offset + patch.len()).next_multiple_of(CHUNK),
            ),
            false => (0, length),
        };
        let changed = |value: &[u8]| match value.len() > MAX_SHORT_VALUE {
            true => sum_of_chunks(&value[first * CHUNK..end.min(value.len())], first),
            false => 0,
        };
        let bytes = Arc::make_mut(&mut self.0);
        let value = &mut bytes[start..start + length];
        let sum = sum.wrapping_sub(changed(&value[..old_length]));
        value[offset..][..patch.len()].copy_from_slice(patch);
        let sum = sum.wrapping_add(changed(value));
        set_word(bytes, SUM, sum);
        set_word(bytes, ENDS, ends(start, start + length));
    }
}

fn set_word(bytes: &mut [u8], index: usize, word: u64) {
    bytes.as_chunks_mut().0[index] = word.to_ne_bytes();
}

fn ends(key_end: usize, value_end: usize) -> u64 {
    (key_end as u64) << 32 | value_end as u64
}

impl PartialEq for Entry {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
            && self.value() == other.value()
            && self.deadline() == other.deadline()
    }
}

impl Eq for Entry {}

impl fmt::Debug for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (key, value) = (self.key().escape_ascii(), self.value().escape_ascii());
        write!(f, "\"{key}\": \"{value}\"")?;
        (self.deadline()).map_or(Ok(()), |deadline| write!(f, " until {}", deadline.millis()))
    }
}
