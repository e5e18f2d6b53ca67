//! A node's condition, for operators.

use leasehold_specs::replica;
use std::fmt;
use std::time::Duration;

/// One node's view of itself and its peers at one moment.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Status {
    /// Its id.
    pub id: u8,
    /// What it is doing.
    pub role: Role,
    /// The node that it trusts to lead.
    pub leader: Option<u8>,
    /// How much longer it may serve local reads without a renewal.
    pub lease_remaining: Option<Duration>,
    /// The last batch that it knows to be committed and holds.
    pub committed: u64,
    /// The last batch that it has applied.
    pub applied: u64,
    /// How many batches it knows to be committed and has not applied.
    pub lag: u64,
    /// What is known of its clock.
    pub clock: ClockHealth,
    /// Protocol messages sent since it started.
    pub messages_sent: u64,
    /// Snapshot transfers begun since it started.
    pub snapshots_sent: u64,
    /// The other nodes.
    pub peers: Vec<PeerStatus>,
}

/// What a node is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// It started with no stored votes, and waits to hear from every other node.
    Joining,
    /// It follows, or waits for a leader.
    Follower,
    /// It is elected, and is waiting out old leases or finishing its predecessor's work.
    TakingOver,
    /// It orders writes and issues leases.
    Leader,
    /// It has stopped.
    Stopped,
}

/// Whether a node's clock is believed to be within epsilon of the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ClockHealth {
    /// Nothing says otherwise.
    Trusted,
    /// It disagrees with a peer, and which is wrong is not yet known. Reads go through the log.
    Suspect,
    /// It is wrong. Reads go through the log, and the node does not lead.
    Broken,
}

/// What a node knows of another.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PeerStatus {
    /// The peer's id.
    pub id: u8,
    /// How long ago it was last heard from.
    pub last_heard: Option<Duration>,
    /// Lower and upper bounds on its clock minus this node's.
    pub clock_offset_nanos: Option<(i64, i64)>,
    /// Whether the two clocks are proved to differ by more than epsilon.
    pub clock_disagrees: bool,
    /// Why it cannot be connected to, a refusal included.
    pub link_error: Option<String>,
}

impl Status {
    /// Whether the node has a leader, a lease and a sound clock, and so serves reads locally.
    pub fn is_ready(&self) -> bool {
        self.leader.is_some()
            && self.lease_remaining.is_some()
            && self.clock == ClockHealth::Trusted
    }
}

impl Role {
    pub(crate) fn from_protocol(role: replica::Role) -> Self {
        match role {
            replica::Role::Joining => Self::Joining,
            replica::Role::Waiting(_) | replica::Role::Gathering(_) => Self::TakingOver,
            replica::Role::Leading(_) => Self::Leader,
            _ => Self::Follower,
        }
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Joining => "joining",
            Self::Follower => "follower",
            Self::TakingOver => "taking-over",
            Self::Leader => "leader",
            Self::Stopped => "stopped",
        })
    }
}

impl fmt::Display for ClockHealth {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Trusted => "trusted",
            Self::Suspect => "suspect",
            Self::Broken => "broken",
        })
    }
}
