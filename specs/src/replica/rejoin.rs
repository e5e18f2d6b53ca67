//! Earning a vote from blank storage.
//!
//! A new node cannot tell itself from one that was wiped, so both do the same. The node asks every
//! peer what it knows, fetches the batches, and adopts the highest term and estimate that it heard.
//! Until then it does not vote, grant leadership or take a lease.
//!
//! A leader makes its own term and estimate durable before it counts anyone's vote for them. So for
//! any forgotten vote that can still matter, some report shows that much or more. This assumes that
//! no other node is wiped between the first inquiry and the last report.
//!
//! A node whose votes are in [`Doubt`] does the same, and counts what it still has. If it is only torn
//! it reports as a voter, or a power cut that tore every log would leave all waiting for each other.

use super::takeover::keep_highest;
use super::{Replica, Step};
use crate::batch::Estimate;
use crate::config::Config;
use crate::ids::{BatchNumber, Incarnation, NodeId, NodeSet, Term};
use crate::message::{Message, Report};
use crate::object::Object;
use crate::rules::Rules;
use crate::storage::{Doubt, Record, Stored};
use crate::time::Time;

/// The reports heard so far, merged.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Rejoin<U> {
    pub(super) unheard: NodeSet,
    pub(super) voters: NodeSet,
    pub(super) highest_term_seen: Option<Term>,
    pub(super) estimate: Option<Estimate<U>>,
    pub(super) committed: BatchNumber,
    ask_again_at: Time,
}

impl<U> Rejoin<U> {
    pub(super) fn new<O: Object<Update = U>>(
        config: &Config,
        rules: impl Rules,
        stored: &Stored<O>,
        doubt: Option<Doubt>,
    ) -> Self {
        let vouches = rules.vouches_for_votes(doubt == Some(Doubt::Torn));
        let accepted = stored.estimate.as_ref().map(|e| e.ballot.term);
        Self {
            unheard: config.peers(),
            voters: vouches.then_some(config.id).into_iter().collect(),
            highest_term_seen: rules.adopted_term(stored.highest_term_seen, accepted),
            estimate: stored.estimate.clone(),
            committed: BatchNumber(0),
            ask_again_at: Time::ZERO,
        }
    }

    fn has_heard_enough(&self, rules: impl Rules, members: NodeSet) -> bool {
        let any_term_seen = self.highest_term_seen.is_some();
        rules.may_join(self.unheard, self.voters, any_term_seen, members)
    }
}

impl<O: Object, R: Rules> Replica<O, R> {
    /// While joining, the peers that have not yet reported.
    pub fn awaited_reports(&self) -> NodeSet {
        self.rejoin.as_ref().map_or(NodeSet::EMPTY, |r| r.unheard)
    }

    /// Whether every peer has reported, and so many lack their votes that a write may be lost.
    pub fn cannot_join(&self) -> bool {
        self.rejoin.as_ref().is_some_and(|rejoin| {
            rejoin.unheard.is_empty() && !rejoin.has_heard_enough(self.rules, self.config.members)
        })
    }

    pub(super) fn rejoin_deadline(&self) -> Option<Time> {
        self.rejoin.as_ref().map(|rejoin| rejoin.ask_again_at)
    }

    pub(super) fn inquire_if_due(&mut self, step: &mut Step<O>) {
        if let Some(rejoin) = &mut self.rejoin
            && step.now >= rejoin.ask_again_at
        {
            rejoin.ask_again_at = step.now + self.config.timing.round_trip();
            let inquiry = Message::Inquiry(self.boot.incarnation);
            step.broadcast(self.config.peers(), &inquiry);
        }
    }

    pub(super) fn on_inquiry(&self, from: NodeId, incarnation: Incarnation, step: &mut Step<O>) {
        let vouches = (self.rejoin.as_ref()).is_some_and(|r| r.voters.contains(self.config.id));
        let report = Report {
            voter: self.is_voter() || vouches,
            highest_term_seen: self.highest_term_seen,
            estimate: self.estimate.clone(),
            committed: self.committed(),
        };
        step.send(from, Message::Report(incarnation, report));
    }

    pub(super) fn on_report(
        &mut self,
        from: NodeId,
        incarnation: Incarnation,
        report: Report<O::Update>,
        step: &mut Step<O>,
    ) {
        let is_fresh = (self.rules).report_is_fresh(incarnation, self.boot.incarnation);
        let Some(rejoin) = self.rejoin.as_mut().filter(|_| is_fresh) else {
            return;
        };
        // Later reports are not merged, or a busy cluster would keep moving the goal.
        if !rejoin.has_heard_enough(self.rules, self.config.members) {
            rejoin.unheard = rejoin.unheard.without(from);
            if report.voter {
                rejoin.voters = rejoin.voters.with(from);
            }
            let accepted = report.estimate.as_ref().map(|e| e.ballot.term);
            let term = report.highest_term_seen.max(accepted);
            rejoin.highest_term_seen = self.rules.adopted_term(rejoin.highest_term_seen, term);
            keep_highest(self.rules, &mut rejoin.estimate, report.estimate);
            rejoin.committed = rejoin.committed.max(report.committed);
        }
        self.fetch_up_to(report.committed, from, step);
    }

    pub(super) fn join_if_informed(&mut self, step: &mut Step<O>) {
        let (rules, members, held) = (self.rules, self.config.members, self.committed());
        let Some(rejoin) = self.rejoin.take_if(|rejoin| {
            rejoin.has_heard_enough(rules, members) && rules.has_caught_up(held, rejoin.committed)
        }) else {
            return;
        };
        self.highest_term_seen = rejoin.highest_term_seen;
        self.estimate = rejoin.estimate;
        self.restart_fence = self.accepted_ballot().map_or(held, |ballot| ballot.batch);
        // A run whose clock was in the future may have left a higher incarnation in the log.
        if let Some(latest) = self.log.committed_sessions().latest(self.config.id) {
            self.boot.incarnation = self.boot.incarnation.max(latest.incarnation.next());
        }
        let record = Record::Joined {
            incarnation: self.boot.incarnation,
            highest_term_seen: self.highest_term_seen,
            estimate: self.estimate.clone(),
        };
        self.write_vote(record, step.effects);
    }
}
