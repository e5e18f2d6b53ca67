//! What the protocol task knows that operators want to: clock evidence, counters and changes of role.

use super::admission::Admission;
use crate::api::status::{self, ClockHealth, Histogram, PeerStatus, Status};
use crate::local_reads::published_state::State;
use crate::time::clock::{Clocks, duration};
use leasehold_specs::clock_guard::{ClockGuard, Probe};
use leasehold_specs::gate::{Gate, Moment};
use leasehold_specs::ids::Ballot;
use leasehold_specs::replica::Role;
use leasehold_specs::step::ClockVerdict;
use leasehold_specs::{Config, Node, NodeId, Object, Rules, Span, Time};
use parking_lot::Mutex;
use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

/// δ includes a sync, so a disk that takes this many of them, and at least this long, has hung.
const HUNG_DELTAS: u32 = 10;
const HUNG_AT_LEAST: Duration = Duration::from_secs(3);

/// Written by the protocol task, the transport and the storage thread, and read by whoever asks for a
/// status. Nothing that it measures on the system's own clock has any effect on the node.
pub struct Monitor {
    config: Config,
    seen: Mutex<Seen>,
    messages_sent: AtomicU64,
    snapshots_sent: AtomicU64,
    writing_since: Mutex<Option<Instant>>,
    sync_latency: Histogram,
    commit_latency: Histogram,
}

struct Seen {
    guard: ClockGuard,
    admission: Admission,
    /// On the steady clock.
    heard_at: BTreeMap<NodeId, Span>,
    link_errors: BTreeMap<NodeId, String>,
    /// For each id that two processes have, this node's included: the host that showed it, and when
    /// that stops being news.
    twins: BTreeMap<NodeId, (IpAddr, Instant)>,
    proposal: Option<(Ballot, Instant)>,
    last_leader: Option<NodeId>,
    leader_changes: u64,
    logged_role: Option<(Role, Option<NodeId>)>,
    logged_verdict: ClockVerdict,
}

impl Seen {
    fn twin(&self, id: NodeId) -> Option<IpAddr> {
        let &(host, until) = self.twins.get(&id)?;
        (Instant::now() < until).then_some(host)
    }
}

impl Monitor {
    pub(super) fn new(config: Config) -> Self {
        Self {
            config,
            seen: Mutex::new(Seen {
                guard: ClockGuard::new(config),
                admission: Admission::default(),
                heard_at: BTreeMap::new(),
                link_errors: BTreeMap::new(),
                twins: BTreeMap::new(),
                proposal: None,
                last_leader: None,
                leader_changes: 0,
                logged_role: None,
                logged_verdict: ClockVerdict::Trusted,
            }),
            messages_sent: AtomicU64::new(0),
            snapshots_sent: AtomicU64::new(0),
            writing_since: Mutex::new(None),
            sync_latency: Histogram::default(),
            commit_latency: Histogram::default(),
        }
    }

    pub(super) fn probe(&self, now: Time, peer: NodeId) -> Probe {
        self.seen.lock().guard.probe(now, peer)
    }

    pub(super) fn receive_probe(&self, now: Time, from: NodeId, probe: Probe) {
        self.seen.lock().guard.receive(now, from, probe);
    }

    pub(super) fn note_heard(&self, from: NodeId, steady: Span) {
        self.seen.lock().heard_at.insert(from, steady);
    }

    pub(super) fn clock_verdict(&self, now: Time, ahead_of_wall: Span) -> ClockVerdict {
        self.seen.lock().guard.verdict(now, ahead_of_wall)
    }

    pub(super) fn note_admission<O: Object, R: Rules>(
        &self,
        gate: &Gate<R>,
        node: &Node<O, R>,
        moment: Moment,
    ) {
        let admission = &mut self.seen.lock().admission;
        admission.update(gate, node.replica(), moment);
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

    /// Reports for a while that two processes have the id `id`, as `host` has shown.
    pub(crate) fn note_twin(&self, id: NodeId, host: IpAddr, memory: Duration) {
        let report = (host.to_canonical(), Instant::now() + memory);
        self.seen.lock().twins.insert(id, report);
    }

    /// The storage thread begins a round of writing.
    pub(crate) fn disk_began(&self) {
        *self.writing_since.lock() = Some(Instant::now());
    }

    /// That round is durable.
    pub(crate) fn disk_ended(&self) {
        if let Some(since) = self.writing_since.lock().take() {
            self.sync_latency.observe(since.elapsed());
        }
    }

    fn disk_hung_for(&self) -> Option<Duration> {
        let limit = HUNG_AT_LEAST.max(duration(self.config.timing().delta) * HUNG_DELTAS);
        let waited = self.writing_since.lock().map(|since| since.elapsed());
        waited.filter(|&waited| waited > limit)
    }

    /// The node's condition, from its published state and what is known here.
    pub(crate) fn status<O: Object, R: Rules, C: Clocks>(&self, state: &State<O, R, C>) -> Status {
        let (replica, now) = (state.node.replica(), state.clock.now());
        let lease = (replica.lease()).filter(|_| !state.stopped && replica.holds_valid_lease(now));
        let period = replica.config().timing().lease;
        let (committed, applied) = (replica.committed().0, replica.applied().0);
        let seen = self.seen.lock();
        Status {
            id: replica.config().id().0,
            role: if state.stopped {
                status::Role::Stopped
            } else {
                status::Role::from_protocol(replica.role())
            },
            cluster_id: seen.admission.allegiance.cluster.map(|id| id.to_string()),
            waiting_for: seen.admission.obstacle.map(|obstacle| obstacle.to_string()),
            leader: state.node.leader().map(|leader| leader.0),
            term: match replica.role() {
                _ if state.stopped => None,
                Role::Waiting(term) | Role::Gathering(term) | Role::Leading(term) => Some(term.0),
                _ => None,
            },
            leader_changes: seen.leader_changes,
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
            is_twin: seen.twin(self.config.id()).is_some(),
            disk_hung_for: self.disk_hung_for(),
            sync_latency: self.sync_latency.clone(),
            commit_latency: self.commit_latency.clone(),
            peers: self.peers(&seen, state.clock.steady()),
        }
    }

    fn peers(&self, seen: &Seen, steady: Span) -> Vec<PeerStatus> {
        let status = |peer: NodeId| PeerStatus {
            id: peer.0,
            last_heard: seen.heard_at.get(&peer).map(|&at| duration(steady - at)),
            clock_offset_nanos: seen.guard.offset(peer).map(|o| (o.low, o.high)),
            clock_disagrees: seen.guard.quarrels().contains(peer),
            link_error: (seen.link_errors.get(&peer))
                .or(seen.admission.refusals.get(&peer))
                .cloned(),
            twin: seen.twin(peer),
        };
        self.config.peers().iter().map(status).collect()
    }

    /// Called after each turn. A commit takes a sync, so no proposal comes and goes within one.
    fn measure<O: Object, R: Rules>(&self, seen: &mut Seen, node: &Node<O, R>) {
        let (replica, proposal) = (node.replica(), node.replica().proposal());
        if let Some((ballot, since)) = seen.proposal.take_if(|(old, _)| Some(*old) != proposal)
            && replica.role() == Role::Leading(ballot.term)
        {
            self.commit_latency.observe(since.elapsed());
        }
        if let Some(ballot) = proposal {
            seen.proposal
                .get_or_insert_with(|| (ballot, Instant::now()));
        }
        if let Some(leader) = node.leader() {
            let last = seen.last_leader.replace(leader);
            seen.leader_changes += u64::from(last.is_some_and(|last| last != leader));
        }
    }

    pub(super) fn log_changes<O: Object, R: Rules>(&self, node: &Node<O, R>) {
        let (replica, mut seen) = (node.replica(), self.seen.lock());
        self.measure(&mut seen, node);
        let id = self.config.id().0;
        let (role, leader) = (replica.role(), node.leader());
        if seen.logged_role.replace((role, leader)) != Some((role, leader)) {
            let role = status::Role::from_protocol(role);
            match role {
                status::Role::Joining => tracing::info!(
                    node = id,
                    "no votes are stored here, or not all; this node joins once every other node has answered"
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
                 stepped; it will not lead, and its reads go through the log"
            ),
        }
    }
}
