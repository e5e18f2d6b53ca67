//! What a backup takes from one node's storage.
//!
//! A commit reaches the disk after its writes are acknowledged, but a leaseholder's acceptance reaches
//! it before. So a backup that finds a proposal for the next batch reads the storage again a little
//! later. If the commit has not come, the proposal goes in all the same: it may have been acknowledged.

use crate::batch::{Batch, Estimate};
use crate::ids::BatchNumber;
use crate::object::Object;
use crate::rules::Rules;
use crate::storage::{Snapshot, Stored};
use crate::time::Time;
use derive_where::derive_where;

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
    pub fn begin(rules: impl Rules, mut stored: Stored<O>) -> Self {
        let committed = stored.committed();
        if !rules.may_back_up(stored.voter, committed != BatchNumber(0)) {
            return Self::Empty;
        }
        match (stored.estimate).take_if(|e| rules.backs_up_estimate(e.ballot.batch, committed)) {
            Some(estimate) => Self::Unsettled(Unsettled(estimate)),
            None => Self::Complete(stored.into_snapshot()),
        }
    }
}

impl<O: Object> Unsettled<O> {
    /// Ends the backup with a later reading of the same storage.
    pub fn finish(self, rules: impl Rules, mut later: Stored<O>) -> Snapshot<O> {
        let Estimate { ballot, requests } = self.0;
        if rules.backs_up_estimate(ballot.batch, later.committed()) {
            let promise = Time::ZERO;
            later.batches.push(Batch { promise, requests });
        }
        later.into_snapshot()
    }
}
