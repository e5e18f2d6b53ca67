//! Setting deadlines, and removing the keys that have reached theirs.
//!
//! Only an update removes a key, and only by its batch's stamp. Until then an overdue key exists, for
//! reads and writes alike, so no node's own clock decides anything.

use bytes::Bytes;

use super::budget::Budget;
use super::{Command, Deadline, Entry, EventFlags, OnlyIf, Output, Refusal, Store, Update, When};
use crate::{Stamp, Time};

/// What one batch removes, so that it holds the node's lock for a few milliseconds at most.
const MAX_KEYS: usize = 2048;
const MAX_KEY_BYTES: usize = 512 << 10;
const MAX_VALUE_BYTES: usize = 32 << 20;
/// Expiry is asked for at multiples of this, so that a steady stream of it shares batches.
const TICK_NANOS: u64 = 5_000_000;

impl Store {
    pub(crate) fn next_expiry(&self) -> Option<Time> {
        let due = self.keys.first_deadline()?.time();
        Some(due.0.checked_next_multiple_of(TICK_NANOS).map_or(due, Time))
    }

    /// Names the keys that are longest overdue.
    pub(crate) fn expiry_update(&self, stamp: Stamp) -> Option<Update> {
        let (mut keys, mut key_bytes, mut value_bytes) = (Vec::new(), 0, 0);
        for (deadline, entry) in self.keys.by_deadline().take(MAX_KEYS) {
            let is_full = key_bytes >= MAX_KEY_BYTES || value_bytes >= MAX_VALUE_BYTES;
            if is_full || !stamp.has_passed(deadline.time()) {
                break;
            }
            key_bytes += entry.key().len();
            value_bytes += entry.value().len();
            keys.push((deadline, Bytes::copy_from_slice(entry.key())));
        }
        keys.sort_unstable();
        let keys: Vec<_> = keys.into_iter().map(|(_, key)| key).collect();
        (!keys.is_empty()).then(|| Update::One(Command::Expire(keys)))
    }

    /// A key may have been given another deadline, or none, since it was named.
    pub(super) fn expire(&mut self, keys: &[Bytes]) -> Output {
        let mut removed = 0;
        for key in keys {
            let deadline = self.find(key).and_then(Entry::deadline);
            if deadline.is_some() && self.is_past(deadline) {
                self.remove_expired(key);
                removed += 1;
            }
        }
        Output::count(removed)
    }

    pub(super) fn remove_expired(&mut self, key: &[u8]) {
        self.remove(key);
        self.extras.expired_keys = self.extras.expired_keys.wrapping_add(1);
        self.notify(EventFlags::EXPIRED, "expired", key);
    }

    /// `None` stands for a time that is past by any clock, and so needs no stamp.
    pub(super) fn deadline_for(&self, when: When) -> Result<Option<Deadline>, Refusal> {
        match self.stamp {
            _ if when.is_immediate() => Ok(None),
            Some(stamp) => Ok(when.deadline(stamp)),
            None => Err(Refusal::NoTime),
        }
    }

    /// Takes what [`deadline_for`](Self::deadline_for) gives.
    pub(super) fn is_past(&self, deadline: Option<Deadline>) -> bool {
        deadline.is_none_or(|at| self.stamp.is_some_and(|stamp| stamp.has_passed(at.time())))
    }

    pub(super) fn set_deadline(
        &mut self,
        key: &[u8],
        when: When,
        only_if: OnlyIf,
    ) -> Result<Output, Refusal> {
        let Some(entry) = self.find(key) else {
            return Ok(Output::flag(false));
        };
        let new = self.deadline_for(when)?;
        let holds = match entry.deadline() {
            // No deadline is later than any.
            None => !only_if.expiring && !only_if.later,
            old => {
                !only_if.lasting && (!only_if.later || new > old) && (!only_if.sooner || new < old)
            }
        };
        if holds && self.is_past(new) {
            self.delete(key);
        } else if holds {
            self.check_room(key, entry.value().len(), true)?;
            self.edit(key, |entry| entry.set_deadline(new));
            self.notify(EventFlags::GENERIC, "expire", key);
        }
        Ok(Output::flag(holds))
    }

    /// Returns whether the key had a deadline.
    pub(super) fn persist(&mut self, key: &[u8]) -> bool {
        let expires = self.find(key).and_then(Entry::deadline).is_some();
        if expires {
            self.edit(key, |entry| entry.set_deadline(None));
            self.notify(EventFlags::GENERIC, "persist", key);
        }
        expires
    }

    pub(super) fn get_and_set_deadline(
        &mut self,
        key: &[u8],
        when: Option<When>,
        budget: &mut Budget,
    ) -> Result<Output, Refusal> {
        let output = budget.share(self.find(key))?;
        match when {
            Some(when) => drop(self.set_deadline(key, when, OnlyIf::default())?),
            None => drop(self.persist(key)),
        }
        Ok(output)
    }
}
