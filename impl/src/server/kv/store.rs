//! A store's parts, and the few changes of which every command is made.

use std::fmt;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::entry::VERSION_MASK;
use super::events::Events;
use super::hash::{hash_words, shard_of};
use super::journal::{Journal, Undo};
use super::keys::{Keys, weight_of};
use super::scripts::Scripts;
use super::{Deadline, Entry, EventFlags, Sha};
use crate::Stamp;

/// A map from byte strings to byte strings. Stores with one history serialise to equal bytes.
#[derive(Clone, Default)]
pub struct Store {
    pub(super) keys: Keys,
    pub(super) extras: Extras,
    // The rest lasts for one batch at most, and is not stored.
    pub(super) stamp: Option<Stamp>,
    pub(super) events: Events,
    pub(super) journal: Journal,
}

/// What is stored besides the keys.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Extras {
    pub quota: Option<u64>,
    pub event_flags: EventFlags,
    pub expired_keys: u64,
    pub scripts: Scripts,
}

impl Extras {
    pub fn is_blank(&self) -> bool {
        *self == Self::default()
    }
}

impl Store {
    /// An empty store.
    pub fn new() -> Self {
        Self::default()
    }

    /// The number of keys.
    pub fn len(&self) -> usize {
        self.keys.len()
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The value of a key.
    pub fn get(&self, key: impl AsRef<[u8]>) -> Option<&[u8]> {
        self.find(key.as_ref()).map(Entry::value)
    }

    /// Every entry, in an order that depends only on the keys.
    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.keys.shards().flat_map(|shard| {
            let mut entries: Vec<&Entry> = shard.iter().collect();
            entries.sort_unstable_by_key(|entry| entry.key());
            entries
        })
    }

    /// The stamp of the batch being applied.
    pub fn stamp(&self) -> Option<Stamp> {
        self.stamp
    }

    /// The source of a stored script.
    pub fn script(&self, sha: &Sha) -> Option<&Bytes> {
        self.extras.scripts.get(sha)
    }

    /// Every entry, in an order that must not reach a client.
    pub(super) fn unordered(&self) -> impl Iterator<Item = &Entry> {
        self.keys.shards().flatten()
    }

    #[inline]
    pub(super) fn find(&self, key: &[u8]) -> Option<&Entry> {
        self.keys.find(key)
    }

    pub(crate) fn begin_batch(&mut self, stamp: Option<Stamp>) {
        self.stamp = stamp;
    }

    pub(crate) fn end_batch(&mut self) -> Vec<Vec<u8>> {
        self.events.take()
    }

    pub(crate) fn checksum(&self) -> Option<u64> {
        Some(hash_words([
            self.keys.digest(),
            self.extras.scripts.digest(),
            self.extras.quota.unwrap_or(u64::MAX),
            self.extras.event_flags.bits().into(),
        ]))
    }

    pub(super) fn data_bytes(&self) -> u64 {
        self.keys.bytes() + self.extras.scripts.bytes()
    }

    /// How much the data may grow.
    pub(super) fn room(&self) -> u64 {
        let quota = self.extras.quota.unwrap_or(u64::MAX);
        quota.saturating_sub(self.data_bytes())
    }

    /// Whether the key's entry may be replaced by one of this weight.
    pub(super) fn has_room_for(&self, key: &[u8], weight: u64) -> bool {
        let room = self.room();
        weight <= room || weight - room <= self.find(key).map_or(0, weight_of)
    }

    /// Replicas loaded their first-format snapshots at different points in the log, so they can
    /// count alike only from a command that says when.
    pub(super) fn start_versions(&mut self) {
        self.keys.last_version = self.keys.last_version.max(1);
    }

    /// Changes whenever the key is written or removed, and when an absent key's shard loses another.
    pub(super) fn version(&self, key: &[u8]) -> Option<i64> {
        (self.keys.last_version != 0).then(|| match self.find(key) {
            Some(entry) => entry.version() as i64,
            None => !self.keys.last_removal(shard_of(key)) as i64,
        })
    }

    fn next_version(&mut self) -> u64 {
        if self.keys.last_version != 0 {
            self.keys.last_version = (self.keys.last_version.wrapping_add(1) & VERSION_MASK).max(1);
        }
        self.keys.last_version
    }

    #[inline]
    pub(super) fn notify(&mut self, class: EventFlags, name: &str, key: &[u8]) {
        self.events
            .notify(self.extras.event_flags, class, name, key);
    }

    /// Stores an entry whose key is `key`.
    pub(super) fn put(&mut self, key: &[u8], mut entry: Entry) {
        entry.set_version(self.next_version());
        match self.keys.insert(entry) {
            Some(old) => self.journal.record(|| Undo::Replaced(old)),
            None => {
                self.journal.record(|| Undo::Added(key.into()));
                self.notify(EventFlags::NEW, "new", key);
            }
        }
    }

    /// Stores the key and the value of an update's entry, which cannot itself be given a version.
    pub(super) fn put_copy(&mut self, entry: &Entry, deadline: Option<Deadline>) {
        let key = entry.key();
        if self.journal.is_open() || deadline != entry.deadline() {
            return self.put(key, entry.copy_as(key, deadline));
        }
        let version = self.next_version();
        if self.keys.insert_copy(entry, version) {
            self.notify(EventFlags::NEW, "new", key);
        }
    }

    /// Changes the entry of a key that is present.
    pub(super) fn edit(&mut self, key: &[u8], change: impl FnOnce(&mut Entry)) {
        let version = self.next_version();
        self.keys.edit(key, |entry| {
            self.journal.record_edit(entry);
            change(entry);
            entry.set_version(version);
        });
    }

    /// Returns whether the key was present.
    pub(super) fn remove(&mut self, key: &[u8]) -> bool {
        // Looking first spares copying a shard that a snapshot shares.
        let Some(old) = self
            .find(key)
            .is_some()
            .then(|| self.keys.remove(key))
            .flatten()
        else {
            return false;
        };
        let (shard, version) = (shard_of(key), self.next_version());
        self.journal
            .record(|| Undo::Removed(old, self.keys.last_removal(shard)));
        self.keys.set_last_removal(shard, version);
        true
    }

    pub(super) fn clear(&mut self) {
        if !self.is_empty() {
            self.journal
                .record(|| Undo::Cleared(Box::new(self.keys.clone())));
            let version = self.next_version();
            self.keys.clear(version);
        }
    }
}

impl FromIterator<Entry> for Store {
    fn from_iter<I: IntoIterator<Item = Entry>>(entries: I) -> Self {
        let mut store = Self::new();
        for mut entry in entries {
            entry.set_version(0);
            store.keys.insert(entry);
        }
        store
    }
}

/// Compares keys, values and deadlines.
impl PartialEq for Store {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len() && self.unordered().all(|e| other.find(e.key()) == Some(e))
    }
}

impl Eq for Store {}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.entries()).finish()
    }
}
