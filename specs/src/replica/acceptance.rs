//! A follower's votes (lines 89–98; Algorithm 2, lines 106–116).
//!
//! It pledges itself to new terms and accepts proposals, and tells the leader so only when that is
//! durable. It accepts batch *j* only when it holds every batch before it. So the log has no holes,
//! at most one batch is pending, and whoever holds an estimate can supply all that precedes it.

use super::log::footprint;
use super::{Replica, Step};
use crate::batch::Estimate;
use crate::ids::{Ballot, NodeId, Term};
use crate::message::{Message, Prepare};
use crate::object::Object;
use crate::rules::Rules;
use crate::storage::Record;
use crate::time::Time;

/// What reads need to know of an accepted proposal (*PendingBatch*).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Pending<F> {
    pub(super) promise: Time,
    pub(super) footprint: Option<F>,
}

impl<O: Object, R: Rules> Replica<O, R> {
    /// Lines 89–91.
    pub(super) fn on_estimate_request(&mut self, from: NodeId, term: Term, step: &mut Step<O>) {
        if self.votes() && self.rules.accepts_term(term, self.highest_term_seen) {
            self.yield_to(term);
            self.pledge(term, step);
            self.estimate_owed_to = Some(from);
        }
    }

    /// Line 90.
    pub(super) fn pledge(&mut self, term: Term, step: &mut Step<O>) {
        if self.rules.is_new_term(term, self.highest_term_seen) {
            self.highest_term_seen = Some(term);
            self.estimate_owed_to = None;
            self.write_vote(Record::TermSeen(term), step.effects);
        }
    }

    /// Lines 92–98.
    pub(super) fn on_prepare(
        &mut self,
        from: NodeId,
        prepare: Prepare<O::Update>,
        step: &mut Step<O>,
    ) {
        let ballot = prepare.ballot;
        let previous = Ballot {
            batch: ballot.batch.previous(),
            ..ballot
        };
        if let Some(promise) = prepare.previous_promise {
            self.learn_accepted(previous, promise, step);
        }
        if !self.votes()
            || !self.rules.accepts_term(ballot.term, self.highest_term_seen)
            || !self.rules.accepts_ballot(ballot, self.accepted_ballot())
        {
            return;
        }
        self.yield_to(ballot.term);
        if !self.rules.holds_all_before(ballot.batch, self.committed()) {
            self.fetch_up_to(previous.batch, from, step);
            if (self.deferred.as_ref()).is_none_or(|(_, held)| held.ballot <= ballot) {
                self.deferred = Some((from, prepare));
            }
            return;
        }
        if Some(ballot) == self.accepted_ballot() {
            self.on_status(ballot, prepare.promise);
        } else {
            self.accept(prepare, step);
        }
        self.acknowledgement_owed_to = Some(from);
    }

    /// Lines 95–97.
    fn accept(&mut self, prepare: Prepare<O::Update>, step: &mut Step<O>) {
        let Prepare {
            ballot, requests, ..
        } = prepare;
        let is_new_term = self.accepted_ballot().map(|b| b.term) != Some(ballot.term);
        // A proposal that this one displaces can now commit only after a takeover, which outlasts
        // every lease that it mattered to.
        self.pending = (self.rules.is_pending(ballot.batch, self.committed())).then(|| Pending {
            promise: prepare.promise,
            footprint: footprint::<O>(&requests),
        });
        let estimate = Estimate { ballot, requests };
        self.estimate = Some(estimate.clone());
        self.write_vote(Record::Accepted(estimate), step.effects);
        if is_new_term {
            // The new leader dropped whatever reached it during its takeover.
            self.forward_uncommitted(step);
        }
    }

    pub(super) fn accept_deferred(&mut self, step: &mut Step<O>) {
        let (rules, held) = (self.rules, self.committed());
        let is_ready = |(_, p): &mut (_, Prepare<_>)| rules.holds_all_before(p.ballot.batch, held);
        if let Some((from, prepare)) = self.deferred.take_if(is_ready) {
            self.on_prepare(from, prepare, step);
        }
    }

    /// Algorithm 2, line 115.
    pub(super) fn on_status(&mut self, ballot: Ballot, promise: Time) {
        if let Some(accepted) = self.accepted_ballot()
            && self.rules.status_names_estimate(ballot, accepted)
            && let Some(pending) = &mut self.pending
        {
            pending.promise = self.rules.extended_promise(pending.promise, promise);
        }
    }

    /// Whether this node's pledge to its highest term may be relied on.
    pub(super) fn pledge_counts(&self) -> bool {
        let durable = self.durable.and_then(|receipt| receipt.highest_term_seen);
        let is_durable = (self.rules).pledge_is_durable(durable, self.highest_term_seen);
        self.rules.may_give_estimate(is_durable)
    }

    /// Whether this node's estimate may be relied on.
    pub(super) fn estimate_counts(&self) -> bool {
        let durable = self.durable.and_then(|receipt| receipt.accepted);
        let is_durable = (self.rules).estimate_is_durable(durable, self.accepted_ballot());
        self.rules.may_acknowledge(is_durable)
    }

    /// Lines 91 and 98.
    pub(super) fn send_owed_answers(&mut self, step: &mut Step<O>) {
        if self.pledge_counts()
            && let Some(term) = self.highest_term_seen
            && let Some(leader) = self.estimate_owed_to.take()
        {
            step.send(leader, Message::EstimateReply(term, self.estimate.clone()));
        }
        if self.estimate_counts()
            && let Some(ballot) = self.accepted_ballot()
            && let Some(leader) = self.acknowledgement_owed_to.take()
        {
            step.send(leader, Message::Acknowledge(ballot));
        }
    }
}
