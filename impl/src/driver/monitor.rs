//! What the protocol task knows that operators want to: clock evidence, counters and changes of role.

use crate::api::status::{self, ClockHealth, PeerStatus, Status};
use crate::local_reads::published_state::State;
use crate::time::clock::{Clocks, duration};
use leasehold_specs::clock_guard::{ClockGuard, Probe};
use leasehold_specs::replica::Role;
use leasehold_specs::step::ClockVerdict;
use leasehold_specs::{Config, Node, NodeId, Object, Rules, Span, Time};
use parking_lot::Mutex;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};

/// Written by the protocol task and the transport, and read by whoever asks for a status.
pub struct Monitor {
    config: Config,
    seen: Mutex<Seen>,
    messages_sent: AtomicU64,
    snapshots_sent: AtomicU64,
}

struct Seen {
    guard: ClockGuard,
    /// On the steady clock.
    heard_at: BTreeMap<NodeId, Span>,
    link_errors: BTreeMap<NodeId, String>,
    logged_role: Option<(Role, Option<NodeId>)>,
    logged_verdict: ClockVerdict,
}

impl Monitor {
    pub(super) fn new(config: Config) -> Self {
        Self {
            config,
            seen: Mutex::new(Seen {
                guard: ClockGuard::new(config),
                heard_at: BTreeMap::new(),
                link_errors: BTreeMap::new(),
                logged_role: None,
                logged_verdict: ClockVerdict::Trusted,
            }),
            messages_sent: AtomicU64::new(0),
            snapshots_sent: AtomicU64::new(0),
        }
    }

    pub(super) fn probe(&self, now: Time, peer: NodeId) -> Probe {
        self.seen.lock().guard.probe(now, peer)
    }

    pub(super) fn receive_probe(&self, now: Time, steady: Span, from: NodeId, probe: Probe) {
        let mut seen = self.seen.lock();
        seen.guard.receive(now, from, probe);
        seen.heard_at.insert(from, steady);
    }

    pub(super) fn clock_verdict(&self, now: Time, ahead_of_wall: Span) -> ClockVerdict {
        self.seen.lock().guard.verdict(now, ahead_of_wall)
    }

    pub(super) fn count_message(&self) {
        self.messages_sent.fetch_add(1, Ordering::Relaxed);
    }

    pub(super) fn count_snapshot(&self) {
        self.snapshots_sent.fetch_add(1, Ordering::Relaxed);
    }

    /// Protocol messages sent since the node started.
    pub fn messages_sent(&self) -> u64 {
        self.messages_sent.load(Ordering::Relaxed)
    }

    /// Snapshot transfers begun since the node started.
    pub fn snapshots_sent(&self) -> u64 {
        self.snapshots_sent.load(Ordering::Relaxed)
    }

    /// Records why `peer` cannot be reached, or that it can. Returns whether this is news.
    pub(crate) fn set_link_error(&self, peer: NodeId, error: Option<String>) -> bool {
        let errors = &mut self.seen.lock().link_errors;
        let earlier = match error.clone() {
            Some(error) => errors.insert(peer, error),
            None => errors.remove(&peer),
        };
        earlier != error
    }

    /// The node's condition, from its published state and what is known here.
    pub(crate) fn status<O: Object, R: Rules, C: Clocks>(&self, state: &State<O, R, C>) -> Status {
        let (replica, now) = (state.node.replica(), state.clock.now());
        let lease = (replica.lease()).filter(|_| !state.stopped && replica.holds_valid_lease(now));
        let period = replica.config().timing().lease;
        let (committed, applied) = (replica.committed().0, replica.applied().0);
        Status {
            id: replica.config().id().0,
            role: if state.stopped {
                status::Role::Stopped
            } else {
                status::Role::from_protocol(replica.role())
            },
            leader: state.node.leader().map(|leader| leader.0),
            lease_remaining: lease.map(|lease| duration(lease.start + period - now)),
            committed,
            applied,
            lag: (committed - applied).saturating_add(replica.missing_batches()),
            clock: match replica.clock_verdict() {
                ClockVerdict::Trusted => ClockHealth::Trusted,
                ClockVerdict::Suspect => ClockHealth::Suspect,
                ClockVerdict::Broken => ClockHealth::Broken,
            },
            messages_sent: self.messages_sent(),
            snapshots_sent: self.snapshots_sent(),
            peers: self.peers(state.clock.steady()),
        }
    }

    fn peers(&self, steady: Span) -> Vec<PeerStatus> {
        let seen = self.seen.lock();
        let status = |peer: NodeId| PeerStatus {
            id: peer.0,
            last_heard: seen.heard_at.get(&peer).map(|&at| duration(steady - at)),
            clock_offset_nanos: seen.guard.offset(peer).map(|o| (o.low, o.high)),
            clock_disagrees: seen.guard.quarrels().contains(peer),
            link_error: seen.link_errors.get(&peer).cloned(),
        };
        self.config.peers().iter().map(status).collect()
    }

    pub(super) fn log_changes<O: Object, R: Rules>(&self, node: &Node<O, R>) {
        let (replica, mut seen) = (node.replica(), self.seen.lock());
        let id = self.config.id().0;
        let (role, leader) = (replica.role(), node.leader());
        if seen.logged_role.replace((role, leader)) != Some((role, leader)) {
            let role = status::Role::from_protocol(role);
            match role {
                status::Role::Joining => tracing::info!(
                    node = id,
                    "no votes are stored here; this node joins once every other node has answered"
                ),
                _ => tracing::info!(node = id, %role, leader = leader.map(|l| l.0), "role"),
            }
        }
        let verdict = replica.clock_verdict();
        if std::mem::replace(&mut seen.logged_verdict, verdict) == verdict {
            return;
        }
        let peers = seen.guard.quarrels();
        match verdict {
            ClockVerdict::Trusted => tracing::info!(node = id, "the clock is back within epsilon"),
            ClockVerdict::Suspect => tracing::warn!(
                node = id,
                ?peers,
                "this clock and a peer's differ by more than epsilon; reads go through the log"
            ),
            ClockVerdict::Broken => tracing::error!(
                node = id,
                ?peers,
                "CLOCK SKEW EXCEEDS EPSILON: this node's clock disagrees with its peers or has \
                 stepped back; it will not lead, and its reads go through the log"
            ),
        }
    }
}
