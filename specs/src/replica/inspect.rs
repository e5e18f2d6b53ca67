//! A replica's state, read-only, for invariants and for operators.

use super::{Office, Replica};
use crate::audit::Digest;
use crate::batch::{Batch, Estimate, Lease};
use crate::config::Config;
use crate::ids::{Ballot, BatchNumber, Incarnation, NodeSet, Term};
use crate::object::Object;
use crate::step::ClockVerdict;
use crate::time::Time;

/// What a replica is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Role {
    /// It has no right to vote yet.
    Joining,
    /// It follows.
    Following,
    /// It is elected, and waits for old leases to expire.
    Waiting(Term),
    /// It gathers estimates.
    Gathering(Term),
    /// It proposes batches and issues leases.
    Leading(Term),
}

impl<O: Object, R> Replica<O, R> {
    /// Its configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// What it is doing.
    pub fn role(&self) -> Role {
        match &self.office {
            Office::Following if self.rejoin.is_some() => Role::Joining,
            Office::Following => Role::Following,
            Office::Waiting(term) => Role::Waiting(*term),
            Office::Gathering(gathering) => Role::Gathering(gathering.term),
            Office::Leading(tenure) => Role::Leading(tenure.term),
        }
    }

    /// Whether its right to vote, and its incarnation, are durable.
    pub fn is_voter(&self) -> bool {
        self.durable.is_some_and(|receipt| receipt.voter)
    }

    pub(crate) fn has_joined(&self) -> bool {
        self.rejoin.is_none()
    }

    pub(crate) fn votes_cast(&self) -> (Option<Term>, Option<Ballot>) {
        (self.highest_term_seen, self.accepted_ballot())
    }

    /// None until its start is durable.
    pub(crate) fn votes_stored(&self) -> Option<(Option<Term>, Option<Ballot>)> {
        (self.durable).map(|receipt| (receipt.highest_term_seen, receipt.accepted))
    }

    /// The object's digest as it stands, if it has one.
    pub fn digest(&self) -> Option<Digest> {
        let batch = self.log.applied;
        self.object.digest().map(|value| Digest { batch, value })
    }

    /// Which run of the node this is.
    pub fn incarnation(&self) -> Incarnation {
        self.boot.incarnation
    }

    /// The time before which its election must grant nothing.
    pub fn grants_from(&self) -> Time {
        self.boot.grants_from
    }

    /// What it was last told of its clock.
    pub fn clock_verdict(&self) -> ClockVerdict {
        self.clock_verdict
    }

    /// The object after the [`applied`](Self::applied) batches. Reading it is linearizable only as
    /// [`read`](Self::read) allows.
    pub fn object(&self) -> &O {
        &self.object
    }

    /// Every batch up to this one has taken effect here (*MaxBatchDone*).
    pub fn applied(&self) -> BatchNumber {
        self.log.applied
    }

    /// Every batch up to this one is known here to be committed.
    pub fn committed(&self) -> BatchNumber {
        self.log.committed()
    }

    /// A committed batch, if it is still kept.
    pub fn batch(&self, number: BatchNumber) -> Option<&Batch<O::Update>> {
        self.log.get(number)
    }

    /// *t_max*.
    pub fn highest_term_seen(&self) -> Option<Term> {
        self.highest_term_seen
    }

    /// The last proposal that it accepted or made.
    pub fn estimate(&self) -> Option<&Estimate<O::Update>> {
        self.estimate.as_ref()
    }

    /// The ballot of its estimate.
    pub fn accepted_ballot(&self) -> Option<Ballot> {
        self.estimate.as_ref().map(|estimate| estimate.ballot)
    }

    /// The latest promise heard for the batch after the committed ones, if one is pending.
    pub fn pending_promise(&self) -> Option<Time> {
        self.pending.as_ref().map(|pending| pending.promise)
    }

    /// Its latest lease, valid or not.
    pub fn lease(&self) -> Option<Lease> {
        self.lease
    }

    /// As leader, the other nodes that may hold its latest lease (*LeaseHolders*).
    pub fn leaseholders(&self) -> NodeSet {
        match &self.office {
            Office::Leading(tenure) => tenure.holders,
            _ => NodeSet::EMPTY,
        }
    }
}
