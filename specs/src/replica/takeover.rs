//! A new leader finishes what the last one began (lines 30–44).
//!
//! It waits until all earlier leases have expired, learns the highest estimate in a quorum, fetches
//! the batches before it, and proposes it again with no promise. If nobody has an estimate, it
//! proposes an empty batch in the same way.

use super::commit::Tenure;
use super::opening::Drafting;
use super::requests::RequestQueue;
use super::{Office, Replica, Step};
use crate::batch::Estimate;
use crate::ids::{Ballot, NodeId, NodeSet, Term};
use crate::message::Message;
use crate::object::Object;
use crate::rules::Rules;
use crate::step::ClockVerdict;
use crate::time::Time;

/// The estimates heard so far (*est_replied*, *est_replies*).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Gathering<U> {
    pub(super) term: Term,
    pub(super) replied: NodeSet,
    pub(super) highest: Option<Estimate<U>>,
    ask_again_at: Time,
}

pub(super) fn ballot_of<U>(estimate: &Option<Estimate<U>>) -> Option<Ballot> {
    estimate.as_ref().map(|estimate| estimate.ballot)
}

/// Line 39.
pub(super) fn keep_highest<U>(
    rules: impl Rules,
    kept: &mut Option<Estimate<U>>,
    heard: Option<Estimate<U>>,
) {
    if rules.replaces_estimate(ballot_of(&heard), ballot_of(kept)) {
        *kept = heard;
    }
}

impl<O: Object, R: Rules> Replica<O, R> {
    /// Returns from `LeaderWork`. Queued requests are still held by their own nodes.
    pub(super) fn step_down(&mut self) {
        self.office = Office::Following;
    }

    /// Line 58.
    pub(super) fn yield_to(&mut self, term: Term) {
        if (self.office.term()).is_some_and(|own| self.rules.yields_to(term, own)) {
            self.step_down();
        }
    }

    pub(super) fn advance_takeover(&mut self, step: &mut Step<O>) {
        let is_broken = self.clock_verdict == ClockVerdict::Broken;
        if !self.rules.may_lead(is_broken) || !self.votes() {
            return self.step_down();
        }
        if matches!(self.office, Office::Waiting(term) if !step.has_led_since(term)) {
            self.step_down();
        }
        // Lines 30–31.
        let term = Term(step.now);
        if matches!(self.office, Office::Following)
            && self.rules.is_new_term(term, self.highest_term_seen)
            && step.has_led_since(term)
        {
            self.office = Office::Waiting(term);
        }
        if let Office::Waiting(term) = self.office
            && step.now >= self.rules.takeover_wait_ends(term, &self.config.timing)
        {
            self.pledge(term, step);
            self.gather(term, step);
        }
        self.recommit_if_informed(step);
    }

    /// Line 36.
    fn gather(&mut self, term: Term, step: &mut Step<O>) {
        self.office = Office::Gathering(Gathering {
            term,
            replied: NodeSet::EMPTY,
            highest: None,
            ask_again_at: step.now + self.config.timing.round_trip(),
        });
        step.broadcast(self.config.peers(), &Message::EstimateRequest(term));
    }

    /// Lines 36–38.
    pub(super) fn gather_again_if_due(&mut self, step: &mut Step<O>) {
        let Office::Gathering(gathering) = &mut self.office else {
            return;
        };
        if step.now < gathering.ask_again_at {
            return;
        }
        let (term, replied) = (gathering.term, gathering.replied);
        gathering.ask_again_at = step.now + self.config.timing.round_trip();
        if !step.has_led_since(term) {
            self.step_down();
        } else if (self.rules).is_quorum(replied.with(self.config.id), self.config.members) {
            // The holder of the highest estimate may have died before supplying the batches below
            // it. Nothing is proposed yet, so any other quorum will do as well.
            self.gather(term, step);
        } else {
            step.broadcast(self.config.peers(), &Message::EstimateRequest(term));
        }
    }

    /// Lines 110–113 and 41.
    pub(super) fn on_estimate_reply(
        &mut self,
        from: NodeId,
        term: Term,
        estimate: Option<Estimate<O::Update>>,
        step: &mut Step<O>,
    ) {
        if let Office::Gathering(gathering) = &mut self.office
            && self.rules.estimate_reply_counts(term, gathering.term)
        {
            let needed = estimate.as_ref().map(|e| e.ballot.batch.previous());
            gathering.replied = gathering.replied.with(from);
            keep_highest(self.rules, &mut gathering.highest, estimate);
            self.fetch_up_to(needed.unwrap_or_default(), from, step);
        }
    }

    /// Lines 37–44.
    fn recommit_if_informed(&mut self, step: &mut Step<O>) {
        let Office::Gathering(gathering) = &self.office else {
            return;
        };
        let (term, replied) = (gathering.term, gathering.replied.with(self.config.id));
        if !self.pledge_counts() || !self.rules.is_quorum(replied, self.config.members) {
            return;
        }
        let (own, gathered) = (&self.estimate, &gathering.highest);
        let prefers_own = (self.rules).prefers_own_estimate(ballot_of(own), ballot_of(gathered));
        let highest = if prefers_own { own } else { gathered };
        if !self.rules.may_recommit(ballot_of(highest), term) {
            return self.step_down();
        }
        let (batch, requests) = match highest {
            Some(highest) => (highest.ballot.batch, highest.requests.clone()),
            None => (self.committed().next(), [].into()),
        };
        if !self.rules.holds_all_before(batch, self.committed()) {
            return;
        }
        let mut admitted = self.log.committed_sessions();
        requests.iter().for_each(|r| admitted.record(r.id));
        self.office = Office::Leading(Tenure {
            term,
            admitted,
            queue: RequestQueue::new(),
            owes_batch: self.rules.follows_recommit_with_batch(),
            drafting: Drafting::NONE,
            proposal: None,
            issued: None,
            holders: NodeSet::EMPTY,
            applicants: NodeSet::EMPTY,
        });
        let promise = self.rules.recommit_promise(step.now, &self.config.timing);
        self.propose(Ballot { term, batch }, requests, promise, step);
        self.forward_uncommitted(step);
    }

    pub(super) fn takeover_deadline(&self) -> Option<Time> {
        match &self.office {
            Office::Waiting(term) => {
                Some(self.rules.takeover_wait_ends(*term, &self.config.timing))
            }
            Office::Gathering(gathering) => Some(gathering.ask_again_at),
            Office::Following | Office::Leading(_) => None,
        }
    }
}
