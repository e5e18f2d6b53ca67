//! Requests, the batches that order them, and the leases that follow batches.

use crate::ids::{Ballot, BatchNumber, Incarnation, NodeId, RequestId, Sequence};
use crate::time::Time;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::Arc;

/// What keeping a request or a batch costs beyond its updates, so that empty ones count too.
const OVERHEAD_BYTES: u64 = 128;

/// The origin of a leader's own requests. No node has this id.
pub(crate) const LEADER: NodeId = NodeId(0);

/// Updates that a node submits together. They are applied once, in order, with nothing between
/// them. A request with no updates is a barrier.
#[derive(Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Request<U> {
    /// Its name.
    pub id: RequestId,
    /// The updates' size, as their submitter measured it.
    pub bytes: u32,
    /// The updates.
    pub updates: Arc<[U]>,
}

impl<U> Request<U> {
    pub(crate) fn opening(ballot: Ballot, updates: Vec<U>, bytes: u32) -> Self {
        let id = RequestId {
            origin: LEADER,
            incarnation: Incarnation::at(ballot.term.0),
            sequence: Sequence(ballot.batch.0),
        };
        let updates = updates.into();
        Self { id, bytes, updates }
    }

    /// Whether it is a batch's [opening](crate::replica::opening), which nobody submitted.
    pub fn is_opening(&self) -> bool {
        self.id.origin == LEADER
    }

    /// What it counts towards the [`Limits`](crate::Limits).
    pub fn weight(&self) -> u64 {
        u64::from(self.bytes) + OVERHEAD_BYTES
    }
}

impl<U> Clone for Request<U> {
    fn clone(&self) -> Self {
        Self {
            updates: self.updates.clone(),
            ..*self
        }
    }
}

/// The contents of a batch (*O*), in the order in which they are applied.
pub type Requests<U> = Arc<[Request<U>]>;

/// A committed batch (*Batch\[j\]*).
#[derive(Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Batch<U> {
    /// No node lets it take effect before this time. A recommit lowers it to zero, once it has
    /// passed on every clock.
    pub promise: Time,
    /// Its contents, on which all nodes agree.
    pub requests: Requests<U>,
}

impl<U> Batch<U> {
    /// What it counts towards the [`Limits`](crate::Limits).
    pub fn weight(&self) -> u64 {
        OVERHEAD_BYTES + self.requests.iter().map(Request::weight).sum::<u64>()
    }
}

impl<U> Clone for Batch<U> {
    fn clone(&self) -> Self {
        Self {
            promise: self.promise,
            requests: self.requests.clone(),
        }
    }
}

/// The last proposal that a node accepted (*Ops*, *ts*, *k*).
#[derive(Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Estimate<U> {
    /// Who proposed it, and for which batch.
    pub ballot: Ballot,
    /// What was proposed.
    pub requests: Requests<U>,
}

impl<U> Clone for Estimate<U> {
    fn clone(&self) -> Self {
        Self {
            ballot: self.ballot,
            requests: self.requests.clone(),
        }
    }
}

/// A read lease (*k\**, *t\**): until `start` + λ, no batch after `batch` takes effect without the
/// holder knowing of it. Leases are ordered by batch, then start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Lease {
    /// The last batch committed when it was issued.
    pub batch: BatchNumber,
    /// When it starts, which may be after it is issued.
    pub start: Time,
}

/// Each node's latest request in some prefix of the log.
///
/// A node's requests enter the log in order, so this does the work of the paper's ever-growing
/// *OpsDone* in constant space.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Sessions(BTreeMap<NodeId, RequestId>);

impl Sessions {
    /// The latest request from `origin`.
    pub fn latest(&self, origin: NodeId) -> Option<RequestId> {
        self.0.get(&origin).copied()
    }

    pub(crate) fn record(&mut self, id: RequestId) {
        if id.origin != LEADER {
            self.0.insert(id.origin, id);
        }
    }
}
