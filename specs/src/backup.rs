//! What a backup takes from one node's storage.
//!
//! A leaseholder knows of every batch that has taken effect, but its disk may be behind it. So a running
//! node notes its [`Standing`] in its log with each ceiling, after the records of all that it knows. A
//! backup [watches](Watch) for a note that was made after it began, and that says the node held a lease.
//!
//! A commit reaches the disk after its writes are acknowledged, but a leaseholder's acceptance reaches
//! it before. So a backup that finds a proposal for the next batch reads the storage again a little
//! later. If the commit has not come, the proposal goes in all the same: it may have been acknowledged.

use crate::batch::{Batch, Estimate};
use crate::ids::BatchNumber;
use crate::object::Object;
use crate::replica::Replica;
use crate::rules::Rules;
use crate::step::ClockVerdict;
use crate::storage::{Snapshot, Stored};
use crate::time::Time;
use derive_where::derive_where;
use serde::{Deserialize, Serialize};

/// What the first reading of a node's storage comes to.
#[derive_where(Debug; O, O::Update)]
pub enum Backup<O: Object> {
    /// The node has not joined its cluster, and holds nothing.
    Empty,
    /// The backup.
    Complete(Snapshot<O>),
    /// The storage must be read again.
    Unsettled(Unsettled<O>),
}

/// A proposal whose commit was not on the disk.
#[derive_where(Debug; O::Update)]
pub struct Unsettled<O: Object>(Estimate<O::Update>);

impl<O: Object> Backup<O> {
    /// Begins a backup from what the node would restart from.
    pub fn begin(rules: impl Rules, stored: Stored<O>) -> Self {
        if !holds_data(rules, &stored) {
            return Self::Empty;
        }
        match Unsettled::of(rules, &stored) {
            Some(unsettled) => Self::Unsettled(unsettled),
            None => Self::Complete(stored.into_snapshot()),
        }
    }
}

/// The backup of a stopped node, unless it holds nothing. It may lack what the node never heard of.
pub fn of_stopped_node<O: Object>(rules: impl Rules, stored: Stored<O>) -> Option<Snapshot<O>> {
    holds_data(rules, &stored).then(|| finish(rules, Unsettled::of(rules, &stored), stored))
}

fn holds_data<O: Object>(rules: impl Rules, stored: &Stored<O>) -> bool {
    rules.may_back_up(stored.voter, stored.committed() != BatchNumber(0))
}

fn finish<O: Object>(
    rules: impl Rules,
    proposal: Option<Unsettled<O>>,
    stored: Stored<O>,
) -> Snapshot<O> {
    match proposal {
        Some(proposal) => proposal.finish(rules, stored),
        None => stored.into_snapshot(),
    }
}

impl<O: Object> Unsettled<O> {
    fn of(rules: impl Rules, stored: &Stored<O>) -> Option<Self> {
        let proposal = Self(stored.estimate.clone()?);
        proposal.is_open(rules, stored).then_some(proposal)
    }

    fn is_open(&self, rules: impl Rules, stored: &Stored<O>) -> bool {
        rules.backs_up_estimate(self.0.ballot.batch, stored.committed())
    }

    /// Ends the backup with a later reading of the same storage.
    pub fn finish(self, rules: impl Rules, mut later: Stored<O>) -> Snapshot<O> {
        if self.is_open(rules, &later) {
            let (promise, requests) = (Time::ZERO, self.0.requests);
            later.batches.push(Batch { promise, requests });
        }
        later.into_snapshot()
    }
}

/// Whether a running node's records so far make a complete backup. A variant is stored by its index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Standing {
    /// They hold every batch that has taken effect anywhere.
    Current,
    /// It has no valid lease.
    NoLease,
    /// It cannot tell whether its lease is valid.
    ClockInDoubt,
    /// They build on a snapshot that is not stored yet. It is for their reader to say this.
    Installing,
}

impl Standing {
    /// A replica's standing at `now`.
    pub fn of<O: Object, R: Rules>(rules: R, replica: &Replica<O, R>, now: Time) -> Self {
        let trusts_clock = replica.clock_verdict() == ClockVerdict::Trusted;
        if rules.vouches_for_backup(replica.holds_valid_lease(now), trusts_clock) {
            Self::Current
        } else if trusts_clock {
            Self::NoLease
        } else {
            Self::ClockInDoubt
        }
    }
}

/// A backup of a running node, which has read its storage once and follows what is added.
#[derive_where(Debug; O::Update)]
#[derive_where(Default)]
pub struct Watch<O: Object> {
    /// How many notes have been added.
    notes: u64,
    /// How many had been when one vouched for the storage.
    vouched_at: Option<u64>,
    /// What was then proposed.
    proposal: Option<Unsettled<O>>,
}

impl<O: Object> Watch<O> {
    /// Takes in the `notes` added since the last reading, and the storage as it now is. Returns
    /// whether there is nothing more to wait for: a proposal is given until the next note to commit.
    pub fn read(&mut self, rules: impl Rules, notes: &[Standing], stored: &Stored<O>) -> bool {
        for &standing in notes {
            self.notes += 1;
            if self.vouched_at.is_none()
                && standing == Standing::Current
                && rules.note_follows_backup(self.notes)
            {
                self.vouched_at = Some(self.notes);
                self.proposal = Unsettled::of(rules, stored);
            }
        }
        let is_open = (self.proposal.as_ref()).is_some_and(|p| p.is_open(rules, stored));
        (self.vouched_at).is_some_and(|notes| !is_open || self.notes > notes)
    }

    /// The backup, given the last reading, if a note has vouched for it. It then holds every write
    /// that was acknowledged before the first reading began.
    pub fn finish(self, rules: impl Rules, stored: Stored<O>) -> Option<Snapshot<O>> {
        (self.vouched_at).map(|_| finish(rules, self.proposal, stored))
    }
}
