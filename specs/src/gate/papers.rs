//! What a node stores about itself and its peers, beside its records.

use super::identity::{Allegiance, Origin};
use super::marks::{Lineage, Memory};
use crate::ids::{Incarnation, NodeId, NodeSet};
use crate::storage::Doubt;
use crate::time::{Span, Time};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Counts the changes to a node's papers.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Revision(pub(super) u64);

/// Storage keeps the latest, in order with the node's records. The default is an empty directory's.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Papers {
    pub(super) revision: Revision,
    pub(super) allegiance: Allegiance,
    /// The nodes that are known to have stored the cluster's id.
    pub(super) identified: NodeSet,
    /// The latest run, and where those before it ended.
    pub(super) run: Option<Incarnation>,
    pub(super) lineage: Lineage,
    pub(super) witnessed: BTreeMap<NodeId, Memory>,
    pub(super) has_bad_frame: bool,
    /// It stays until the node has stored its right to vote again.
    pub(super) doubt: Option<Doubt>,
    /// Protocol time less the time of day.
    pub(super) offset: Span,
    /// The offset under which the last stored start was made.
    pub(super) started_under: Span,
}

impl Papers {
    /// Those of a directory of format version 1, which had none.
    pub fn legacy() -> Self {
        Self::of(Origin::Legacy)
    }

    /// Those of a directory that is restored from the backup with this digest.
    pub fn restored(digest: u64) -> Self {
        Self::of(Origin::Backup(digest))
    }

    fn of(origin: Origin) -> Self {
        let cluster = None;
        Self {
            allegiance: Allegiance { origin, cluster },
            ..Self::default()
        }
    }

    /// What to report once they are durable.
    pub fn revision(&self) -> Revision {
        self.revision
    }

    /// The cluster that the directory belongs to.
    pub fn allegiance(&self) -> Allegiance {
        self.allegiance
    }

    /// Why the stored votes may not be all that the node cast.
    pub fn doubt(&self) -> Option<Doubt> {
        self.doubt
    }

    /// How far protocol time is ahead of the time of day.
    pub fn offset(&self) -> Span {
        self.offset
    }

    /// The log ends in a frame that fails its checksum. Store this before that frame is dropped.
    pub fn note_bad_frame(&mut self) {
        self.has_bad_frame = true;
    }

    /// Lifts protocol time to `margin` above a stopped node's `ceiling`, if the time of day has been
    /// set back below that. Returns whether it had been.
    pub fn rebase(&mut self, ceiling: Time, time_of_day: Time, margin: Span) -> bool {
        let is_behind = time_of_day + self.offset < ceiling;
        if is_behind {
            self.offset = ceiling + margin - time_of_day;
        }
        is_behind
    }
}
