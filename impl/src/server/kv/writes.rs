//! The meaning of the commands that write values. Every refusal comes before the first change.

use std::collections::BTreeMap;

use super::budget::Budget;
use super::keys::{weight, weight_of};
use super::{
    Condition, Entry, EventFlags, Lifetime, MAX_KEY_BYTES, MAX_VALUE_BYTES, Output, Refusal, Store,
    Transfer, float,
};

const GENERIC: EventFlags = EventFlags::GENERIC;
const STRING: EventFlags = EventFlags::STRING;

impl Store {
    pub(super) fn set(
        &mut self,
        entry: &Entry,
        condition: &Condition,
        return_old: bool,
        lifetime: Option<Lifetime>,
        budget: &mut Budget,
    ) -> Result<Output, Refusal> {
        let key = entry.key();
        check_size(key, entry.value().len())?;
        let holds = self.satisfies(key, condition);
        let output = match (return_old, holds) {
            (true, _) => budget.share(self.find(key))?,
            (false, true) => Output::Done,
            (false, false) => Output::Nil,
        };
        if !holds {
            return Ok(output);
        }
        let deadline = match lifetime {
            None => None,
            Some(Lifetime::Kept) => self.find(key).and_then(Entry::deadline),
            Some(Lifetime::Until(when)) => self.deadline_for(when)?,
        };
        self.check_room(key, entry.value().len(), deadline.is_some())?;
        self.put_copy(entry, deadline);
        self.notify(STRING, "set", key);
        if let Some(Lifetime::Until(_)) = lifetime {
            self.notify(GENERIC, "expire", key);
            if self.is_past(deadline) {
                self.remove_expired(key);
            }
        }
        Ok(output)
    }

    fn satisfies(&self, key: &[u8], condition: &Condition) -> bool {
        match condition {
            Condition::Always => true,
            Condition::Absent => self.find(key).is_none(),
            Condition::Present => self.find(key).is_some(),
            Condition::Equals(expected) => self.get(key) == Some(expected),
        }
    }

    pub(super) fn check_room(
        &self,
        key: &[u8],
        length: usize,
        expires: bool,
    ) -> Result<(), Refusal> {
        let fits = self.has_room_for(key, weight(key.len() + length, expires));
        fits.then_some(()).ok_or(Refusal::OverQuota)
    }

    pub(super) fn set_many(
        &mut self,
        entries: &[Entry],
        if_absent: bool,
    ) -> Result<Output, Refusal> {
        (entries.iter()).try_for_each(|entry| check_size(entry.key(), entry.value().len()))?;
        if if_absent && entries.iter().any(|entry| self.find(entry.key()).is_some()) {
            return Ok(Output::Nil);
        }
        let new = |entry: &Entry| weight(entry.key().len() + entry.value().len(), false);
        if entries.iter().map(new).sum::<u64>() > self.room() {
            let mut last = BTreeMap::new();
            last.extend(entries.iter().map(|entry| (entry.key(), new(entry))));
            let freed: u64 = last
                .keys()
                .filter_map(|key| self.find(key))
                .map(weight_of)
                .sum();
            if last.values().sum::<u64>().saturating_sub(freed) > self.room() {
                return Err(Refusal::OverQuota);
            }
        }
        for entry in entries {
            self.put_copy(entry, None);
            self.notify(STRING, "set", entry.key());
        }
        Ok(Output::Done)
    }

    /// Returns whether the key was present.
    pub(super) fn delete(&mut self, key: &[u8]) -> bool {
        let was_present = self.remove(key);
        if was_present {
            self.notify(GENERIC, "del", key);
        }
        was_present
    }

    pub(super) fn append(&mut self, suffix: &Entry) -> Result<Output, Refusal> {
        let offset = self.get(suffix.key()).map_or(0, <[u8]>::len);
        self.write_at(suffix, offset, "append")
    }

    pub(super) fn set_range(
        &mut self,
        patch: &Entry,
        offset: u64,
        budget: &mut Budget,
    ) -> Result<Output, Refusal> {
        let length = self.get(patch.key()).map_or(0, <[u8]>::len);
        if patch.value().is_empty() {
            return Ok(Output::count(length));
        }
        if offset.saturating_add(patch.value().len() as u64) > MAX_VALUE_BYTES as u64 {
            return Err(Refusal::RangeTooLarge);
        }
        budget.copy((offset as usize).saturating_sub(length))?;
        self.write_at(patch, offset as usize, "setrange")
    }

    fn write_at(&mut self, patch: &Entry, offset: usize, event: &str) -> Result<Output, Refusal> {
        let (key, bytes) = (patch.key(), patch.value());
        let old = self.find(key);
        let length = (offset + bytes.len()).max(old.map_or(0, |old| old.value().len()));
        check_size(key, length)?;
        self.check_room(key, length, old.and_then(Entry::deadline).is_some())?;
        match (old, offset) {
            (Some(_), _) => self.edit(key, |entry| entry.write_at(offset, bytes)),
            (None, 0) => self.put_copy(patch, None),
            (None, _) => {
                let mut entry = Entry::new(key, []);
                entry.write_at(offset, bytes);
                self.put(key, entry);
            }
        }
        self.notify(STRING, event, key);
        Ok(Output::count(length))
    }

    pub(super) fn increment(&mut self, key: &[u8], amount: i64) -> Result<Output, Refusal> {
        let old = self.find(key);
        let number = old.map_or(Some(0), |old| parse_integer(old.value()));
        let sum = number.ok_or(Refusal::NotAnInteger)?.checked_add(amount);
        let sum = sum.ok_or(Refusal::Overflow)?;
        let mut entry = Entry::new(key, itoa::Buffer::new().format(sum));
        entry.set_deadline(old.and_then(Entry::deadline));
        self.put_number(key, entry, "incrby")?;
        Ok(Output::Integer(sum))
    }

    pub(super) fn increment_float(
        &mut self,
        amount: &Entry,
        budget: &mut Budget,
    ) -> Result<Output, Refusal> {
        let key = amount.key();
        let old = self.find(key);
        let sum = float::add(old.map_or(b"0", Entry::value), amount.value(), budget)?;
        let mut entry = Entry::new(key, &sum);
        entry.set_deadline(old.and_then(Entry::deadline));
        self.put_number(key, entry, "incrbyfloat")?;
        Ok(Output::Value(sum.as_bytes().into()))
    }

    fn put_number(&mut self, key: &[u8], entry: Entry, event: &str) -> Result<(), Refusal> {
        check_size(key, entry.value().len())?;
        self.check_room(key, entry.value().len(), entry.deadline().is_some())?;
        self.put(key, entry);
        self.notify(STRING, event, key);
        Ok(())
    }

    pub(super) fn rename(
        &mut self,
        transfer: &Transfer,
        budget: &mut Budget,
    ) -> Result<Output, Refusal> {
        let Transfer { from, to, replace } = transfer;
        self.find(from).ok_or(Refusal::NoSuchKey)?;
        if from == to && *replace {
            return Ok(Output::Done);
        }
        let Some(entry) = self.duplicate(transfer, true, budget)? else {
            return Ok(Output::Nil);
        };
        self.remove(to);
        self.put(to, entry);
        self.remove(from);
        self.notify(GENERIC, "rename_from", from);
        self.notify(GENERIC, "rename_to", to);
        Ok(Output::Done)
    }

    pub(super) fn copy(
        &mut self,
        transfer: &Transfer,
        budget: &mut Budget,
    ) -> Result<Output, Refusal> {
        let Some(entry) = self.duplicate(transfer, false, budget)? else {
            return Ok(Output::Nil);
        };
        // As in Redis, the key then counts as new.
        self.remove(&transfer.to);
        self.put(&transfer.to, entry);
        self.notify(GENERIC, "copy_to", &transfer.to);
        Ok(Output::Done)
    }

    /// The entry for the destination, unless there is no source or the destination is in the way.
    fn duplicate(
        &self,
        transfer: &Transfer,
        frees_source: bool,
        budget: &mut Budget,
    ) -> Result<Option<Entry>, Refusal> {
        let Transfer { from, to, replace } = transfer;
        let Some(source) = self
            .find(from)
            .filter(|_| *replace || self.find(to).is_none())
        else {
            return Ok(None);
        };
        let (length, deadline) = (source.value().len(), source.deadline());
        check_size(to, length)?;
        let freed = if frees_source { weight_of(source) } else { 0 };
        let added = weight(to.len() + length, deadline.is_some());
        if !self.has_room_for(to, added.saturating_sub(freed)) {
            return Err(Refusal::OverQuota);
        }
        budget.copy(length)?;
        Ok(Some(source.copy_as(to, deadline)))
    }
}

fn check_size(key: &[u8], value_length: usize) -> Result<(), Refusal> {
    if key.len() > MAX_KEY_BYTES {
        Err(Refusal::KeyTooLarge)
    } else if value_length > MAX_VALUE_BYTES {
        Err(Refusal::ValueTooLarge)
    } else {
        Ok(())
    }
}

/// Accepts only the form in which an `i64` prints, as Redis does: no `+`, spaces or leading zeros.
#[inline]
pub(crate) fn parse_integer(text: &[u8]) -> Option<i64> {
    let (sign, digits) = match text {
        b"0" => return Some(0),
        [b'-', digits @ ..] => (-1, digits),
        digits => (1, digits),
    };
    if matches!(digits, [] | [b'0', ..]) {
        return None;
    }
    digits.iter().try_fold(0_i64, |number, &byte| {
        let digit = byte.is_ascii_digit().then(|| i64::from(byte - b'0'))?;
        number.checked_mul(10)?.checked_add(sign * digit)
    })
}
