//! The conflict relation: which reads must wait for a batch in flight.

use hashbrown::HashTable;

use super::hash::secret;
use super::{Command, Query, Read, Update};

/// The keys that a batch may write. Only their hashes are kept: a collision costs a needless wait.
#[derive(Clone, Debug, Default)]
pub struct Footprint {
    hashes: HashTable<u64>,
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
        read.queries().iter().any(|query| self.may_change(query))
    }

    fn add(&mut self, command: &Command) {
        match command {
            Command::Query(_) | Command::Publish(..) | Command::Script(_) => {}
            Command::Set { entry, .. } | Command::Append(entry) => self.add_key(entry.key()),
            Command::SetMany(entries) => entries.iter().for_each(|e| self.add_key(e.key())),
            Command::Delete(keys) => keys.iter().for_each(|key| self.add_key(key)),
            Command::Take(key) | Command::Increment(key, _) => self.add_key(key),
            Command::Resolved { writes, .. } => writes.iter().for_each(|write| self.add(write)),
            _ => self.everything = true,
        }
    }

    fn add_key(&mut self, key: &[u8]) {
        let hash = secret(key);
        let slot = self.hashes.entry(hash, |&h| h == hash, |&h| h);
        slot.or_insert(hash);
    }

    #[inline]
    pub(super) fn may_change(&self, query: &Query) -> bool {
        self.everything
            || match query {
                Query::Get(key) | Query::Length(key) => self.has(key),
                Query::GetMany(keys) | Query::Exists(keys) => keys.iter().any(|key| self.has(key)),
                _ => !self.hashes.is_empty(),
            }
    }

    #[inline]
    fn has(&self, key: &[u8]) -> bool {
        let hash = secret(key);
        self.hashes.find(hash, |&h| h == hash).is_some()
    }
}
