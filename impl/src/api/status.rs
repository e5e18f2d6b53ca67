//! A node's condition, for operators.

use leasehold_specs::{Time, replica};
use std::fmt;
use std::net::IpAddr;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

/// One node's view of itself and its peers at one moment.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Status {
    /// Its id.
    pub id: u8,
    /// What it is doing.
    pub role: Role,
    /// Its cluster's random id, once it has one.
    pub cluster_id: Option<String>,
    /// What it needs before it can serve, beyond a leader and a lease.
    pub waiting_for: Option<String>,
    /// The node that it trusts to lead.
    pub leader: Option<u8>,
    /// When it was elected, if it leads or is taking over. Of two such nodes, the earlier is stale.
    pub term: Option<Time>,
    /// How often it has come to trust another leader since it started.
    pub leader_changes: u64,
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
    /// Whether a peer is refusing it because another process has its id.
    pub is_twin: bool,
    /// How long its disk has kept it waiting, once that is beyond 10 δ and 3 seconds.
    pub disk_hung_for: Option<Duration>,
    /// How long each write to its log took, with the sync.
    pub sync_latency: Histogram,
    /// How long each batch that it proposed took to commit.
    pub commit_latency: Histogram,
    /// The other nodes.
    pub peers: Vec<PeerStatus>,
}

/// What a node is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// Its stored votes are missing or in doubt, and it waits to hear from every other node.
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
    /// The host of a second process with its id, while that is being refused.
    pub twin: Option<IpAddr>,
}

/// The upper bounds of a histogram's buckets.
const BOUNDS_MICROS: [u64; 19] = [
    10, 25, 50, 100, 250, 500, 1_000, 2_500, 5_000, 10_000, 25_000, 50_000, 100_000, 250_000,
    500_000, 1_000_000, 2_500_000, 5_000_000, 10_000_000,
];

/// Durations, counted in buckets from 10 µs to 10 s. A clone is a copy of the counts so far.
#[derive(Debug, Default)]
pub struct Histogram {
    counts: [AtomicU64; BOUNDS_MICROS.len() + 1],
    sum_nanos: AtomicU64,
}

impl Histogram {
    /// Counts one duration.
    #[inline]
    pub fn observe(&self, time: Duration) {
        let nanos = u64::try_from(time.as_nanos()).unwrap_or(u64::MAX);
        let below = BOUNDS_MICROS
            .iter()
            .take_while(|&&bound| bound * 1000 < nanos);
        self.counts[below.count()].fetch_add(1, Relaxed);
        self.sum_nanos.fetch_add(nanos, Relaxed);
    }

    /// Each bucket's upper bound, and how many durations were within it and above the one before.
    /// The last bound is [`Duration::MAX`].
    pub fn buckets(&self) -> impl Iterator<Item = (Duration, u64)> {
        let bounds = BOUNDS_MICROS.into_iter().map(Duration::from_micros);
        let counts = self.counts.iter().map(|count| count.load(Relaxed));
        bounds.chain([Duration::MAX]).zip(counts)
    }

    /// The total of all durations. It wraps round after 584 years.
    pub fn sum(&self) -> Duration {
        Duration::from_nanos(self.sum_nanos.load(Relaxed))
    }
}

impl Clone for Histogram {
    fn clone(&self) -> Self {
        let copy = |number: &AtomicU64| AtomicU64::new(number.load(Relaxed));
        Self {
            counts: self.counts.each_ref().map(copy),
            sum_nanos: copy(&self.sum_nanos),
        }
    }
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
