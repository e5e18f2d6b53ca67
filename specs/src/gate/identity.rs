//! Which cluster a node belongs to.
//!
//! A cluster is known by a random id, which a node stores before it takes any part. A node without one
//! asks every peer, as it must anyway before it votes. The lowest node takes the id that they have, or
//! draws one if none has, and the others copy the lowest's. The id keeps its *origin*, so that data joins no cluster that was
//! born without it.

use crate::rules::Rules;
use serde::{Deserialize, Serialize};
use std::fmt;

/// Tells a cluster from every other, whatever their names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ClusterId(pub(super) u64);

impl fmt::Display for ClusterId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

/// Where a cluster's first data came from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Origin {
    /// Nowhere.
    #[default]
    Blank,
    /// The backup with this digest.
    Backup(u64),
    /// A cluster of format version 1. Its nodes run before they have an id, which takes them all.
    Legacy,
}

/// A node's cluster, as far as it knows it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Allegiance {
    /// The origin of its data, and of its cluster once it has one.
    pub origin: Origin,
    /// The cluster's id.
    pub cluster: Option<ClusterId>,
}

impl Allegiance {
    /// Whether a node may take part with no more than this.
    pub fn is_settled(self) -> bool {
        self.cluster.is_some() || self.origin == Origin::Legacy
    }

    fn is_blank(self) -> bool {
        self == Self::default()
    }

    pub(super) fn is_bare_legacy(self) -> bool {
        self.origin == Origin::Legacy && self.cluster.is_none()
    }

    /// Whether the two nodes are in one cluster, or may yet be.
    pub(super) fn fits(self, rules: impl Rules, other: Self) -> bool {
        let has_same_id = self.cluster.zip(other.cluster).map(|(a, b)| a == b);
        let may_share_data = self.origin == other.origin || self.is_blank() || other.is_blank();
        rules.shares_identity(has_same_id, may_share_data)
    }

    /// What a node without an id becomes, given all its peers' answers, the lowest peer's first.
    pub(super) fn among(
        self,
        rules: impl Rules,
        peers: &[Self],
        is_lowest: bool,
        random: u64,
    ) -> Self {
        let all = || peers.iter().copied().chain([self]);
        if !all().all(|one| all().all(|other| one.fits(rules, other))) {
            return self;
        }
        if let Some(known) = all().find(|peer| peer.cluster.is_some()) {
            let lowest_has_it = peers.first() == Some(&known);
            let copies = rules.copies_identity(is_lowest, lowest_has_it);
            return if copies { known } else { self };
        }
        let common = all().find(|peer| !peer.is_blank()).unwrap_or(self);
        if rules.draws_identity(is_lowest) {
            let cluster = Some(ClusterId(rules.drawn_identity(random)));
            return Self { cluster, ..common };
        }
        self
    }
}

impl fmt::Display for Allegiance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.cluster, self.origin) {
            (Some(id), _) => write!(f, "cluster {id}"),
            (None, Origin::Blank) => f.write_str("no cluster yet"),
            (None, Origin::Backup(digest)) => {
                write!(f, "a cluster yet to form from backup {digest:016x}")
            }
            (None, Origin::Legacy) => f.write_str("a cluster of format version 1"),
        }
    }
}
