//! What a store answers.

use std::fmt;

use bytes::Bytes;

use super::{
    Deadline, Entry, EventFlags, MAX_COPIED_BYTES, MAX_KEY_BYTES, MAX_OUTPUT_BYTES,
    MAX_VALUE_BYTES, Store, Value,
};
use crate::Time;

/// The result of a read or an update.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Output {
    /// The write was made.
    Done,
    /// There is no such key, or a condition failed.
    Nil,
    /// A value.
    Value(Value),
    /// A count, a length or a sum.
    Integer(i64),
    /// One output for each key or command.
    List(Vec<Output>),
    /// Every key.
    Keys(Box<KeySet>),
    /// Part of a scan.
    Page {
        /// The cursor of the next page, or zero after the last.
        next: u64,
        /// The keys.
        keys: Box<[Value]>,
    },
    /// The command changed nothing.
    Refused(Refusal),
    /// A watched key had changed, so nothing ran.
    Aborted,
    /// A script's reply, in a form that the store does not look into.
    Encoded(Box<Bytes>),
    /// The store's figures.
    Figures(Box<Figures>),
    /// The time left until this deadline, which takes a clock to tell: see [`at`](Self::at).
    Until(Deadline),
}

/// A store's totals and settings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Figures {
    /// The number of keys.
    pub keys: u64,
    /// How many of them have a deadline.
    pub expiring_keys: u64,
    /// How many keys have expired so far.
    pub expired_keys: u64,
    /// The number of stored scripts.
    pub scripts: u64,
    /// What counts towards the quota.
    pub data_bytes: u64,
    /// `None` until one is set.
    pub quota: Option<u64>,
    /// Which keyspace events are made.
    pub event_flags: EventFlags,
}

impl Output {
    /// Replaces each [`Until`](Self::Until) by the milliseconds that are left by this clock. In a
    /// batch that has a stamp, the store does so itself.
    #[inline]
    pub fn at(mut self, now: impl Fn() -> Time) -> Self {
        let settle = |output: &mut Self| {
            if let Self::Until(deadline) = output {
                *output = Self::Integer(deadline.millis_left(now()));
            }
        };
        match &mut self {
            Self::List(outputs) => outputs.iter_mut().for_each(settle),
            output => settle(output),
        }
        self
    }

    #[inline]
    pub(super) fn value_of(entry: Option<&Entry>) -> Self {
        entry.map_or(Self::Nil, |entry| Self::Value(entry.share_value()))
    }

    pub(super) fn count(number: usize) -> Self {
        Self::Integer(number as i64)
    }

    pub(super) fn flag(is_set: bool) -> Self {
        Self::Integer(is_set.into())
    }

    /// The bytes, if this is a value.
    pub fn value(&self) -> Option<&[u8]> {
        match self {
            Self::Value(value) => Some(value),
            _ => None,
        }
    }
}

/// Why a command changed nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// Only a decimal 64-bit integer can be incremented.
    #[error("value is not an integer or out of range")]
    NotAnInteger,
    /// The sum does not fit 64 bits.
    #[error("increment or decrement would overflow")]
    Overflow,
    /// See [`MAX_KEY_BYTES`].
    #[error("key is longer than the limit of {MAX_KEY_BYTES} bytes")]
    KeyTooLarge,
    /// See [`MAX_VALUE_BYTES`].
    #[error("value is longer than the limit of {MAX_VALUE_BYTES} bytes")]
    ValueTooLarge,
    /// See [`MAX_OUTPUT_BYTES`].
    #[error("reply would exceed the limit of {MAX_OUTPUT_BYTES} bytes; ask for less at a time")]
    OutputTooLarge,
    /// A script reached the replicas without having been run.
    #[error("the script was not run, because its batch had no room for it; try again")]
    Unresolved,
    /// The data would grow past the quota.
    #[error("command not allowed when the data would exceed the storage quota")]
    OverQuota,
    /// The batch has no stamp.
    #[error("no expiry can be set while the leader doubts its clock")]
    NoTime,
    /// There is nothing to rename.
    #[error("no such key")]
    NoSuchKey,
    /// The value or the amount is not a number.
    #[error("value is not a valid float")]
    NotAFloat,
    /// The sum is not a finite number.
    #[error("increment would produce NaN or Infinity")]
    NotFinite,
    /// A range ends beyond [`MAX_VALUE_BYTES`].
    #[error("string exceeds maximum allowed size (proto-max-bulk-len)")]
    RangeTooLarge,
    /// See [`MAX_COPIED_BYTES`].
    #[error("transaction would copy more than the limit of {MAX_COPIED_BYTES} bytes")]
    TooMuchCopying,
}

impl Refusal {
    /// The first word of its error in Redis's protocol.
    pub fn code(self) -> &'static str {
        match self {
            Self::OverQuota => "OOM",
            Self::Unresolved | Self::NoTime => "NOTAPPLIED",
            _ => "ERR",
        }
    }

    /// Whether it is no fault of the command, so that a client cannot rule it out. A transaction that
    /// meets such a refusal changes nothing, and has the refusal as its whole output.
    pub fn spoils_transaction(self) -> bool {
        matches!(self, Self::OverQuota | Self::NoTime | Self::Unresolved)
    }
}

/// The keys that a store had at one moment. It shares the store's shards, so listing the keys
/// happens later, with no lock held and only at the node that was asked.
#[derive(Clone)]
pub struct KeySet(pub(super) Store);

impl KeySet {
    /// The keys that pass a test, sorted.
    pub fn select(&self, wanted: impl Fn(&[u8]) -> bool) -> Vec<Value> {
        let entries = self.0.unordered().filter(|entry| wanted(entry.key()));
        let mut keys: Vec<Value> = entries.map(Entry::share_key).collect();
        keys.sort_unstable_by(|a, b| a[..].cmp(b));
        keys
    }
}

impl PartialEq for KeySet {
    fn eq(&self, other: &Self) -> bool {
        let shared = |entry: &Entry| other.0.find(entry.key()).is_some();
        self.0.len() == other.0.len() && self.0.unordered().all(shared)
    }
}

impl Eq for KeySet {}

impl fmt::Debug for KeySet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.select(|_| true)).finish()
    }
}
