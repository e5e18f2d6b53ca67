//! The parts of commands. They are stored, so the rules in `operation` hold for them too.

use std::cell::Cell;

use bytes::Bytes;
use serde::{Deserialize, Deserializer, Serialize, de};

use super::{Entry, Sha, When};

/// When a `SET` takes effect.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Condition {
    /// In any case.
    Always,
    /// If the key is absent.
    Absent,
    /// If the key is present.
    Present,
    /// If the key has this value.
    Equals(Bytes),
}

/// `SET` with an option about expiry.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TimedSet {
    /// The key and its new value.
    pub entry: Entry,
    /// What must hold.
    pub condition: Condition,
    /// Return the former value or nil, whether or not the condition holds.
    pub return_old: bool,
    /// How long the key lasts.
    pub lifetime: Lifetime,
}

/// How long a key that is set lasts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Lifetime {
    /// As long as it would have.
    Kept,
    /// Until this time.
    Until(When),
}

/// What must all hold for a deadline to be set. A key without one counts as the latest of all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct OnlyIf {
    /// The key has no deadline: `NX`.
    pub lasting: bool,
    /// It has one: `XX`.
    pub expiring: bool,
    /// The new one is later: `GT`.
    pub later: bool,
    /// The new one is sooner: `LT`.
    pub sooner: bool,
}

/// Where a value and its deadline are to go.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Transfer {
    /// The key that has them.
    pub from: Bytes,
    /// The key that gets them.
    pub to: Bytes,
    /// Whether that key may be present.
    pub replace: bool,
}

/// A call of a script.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Script {
    /// What to run.
    pub source: Source,
    /// Its `KEYS`.
    pub keys: Vec<Bytes>,
    /// Its `ARGV`.
    pub arguments: Vec<Bytes>,
    /// Whether it is forbidden to write.
    pub read_only: bool,
}

/// How a script is given.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Source {
    /// In full.
    Text(Bytes),
    /// By name.
    Sha(Sha),
}

/// A key that must not have been written since [`Versions`](super::Query::Versions) gave this version for it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Watch {
    /// The key.
    pub key: Bytes,
    /// Its version, which has no meaning beyond being equal or not.
    pub version: i64,
}

/// Decodes a list that may not have another such list within it, so that no input exhausts the stack.
pub(super) fn unnested<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    from: D,
) -> Result<Vec<T>, D::Error> {
    thread_local!(static IS_WITHIN: Cell<bool> = const { Cell::new(false) });
    if IS_WITHIN.replace(true) {
        return Err(de::Error::custom("a script's result holds another"));
    }
    let list = Vec::deserialize(from);
    IS_WITHIN.set(false);
    list
}
