//! The map itself, in copy-on-write shards, with the index and the totals that follow its entries.
//!
//! A snapshot is a `clone` taken under the node's lock, so it copies one pointer for each group of
//! shards. The first write to a shard after that copies two tables of pointers, and no keys or values.

use std::sync::Arc;

use bytes::Bytes;
use hashbrown::{HashTable, hash_table};

use super::disposal::{WORTHWHILE_ENTRIES, drop_elsewhere};
use super::hash::{SHARD_BITS, SHARDS, secret, shard_of};
use super::timers::{Timer, Timers};
use super::{Deadline, Entry};

/// About as many cache misses as a core can have outstanding.
pub(super) const WARM_KEYS: usize = 16;
const GROUP: usize = 64;

// Replicas must agree on what fits the quota, so these are part of the stored format.
/// What an entry counts as beyond its key and value: about what its header and its slot take.
pub(super) const ENTRY_BYTES: u64 = 48;
/// What a deadline adds to that.
pub(super) const DEADLINE_BYTES: u64 = 48;

type Shard = HashTable<Entry>;

#[derive(Clone)]
struct Group {
    shards: [Option<Arc<Shard>>; GROUP],
    /// The version of each shard's last removal, which stands for that of its absent keys.
    last_removals: [u64; GROUP],
}

#[derive(Clone, Default)]
pub(super) struct Keys {
    /// Empty until the first change, and then enough for `SHARDS`.
    groups: Vec<Arc<Group>>,
    timers: Timers,
    totals: Totals,
    /// The version of the last write, or zero while versions are not recorded.
    pub last_version: u64,
}

#[derive(Clone, Copy, Default)]
struct Totals {
    len: usize,
    bytes: u64,
    digest: u64,
}

/// What an entry adds to the totals and the index.
struct Share {
    bytes: u64,
    digest: u64,
    deadline: Option<Deadline>,
}

impl Share {
    fn of(entry: &Entry) -> Self {
        Self {
            bytes: weight_of(entry),
            digest: entry.digest(),
            deadline: entry.deadline(),
        }
    }
}

/// What counts towards the quota, for a key and a value of these lengths together.
pub(super) fn weight(length: usize, expires: bool) -> u64 {
    length as u64 + ENTRY_BYTES + u64::from(expires) * DEADLINE_BYTES
}

pub(super) fn weight_of(entry: &Entry) -> u64 {
    weight(
        entry.key().len() + entry.value().len(),
        entry.deadline().is_some(),
    )
}

/// A key's shard and its hash there, which pack into one word with the shard first.
#[derive(Clone, Copy)]
struct Place {
    shard: usize,
    hash: u64,
}

impl Place {
    /// The hash leaves out the bits above this that a shard's number needs. A table uses its ends.
    const GAP: u32 = 40;
    const TURN: u32 = u64::BITS - SHARD_BITS - Self::GAP;

    #[inline]
    fn of(key: &[u8]) -> Self {
        Self {
            shard: shard_of(key),
            hash: Self::hash(key),
        }
    }

    #[inline]
    fn hash(key: &[u8]) -> u64 {
        secret(key) & !((SHARDS as u64 - 1) << Self::GAP)
    }

    fn timer(self, deadline: Deadline) -> Timer {
        let place = (self.hash | (self.shard as u64) << Self::GAP).rotate_left(Self::TURN);
        Timer { deadline, place }
    }

    fn of_timer(timer: Timer) -> Self {
        Self {
            shard: (timer.place >> (u64::BITS - SHARD_BITS)) as usize,
            hash: (timer.place & u64::MAX >> SHARD_BITS).rotate_right(Self::TURN),
        }
    }
}

impl Keys {
    pub fn len(&self) -> usize {
        self.totals.len
    }

    pub fn bytes(&self) -> u64 {
        self.totals.bytes
    }

    pub fn digest(&self) -> u64 {
        self.totals.digest
    }

    pub fn expiring(&self) -> usize {
        self.timers.len()
    }

    fn group_mut(&mut self, shard: usize) -> &mut Group {
        if self.groups.is_empty() {
            let blank = Arc::new(Group {
                shards: [const { None }; GROUP],
                last_removals: [0; GROUP],
            });
            self.groups = vec![blank; SHARDS / GROUP];
        }
        Arc::make_mut(&mut self.groups[shard / GROUP])
    }

    fn shard_mut(&mut self, index: usize) -> &mut Shard {
        Arc::make_mut(self.group_mut(index).shards[index % GROUP].get_or_insert_default())
    }

    #[inline]
    pub fn shard(&self, index: usize) -> Option<&Shard> {
        self.groups.get(index / GROUP)?.shards[index % GROUP].as_deref()
    }

    pub fn shards(&self) -> impl Iterator<Item = &Shard> {
        let slots = self.groups.iter().flat_map(|group| &group.shards);
        slots.filter_map(Option::as_deref)
    }

    pub fn last_removal(&self, shard: usize) -> u64 {
        let group = self.groups.get(shard / GROUP);
        group.map_or(0, |group| group.last_removals[shard % GROUP])
    }

    pub fn set_last_removal(&mut self, shard: usize, version: u64) {
        self.group_mut(shard).last_removals[shard % GROUP] = version;
    }

    #[inline]
    pub fn find(&self, key: &[u8]) -> Option<&Entry> {
        let shard = self.shard(shard_of(key))?;
        shard.find(Place::hash(key), |entry| entry.key() == key)
    }

    /// Brings the keys' entries into the cache. A lookup in a large store is a chain of cache misses;
    /// taking each link for all the keys in turn lets the processor wait for them together.
    pub fn warm(&self, keys: &[Bytes]) {
        let mut shards = [None; WARM_KEYS];
        for (slot, key) in shards.iter_mut().zip(keys) {
            *slot = self
                .shard(shard_of(key))
                .map(|shard| (shard, Place::hash(key)));
        }
        let likely = shards.map(|slot| slot.and_then(|(shard, hash)| shard.iter_hash(hash).next()));
        likely.into_iter().flatten().for_each(Entry::warm);
    }

    pub fn first_deadline(&self) -> Option<Deadline> {
        self.timers.iter().next().map(|timer| timer.deadline)
    }

    /// The entries that have deadlines, soonest first, and now and then one twice. The order within a
    /// millisecond differs between nodes.
    pub fn by_deadline(&self) -> impl Iterator<Item = (Deadline, &Entry)> {
        self.timers.iter().flat_map(|timer| {
            let place = Place::of_timer(timer);
            let shard = self.shard(place.shard).into_iter();
            let likely = shard.flat_map(move |shard| shard.iter_hash(place.hash));
            let is_meant = move |entry: &&Entry| {
                entry.deadline() == Some(timer.deadline) && Place::hash(entry.key()) == place.hash
            };
            likely
                .filter(is_meant)
                .map(move |entry| (timer.deadline, entry))
        })
    }

    /// Returns the entry that it replaces.
    pub fn insert(&mut self, entry: Entry) -> Option<Entry> {
        let (key, share) = (entry.key(), Share::of(&entry));
        let place = Place::of(key);
        let shard = self.shard_mut(place.shard);
        let old = match shard.entry(place.hash, |e| e.key() == key, |e| Place::hash(e.key())) {
            hash_table::Entry::Occupied(mut slot) => Some(std::mem::replace(slot.get_mut(), entry)),
            hash_table::Entry::Vacant(slot) => {
                slot.insert(entry);
                None
            }
        };
        self.account(place, old.as_ref().map(Share::of), Some(share));
        old
    }

    /// Stores a copy of an entry, often without allocating. Returns whether its key is new.
    pub fn insert_copy(&mut self, entry: &Entry, version: u64) -> bool {
        let key = entry.key();
        let place = Place::of(key);
        let shard = self.shard_mut(place.shard);
        let old = match shard.entry(place.hash, |e| e.key() == key, |e| Place::hash(e.key())) {
            hash_table::Entry::Occupied(mut slot) => {
                let old = Share::of(slot.get());
                slot.get_mut().assign(entry, version);
                Some(old)
            }
            hash_table::Entry::Vacant(slot) => {
                slot.insert(entry.with_version(version));
                None
            }
        };
        let is_new = old.is_none();
        self.account(place, old, Some(Share::of(entry)));
        is_new
    }

    /// Changes an entry, but not its key, if it is there.
    pub fn edit(&mut self, key: &[u8], change: impl FnOnce(&mut Entry)) {
        let place = Place::of(key);
        let shard = self.shard_mut(place.shard);
        if let Some(entry) = shard.find_mut(place.hash, |entry| entry.key() == key) {
            let old = Share::of(entry);
            change(entry);
            let new = Share::of(entry);
            self.account(place, Some(old), Some(new));
        }
    }

    pub fn remove(&mut self, key: &[u8]) -> Option<Entry> {
        let place = Place::of(key);
        let shard = self.shard_mut(place.shard);
        let slot = shard.find_entry(place.hash, |entry| entry.key() == key);
        let (entry, _) = slot.ok()?.remove();
        if shard.len() < shard.capacity() / 8 {
            shard.shrink_to(shard.len() * 2, |entry| Place::hash(entry.key()));
        }
        self.account(place, Some(Share::of(&entry)), None);
        Some(entry)
    }

    fn account(&mut self, place: Place, old: Option<Share>, new: Option<Share>) {
        let totals = &mut self.totals;
        if let Some(old) = &old {
            totals.len -= 1;
            totals.bytes -= old.bytes;
            totals.digest = totals.digest.wrapping_sub(old.digest);
        }
        if let Some(new) = &new {
            totals.len += 1;
            totals.bytes += new.bytes;
            totals.digest = totals.digest.wrapping_add(new.digest);
        }
        let [old, new] = [old, new].map(|share| share?.deadline);
        if old != new {
            old.inspect(|&deadline| self.timers.remove(place.timer(deadline)));
            new.inspect(|&deadline| self.timers.insert(place.timer(deadline)));
        }
    }

    /// Removes every key, as a write with this version.
    pub fn clear(&mut self, version: u64) {
        let mut shards = Vec::new();
        for group in &mut self.groups {
            if group.shards.iter().all(Option::is_none) {
                continue;
            }
            let group = Arc::make_mut(group);
            for (slot, last_removal) in group.shards.iter_mut().zip(&mut group.last_removals) {
                if let Some(shard) = slot.take().filter(|shard| !shard.is_empty()) {
                    *last_removal = version;
                    shards.push(shard);
                }
            }
        }
        let garbage = (shards, std::mem::take(&mut self.timers));
        if std::mem::take(&mut self.totals).len >= WORTHWHILE_ENTRIES {
            drop_elsewhere(garbage);
        }
    }
}

impl Drop for Keys {
    /// A clone that nothing has been written to, or since, owns nothing and wakes no thread.
    fn drop(&mut self) {
        if self.len() < WORTHWHILE_ENTRIES {
            return;
        }
        let groups: Vec<_> = self.groups.drain(..).filter_map(Arc::into_inner).collect();
        let timers = std::mem::take(&mut self.timers).into_garbage();
        if !groups.is_empty() || timers.is_some() {
            drop_elsewhere((groups, timers));
        }
    }
}
