//! The meaning of each operation.

use bytes::Bytes;

use super::store::WARM_KEYS;
use super::{
    Command, Condition, Entry, Figures, KeySet, MAX_KEY_BYTES, MAX_OUTPUT_BYTES, MAX_VALUE_BYTES,
    Output, Query, Read, Refusal, Sha, Store, Update, scan, sha_of,
};
use crate::{Stamp, Time};

/// What listing the keys counts as. It shares every shard, and makes later writes copy theirs.
const KEYS_COST: usize = MAX_OUTPUT_BYTES / 8;
/// What a scan counts as, for walking the shards and for each key that it looks at.
const SCAN_COST: usize = 64 << 10;
const SCAN_COST_PER_KEY: usize = 64;

impl Store {
    #[inline]
    pub(crate) fn look_up(&self, read: &Read) -> Output {
        let budget = &mut Budget::new();
        let mut answer = |query| self.answer(query, budget).unwrap_or_else(Output::Refused);
        match read {
            // No stored value exceeds the budget.
            Read::One(Query::Get(key)) => value_or_nil(self.find(key)),
            Read::One(query) => answer(query),
            Read::Atomic(queries) => Output::List(queries.iter().map(answer).collect()),
        }
    }

    pub(crate) fn execute(&mut self, update: &Update) -> Output {
        let budget = &mut Budget::new();
        if let Update::Watched(watches, _) = update
            && watches.iter().any(|w| self.version(&w.key) != w.version)
        {
            return Output::Aborted;
        }
        let mut apply = |command| self.apply(command, budget).unwrap_or_else(Output::Refused);
        match update {
            Update::One(command) => apply(command),
            Update::Atomic(commands) | Update::Watched(_, commands) => {
                Output::List(commands.iter().map(apply).collect())
            }
        }
    }

    /// The stamp of the batch being applied.
    pub fn stamp(&self) -> Option<Stamp> {
        self.stamp
    }

    /// The source of a stored script.
    pub fn script(&self, sha: &Sha) -> Option<&Bytes> {
        self.scripts.0.get(sha)
    }

    /// Whether none of the keys has changed.
    pub fn is_unchanged(&self, watches: &[super::Watch]) -> bool {
        watches.iter().all(|w| self.version(&w.key) == w.version)
    }

    /// Follows only the value, until entries record their versions.
    fn version(&self, key: &[u8]) -> i64 {
        self.get(key).map_or(0, xxhash_rust::xxh3::xxh3_64) as i64
    }

    pub(crate) fn begin_batch(&mut self, stamp: Option<Stamp>) {
        self.stamp = stamp;
    }

    pub(crate) fn end_batch(&mut self) -> Vec<Vec<u8>> {
        self.events.take()
    }

    pub(crate) fn next_expiry(&self) -> Option<Time> {
        None
    }

    pub(crate) fn expiry_update(&self, _: Stamp) -> Option<Update> {
        None
    }

    pub(crate) fn checksum(&self) -> Option<u64> {
        None
    }
}

/// The bytes that an operation may still return. This also bounds the copying that a transaction
/// can cause by appending to values that its own output holds.
pub(super) struct Budget(usize);

impl Budget {
    pub fn new() -> Self {
        Self(MAX_OUTPUT_BYTES)
    }

    /// A refusal uses up the rest, so that work done only to be refused is not repeated.
    fn spend(&mut self, bytes: usize) -> Result<(), Refusal> {
        let rest = self.0.checked_sub(bytes);
        self.0 = rest.unwrap_or(0);
        rest.map(drop).ok_or(Refusal::OutputTooLarge)
    }

    fn share(&mut self, entry: Option<&Entry>) -> Result<Output, Refusal> {
        self.spend(value_length(entry))?;
        Ok(value_or_nil(entry))
    }
}

impl Store {
    fn answer(&self, query: &Query, budget: &mut Budget) -> Result<Output, Refusal> {
        Ok(match query {
            Query::Get(key) => budget.share(self.find(key))?,
            Query::GetMany(keys) => {
                let mut values = Vec::with_capacity(keys.len());
                for keys in keys.chunks(WARM_KEYS) {
                    self.warm(keys);
                    for key in keys {
                        values.push(budget.share(self.find(key))?);
                    }
                }
                Output::List(values)
            }
            Query::Exists(keys) => count(keys.iter().filter_map(|key| self.find(key)).count()),
            Query::Length(key) => count(value_length(self.find(key))),
            Query::Versions(keys) => Output::List(
                keys.iter()
                    .map(|key| Output::Integer(self.version(key)))
                    .collect(),
            ),
            Query::HasScripts(names) => Output::List(
                names
                    .iter()
                    .map(|sha| count(self.script(sha).iter().len()))
                    .collect(),
            ),
            Query::Figures => Output::Figures(Box::new(Figures {
                keys: self.len() as u64,
                scripts: self.scripts.0.len() as u64,
                quota: self.quota,
                event_flags: self.event_flags,
                ..Figures::default()
            })),
            Query::Size => count(self.len()),
            Query::Keys => {
                budget.spend(KEYS_COST)?;
                Output::Keys(Box::new(KeySet(self.clone())))
            }
            &Query::Scan { cursor, count } => {
                budget.spend(SCAN_COST)?;
                let page = scan::page(self, cursor, count);
                budget.spend(page.keys.iter().map(|key| key.len()).sum())?;
                // Charged afterwards, so that a lone scan succeeds however large its shard.
                budget.0 = budget.0.saturating_sub(page.examined * SCAN_COST_PER_KEY);
                Output::Page {
                    next: page.next,
                    keys: page.keys.into(),
                }
            }
        })
    }

    /// Every refusal comes before the first change.
    pub(super) fn apply(
        &mut self,
        command: &Command,
        budget: &mut Budget,
    ) -> Result<Output, Refusal> {
        Ok(match command {
            Command::Query(query) => self.answer(query, budget)?,
            Command::Set {
                entry,
                condition,
                return_old,
            } => {
                check_size(entry)?;
                let holds = self.satisfies(entry.key(), condition);
                let output = match (return_old, holds) {
                    (true, _) => budget.share(self.find(entry.key()))?,
                    (false, true) => Output::Done,
                    (false, false) => Output::Nil,
                };
                if holds {
                    self.events.notify(
                        self.event_flags,
                        super::EventFlags::STRING,
                        "set",
                        entry.key(),
                    );
                    self.insert(entry.clone());
                }
                output
            }
            Command::SetMany(entries) => {
                entries.iter().try_for_each(check_size)?;
                entries.iter().for_each(|entry| self.insert(entry.clone()));
                Output::Done
            }
            Command::Delete(keys) => count(keys.iter().filter_map(|key| self.remove(key)).count()),
            Command::Take(key) => {
                let output = budget.share(self.find(key))?;
                self.remove(key);
                output
            }
            Command::Append(suffix) => count(self.append(suffix)?),
            Command::Increment(key, amount) => Output::Integer(self.increment(key, *amount)?),
            Command::Clear => {
                self.clear();
                Output::Done
            }
            Command::StartVersions(keys) => self.answer(&Query::Versions(keys.clone()), budget)?,
            Command::Publish(channel, message) => {
                self.events.publish(b"", channel, message);
                Output::Done
            }
            Command::SetEventFlags(flags) => {
                self.event_flags = *flags;
                Output::Done
            }
            Command::SetQuota(bytes) => {
                self.quota = Some(*bytes);
                Output::Done
            }
            Command::LoadScript(source) => {
                std::sync::Arc::make_mut(&mut self.scripts.0)
                    .insert(sha_of(source), source.clone());
                Output::Done
            }
            Command::FlushScripts => {
                self.scripts = Default::default();
                Output::Done
            }
            Command::Script(_) => return Err(Refusal::Unresolved),
            Command::Resolved { writes, reply } => {
                for write in writes {
                    self.apply(write, budget)?;
                }
                Output::Encoded(Box::new(reply.clone()))
            }
        })
    }

    fn satisfies(&self, key: &[u8], condition: &Condition) -> bool {
        match condition {
            Condition::Always => true,
            Condition::Absent => self.find(key).is_none(),
            Condition::Present => self.find(key).is_some(),
            Condition::Equals(expected) => self.get(key) == Some(expected),
        }
    }

    fn append(&mut self, suffix: &Entry) -> Result<usize, Refusal> {
        check_size(suffix)?;
        let Some(entry) = self.find_mut(suffix.key()) else {
            self.insert(suffix.clone());
            return Ok(suffix.value().len());
        };
        let length = entry.value().len() + suffix.value().len();
        if length > MAX_VALUE_BYTES {
            return Err(Refusal::ValueTooLarge);
        }
        entry.append(suffix.value());
        Ok(length)
    }

    fn increment(&mut self, key: &[u8], amount: i64) -> Result<i64, Refusal> {
        let old = self.get(key).map_or(Some(0), parse_integer);
        let sum = old.ok_or(Refusal::NotAnInteger)?.checked_add(amount);
        let sum = sum.ok_or(Refusal::Overflow)?;
        let entry = Entry::new(key, itoa::Buffer::new().format(sum));
        check_size(&entry)?;
        self.insert(entry);
        Ok(sum)
    }
}

fn check_size(entry: &Entry) -> Result<(), Refusal> {
    if entry.key().len() > MAX_KEY_BYTES {
        Err(Refusal::KeyTooLarge)
    } else if entry.value().len() > MAX_VALUE_BYTES {
        Err(Refusal::ValueTooLarge)
    } else {
        Ok(())
    }
}

#[inline]
fn value_or_nil(entry: Option<&Entry>) -> Output {
    entry.map_or(Output::Nil, |entry| Output::Value(entry.share_value()))
}

fn value_length(entry: Option<&Entry>) -> usize {
    entry.map_or(0, |entry| entry.value().len())
}

fn count(number: usize) -> Output {
    Output::Integer(number as i64)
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
