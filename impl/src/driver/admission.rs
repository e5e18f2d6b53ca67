//! What the gate has found, in an operator's words.

use leasehold_specs::gate::{Allegiance, Gate, Moment, Refusal, Wait};
use leasehold_specs::replica::Replica;
use leasehold_specs::storage::Doubt;
use leasehold_specs::{NodeId, NodeSet, Object, Rules, Time};
use std::collections::BTreeMap;

/// Where a node stands with its cluster.
#[derive(Default)]
pub(super) struct Admission {
    pub(super) allegiance: Allegiance,
    pub(super) obstacle: Option<Obstacle>,
    /// Why nothing passes between this node and each peer that is reached and refused, or refuses.
    pub(super) refusals: BTreeMap<NodeId, String>,
    doubt: Option<Doubt>,
    /// On the steady clock. A peer that is just joining can make it seem so for a round trip.
    blocked_since: Option<Time>,
}

/// What keeps a node from serving.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Obstacle {
    Check(Wait),
    Reports(NodeSet),
    TooManyForgot,
    HeldClock,
}

impl Admission {
    /// Brings it up to date, and logs what has changed.
    pub(super) fn update<O: Object, R: Rules>(
        &mut self,
        gate: &Gate<R>,
        replica: &Replica<O, R>,
        moment: Moment,
    ) {
        let (config, awaited) = (replica.config(), replica.awaited_reports());
        let blocked_since =
            (replica.cannot_join()).then(|| self.blocked_since.unwrap_or(moment.steady));
        let has_lasted = |since| moment.steady >= since + config.timing().round_trip() * 3;
        let obstacle = match gate.wait(moment) {
            Some(wait) => Some(Obstacle::Check(wait)),
            None if gate.is_holding() => Some(Obstacle::HeldClock),
            None if blocked_since.is_some_and(has_lasted) => Some(Obstacle::TooManyForgot),
            None => (!awaited.is_empty()).then_some(Obstacle::Reports(awaited)),
        };
        let allegiance = gate.papers().allegiance();
        let refusal = |peer| {
            // Every quick restart looks like a twin for a moment. The transport reports real ones.
            let lasting = |refusal: Option<Refusal>| refusal.filter(|&why| why != Refusal::Twin);
            let why = match (
                lasting(gate.refusal_of(moment, peer)),
                lasting(gate.refusal_by(peer)),
            ) {
                (Some(refusal), _) => explain(refusal, peer, config.id(), Some(allegiance)),
                (None, refusal) => explain(refusal?, config.id(), peer, None),
            };
            Some((peer, why))
        };
        let now = Self {
            allegiance,
            obstacle,
            refusals: config.peers().iter().filter_map(refusal).collect(),
            doubt: gate.papers().doubt(),
            blocked_since,
        };
        now.log_changes(self, config.id().0);
        *self = now;
    }

    fn log_changes(&self, earlier: &Self, node: u8) {
        if self.allegiance != earlier.allegiance {
            tracing::info!(node, "this directory belongs to {}", self.allegiance);
        }
        match self.doubt.filter(|_| self.doubt != earlier.doubt) {
            Some(Doubt::Torn) => tracing::warn!(
                node,
                "the log ended in a bad frame, which may have held a vote; this node votes again \
                 once every other node has answered"
            ),
            Some(_) => tracing::error!(
                node,
                "this directory lacks votes that peers saw it store, as an old copy would; this node \
                 rejoins once every other node has answered"
            ),
            None => {}
        }
        for (peer, why) in &self.refusals {
            if earlier.refusals.get(peer) != Some(why) {
                tracing::error!(node, peer = peer.0, "{why}");
            }
        }
        match self.obstacle.filter(|_| self.obstacle != earlier.obstacle) {
            Some(grave @ (Obstacle::TooManyForgot | Obstacle::HeldClock)) => {
                tracing::error!(node, "waiting for {grave}");
            }
            Some(odd @ Obstacle::Check(Wait::Clock(_))) => {
                tracing::warn!(node, "waiting for {odd}")
            }
            Some(usual) => tracing::debug!(node, "waiting for {usual}"),
            None => {}
        }
    }
}

fn explain(refusal: Refusal, refused: NodeId, by: NodeId, own: Option<Allegiance>) -> String {
    let why = match refusal {
        Refusal::Stranger(theirs) => {
            let own = own.map_or("another cluster".to_owned(), |own| own.to_string());
            format!(
                "its directory belongs to {theirs}, and node {by}'s to {own}; give the stranger its \
                 own directory, or an empty one"
            )
        }
        _ => "its directory lacks votes that it once stored, so it must rejoin".to_owned(),
    };
    format!("node {by} refuses node {refused}: {why}")
}

impl std::fmt::Display for Obstacle {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Check(Wait::EveryPeer(unheard)) | Self::Reports(unheard) => {
                write!(f, "every other node to answer; nodes {unheard:?} have not")
            }
            Self::Check(Wait::Quorum(unheard)) => {
                write!(f, "a majority to answer; nodes {unheard:?} have not")
            }
            Self::Check(Wait::Clock(behind)) => write!(
                f,
                "clocks to agree; this machine's is far ahead of those of nodes {behind:?}"
            ),
            Self::Check(_) => f.write_str("the other nodes to agree on which cluster they are"),
            Self::TooManyForgot => f.write_str(
                "an operator: a majority of nodes have lost votes, so an acknowledged write may be \
                 gone; stop the cluster, back up the node that is furthest ahead, and restore that",
            ),
            Self::HeldClock => f.write_str(
                "the time of day, which has jumped ahead, to come back or to be confirmed by a majority",
            ),
        }
    }
}
