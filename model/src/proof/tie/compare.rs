//! Which of the proof's variables each part of a node's state is, and whether they are equal.

use super::elements::{number, term_time, time};
use super::names::office;
use super::occurrence::{Disk, ElectionView, Entry, ReplicaView, Said, View};
use super::walk::{Outcome, Walk};
use crate::proof::logic::sorts::Sort;
use crate::proof::logic::valuation::Value;
use leasehold_specs::batch::Lease;
use leasehold_specs::ids::Ballot;
use leasehold_specs::replica::{Interior, Role};
use leasehold_specs::{NodeId, NodeSet};

pub(super) fn lease_fields(lease: Lease) -> [Value; 2] {
    [number(lease.batch.0), time(lease.start)]
}

impl Walk<'_> {
    pub(super) fn compare(&mut self, view: &View) -> Outcome {
        if let Some(election) = &view.election {
            self.compare_election(election)?;
        }
        let Some(replica) = &view.replica else {
            return Ok(());
        };
        self.compare_follower(replica)?;
        self.compare_joining(&replica.interior)?;
        self.compare_office(replica)
    }

    fn compare_election(&self, election: &ElectionView) -> Outcome {
        let (the, (grantee, granted)) = (self.the, election.granted);
        self.expect(the.grantee, grantee.map_or(0, |node| node.0))?;
        self.expect(the.granted_from, time(granted.from))?;
        self.expect(the.granted_until, time(granted.until))?;
        for &(granter, grant) in &election.received {
            let at = [self.n, self.node(granter)];
            self.expect_at(the.received_from, at, time(grant.from))?;
            self.expect_at(the.received_until, at, time(grant.until))?;
        }
        self.expect(the.reign_from, election.reign.map_or(0, |r| time(r.from)))?;
        self.expect(the.reign_until, election.reign.map_or(0, |r| time(r.until)))
    }

    fn compare_follower(&mut self, replica: &ReplicaView) -> Outcome {
        let (the, interior) = (self.the, &replica.interior);
        self.expect(the.run, number(replica.run.0))?;
        self.expect(the.grants_from, time(replica.grants_from))?;
        self.expect(the.trusts, replica.trusts)?;
        self.expect(the.leader_clock, time(interior.leader_clock))?;
        self.expect(the.seen, term_time(replica.seen))?;
        self.expect_ballot(the.est, replica.estimate)?;
        // A node may forget to acknowledge, as a message may be lost.
        if interior.owes_acknowledgement {
            self.expect(the.owes_ack, true)?;
        }
        self.expect(the.committed, number(replica.committed.0))?;
        self.expect(the.applied, number(replica.applied.0))?;
        self.expect(the.pending, replica.pending.is_some())?;
        if let Some(promise) = replica.pending {
            self.expect(the.pending_promise, time(promise))?;
        }
        self.expect_lease(the.has_lease, the.lease, replica.lease)?;
        self.expect(the.fence, number(interior.restart_fence.0))?;
        self.expect(the.next_sequence, number(replica.next_sequence.0))
    }

    pub(super) fn compare_joining(&mut self, interior: &Interior) -> Outcome {
        let the = self.the;
        self.expect(the.joined, interior.joining.is_none())?;
        let Some(joining) = interior.joining else {
            return Ok(());
        };
        let peers = self.nodes(|m| m != self.n);
        self.expect_set(the.heard, peers.minus(joining.unheard))?;
        self.expect_set(the.heard_voter, joining.voters)?;
        self.expect(the.heard_seen, term_time(joining.highest_term_seen))?;
        self.expect_ballot(the.heard_est, joining.estimate)?;
        self.expect(the.heard_committed, number(joining.committed.0))
    }

    fn compare_office(&mut self, replica: &ReplicaView) -> Outcome {
        let (the, interior) = (self.the, &replica.interior);
        let (office, term) = match replica.role {
            Role::Waiting(term) => (office::WAITING, term),
            Role::Gathering(term) => (office::GATHERING, term),
            Role::Leading(term) => (office::LEADING, term),
            _ => return self.expect(the.office, office::FOLLOWING),
        };
        let term = self.term(term);
        self.expect(the.office, office)?;
        self.expect(the.term, term)?;
        self.compare_gathered(interior)?;
        if office != office::LEADING {
            return Ok(());
        }
        self.expect(the.proposing, interior.proposal.is_some())?;
        if let Some(proposal) = interior.proposal {
            self.expect_ballot(the.ballot, Some(proposal.ballot))?;
            self.expect(the.first_promise, time(proposal.first_promise))?;
            let at = [self.own(the.ballot), 0];
            self.expect_at(the.last_promise, at, time(proposal.promise))?;
            self.expect_set(the.acknowledged, proposal.acknowledged)?;
        }
        self.expect_lease(the.has_issued, the.issued, interior.issued)?;
        let named = self.fields(Sort::Offer, self.own(the.issued))[4];
        if interior.issued.is_some() && named != self.set(replica.holders) {
            let holders = replica.holders;
            return Err(format!(
                "its holders {holders:?} are not those of its last offer"
            ));
        }
        self.compare_queue(interior)
    }

    pub(super) fn compare_gathered(&mut self, interior: &Interior) -> Outcome {
        let Some((replied, highest)) = interior.gathered else {
            return Ok(());
        };
        self.expect_set(self.the.replied, replied)?;
        self.expect_ballot(self.the.highest, highest)
    }

    fn compare_queue(&mut self, interior: &Interior) -> Outcome {
        let queue = self.requests(&interior.queue)?;
        for r in 0..self.tie.universe.count(Sort::Request) {
            self.expect_at(self.the.queued, [self.n, r], queue.contains(&r).into())?;
        }
        for m in 0..self.tie.members.len() {
            let mut admitted = interior.admitted.iter();
            let latest = admitted.find(|id| id.origin == self.tie.members[m]);
            let latest = latest.map_or(0, |&id| self.request(id));
            self.expect_at(self.the.admitted, [self.n, m as Value], latest)?;
        }
        Ok(())
    }

    pub(super) fn compare_disk(&mut self, disk: &Disk) -> Outcome {
        let the = self.the;
        // A start that a rollback has left behind counts for nothing.
        let is_lost = self.at(the.lost, [0, 0]) == i64::from(self.id.0);
        let boot = disk.boot.filter(|_| !is_lost || self.is(the.disk_started));
        self.expect(the.disk_started, boot.is_some())?;
        if let Some(boot) = boot {
            let tuning = self.tuning(&boot.timing);
            self.expect(the.disk_tuning, tuning)?;
            self.expect(the.disk_run, number(boot.incarnation.0))?;
            self.expect(the.disk_grants_from, time(boot.grants_from))?;
        }
        let is_doubted = self.shadow.doubted.contains(self.id);
        self.expect(the.disk_voter, disk.voter && !is_doubted)?;
        self.compare_stored_votes(disk)?;
        self.expect(the.disk_committed, number(disk.committed.0))
    }

    pub(super) fn compare_stored_votes(&mut self, disk: &Disk) -> Outcome {
        self.expect(self.the.disk_seen, term_time(disk.seen))?;
        self.expect_ballot(self.the.disk_est, disk.estimate)
    }

    pub(super) fn compare_entry(&mut self, entry: &Entry) -> Outcome {
        let at = [self.n, self.batch(entry.batch)];
        self.expect_at(self.the.log_promise, at, time(entry.promise))?;
        let Some(contents) = &entry.contents else {
            return Ok(());
        };
        let value = self.value(contents)?;
        self.expect_at(self.the.log_value, at, value)
    }

    /// The messages that are not actions of their own must be in the proof's network.
    pub(super) fn compare_sent(&mut self, to: NodeId, said: &Said) -> Outcome {
        let the = self.the;
        let (variable, element) = match said {
            Said::Grant(times) => (the.given, self.grant(self.id, to, *times)),
            Said::Forward(id) => (the.submitted, self.request(*id)),
            Said::EstimateRequest(term) => (the.requested, self.term(*term)),
            Said::Prepare(proposal, promise, previous) => {
                if let Some(previous) = previous {
                    let (term, batch) = (proposal.0.term, proposal.0.batch.previous());
                    let at = [self.ballot(Ballot { term, batch }), 0];
                    self.expect_at(the.chosen, at, 1)?;
                    self.expect_at(the.final_promise, at, time(*previous))?;
                }
                let x = self.estimate(Some(proposal))?;
                (the.promised, self.promise(x, time(*promise)))
            }
            _ => return Ok(()),
        };
        self.expect_at(variable, [element, 0], 1)
    }

    fn expect_ballot(&mut self, variable: usize, ballot: Option<Ballot>) -> Outcome {
        let x = self.ballot(ballot);
        self.expect(variable, x)
    }

    fn expect_set(&self, variable: usize, nodes: NodeSet) -> Outcome {
        let mut members = (0..).zip(&self.tie.members);
        members.try_for_each(|(m, &id)| {
            self.expect_at(variable, [self.n, m], nodes.contains(id).into())
        })
    }

    fn expect_lease(&self, has_one: usize, offer: usize, lease: Option<Lease>) -> Outcome {
        self.expect(has_one, lease.is_some())?;
        match (lease.map(lease_fields), self.lease_of(self.own(offer))) {
            (Some(found), held) if found != held => Err(format!(
                "it has the lease {found:?} in the code, but the proof's actions give it {held:?}"
            )),
            _ => Ok(()),
        }
    }
}
