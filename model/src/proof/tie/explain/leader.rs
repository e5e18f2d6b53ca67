//! What a leader does, from the start of its term.

use crate::proof::logic::sorts::Sort;
use crate::proof::logic::valuation::{Record, Value};
use crate::proof::tie::compare::lease_fields;
use crate::proof::tie::elements::{number, time};
use crate::proof::tie::names::office::{FOLLOWING, GATHERING, LEADING, WAITING};
use crate::proof::tie::occurrence::{Output, Proposal, ReplicaView, Said, Step};
use crate::proof::tie::walk::{Outcome, Walk};
use leasehold_specs::ids::{Ballot, RequestId, Term};
use leasehold_specs::message::Commit;
use leasehold_specs::replica::Role;
use leasehold_specs::{NodeId, Time};

impl Walk<'_> {
    fn office_in(&self, term: Term) -> Value {
        match self.fields(Sort::Term, self.own(self.the.term))[0] == time(term.0) {
            true => self.own(self.the.office),
            false => FOLLOWING,
        }
    }

    pub(super) fn is_past_wait_in(&self, term: Term) -> bool {
        self.office_in(term) >= GATHERING
    }

    pub(super) fn is_open(&self) -> bool {
        self.own(self.the.office) == LEADING && self.is(self.the.proposing)
    }

    fn step_down(&mut self) -> Outcome {
        match self.own(self.the.office) {
            FOLLOWING => Ok(()),
            _ => self.take(self.the.actions.step_down, &[]),
        }
    }

    fn begin(&mut self, term: Term) -> Outcome {
        if self.office_in(term) == WAITING {
            return Ok(());
        }
        self.step_down()?;
        let t = self.term(term);
        self.take(self.the.actions.begin_term, &[t])
    }

    pub(super) fn gather(&mut self, term: Term) -> Outcome {
        self.begin(term)?;
        self.take(self.the.actions.gather, &[])
    }

    pub(super) fn answer(
        &mut self,
        from: NodeId,
        term: Term,
        estimate: Option<&Proposal>,
    ) -> Outcome<Value> {
        let fields = [self.node(from), self.term(term), self.estimate(estimate)?];
        Ok(self.record(Sort::Answer, &fields))
    }

    /// If the node has moved on, its state no longer shows whether it counted the answer.
    pub(super) fn take_estimate(
        &mut self,
        from: NodeId,
        term: Term,
        estimate: Option<&Proposal>,
        after: &ReplicaView,
    ) -> Outcome {
        if self.own(self.the.office) != GATHERING {
            return Ok(());
        }
        let (action, a) = (
            self.the.actions.take_estimate,
            self.answer(from, term, estimate)?,
        );
        match after.role {
            Role::Gathering(_) if self.compare_gathered(&after.interior).is_ok() => Ok(()),
            Role::Gathering(_) => self.take(action, &[a]),
            _ => self.attempt(action, &[a]),
        }
    }

    pub(super) fn take_acknowledgement(
        &mut self,
        from: NodeId,
        ballot: Ballot,
        after: &ReplicaView,
    ) -> Outcome {
        let (the, m) = (self.the, self.node(from));
        if !self.is_open() || self.at(the.acknowledged, [self.n, m]) != 0 {
            return Ok(());
        }
        let parameters = [m, self.ballot(ballot)];
        match after.interior.proposal {
            Some(proposal) if !proposal.acknowledged.contains(from) => Ok(()),
            Some(_) => self.take(the.actions.take_ack, &parameters),
            None => self.attempt(the.actions.take_ack, &parameters),
        }
    }

    /// This node, and the peers that one of its variables marks.
    fn quorum(&mut self, marked: usize) -> Value {
        self.set(self.nodes(|m| m == self.n || self.at(marked, [self.n, m]) != 0))
    }

    pub(super) fn propose(&mut self, new: &Proposal, step: &Step, after: &ReplicaView) -> Outcome {
        let (the, (ballot, contents)) = (self.the, new);
        let sent = step.outputs.iter().find_map(|output| match output {
            Output::Send(_, Said::Prepare((sent, _), promise, _)) if sent == ballot => {
                Some(*promise)
            }
            _ => None,
        });
        let promise = sent.or(after.interior.proposal.map(|open| open.first_promise));
        let (x, v) = (self.ballot(*ballot), self.value(contents)?);
        let p = self.promise(x, time(promise.unwrap_or_default()));
        if self.own(the.office) == GATHERING {
            let (q, s) = (self.quorum(the.replied), self.sessions(v));
            self.take(the.actions.recommit, &[q, p, s])?;
        } else {
            self.settle_lease(after, true)?;
            self.admit(&contents.requests)?;
            if contents.opening.is_some() && step.input.2.is_none() {
                self.open_batch([x, v, self.own(the.committed)], after)?;
            }
            let y = self.ballot(step.input.2);
            self.take(the.actions.propose, &[p, v, y])?;
        }
        self.expect_at(the.value, [x, 0], v)
    }

    pub(super) fn draft(
        &mut self,
        (ballot, contents): &Proposal,
        unapplied: usize,
        after: &ReplicaView,
    ) -> Outcome {
        self.settle_lease(after, true)?;
        self.admit(&contents.requests)?;
        let (x, v) = (self.ballot(*ballot), self.value(contents)?);
        self.open_batch([x, v, number(after.applied.0 + unapplied as u64)], after)
    }

    fn open_batch(&mut self, [x, v, last]: [Value; 3], after: &ReplicaView) -> Outcome {
        let offset = number(after.interior.offset.0);
        self.take(self.the.actions.open_batch, &[x, v, last, offset])
    }

    /// Each node's last request in the log and then in `recommitted`.
    fn sessions(&mut self, recommitted: Value) -> Value {
        let numbers = 1..=self.own(self.the.committed);
        let batches = numbers.map(|number| {
            self.tie
                .universe
                .element(Sort::Batch, Record::new(&[number]))
        });
        let batches: Vec<_> = batches.collect();
        let logged = (batches.iter()).map(|&b| self.at(self.the.log_value, [self.n, b]));
        let mut sessions = self.tie.universe.record(Sort::Sessions, 0).clone();
        for v in logged.chain([recommitted]) {
            for &r in &self.tie.universe.record(Sort::Value, v).requests {
                let origin = NodeId(self.fields(Sort::Request, r)[0] as u8);
                sessions.requests[self.node(origin) as usize] = r;
            }
        }
        self.element(Sort::Sessions, sessions)
    }

    fn admit(&mut self, requests: &[RequestId]) -> Outcome {
        for &id in requests {
            let r = self.request(id);
            if self.at(self.the.queued, [self.n, r]) == 0 {
                self.take(self.the.actions.admit, &[self.node(id.origin), r])?;
            }
        }
        Ok(())
    }

    /// The same status goes to every peer.
    pub(super) fn extend(&mut self, ballot: Ballot, promise: Time) -> Outcome {
        let x = self.ballot(ballot);
        let p = self.promise(x, time(promise));
        match self.of(self.the.promised, p) {
            0 => self.take(self.the.actions.status_round, &[p]),
            _ => Ok(()),
        }
    }

    /// So does the same offer.
    pub(super) fn issue(&mut self, commit: &Commit) -> Outcome {
        let (the, o) = (self.the, self.offer(self.id, commit));
        if self.is(the.has_issued) && self.own(the.issued) == o {
            Ok(())
        } else if self.is_open() {
            self.commit(o)
        } else {
            self.take(the.actions.renew, &[o])
        }
    }

    fn commit(&mut self, offer: Value) -> Outcome {
        let q = self.quorum(self.the.acknowledged);
        self.take(self.the.actions.commit, &[q, offer])
    }

    /// Commits with the step's first offer. A node that has no peers sends none.
    pub(super) fn commit_as_sent(&mut self, step: &Step) -> Outcome {
        let sent = step.outputs.iter().find_map(|output| match output {
            Output::Send(_, Said::Commit(commit)) => Some(commit),
            _ => None,
        });
        match sent {
            Some(commit) => self.issue(commit),
            None => self.commit_alone(),
        }
    }

    fn unsent_offer(&mut self, start: Value) -> Value {
        let x = self.own(self.the.ballot);
        let promise = self.of(self.the.last_promise, x);
        self.record(Sort::Offer, &[self.id.0.into(), x, promise, start, 0])
    }

    fn commit_alone(&mut self) -> Outcome {
        let o = self.unsent_offer(self.of(self.the.last_promise, self.own(self.the.ballot)));
        self.commit(o)
    }

    /// The commit and the renewal of a node that has no peers to tell.
    fn settle_lease(&mut self, after: &ReplicaView, is_closed: bool) -> Outcome {
        if self.is_open() && is_closed {
            self.commit_alone()?;
        }
        match after.interior.issued.map(lease_fields) {
            Some(lease) if lease != self.lease_of(self.own(self.the.issued)) => {
                let o = self.unsent_offer(lease[1]);
                self.take(self.the.actions.renew, &[o])
            }
            _ => Ok(()),
        }
    }

    /// What a step changes with no effect to show for it.
    pub(super) fn settle_office(&mut self, after: &ReplicaView) -> Outcome {
        match after.role {
            Role::Waiting(term) => self.begin(term),
            Role::Gathering(term) if self.office_in(term) != GATHERING => self.gather(term),
            // It has started afresh, with no answers.
            Role::Gathering(_) if self.compare_gathered(&after.interior).is_err() => {
                self.take(self.the.actions.gather, &[])
            }
            Role::Gathering(_) => Ok(()),
            Role::Leading(_) => {
                self.settle_lease(after, after.interior.proposal.is_none())?;
                // A node that has no peers holds its status rounds alone.
                if let Some(open) = after.interior.proposal {
                    self.extend(open.ballot, open.promise)?;
                }
                self.admit(&after.interior.queue)
            }
            _ => self.step_down(),
        }
    }
}
