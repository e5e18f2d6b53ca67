//! The conflict relation: which reads must wait for a batch in flight.

use hashbrown::HashTable;

use super::hash::{SHARDS, secret, shard_of};
use super::{Command, Query, Read, Update};

/// What a batch may write. Only the hashes of keys are kept: a collision costs a needless wait.
#[derive(Clone, Debug, Default)]
pub struct Footprint {
    hashes: HashTable<u64>,
    /// A bit for each shard that may lose a key, which changes the version of its absent keys.
    removals: Option<Box<[u64; SHARDS / 64]>>,
    /// The quota, the event flags, or whether versions are recorded.
    settings: bool,
    scripts: bool,
    everything: bool,
}

impl Footprint {
    pub(crate) fn add_update(&mut self, update: &Update) {
        update
            .commands()
            .iter()
            .for_each(|command| self.add(command));
    }

    #[inline]
    pub(crate) fn conflicts_with(&self, read: &Read) -> bool {
        self.everything || read.queries().iter().any(|query| self.may_change(query))
    }

    fn add(&mut self, command: &Command) {
        match command {
            // A script that is still one is refused.
            Command::Query(_) | Command::Publish(..) | Command::Script(_) => {}
            Command::Set { entry, .. }
            | Command::Append(entry)
            | Command::SetRange(entry, _)
            | Command::IncrementFloat(entry) => self.add_key(entry.key()),
            Command::SetMany(entries) | Command::SetManyIfAbsent(entries) => {
                entries.iter().for_each(|entry| self.add_key(entry.key()));
            }
            Command::Increment(key, _) | Command::Persist(key) => self.add_key(key),
            Command::Delete(keys) | Command::Expire(keys) => {
                keys.iter().for_each(|key| self.add_removal(key));
            }
            // A deadline that has passed removes its key.
            Command::SetTimed(set) => self.add_removal(set.entry.key()),
            Command::Take(key)
            | Command::SetDeadline { key, .. }
            | Command::GetAndSetDeadline(key, _) => self.add_removal(key),
            Command::Rename(transfer) => {
                self.add_removal(&transfer.from);
                self.add_removal(&transfer.to);
            }
            Command::Copy(transfer) => self.add_removal(&transfer.to),
            Command::Clear => self.everything = true,
            Command::StartVersions(_) | Command::SetEventFlags(_) | Command::SetQuota(_) => {
                self.settings = true;
            }
            Command::LoadScript(_) | Command::FlushScripts => self.scripts = true,
            Command::Resolved { writes, .. } => writes.iter().for_each(|write| self.add(write)),
        }
    }

    fn add_key(&mut self, key: &[u8]) {
        let hash = secret(key);
        let slot = self.hashes.entry(hash, |&h| h == hash, |&h| h);
        slot.or_insert(hash);
    }

    fn add_removal(&mut self, key: &[u8]) {
        self.add_key(key);
        let (bits, shard) = (
            self.removals
                .get_or_insert_with(|| Box::new([0; SHARDS / 64])),
            shard_of(key),
        );
        bits[shard / 64] |= 1 << (shard % 64);
    }

    #[inline]
    fn may_change(&self, query: &Query) -> bool {
        match query {
            Query::Get(key)
            | Query::Length(key)
            | Query::Deadline(key)
            | Query::TimeLeft(key)
            | Query::Range { key, .. } => self.has(key),
            Query::GetMany(keys) | Query::Exists(keys) => keys.iter().any(|key| self.has(key)),
            Query::Size | Query::Keys | Query::Scan { .. } | Query::AnyKey(_) => {
                !self.hashes.is_empty()
            }
            Query::Versions(keys) => {
                self.settings
                    || keys
                        .iter()
                        .any(|key| self.has(key) || self.has_removal_beside(key))
            }
            Query::Figures => self.settings || self.scripts || !self.hashes.is_empty(),
            Query::HasScripts(_) => self.scripts,
        }
    }

    #[inline]
    fn has(&self, key: &[u8]) -> bool {
        let hash = secret(key);
        self.hashes.find(hash, |&h| h == hash).is_some()
    }

    fn has_removal_beside(&self, key: &[u8]) -> bool {
        let shard = shard_of(key);
        (self.removals.as_ref()).is_some_and(|bits| bits[shard / 64] >> (shard % 64) & 1 == 1)
    }
}
