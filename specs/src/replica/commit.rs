//! The leader commits one batch at a time (`DoOps`, lines 53–71; Algorithm 2, lines 58–74).
//!
//! It proposes the batch with a promise. The batch commits when a quorum holds it durably and no
//! leaseholder can read past it unawares: each has acknowledged it, or its lease is out of the way.
//! With β set, status rounds push the promise on until then.

use super::acceptance::Pending;
use super::log::footprint;
use super::opening::Drafting;
use super::requests::RequestQueue;
use super::{Office, Replica, Step};
use crate::batch::{Estimate, Lease, Requests, Sessions};
use crate::ids::{Ballot, NodeId, NodeSet, Term};
use crate::message::{Message, Prepare};
use crate::object::Object;
use crate::rules::Rules;
use crate::storage::Record;
use crate::time::Time;

/// A leader's state from its recommit on.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Tenure<U> {
    pub(super) term: Term,
    /// The requests in the log, the proposal and the queue.
    pub(super) admitted: Sessions,
    pub(super) queue: RequestQueue<U>,
    /// The next batch is proposed even if it is empty (line 44).
    pub(super) owes_batch: bool,
    pub(super) drafting: Drafting<U>,
    pub(super) proposal: Option<Proposal<U>>,
    /// None until the recommit is done.
    pub(super) issued: Option<Issued>,
    /// *LeaseHolders*.
    pub(super) holders: NodeSet,
    /// Nodes that become holders when the next lease is issued.
    pub(super) applicants: NodeSet,
}

/// The last lease issued in this term, and the promise of its batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Issued {
    pub(super) lease: Lease,
    pub(super) promise: Time,
}

/// The batch being committed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Proposal<U> {
    /// Its promise is the last one sent.
    pub(super) prepare: Prepare<U>,
    pub(super) first_promise: Time,
    /// *P-acked*.
    pub(super) acknowledged: NodeSet,
    /// Leaseholders that are silent at this time are given up (line 63).
    patience_ends: Time,
    resend_at: Time,
    status_round_at: Option<Time>,
}

impl<O: Object, R: Rules> Replica<O, R> {
    /// As leader, the proposal that it is trying to commit.
    pub fn proposal(&self) -> Option<Ballot> {
        match &self.office {
            Office::Leading(tenure) => Some(tenure.proposal.as_ref()?.prepare.ballot),
            _ => None,
        }
    }

    /// Lines 53–56.
    pub(super) fn propose_if_idle(&mut self, step: &mut Step<O>) {
        let timer_is_due = self.timer_is_due(step.now);
        let Office::Leading(tenure) = &mut self.office else {
            return;
        };
        let (Some(issued), None) = (tenure.issued, &tenure.proposal) else {
            return;
        };
        let has_work = !tenure.queue.is_empty() || tenure.owes_batch || timer_is_due;
        if !has_work || tenure.drafting.awaited.is_some() {
            return;
        }
        tenure.owes_batch = false;
        let (mut requests, mut weight) = (Vec::new(), 0);
        while let Some(request) = tenure.queue.pop() {
            weight += request.weight();
            requests.push(request);
            if weight >= self.config.limits.batch_bytes {
                break;
            }
        }
        let ballot = Ballot {
            term: tenure.term,
            batch: issued.lease.batch.next(),
        };
        self.open_batch(ballot, requests, step);
    }

    /// Lines 47 and 56.
    pub(super) fn promise_and_propose(
        &mut self,
        ballot: Ballot,
        requests: Requests<O::Update>,
        step: &mut Step<O>,
    ) {
        if !self.rules.may_promise(step.has_led_since(ballot.term)) {
            return self.step_down();
        }
        let promise = self.rules.promise_at(step.now, &self.config.timing);
        self.propose(ballot, requests, promise, step);
    }

    /// Lines 59–60. The leader's own write overlaps its followers'.
    pub(super) fn propose(
        &mut self,
        ballot: Ballot,
        requests: Requests<O::Update>,
        promise: Time,
        step: &mut Step<O>,
    ) {
        let Office::Leading(tenure) = &mut self.office else {
            return;
        };
        let prepare = Prepare {
            ballot,
            promise,
            requests: requests.clone(),
            previous_promise: tenure.issued.map(|issued| issued.promise),
        };
        step.broadcast(self.config.peers(), &Message::Prepare(prepare.clone()));
        let timing = &self.config.timing;
        // A recommit has no promise to extend (Algorithm 2, lines 75–88).
        let beta = tenure.issued.and(timing.beta);
        tenure.proposal = Some(Proposal {
            prepare,
            first_promise: promise,
            acknowledged: NodeSet::EMPTY,
            patience_ends: step.now + timing.round_trip(),
            resend_at: step.now + timing.round_trip(),
            status_round_at: beta.map(|beta| step.now + beta),
        });
        let is_recommit =
            tenure.issued.is_none() && self.rules.is_pending(ballot.batch, self.committed());
        self.pending = (self.rules.own_proposal_is_pending(is_recommit)).then(|| Pending {
            promise,
            footprint: footprint::<O>(&requests),
        });
        self.acknowledgement_owed_to = None;
        let estimate = Estimate { ballot, requests };
        self.estimate = Some(estimate.clone());
        self.write_vote(Record::Accepted(estimate), step.effects);
    }

    /// Lines 114–115.
    pub(super) fn on_acknowledgement(&mut self, from: NodeId, ballot: Ballot) {
        if let Office::Leading(tenure) = &mut self.office
            && let Some(proposal) = &mut tenure.proposal
            && (self.rules).acknowledgement_counts(ballot, proposal.prepare.ballot)
        {
            proposal.acknowledged = proposal.acknowledged.with(from);
        }
    }

    /// Line 60, and Algorithm 2's lines 60–65. Unlike there, both go on past a majority, so that
    /// one lost message does not cost a lease period.
    pub(super) fn repeat_proposal_if_due(&mut self, step: &mut Step<O>) {
        let has_quorum = self.commit_time().is_some();
        let Office::Leading(tenure) = &mut self.office else {
            return;
        };
        let Some(proposal) = &mut tenure.proposal else {
            return;
        };
        let timing = &self.config.timing;
        let am_leader = step.has_led_since(tenure.term);
        if !self.rules.sends_status_rounds(has_quorum) {
            proposal.status_round_at = None;
        }
        if proposal.status_round_at.is_some_and(|due| step.now >= due) {
            if !self.rules.may_extend_promise(am_leader) {
                return self.step_down();
            }
            proposal.prepare.promise = self.rules.promise_at(step.now, timing);
            proposal.status_round_at = timing.beta.map(|beta| step.now + beta);
            let status = Message::Status(proposal.prepare.ballot, proposal.prepare.promise);
            step.broadcast(self.config.peers(), &status);
        }
        if step.now >= proposal.resend_at {
            if !am_leader && !has_quorum {
                return self.step_down();
            }
            proposal.resend_at = step.now + timing.round_trip();
            let silent = self.config.peers().minus(proposal.acknowledged);
            step.broadcast(silent, &Message::Prepare(proposal.prepare.clone()));
        }
    }

    /// Lines 61–65: when the proposal may commit if nothing more is heard, or none without a quorum.
    fn commit_time(&self) -> Option<Time> {
        let Office::Leading(tenure) = &self.office else {
            return None;
        };
        let proposal = tenure.proposal.as_ref()?;
        // The leader is always in its own quorum: `rejoin` relies on it.
        let holding = proposal.acknowledged.with(self.config.id);
        if !self.estimate_counts() || !self.rules.is_quorum(holding, self.config.members) {
            return None;
        }
        match tenure.issued {
            Some(issued) if !self.rules.holders_are_aware(tenure.holders, holding) => {
                let (promise, timing) = (proposal.prepare.promise, &self.config.timing);
                let safe = self
                    .rules
                    .silent_holders_wait_ends(issued.lease, promise, timing);
                Some(safe.max(proposal.patience_ends))
            }
            _ => Some(Time::ZERO),
        }
    }

    /// Lines 66–70.
    pub(super) fn commit_if_ready(&mut self, step: &mut Step<O>) {
        // An acknowledgement may take all of 2δ, so at the last instant only a tick ends the wait.
        let is_over =
            |end| end == Time::ZERO || end < step.now || (end == step.now && step.is_tick);
        if !self.commit_time().is_some_and(is_over) {
            return;
        }
        let Office::Leading(tenure) = &mut self.office else {
            return;
        };
        let Some(proposal) = tenure.proposal.take() else {
            return;
        };
        let Prepare {
            ballot, promise, ..
        } = proposal.prepare;
        let promise = self
            .rules
            .committed_promise(proposal.first_promise, promise);
        tenure.holders = proposal.acknowledged;
        self.learn_accepted(ballot, promise, step);
        let lease = Lease {
            batch: ballot.batch,
            start: promise,
        };
        self.issue(Issued { lease, promise }, step);
    }

    pub(super) fn tenure_deadline(&self) -> Option<Time> {
        let Office::Leading(tenure) = &self.office else {
            return None;
        };
        match &tenure.proposal {
            Some(proposal) => {
                let optional = [proposal.status_round_at, self.commit_time()];
                let due = optional.into_iter().flatten();
                due.chain([proposal.resend_at]).min()
            }
            None if tenure.drafting.awaited.is_some() => self.renewal_deadline(),
            None if tenure.owes_batch || !tenure.queue.is_empty() => Some(Time::ZERO),
            None => (self.renewal_deadline().into_iter())
                .chain(self.timer_deadline())
                .min(),
        }
    }
}
