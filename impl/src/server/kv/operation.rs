//! What can be asked of a store.
//!
//! An [`Update`] is written to the log and sent between nodes, where a variant is known by its index.
//! So add variants only at the end, and never change the fields or the meaning of one.

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::{Entry, EventFlags, Sha};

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
}

/// When a [`Command::Set`] takes effect.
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

/// One step of an update.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Command {
    /// Reads, in order with the writes around it.
    Query(Query),
    /// Stores an entry. Returns done, or nil if the condition fails.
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
        writes: Vec<Command>,
        /// Returned as [`Output::Encoded`](super::Output::Encoded).
        reply: Bytes,
    },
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

/// A key that must not have been written since [`Query::Versions`] gave this version for it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Watch {
    /// The key.
    pub key: Bytes,
    /// Its version, which has no meaning beyond being equal or not.
    pub version: i64,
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
    /// stop the others.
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
