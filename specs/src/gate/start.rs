//! From a halted node to a running one, and back.
//!
//! A node starts once it knows its cluster, and a quorum has answered it, found no mark above its own,
//! and shown a time of day not far below its own. It then stores a run that is above the clock and
//! above any that those peers remember, so no request id is used twice even if a rollback goes unseen.
//! A peer that answers later can still prove it behind, and then it halts and starts again.

use super::greeting::CallSign;
use super::marks::{Lineage, Mark};
use super::{Gate, Moment, Phase, Urgency};
use crate::ids::{Incarnation, NodeSet};
use crate::node::Node;
use crate::object::Object;
use crate::rules::Rules;
use crate::step::Effect;
use crate::storage::{Doubt, Start};
use crate::time::Time;

/// What a halted node waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Wait {
    /// It has no cluster yet, and these peers have not answered.
    EveryPeer(NodeSet),
    /// Every peer has answered, but they are not of one cluster, or its id is yet to be drawn.
    Identity,
    /// Too few peers have answered. These have not.
    Quorum(NodeSet),
    /// Its time of day is far ahead of these peers'.
    Clock(NodeSet),
}

impl<R: Rules> Gate<R> {
    /// What keeps the node from passing its check.
    pub fn wait(&self, moment: Moment) -> Option<Wait> {
        let Self { rules, config, .. } = *self;
        let answered = self.peers_where(|served| served.has_answered && self.is_colleague(served));
        let is_enough =
            |peers: NodeSet| rules.has_checked_in(peers.with(config.id), config.members);
        if !self.is_checking() {
            None
        } else if !self.papers.allegiance.is_settled() {
            let unheard = Some(self.unheard()).filter(|unheard| !unheard.is_empty());
            Some(unheard.map_or(Wait::Identity, Wait::EveryPeer))
        } else if !is_enough(answered) {
            Some(Wait::Quorum(config.peers().minus(answered)))
        } else {
            let outrun = self.outrun(moment);
            (!is_enough(answered.minus(outrun))).then_some(Wait::Clock(outrun))
        }
    }

    /// Halts the node if a greeting has ended its run, and returns whether it did. Its unanswered
    /// requests then may or may not take effect, and a waiting read must begin again.
    pub fn halt_if_told<O: Object>(&mut self, node: &mut Node<O, R>) -> bool {
        if !std::mem::take(&mut self.must_halt) {
            return false;
        }
        *node = Node::halted(self.config, self.rules, node.replica().checkpoint());
        (self.votes, self.is_voter) = (node.replica().votes_cast(), node.replica().has_joined());
        (self.phase, self.sign) = (Phase::Checking, CallSign(self.sign.0.wrapping_add(1)));
        for served in self.peers.values_mut().filter_map(|p| p.served.as_mut()) {
            served.has_answered = false;
        }
        true
    }

    /// Settles the cluster's id, and passes the check, if the greetings so far allow.
    pub fn advance(&mut self, moment: Moment) {
        self.stepping_until.take_if(|end| moment.steady >= *end);
        self.look_ahead(moment);
        self.give_up_on_twins(moment);
        self.settle_identity();
        if !self.is_checking() || self.wait(moment).is_some() {
            return;
        }
        let counted = self.papers.run.map_or(Incarnation(0), Incarnation::next);
        let run = (self.rules).next_run(counted.max(self.least_run), moment.now);
        self.papers.lineage = if self.will_rejoin_unvouched() {
            Lineage::beginning(run)
        } else {
            self.lineage()
        };
        self.papers.run = Some(run);
        self.phase = Phase::Storing(self.next_revision());
        self.store(Urgency::Now);
    }

    /// Starts the node if its run is stored. `now` is a time at which it may be stepped, and every
    /// receipt from before this call must have been dropped.
    pub fn start_if_stored<O: Object>(
        &mut self,
        now: Time,
        node: &mut Node<O, R>,
        effects: &mut Vec<Effect<O>>,
    ) -> Option<Start> {
        let is_stored = matches!(self.phase, Phase::Storing(needed) if self.durable >= needed);
        let run = self.papers.run.filter(|_| is_stored && !self.must_halt)?;
        let is_rebased = self.papers.offset != self.papers.started_under;
        let rebasing_ends = is_rebased.then(|| self.rules.rebasing_ends(now, &self.config.timing));
        let start = Start {
            run,
            doubt: self.papers.doubt,
            grants_from: rebasing_ends.unwrap_or_default(),
            offset: self.papers.offset,
        };
        let stored = node.replica().checkpoint();
        *node = Node::start(self.config, self.rules, stored, start, now, effects);
        (self.phase, self.has_news) = (Phase::Running, true);
        Some(start)
    }

    /// Takes note of what the node's steps have made durable. Call it before addressing their messages.
    pub fn observe<O: Object>(&mut self, node: &Node<O, R>) {
        let replica = node.replica();
        let Some(durable) = replica.votes_stored().filter(|_| self.is_open()) else {
            return;
        };
        self.votes = self.rules.votes_to_tell(durable, replica.votes_cast());
        let is_settled = self.rules.doubt_is_settled(replica.is_voter());
        let was_doubted = self.papers.doubt.take_if(|_| is_settled).is_some();
        if was_doubted || self.papers.started_under != self.papers.offset {
            self.papers.started_under = self.papers.offset;
            self.store(Urgency::Now);
        }
    }

    /// The lineage as it will be stored with the next run, or was with this one.
    pub(super) fn lineage(&self) -> Lineage {
        let mut lineage = self.papers.lineage.clone();
        if self.is_checking() && self.will_rejoin_unvouched() {
            return Lineage::beginning(Incarnation(u64::MAX));
        }
        if let Some(run) = self.papers.run.filter(|_| self.is_checking()) {
            let votes = self.votes;
            lineage.push(Mark { run, votes });
        }
        lineage
    }

    /// A node that is only torn still answers for its marks, since being behind would be worse.
    fn will_rejoin_unvouched(&self) -> bool {
        (self.papers.doubt).map_or(!self.is_voter, |doubt| doubt == Doubt::Behind)
    }

    fn unheard(&self) -> NodeSet {
        (self.config.peers()).minus(self.peers_where(|served| served.has_answered))
    }

    fn settle_identity(&mut self) {
        let own = self.papers.allegiance;
        if own.cluster.is_some() || !self.rules.may_settle_identity(self.unheard()) {
            return;
        }
        let served = self.peers.values().filter_map(|peer| peer.served);
        let peers: Vec<_> = served.map(|served| served.allegiance).collect();
        let is_lowest = self.config.members.iter().next() == Some(self.config.id);
        self.papers.allegiance = own.among(self.rules, &peers, is_lowest, self.sign.0);
        if self.papers.allegiance != own {
            // A stranger of version 1 may have answered, and must be shut out from the first.
            let served = self.peers.values().filter_map(|peer| peer.served);
            let identified = served.map(|served| served.identified);
            self.papers.identified = identified.fold(NodeSet::EMPTY, NodeSet::union);
            (self.identified_at, self.has_news) = (self.next_revision(), true);
            self.store(Urgency::Now);
        }
    }
}
