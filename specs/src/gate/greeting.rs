//! What gates say to each other.

use super::identity::Allegiance;
use super::marks::{Lineage, Mark, Memory};
use crate::ids::{Incarnation, NodeId, NodeSet};
use crate::time::{Span, Time};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A random name that a node takes at each start. No two processes share one, even on copies of one
/// directory, and an answer that repeats it was made since that start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct CallSign(pub(super) u64);

/// Why a node takes nothing from a process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Refusal {
    /// It belongs to another cluster.
    Stranger(Allegiance),
    /// Another process with its id is still heard from.
    Twin,
    /// Its directory lacks votes that it is known to have stored.
    Behind,
}

/// What each node sends each other one, once a heartbeat period and whenever it has news.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Greeting {
    pub(super) sign: CallSign,
    pub(super) allegiance: Allegiance,
    pub(super) identified: NodeSet,
    pub(super) lineage: Lineage,
    /// The run that the sender is in, once that is stored.
    pub(super) run: Option<Incarnation>,
    /// The process that the sender takes for the receiver, and the last that it turned away.
    pub(super) serves: Option<CallSign>,
    pub(super) refuses: Option<(CallSign, Refusal)>,
    pub(super) witnessed: BTreeMap<NodeId, Memory>,
    pub(super) offset: Span,
    /// The sender's protocol clock, and what its time of day says that should be.
    pub(super) clock: Time,
    pub(super) source: Time,
}

/// Goes with everything else that one node sends another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Address {
    pub(super) from: CallSign,
    pub(super) to: CallSign,
    pub(super) mark: Mark,
}
