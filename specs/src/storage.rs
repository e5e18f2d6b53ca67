//! What a node keeps across a crash.
//!
//! Storage is a sequence of [`Record`]s. A crash keeps a prefix of it that includes every record
//! reported durable, and [`Stored::replay`] folds that prefix into the state to restart from.

use crate::batch::{Batch, Estimate, Requests, Sessions};
use crate::config::Timing;
use crate::ids::{Ballot, BatchNumber, Incarnation, Term};
use crate::object::Object;
use crate::time::{Span, Time};
use derive_where::derive_where;
use serde::{Deserialize, Serialize};

/// One change to stored state.
#[derive_where(Clone)]
#[derive(Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(bound = "")]
#[non_exhaustive]
pub enum Record<O: Object> {
    /// The node started.
    Booted(Boot),
    /// The node became a voter, with all that it might once have voted for.
    Joined {
        /// The incarnation that it goes on under.
        incarnation: Incarnation,
        /// The highest term that any peer had seen.
        highest_term_seen: Option<Term>,
        /// The highest estimate that any peer held.
        estimate: Option<Estimate<O::Update>>,
    },
    /// The node pledged to accept nothing from earlier terms (line 90).
    TermSeen(Term),
    /// The node accepted a proposal (lines 59 and 95).
    Accepted(Estimate<O::Update>),
    /// The node learnt the next committed batch.
    Committed {
        /// Its number.
        batch: BatchNumber,
        /// Its promise.
        promise: Time,
        /// Its contents, unless they are those of the stored estimate.
        requests: Option<Requests<O::Update>>,
    },
    /// Replaces everything before it.
    Checkpoint(Box<Stored<O>>),
}

/// What a node's next start must know of this one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Boot {
    /// Which run this is.
    pub incarnation: Incarnation,
    /// The timing in force during it.
    pub timing: Timing,
    /// It grants no leadership before this time.
    pub grants_from: Time,
}

/// Why a node's stored votes may not be all that it cast.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Doubt {
    /// Its log ended in a bad frame. A power cut does that, and so does damage to a synced vote.
    Torn,
    /// A peer has proved that some are gone.
    Behind,
}

/// What a node's [gate](crate::gate) has found out for its start. The default adds nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Start {
    /// Its incarnation is at least this.
    pub run: Incarnation,
    /// If present, it must [rejoin](crate::replica::rejoin).
    pub doubt: Option<Doubt>,
    /// It grants no leadership before this time.
    pub grants_from: Time,
    /// How far its clock is ahead of the time of day.
    pub offset: Span,
}

/// A node's votes as of one write. Each later write has a receipt at least as high.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Receipt {
    pub(crate) voter: bool,
    pub(crate) highest_term_seen: Option<Term>,
    pub(crate) accepted: Option<Ballot>,
}

/// The object after some batch, all of whose promises have passed.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Snapshot<O> {
    /// The last batch applied.
    pub applied: BatchNumber,
    /// The requests applied.
    pub sessions: Sessions,
    /// The object.
    pub object: O,
}

/// All that a node restarts from.
#[derive_where(Clone)]
#[derive(Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(bound = "")]
#[non_exhaustive]
pub struct Stored<O: Object> {
    /// Its last start.
    pub boot: Option<Boot>,
    /// Whether this storage holds every vote that the node ever cast.
    pub voter: bool,
    /// *t_max*.
    pub highest_term_seen: Option<Term>,
    /// Its estimate.
    pub estimate: Option<Estimate<O::Update>>,
    /// The object, as of some batch.
    pub snapshot: Snapshot<O>,
    /// The committed batches after that one.
    pub batches: Vec<Batch<O::Update>>,
}

/// A record that cannot follow those before it, which means that storage lost one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ReplayError {
    /// Batches are out of order.
    #[error("batch {} follows batch {}", found.0, last.0)]
    Gap {
        /// The last batch replayed.
        last: BatchNumber,
        /// The one in the record.
        found: BatchNumber,
    },
    /// A commit names an estimate that is not there.
    #[error("batch {} is committed but its contents are missing", .0.0)]
    MissingContents(BatchNumber),
}

impl<O: Object> Stored<O> {
    /// Empty storage: a new node's, or one that was wiped. Every node must be given the same object.
    pub fn blank(object: O) -> Self {
        Self::from_snapshot(Snapshot {
            applied: BatchNumber(0),
            sessions: Sessions::default(),
            object,
        })
    }

    /// Storage restored from a backup. It holds data and no votes.
    pub fn from_snapshot(snapshot: Snapshot<O>) -> Self {
        Self {
            boot: None,
            voter: false,
            highest_term_seen: None,
            estimate: None,
            snapshot,
            batches: Vec::new(),
        }
    }

    /// Every batch up to this one is held.
    pub fn committed(&self) -> BatchNumber {
        let later = self.batches.len() as u64;
        BatchNumber(self.snapshot.applied.0.saturating_add(later))
    }

    /// The object after every committed batch, whatever their promises: a backup of a stopped node.
    pub fn into_snapshot(self) -> Snapshot<O> {
        let applied = self.committed();
        let mut snapshot = Snapshot {
            applied,
            ..self.snapshot
        };
        for request in self.batches.iter().flat_map(|batch| batch.requests.iter()) {
            snapshot.sessions.record(request.id);
            for update in request.updates.iter() {
                snapshot.object.update(update);
            }
            snapshot.object.take_events();
        }
        snapshot
    }

    /// Applies the next record.
    ///
    /// # Errors
    /// The record cannot follow the earlier ones.
    pub fn replay(&mut self, record: Record<O>) -> Result<(), ReplayError> {
        match record {
            Record::Booted(boot) => self.boot = Some(boot),
            Record::Joined {
                incarnation,
                highest_term_seen,
                estimate,
            } => {
                self.voter = true;
                self.highest_term_seen = highest_term_seen;
                self.estimate = estimate;
                if let Some(boot) = &mut self.boot {
                    boot.incarnation = incarnation;
                }
            }
            Record::TermSeen(term) => self.highest_term_seen = Some(term),
            Record::Accepted(estimate) => self.estimate = Some(estimate),
            Record::Committed {
                batch,
                promise,
                requests,
            } => {
                let last = self.committed();
                if batch != last.next() {
                    return Err(ReplayError::Gap { last, found: batch });
                }
                let accepted = self.estimate.as_ref().filter(|e| e.ballot.batch == batch);
                let requests = requests
                    .or_else(|| accepted.map(|estimate| estimate.requests.clone()))
                    .ok_or(ReplayError::MissingContents(batch))?;
                self.batches.push(Batch { promise, requests });
            }
            Record::Checkpoint(stored) => *self = *stored,
        }
        Ok(())
    }
}
