//! A key and its value in one shared allocation.
//!
//! An entry is copied out of the network buffer once. The update that carries it, the store, its
//! snapshots and the replies that return it all share that copy.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use bytes::Bytes;
use serde::de::{self, DeserializeSeed, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::MAX_VALUE_BYTES;

/// Where the key ends and where the value ends, as two `u32`s.
const HEADER: usize = 8;

/// A key with its value.
#[derive(Clone)]
pub struct Entry(
    /// The header, the key, the value, and any room left for appending.
    Arc<[u8]>,
);

impl Entry {
    /// Copies a key and a value.
    ///
    /// # Panics
    ///
    /// If they come to 4 GiB, a thousand times what a store accepts.
    pub fn new(key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Self {
        Self::with_room(key.as_ref(), value.as_ref(), 0)
    }

    fn with_room(key: &[u8], value: &[u8], room: usize) -> Self {
        let key_end = HEADER + key.len();
        let value_end = key_end + value.len();
        let mut shared: Arc<[u8]> = std::iter::repeat_n(0, value_end + room).collect();
        let bytes = Arc::make_mut(&mut shared);
        bytes[..4].copy_from_slice(&encode_offset(key_end));
        bytes[4..HEADER].copy_from_slice(&encode_offset(value_end));
        bytes[HEADER..key_end].copy_from_slice(key);
        bytes[key_end..value_end].copy_from_slice(value);
        Self(shared)
    }

    #[inline]
    fn ends(&self) -> (usize, usize) {
        let (words, _) = self.0[..HEADER].as_chunks();
        let offset = |word| u32::from_ne_bytes(word) as usize;
        (offset(words[0]), offset(words[1]))
    }

    /// The key.
    #[inline]
    pub fn key(&self) -> &[u8] {
        &self.0[HEADER..self.ends().0]
    }

    /// The value.
    #[inline]
    pub fn value(&self) -> &[u8] {
        let (start, end) = self.ends();
        &self.0[start..end]
    }

    /// Loads its first few cache lines.
    #[inline]
    pub(super) fn warm(&self) {
        let last = self.0.len() - 1;
        std::hint::black_box(self.0[0] ^ self.0[last.min(64)] ^ self.0[last.min(128)]);
    }

    pub(super) fn share_key(&self) -> Value {
        self.share(HEADER, self.ends().0)
    }

    #[inline]
    pub(super) fn share_value(&self) -> Value {
        let (start, end) = self.ends();
        self.share(start, end)
    }

    #[inline]
    fn share(&self, start: usize, end: usize) -> Value {
        Value {
            bytes: self.0.clone(),
            start: start as u32,
            end: end as u32,
        }
    }

    /// Leaves room when it has to copy, so that many small appends take linear time in all.
    pub(super) fn append(&mut self, suffix: &[u8]) {
        let (start, old_end) = self.ends();
        let new_end = old_end + suffix.len();
        if new_end > self.0.len() || Arc::get_mut(&mut self.0).is_none() {
            let length = new_end - start;
            let spare = (length / 2).min(MAX_VALUE_BYTES.saturating_sub(length));
            *self = Self::with_room(self.key(), self.value(), suffix.len() + spare);
        }
        let bytes = Arc::make_mut(&mut self.0);
        bytes[old_end..new_end].copy_from_slice(suffix);
        bytes[4..HEADER].copy_from_slice(&encode_offset(new_end));
    }
}

fn encode_offset(offset: usize) -> [u8; 4] {
    let offset = u32::try_from(offset).expect("an entry is smaller than 4 GiB");
    offset.to_ne_bytes()
}

impl PartialEq for Entry {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key() && self.value() == other.value()
    }
}

impl Eq for Entry {}

impl fmt::Debug for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (key, value) = (self.key().escape_ascii(), self.value().escape_ascii());
        write!(f, "\"{key}\": \"{value}\"")
    }
}

/// Stored bytes, shared and not copied. Later updates do not change them.
#[derive(Clone)]
pub struct Value {
    bytes: Arc<[u8]>,
    start: u32,
    end: u32,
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
        Entry::new([], bytes).share_value()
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

/// The stored form is two byte strings: the key, then the value.
impl Serialize for Entry {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (ByteString(self.key()), ByteString(self.value())).serialize(serializer)
    }
}

struct ByteString<'a>(&'a [u8]);

impl Serialize for ByteString<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(self.0)
    }
}

impl<'de> Deserialize<'de> for Entry {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_tuple(2, KeyThenValue)
    }
}

struct KeyThenValue;

impl<'de> Visitor<'de> for KeyThenValue {
    type Value = Entry;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a key and a value")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut fields: A) -> Result<Entry, A::Error> {
        let key: Option<Bytes> = fields.next_element()?;
        let key = key.ok_or_else(|| de::Error::invalid_length(0, &self))?;
        let entry = fields.next_element_seed(ValueOf(&key))?;
        entry.ok_or_else(|| de::Error::invalid_length(1, &self))
    }
}

/// Copies a value from the decoder's buffer straight into its entry.
struct ValueOf<'a>(&'a [u8]);

impl<'de> DeserializeSeed<'de> for ValueOf<'_> {
    type Value = Entry;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Entry, D::Error> {
        deserializer.deserialize_byte_buf(self)
    }
}

impl Visitor<'_> for ValueOf<'_> {
    type Value = Entry;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value that makes an entry smaller than 4 GiB")
    }

    fn visit_bytes<E: de::Error>(self, value: &[u8]) -> Result<Entry, E> {
        match u32::try_from(HEADER + self.0.len() + value.len()) {
            Ok(_) => Ok(Entry::new(self.0, value)),
            Err(_) => Err(E::invalid_length(value.len(), &self)),
        }
    }
}
