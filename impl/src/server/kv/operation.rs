//! What can be asked of a store.
//!
//! An [`Update`] is written to the log and sent between nodes, where a variant is known by its index.
//! So add variants only at the end, and never change the fields or the meaning of one.

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::operands::unnested;
use super::{Condition, Entry, EventFlags, OnlyIf, Script, Sha, TimedSet, Transfer, Watch, When};

/// A question about the store.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Query {
    /// The value of a key, or nil.
    Get(Bytes),
    /// A list with the value of each key, or nil.
    GetMany(Vec<Bytes>),
    /// How many of the keys are present, counting repeats.
    Exists(Vec<Bytes>),
    /// The length of a key's value, or zero.
    Length(Bytes),
    /// The number of keys.
    Size,
    /// Every key.
    Keys,
    /// A page of keys.
    Scan {
        /// Zero, or the cursor that the page before returned.
        cursor: u64,
        /// How many keys are wanted.
        count: u32,
    },
    /// A list with an integer for each key, to put in a [`Watch`]. They are nil until
    /// [`Command::StartVersions`] or [`Command::SetQuota`] has been applied.
    Versions(Vec<Bytes>),
    /// The store's [`Figures`](super::Figures).
    Figures,
    /// A list with 1 for each script that is stored, and 0 for each that is not.
    HasScripts(Vec<Sha>),
    /// A key's deadline in milliseconds since 1970, -1 if it has none, or -2 if it is absent.
    Deadline(Bytes),
    /// The milliseconds until that deadline, or -1 or -2. See [`Output::at`](super::Output::at).
    TimeLeft(Bytes),
    /// Part of a value, which is empty if the key is absent.
    Range {
        /// The key.
        key: Bytes,
        /// The index of the first byte. A negative index counts from the end.
        first: i64,
        /// The index of the last.
        last: i64,
    },
    /// The key that this number picks, each as often as any other, or nil if there is none.
    AnyKey(u64),
}

/// One step of an update.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Command {
    /// Reads, in order with the writes around it.
    Query(Query),
    /// Stores an entry, with no deadline. Returns done, or nil if the condition fails.
    Set {
        /// The key and its new value.
        entry: Entry,
        /// What must hold.
        condition: Condition,
        /// Return the former value or nil instead, whether or not the condition holds.
        return_old: bool,
    },
    /// Stores every entry, or none if one is too large.
    SetMany(Vec<Entry>),
    /// Removes keys, and returns how many were present.
    Delete(Vec<Bytes>),
    /// Removes a key, and returns its value or nil.
    Take(Bytes),
    /// Adds the entry's value to the end of its key's value, and returns the new length.
    Append(Entry),
    /// Adds to a value that is a decimal integer, or absent, and returns the sum.
    Increment(Bytes, i64),
    /// Removes every key.
    Clear,
    /// Starts to record versions, if that has not begun, and answers as [`Query::Versions`].
    StartVersions(Vec<Bytes>),
    /// Sends a message, the second field, to a channel's subscribers at every node.
    Publish(Bytes, Bytes),
    /// Chooses the keyspace events.
    SetEventFlags(EventFlags),
    /// Limits the data to this many bytes.
    SetQuota(u64),
    /// Stores a script's source under its SHA-1.
    LoadScript(Bytes),
    /// Forgets every script.
    FlushScripts,
    /// A script, which the leader replaces by [`Resolved`](Self::Resolved). Otherwise it is refused.
    Script(Box<Script>),
    /// What a script came to. If one of the writes is refused, none is made.
    Resolved {
        /// Commands other than scripts and their results.
        #[serde(deserialize_with = "unnested")]
        writes: Vec<Command>,
        /// Returned as [`Output::Encoded`](super::Output::Encoded).
        reply: Bytes,
    },
    /// As [`Set`](Self::Set), and sets or keeps a deadline.
    SetTimed(Box<TimedSet>),
    /// Sets a key's deadline, or removes the key if that has passed. Returns 1, or 0 if the key is
    /// absent or a condition fails.
    SetDeadline {
        /// The key.
        key: Bytes,
        /// Its new deadline.
        when: When,
        /// What must hold.
        only_if: OnlyIf,
    },
    /// Takes away a key's deadline. Returns 1, or 0 if there was none.
    Persist(Bytes),
    /// Returns a key's value or nil, and sets its deadline or takes it away.
    GetAndSetDeadline(Bytes, Option<When>),
    /// Removes those of the keys whose deadlines have passed, and returns how many.
    Expire(Vec<Bytes>),
    /// As [`SetMany`](Self::SetMany) if every key is absent. Otherwise returns nil.
    SetManyIfAbsent(Vec<Entry>),
    /// Writes the entry's value into its key's, at an offset, and returns the new length.
    SetRange(Entry, u64),
    /// Adds the entry's value to its key's, both being numbers in text, and returns the sum.
    IncrementFloat(Entry),
    /// Moves a value. Returns done, or nil if the destination is in the way.
    Rename(Box<Transfer>),
    /// Copies a value. Returns done, or nil if there is none or the destination is in the way.
    Copy(Box<Transfer>),
}

/// The read operation of a [`Store`](super::Store).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Read {
    /// One query.
    One(Query),
    /// Queries answered from one state, as a list.
    Atomic(Vec<Query>),
}

/// The update operation of a [`Store`](super::Store).
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Update {
    /// One command.
    One(Command),
    /// Commands with nothing between them, answered as a list. One that is refused does not undo or
    /// stop the others, unless its refusal [spoils](super::Refusal::spoils_transaction) them all.
    Atomic(Vec<Command>),
    /// As `Atomic`, unless a watched key has changed. Then nothing runs, and the output is
    /// [`Aborted`](super::Output::Aborted).
    Watched(Vec<Watch>, Vec<Command>),
}

fn copy(bytes: impl AsRef<[u8]>) -> Bytes {
    Bytes::copy_from_slice(bytes.as_ref())
}

impl Read {
    /// `GET key`.
    pub fn get(key: impl AsRef<[u8]>) -> Self {
        Self::One(Query::Get(copy(key)))
    }

    /// Its queries, in order.
    #[inline]
    pub fn queries(&self) -> &[Query] {
        match self {
            Self::One(query) => std::slice::from_ref(query),
            Self::Atomic(queries) => queries,
        }
    }
}

impl Update {
    /// `SET key value`.
    pub fn set(key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Self {
        Self::set_if(key, value, Condition::Always)
    }

    /// `SET key value` with `NX`, `XX` or `IFEQ`.
    pub fn set_if(key: impl AsRef<[u8]>, value: impl AsRef<[u8]>, condition: Condition) -> Self {
        Self::One(Command::Set {
            entry: Entry::new(key, value),
            condition,
            return_old: false,
        })
    }

    /// `DEL key`.
    pub fn delete(key: impl AsRef<[u8]>) -> Self {
        Self::One(Command::Delete(vec![copy(key)]))
    }

    /// `APPEND key suffix`.
    pub fn append(key: impl AsRef<[u8]>, suffix: impl AsRef<[u8]>) -> Self {
        Self::One(Command::Append(Entry::new(key, suffix)))
    }

    /// `INCRBY key amount`.
    pub fn increment(key: impl AsRef<[u8]>, amount: i64) -> Self {
        Self::One(Command::Increment(copy(key), amount))
    }

    /// Its commands, in order.
    pub fn commands(&self) -> &[Command] {
        match self {
            Self::One(command) => std::slice::from_ref(command),
            Self::Atomic(commands) | Self::Watched(_, commands) => commands,
        }
    }
}

/// The same read, to be answered at its place in the log.
impl From<Read> for Update {
    fn from(read: Read) -> Self {
        match read {
            Read::One(query) => Self::One(Command::Query(query)),
            Read::Atomic(all) => Self::Atomic(all.into_iter().map(Command::Query).collect()),
        }
    }
}
