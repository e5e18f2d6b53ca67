//! Noticing that ε is broken.
//!
//! No message arrives before it is sent. So one stamped more than ε ahead of its receiver's clock
//! proves that the two clocks are too far apart, and the receiver passes the proof back. This
//! detects and does not prevent: skew below ε plus the message delay leaves no proof, and a node
//! that hears from nobody learns nothing.
//!
//! A proof does not say which clock is wrong. A node keeps trusting its own only if a quorum agrees
//! with it in probes that came after the proof, so one bad clock fences one node.

use crate::config::Config;
use crate::ids::{NodeId, NodeSet};
use crate::rules::{Rules, Standard};
use crate::step::ClockVerdict;
use crate::time::{Span, Time};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// What each node sends each other one, once a heartbeat period.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Probe {
    /// The sender's clock.
    pub sent: Time,
    /// The sender's latest sighting of the receiver's clock.
    pub sighting: Option<Sighting>,
}

/// Two clocks' readings of one probe.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Sighting {
    /// Its sender's clock as it left.
    pub sent: Time,
    /// Its receiver's clock as it arrived.
    pub received: Time,
}

impl Sighting {
    /// The least by which the sender's clock was ahead of the receiver's.
    fn lead(self) -> Span {
        self.sent - self.received
    }

    fn signed_lead(self) -> i64 {
        (self.sent.0.wrapping_sub(self.received.0)).cast_signed()
    }
}

/// Bounds on a peer's clock minus this node's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Offset {
    /// It is at least this.
    pub low: i64,
    /// It is at most this.
    pub high: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Peer {
    inbound: Sighting,
    outbound: Option<Sighting>,
    /// A quarrel outlasts its last proof, so that skew on the edge of detection does not flap.
    quarrel_ends: Option<Time>,
}

/// One node's evidence about its clock.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ClockGuard {
    config: Config,
    peers: BTreeMap<NodeId, Peer>,
    /// When the latest quarrel began, and who has agreed with this node since.
    doubted_at: Time,
    witnesses: NodeSet,
}

impl ClockGuard {
    /// A guard with no evidence.
    pub fn new(config: Config) -> Self {
        Self {
            config,
            peers: BTreeMap::new(),
            doubted_at: Time::ZERO,
            witnesses: NodeSet::EMPTY,
        }
    }

    /// The probe to send `peer` now.
    pub fn probe(&self, now: Time, peer: NodeId) -> Probe {
        Probe {
            sent: now,
            sighting: self.peers.get(&peer).map(|peer| peer.inbound),
        }
    }

    /// Takes in a probe. `now` must be read after it arrived.
    pub fn receive(&mut self, now: Time, from: NodeId, probe: Probe) {
        if !self.config.peers().contains(from) {
            return;
        }
        let timing = self.config.timing;
        let inbound = Sighting {
            sent: probe.sent,
            received: now,
        };
        let earlier = self.peers.get(&from).and_then(|peer| peer.quarrel_ends);
        let mut sightings = probe.sighting.into_iter().chain([inbound]);
        let quarrel_ends = if sightings.any(|sighting| sighting.lead() > timing.epsilon) {
            Some(now + timing.grant)
        } else {
            earlier.filter(|&end| now < end)
        };
        match (earlier, quarrel_ends) {
            (None, Some(_)) => (self.doubted_at, self.witnesses) = (now, NodeSet::EMPTY),
            // Without a sighting the peer has not yet seen whether this node is ahead.
            (_, None) if probe.sighting.is_some() => self.witnesses = self.witnesses.with(from),
            _ => {}
        }
        let peer = Peer {
            inbound,
            outbound: probe.sighting,
            quarrel_ends,
        };
        self.peers.insert(from, peer);
    }

    /// The peers whose clocks are proved to be more than ε from this node's.
    pub fn quarrels(&self) -> NodeSet {
        let quarrelling = self.peers.iter().filter(|(_, p)| p.quarrel_ends.is_some());
        quarrelling.map(|(&node, _)| node).collect()
    }

    /// The verdict at `now`. `ahead_of_source` is how far the node's clock, which never goes back,
    /// is ahead of the system clock that it follows.
    pub fn verdict(&self, now: Time, ahead_of_source: Span) -> ClockVerdict {
        let Config {
            id,
            members,
            timing,
            ..
        } = self.config;
        let quarrels = self.quarrels();
        if ahead_of_source > timing.epsilon {
            ClockVerdict::Broken
        } else if quarrels.is_empty() || Standard.is_quorum(self.witnesses.with(id), members) {
            ClockVerdict::Trusted
        } else if Standard.is_quorum(members.minus(quarrels), members)
            && now < self.doubted_at + timing.grant
        {
            ClockVerdict::Suspect
        } else {
            ClockVerdict::Broken
        }
    }

    /// What the latest probes say of `peer`'s clock.
    pub fn offset(&self, peer: NodeId) -> Option<Offset> {
        let peer = self.peers.get(&peer)?;
        Some(Offset {
            low: peer.inbound.signed_lead(),
            high: peer.outbound?.signed_lead().saturating_neg(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Timing;
    use ClockVerdict::{Broken, Suspect, Trusted};

    const NODES: [NodeId; 3] = [NodeId(1), NodeId(2), NodeId(3)];
    const DELAY: u64 = 2;

    struct Cluster {
        guards: [ClockGuard; 3],
        clocks: [u64; 3],
    }

    impl Cluster {
        fn new(clocks: [u64; 3]) -> Self {
            let timing = Timing::new(Span(10), Span(5));
            let guards = NODES.map(|id| ClockGuard::new(Config::new(id, &NODES, timing).unwrap()));
            Self { guards, clocks }
        }

        fn probe(&mut self, from: usize, to: usize) {
            let probe = self.guards[from].probe(Time(self.clocks[from]), NODES[to]);
            self.clocks = self.clocks.map(|clock| clock + DELAY);
            self.guards[to].receive(Time(self.clocks[to]), NODES[from], probe);
        }

        fn rounds(&mut self, count: usize) {
            for _ in 0..count {
                for (from, to) in [(0, 1), (0, 2), (1, 0), (1, 2), (2, 0), (2, 1)] {
                    self.probe(from, to);
                }
            }
        }

        fn verdicts(&self) -> [ClockVerdict; 3] {
            [0, 1, 2].map(|i| self.guards[i].verdict(Time(self.clocks[i]), Span::ZERO))
        }
    }

    #[test]
    fn skew_within_epsilon_is_trusted_and_bounded() {
        let mut cluster = Cluster::new([100, 105, 103]);
        cluster.rounds(3);
        assert_eq!(cluster.verdicts(), [Trusted; 3]);
        let offset = cluster.guards[0].offset(NODES[1]);
        assert_eq!(offset, Some(Offset { low: 3, high: 7 }));
    }

    #[test]
    fn one_bad_clock_fences_one_node_until_it_is_back() {
        for bad in [0, 1_000_000] {
            let mut cluster = Cluster::new([1000, 1000, bad]);
            cluster.rounds(3);
            assert_eq!(cluster.verdicts(), [Trusted, Trusted, Broken]);
            cluster.clocks = [2_000_000; 3];
            cluster.rounds(10);
            assert_eq!(cluster.verdicts(), [Trusted; 3]);
        }
    }

    #[test]
    fn a_frozen_clock_is_doubted_at_first_contact() {
        let mut cluster = Cluster::new([100; 3]);
        cluster.rounds(3);
        cluster.clocks[0] += 1000;
        cluster.clocks[1] += 1000;
        cluster.probe(0, 2);
        assert_eq!(cluster.verdicts(), [Trusted, Trusted, Suspect]);
        cluster.clocks[2] += 100;
        assert_eq!(cluster.verdicts()[2], Broken, "no witness came forward");
    }

    #[test]
    fn a_system_clock_that_steps_back_needs_no_peer() {
        let guard = &Cluster::new([100; 3]).guards[0];
        assert_eq!(guard.verdict(Time(100), Span(5)), Trusted);
        assert_eq!(guard.verdict(Time(100), Span(6)), Broken);
    }
}
