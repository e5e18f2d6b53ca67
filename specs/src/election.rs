//! `leader()` and `AmLeader`, which the paper assumes (its section 2.1).
//!
//! **Safety.** Each node grants the node that it trusts an interval of clock time, and never grants
//! the same time to two nodes. A node leads at the times that a quorum has granted it. Quorums
//! meet, so no clock time has two leaders, whatever the skew or the delays.
//!
//! **Progress.** A node stands only while it talks with a quorum in both directions. Trust stays
//! with a node that leads, and otherwise goes to the lowest id that stands. So a node that flaps or
//! is half connected deposes no working leader, and a vacancy is filled by one node.

use crate::config::Config;
use crate::ids::{NodeId, NodeSet};
use crate::rules::{Rules, Standard};
use crate::time::{Interval, Time};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// What the rest of the protocol needs of an election.
pub trait Leadership {
    /// `leader()`: where to send requests. Eventually it is the same working node everywhere.
    fn leader(&self) -> Option<NodeId>;

    /// `AmLeader(from, to)`: whether this node leads at every clock time from `from` to `to`,
    /// inclusive. Intervals for which two different nodes are told so are disjoint.
    fn am_leader(&self, from: Time, to: Time) -> bool;
}

/// What each node sends each other one, once a heartbeat period.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Heartbeat {
    /// Whether the sender has heard from the receiver lately.
    pub hears_you: bool,
    /// The sender's claim to be trusted.
    pub standing: Standing,
    /// The times that the sender grants the receiver.
    pub grant: Option<Interval>,
}

/// A node's claim to be trusted, weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Standing {
    /// It lacks a quorum or a sound clock.
    Unfit,
    /// It could lead.
    Candidate,
    /// It leads.
    Leading,
}

/// The last heartbeat from a peer that is not yet taken for dead.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Contact {
    expires: Time,
    hears_me: bool,
    standing: Standing,
}

/// One node's part in the election.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Election<R = Standard> {
    config: Config,
    rules: R,
    contacts: BTreeMap<NodeId, Contact>,
    trusted: Option<NodeId>,
    /// The latest grant made, and to whom. A restart forgets whom, and keeps a bound on its end.
    grantee: Option<NodeId>,
    granted: Interval,
    /// The latest grant from each node, this one included.
    received: BTreeMap<NodeId, Interval>,
    /// The latest unbroken run of times that quorums have granted this node.
    reign: Option<Interval>,
    heartbeat_at: Time,
}

impl<R: Rules> Election<R> {
    /// An election in which this node grants nothing before `grants_from`.
    pub fn new(config: Config, rules: R, grants_from: Time) -> Self {
        Self {
            config,
            rules,
            contacts: BTreeMap::new(),
            trusted: None,
            grantee: None,
            granted: Interval {
                from: grants_from,
                until: grants_from,
            },
            received: BTreeMap::new(),
            reign: None,
            heartbeat_at: Time::ZERO,
        }
    }

    /// When [`tick`](Self::tick) is next due.
    pub fn deadline(&self) -> Time {
        self.heartbeat_at
    }

    /// The latest interval in which this node leads.
    pub fn reign(&self) -> Option<Interval> {
        self.reign
    }

    /// Takes in a peer's heartbeat.
    pub fn receive(&mut self, now: Time, from: NodeId, heartbeat: Heartbeat) {
        let timing = self.config.timing;
        let contact = Contact {
            expires: self.rules.grant_ends(now, &timing),
            hears_me: heartbeat.hears_you,
            standing: heartbeat.standing,
        };
        self.contacts.insert(from, contact);
        if let Some(grant) = heartbeat.grant
            && self.rules.grant_is_plausible(grant, now, &timing)
        {
            self.take_grant(now, from, grant);
        }
    }

    /// If a heartbeat is due, chooses whom to trust, grants it more time and tells every peer.
    /// A node that is not `fit` does not stand.
    pub fn tick(&mut self, now: Time, fit: bool, mut send: impl FnMut(NodeId, Heartbeat)) {
        if now < self.heartbeat_at {
            return;
        }
        self.heartbeat_at = now + self.config.timing.heartbeat;
        self.contacts.retain(|_, contact| now < contact.expires);
        self.trusted = self.choose(self.standing(now, fit));
        self.grant(now);
        let standing = self.standing(now, fit);
        for peer in self.config.peers().iter() {
            let is_backed = self.grantee == Some(peer) && self.trusted == Some(peer);
            let heartbeat = Heartbeat {
                hears_you: self.contacts.contains_key(&peer),
                standing,
                grant: is_backed.then_some(self.granted),
            };
            send(peer, heartbeat);
        }
    }

    fn two_way_contacts(&self) -> impl Iterator<Item = (NodeId, Standing)> {
        let two_way = self.contacts.iter().filter(|(_, contact)| contact.hears_me);
        two_way.map(|(&peer, contact)| (peer, contact.standing))
    }

    fn standing(&self, now: Time, fit: bool) -> Standing {
        let reached: NodeSet = self.two_way_contacts().map(|(peer, _)| peer).collect();
        let reached = reached.with(self.config.id);
        if !fit || !self.rules.is_quorum(reached, self.config.members) {
            Standing::Unfit
        } else if self.am_leader(now, now) {
            Standing::Leading
        } else {
            Standing::Candidate
        }
    }

    fn choose(&self, own: Standing) -> Option<NodeId> {
        self.two_way_contacts()
            .chain([(self.config.id, own)])
            .filter(|&(_, standing)| standing != Standing::Unfit)
            .max_by_key(|&(node, standing)| {
                let incumbent = standing == Standing::Leading && self.trusted == Some(node);
                (standing, incumbent, std::cmp::Reverse(node))
            })
            .map(|(node, _)| node)
    }

    fn grant(&mut self, now: Time) {
        let Some(trusted) = self.trusted else { return };
        if self.grantee != Some(trusted) {
            if !self.rules.may_start_grant(now, self.granted.until) {
                return;
            }
            self.grantee = Some(trusted);
            self.granted.from = now;
        }
        // Timed from the last word heard, a grant ends just as its holder is taken for dead.
        let until = match self.contacts.get(&trusted) {
            Some(contact) => contact.expires,
            None => self.rules.grant_ends(now, &self.config.timing),
        };
        self.granted.until = self.granted.until.max(until);
        if trusted == self.config.id {
            self.take_grant(now, trusted, self.granted);
        }
    }

    fn take_grant(&mut self, now: Time, from: NodeId, grant: Interval) {
        let latest = self.received.entry(from).or_insert(grant);
        *latest = grant.max(*latest);
        if let Some(reign) = self.reign
            && let Some(until) = self.quorum_grants_until(reign.until)
        {
            self.reign = Some(Interval { until, ..reign });
        }
        if !self.am_leader(now, now)
            && let Some(until) = self.quorum_grants_until(now)
        {
            self.reign = Some(Interval { from: now, until });
        }
    }

    /// How far on from `start` one quorum's grants reach, if they include it.
    fn quorum_grants_until(&self, start: Time) -> Option<Time> {
        let is_granted = |&until: &Time| {
            let reign = Interval { from: start, until };
            let covering = (self.received()).filter(|&(_, g)| self.rules.grant_covers(g, reign));
            let granters = covering.map(|(node, _)| node).collect();
            start < until && self.rules.is_quorum(granters, self.config.members)
        };
        let ends = self.received.values().map(|grant| grant.until);
        ends.filter(is_granted).max()
    }
}

/// For the check that each step is one that the proof allows. These are not part of the API.
#[doc(hidden)]
impl<R> Election<R> {
    /// The latest grant made, and to whom.
    pub fn granted(&self) -> (Option<NodeId>, Interval) {
        (self.grantee, self.granted)
    }

    /// The latest grant from each node.
    pub fn received(&self) -> impl Iterator<Item = (NodeId, Interval)> {
        self.received.iter().map(|(&node, &grant)| (node, grant))
    }
}

impl<R> Leadership for Election<R> {
    fn leader(&self) -> Option<NodeId> {
        self.trusted
    }

    fn am_leader(&self, from: Time, to: Time) -> bool {
        self.reign
            .is_some_and(|reign| reign.contains(from) && reign.contains(to))
    }
}
