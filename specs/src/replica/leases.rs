//! Issuing, renewing and taking read leases (lines 47–52, 69–70 and 99–105).
//!
//! The leaseholders are the nodes that acknowledged the last batch, and those that have asked since.
//! So a dead node delays one batch, and no later one.

use super::commit::Issued;
use super::{Office, Replica, Step};
use crate::batch::Lease;
use crate::ids::{Ballot, NodeId, Term};
use crate::message::{Commit, Message};
use crate::object::Object;
use crate::rules::Rules;
use crate::time::Time;

impl<O: Object, R: Rules> Replica<O, R> {
    /// Lines 49–50 and 69.
    pub(super) fn issue(&mut self, issued: Issued, step: &mut Step<O>) {
        let Office::Leading(tenure) = &mut self.office else {
            return;
        };
        tenure.issued = Some(issued);
        tenure.holders = tenure.holders.union(std::mem::take(&mut tenure.applicants));
        let commit = Commit {
            term: tenure.term,
            promise: issued.promise,
            lease: issued.lease,
            holders: tenure.holders,
        };
        step.broadcast(self.config.peers(), &Message::Commit(commit));
        self.lease = self.lease.max(Some(issued.lease));
        self.note_leader_clock(issued.lease);
    }

    /// *NextSendTime* (lines 51 and 70). There is no renewal while a batch is being committed.
    pub(super) fn renewal_deadline(&self) -> Option<Time> {
        match &self.office {
            Office::Leading(tenure) if tenure.proposal.is_none() => {
                Some((self.rules).renewal_is_due_at(tenure.issued?.lease, &self.config.timing))
            }
            _ => None,
        }
    }

    /// Lines 47–51.
    pub(super) fn renew_if_due(&mut self, step: &mut Step<O>) {
        if self.renewal_deadline().is_some_and(|due| step.now >= due)
            && let Office::Leading(tenure) = &self.office
            && let Some(mut issued) = tenure.issued
        {
            if !self.rules.may_renew(step.has_led_since(tenure.term)) {
                return self.step_down();
            }
            issued.lease.start = step.now;
            self.issue(issued, step);
        }
    }

    /// Line 52.
    pub(super) fn on_lease_request(&mut self, from: NodeId, term: Term) {
        if let Office::Leading(tenure) = &mut self.office
            && tenure.term == term
            && !tenure.holders.contains(from)
        {
            tenure.applicants = tenure.applicants.with(from);
        }
    }

    /// Lines 99–105. A lease that comes before its batches is dropped; the next renewal replaces it.
    pub(super) fn on_commit(&mut self, from: NodeId, commit: Commit, step: &mut Step<O>) {
        let Commit { term, lease, .. } = commit;
        let batch = lease.batch;
        self.learn_accepted(Ballot { term, batch }, commit.promise, step);
        self.fetch_up_to(batch, from, step);
        self.note_leader_clock(lease);
        if self.votes()
            && self.rules.has_batches_for(lease, self.committed())
            && self.rules.clears_restart_fence(lease, self.restart_fence)
            && self.rules.is_newer_lease(lease, self.lease)
        {
            if self.rules.is_holder(self.config.id, commit.holders) {
                self.lease = Some(lease);
            } else {
                step.send(from, Message::LeaseRequest(term));
            }
        }
    }

    fn note_leader_clock(&mut self, lease: Lease) {
        if !self.trusts_clock() {
            let reached = self.rules.leader_clock_reached(lease, &self.config.timing);
            self.leader_clock = self.leader_clock.max(reached);
        }
    }
}
