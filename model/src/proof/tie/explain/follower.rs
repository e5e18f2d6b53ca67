//! What any node does: votes, the log, leases and its callers' requests.

use crate::proof::logic::sorts::Sort;
use crate::proof::tie::compare::lease_fields;
use crate::proof::tie::elements::{number, time};
use crate::proof::tie::occurrence::{Entry, Proposal, ReplicaView, Said, Step};
use crate::proof::tie::walk::{Outcome, Walk};
use leasehold_specs::BatchNumber;
use leasehold_specs::ids::{Ballot, Sequence};

impl Walk<'_> {
    /// The events that are not messages.
    pub(super) fn take_call(&mut self, after: &ReplicaView) -> Outcome {
        let the = self.the;
        if after.trusts && !self.is(the.trusts) {
            self.take(the.actions.judge_clock, &[1])?;
        }
        let next = self.own(the.next_sequence);
        if number(after.next_sequence.0) > next {
            let r = self.own_request(next);
            self.take(the.actions.submit, &[r])?;
        }
        Ok(())
    }

    fn own_request(&mut self, sequence: i64) -> i64 {
        let fields = [self.id.0.into(), self.own(self.the.run), sequence];
        self.record(Sort::Request, &fields)
    }

    pub(super) fn reply(&mut self, sequence: Sequence) -> Outcome {
        let r = self.own_request(number(sequence.0));
        let b = self.record(Sort::Batch, &[self.of(self.the.place, r)]);
        self.take(self.the.actions.reply, &[r, r, b])
    }

    pub(super) fn accept(&mut self, proposal: &Proposal, after: &ReplicaView) -> Outcome {
        let x = self.estimate(Some(proposal))?;
        let pending = after.pending.filter(|_| after.estimate == Some(proposal.0));
        let p = self.promise(x, pending.map_or(self.of(self.the.last_promise, x), time));
        self.take(self.the.actions.accept, &[p])
    }

    pub(super) fn acknowledge(&mut self, ballot: Ballot) -> Outcome {
        if !self.is(self.the.owes_ack) {
            self.take(self.the.actions.reaffirm, &[])?;
        }
        let x = self.ballot(ballot);
        self.take(self.the.actions.acknowledge, &[x])
    }

    pub(super) fn learn(&mut self, entry: &Entry, step: &Step) -> Outcome {
        let the = self.the;
        if self.is_open() {
            self.commit_as_sent(step)?;
        } else {
            let x = match &step.input.0 {
                Some((_, Said::Commit(commit))) if commit.lease.batch == entry.batch => {
                    let (term, batch) = (commit.term, entry.batch);
                    self.ballot(Ballot { term, batch })
                }
                _ => self.own(the.est),
            };
            self.take(the.actions.learn, &[x])?;
        }
        self.compare_entry(entry)
    }

    /// A fetched batch does not say which term committed it.
    pub(super) fn fetch(&mut self, entry: &Entry) -> Outcome {
        let (the, batch) = (self.the, number(entry.batch.0));
        let committed = (0..self.tie.universe.count(Sort::Ballot))
            .filter(|&x| self.batch_of(x) == batch && self.of(the.chosen, x) != 0)
            .max_by_key(|&x| self.of(the.final_promise, x) == time(entry.promise));
        let x = committed.ok_or_else(|| format!("no leader has committed batch {batch}"))?;
        self.take(the.actions.fetch, &[x])?;
        self.compare_entry(entry)
    }

    pub(super) fn install(&mut self, last: BatchNumber) -> Outcome {
        self.take(self.the.actions.install_snapshot, &[number(last.0)])
    }

    /// What a step changes with no effect to show for it.
    pub(super) fn settle_follower(&mut self, step: &Step, after: &ReplicaView) -> Outcome {
        let the = self.the;
        if after.interior.owes_acknowledgement && !self.is(the.owes_ack) {
            self.take(the.actions.reaffirm, &[])?;
        }
        if let Some(promise) = after.pending.map(time)
            && self.is(the.pending)
            && promise != self.own(the.pending_promise)
        {
            let x = match &step.input.0 {
                Some((_, Said::Status(ballot, _))) => self.ballot(*ballot),
                _ => self.own(the.est),
            };
            let p = self.promise(x, promise);
            self.take(the.actions.take_status, &[p])?;
        }
        let offer = match &step.input.0 {
            Some((from, Said::Commit(commit))) => Some(self.offer(*from, commit)),
            _ => None,
        };
        let held = (self.is(the.has_lease)).then(|| self.lease_of(self.own(the.lease)));
        if let Some(o) = offer.filter(|_| after.lease.map(lease_fields) != held) {
            self.take(the.actions.take_lease, &[o])?;
        }
        for o in offer.into_iter().chain([self.own(the.issued)]) {
            if time(after.interior.leader_clock) != self.own(the.leader_clock) {
                self.take(the.actions.note_leader_clock, &[o])?;
            }
        }
        while self.own(the.applied) < number(after.applied.0) {
            let b = self.record(Sort::Batch, &[self.own(the.applied) + 1]);
            self.take(the.actions.apply, &[b])?;
        }
        Ok(())
    }
}
