//! The map itself, in copy-on-write shards.
//!
//! A snapshot is a `clone` taken under the node's lock, so it copies one pointer for each shard. The
//! first write to a shard after that copies the shard's table of pointers, and no keys or values.

use std::fmt;
use std::sync::Arc;

use bytes::Bytes;
use hashbrown::{HashTable, hash_table};
use serde::de::{SeqAccess, Visitor};
use serde::ser::SerializeSeq;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::disposal::{WORTHWHILE_ENTRIES, drop_elsewhere};
use super::events::Events;
use super::hash::{SHARDS, secret, shard_of};
use super::scripts::Scripts;
use super::{Entry, EventFlags};
use crate::Stamp;

type Shard = HashTable<Entry>;

/// About as many cache misses as a core can have outstanding.
pub(super) const WARM_KEYS: usize = 16;

/// A map from byte strings to byte strings. Equal stores serialise to equal bytes.
#[derive(Clone, Default)]
pub struct Store {
    /// Empty until the first insertion, and then of length `SHARDS`.
    shards: Vec<Option<Arc<Shard>>>,
    len: usize,
    pub(super) stamp: Option<Stamp>,
    pub(super) events: Events,
    pub(super) event_flags: EventFlags,
    pub(super) quota: Option<u64>,
    pub(super) scripts: Scripts,
}

impl Store {
    /// An empty store.
    pub fn new() -> Self {
        Self::default()
    }

    /// The number of keys.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The value of a key.
    pub fn get(&self, key: impl AsRef<[u8]>) -> Option<&[u8]> {
        self.find(key.as_ref()).map(Entry::value)
    }

    /// Every entry, in an order that depends only on the keys.
    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.shards.iter().flatten().flat_map(|shard| {
            let mut entries: Vec<&Entry> = shard.iter().collect();
            entries.sort_unstable_by_key(|entry| entry.key());
            entries
        })
    }

    /// Every entry, in an order that must not reach a client.
    pub(super) fn unordered(&self) -> impl Iterator<Item = &Entry> {
        self.shards.iter().flatten().flat_map(|shard| shard.iter())
    }

    #[inline]
    pub(super) fn shard(&self, index: usize) -> Option<&Shard> {
        self.shards.get(index)?.as_deref()
    }

    #[inline]
    pub(super) fn find(&self, key: &[u8]) -> Option<&Entry> {
        let shard = self.shard(shard_of(key))?;
        shard.find(secret(key), |entry| entry.key() == key)
    }

    /// Brings the keys' entries into the cache. A lookup in a large store is a chain of cache misses;
    /// taking each link for all the keys in turn lets the processor wait for them together.
    pub(super) fn warm(&self, keys: &[Bytes]) {
        let mut shards = [None; WARM_KEYS];
        for (slot, key) in shards.iter_mut().zip(keys) {
            *slot = self.shard(shard_of(key)).map(|shard| (shard, secret(key)));
        }
        let likely = shards.map(|slot| slot.and_then(|(shard, hash)| shard.iter_hash(hash).next()));
        likely.into_iter().flatten().for_each(Entry::warm);
    }

    pub(super) fn find_mut(&mut self, key: &[u8]) -> Option<&mut Entry> {
        let shard = self.shards.get_mut(shard_of(key))?.as_mut()?;
        Arc::make_mut(shard).find_mut(secret(key), |entry| entry.key() == key)
    }

    pub(super) fn insert(&mut self, entry: Entry) {
        self.shards.resize(SHARDS, None);
        let key = entry.key();
        let shard = Arc::make_mut(self.shards[shard_of(key)].get_or_insert_default());
        match shard.entry(secret(key), |e| e.key() == key, |e| secret(e.key())) {
            hash_table::Entry::Occupied(mut slot) => *slot.get_mut() = entry,
            hash_table::Entry::Vacant(slot) => {
                slot.insert(entry);
                self.len += 1;
            }
        }
    }

    pub(super) fn clear(&mut self) {
        self.len = 0;
        drop_elsewhere(std::mem::take(&mut self.shards));
    }

    pub(super) fn remove(&mut self, key: &[u8]) -> Option<Entry> {
        let shard = Arc::make_mut(self.shards.get_mut(shard_of(key))?.as_mut()?);
        let slot = shard.find_entry(secret(key), |entry| entry.key() == key);
        let (entry, _) = slot.ok()?.remove();
        self.len -= 1;
        if shard.len() < shard.capacity() / 8 {
            shard.shrink_to(shard.len() * 2, |entry| secret(entry.key()));
        }
        Some(entry)
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        if self.len >= WORTHWHILE_ENTRIES {
            drop_elsewhere(std::mem::take(&mut self.shards));
        }
    }
}

impl FromIterator<Entry> for Store {
    fn from_iter<I: IntoIterator<Item = Entry>>(entries: I) -> Self {
        let mut store = Self::new();
        entries.into_iter().for_each(|entry| store.insert(entry));
        store
    }
}

impl PartialEq for Store {
    fn eq(&self, other: &Self) -> bool {
        self.len == other.len && self.unordered().all(|e| other.find(e.key()) == Some(e))
    }
}

impl Eq for Store {}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.entries()).finish()
    }
}

/// The stored form: the variant's index, the number of entries, and the entries.
#[derive(Serialize, Deserialize)]
enum Format<T> {
    Version1(T),
}

impl Serialize for Store {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Format::Version1(Saving(self)).serialize(serializer)
    }
}

struct Saving<'a>(&'a Store);

impl Serialize for Saving<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut sequence = serializer.serialize_seq(Some(self.0.len))?;
        for entry in self.0.entries() {
            sequence.serialize_element(entry)?;
        }
        sequence.end()
    }
}

impl<'de> Deserialize<'de> for Store {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Format::Version1(Loading(store)) = Format::deserialize(deserializer)?;
        Ok(store)
    }
}

struct Loading(Store);

impl<'de> Deserialize<'de> for Loading {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Loading(Store::new()))
    }
}

impl<'de> Visitor<'de> for Loading {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a sequence of entries")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut entries: A) -> Result<Self, A::Error> {
        while let Some(entry) = entries.next_element()? {
            self.0.insert(entry);
        }
        Ok(self)
    }
}
