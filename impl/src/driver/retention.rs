//! Follows the peers that catch up from a snapshot, and keeps more batches meanwhile.
//!
//! The peer next needs all that was committed since its snapshot was taken. Under load that is more
//! than a node usually keeps, and the peer would be sent one snapshot after another.

use leasehold_specs::{BatchNumber, Message, NodeId, Object, Span};
use std::collections::BTreeMap;

/// The most that is kept for such a peer.
const CATCH_UP_BYTES: u64 = 1 << 30;
/// A peer that has its snapshot and asks for nothing in this long is given up.
const PATIENCE: Span = Span(10_000_000_000);
/// The surplus is freed this much at a time, since readers are locked out meanwhile.
const RELEASE_BYTES: u64 = 4 << 20;

/// How far a peer has come.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    TakingSnapshot,
    /// It is given up at this time on the steady clock.
    FetchingUntil(Span),
}

pub(super) struct Retention {
    usual: u64,
    limit: u64,
    behind: BTreeMap<NodeId, Stage>,
    applied: BatchNumber,
}

impl Retention {
    pub(super) fn new(usual: u64) -> Self {
        Self {
            usual,
            limit: usual,
            behind: BTreeMap::new(),
            applied: BatchNumber(0),
        }
    }

    pub(super) fn is_sending_snapshot(&self, peer: NodeId) -> bool {
        self.behind.get(&peer) == Some(&Stage::TakingSnapshot)
    }

    pub(super) fn snapshot_began(&mut self, peer: NodeId) {
        self.behind.insert(peer, Stage::TakingSnapshot);
    }

    pub(super) fn snapshot_ended(&mut self, peer: NodeId, steady: Span) {
        self.behind
            .insert(peer, Stage::FetchingUntil(steady + PATIENCE));
    }

    /// A peer acknowledges a batch only when it holds all before it.
    pub(super) fn hear<O: Object>(&mut self, peer: NodeId, message: &Message<O>, steady: Span) {
        let Some(Stage::FetchingUntil(end)) = self.behind.get_mut(&peer) else {
            return;
        };
        match message {
            Message::Fetch(_) => *end = steady + PATIENCE,
            Message::Acknowledge(_) => drop(self.behind.remove(&peer)),
            _ => {}
        }
    }

    /// How much to keep from now on. Old batches are freed only as new ones are applied.
    pub(super) fn limit(&mut self, steady: Span, applied: BatchNumber) -> u64 {
        self.behind
            .retain(|_, stage| !matches!(*stage, Stage::FetchingUntil(end) if end <= steady));
        let has_applied = std::mem::replace(&mut self.applied, applied) != applied;
        if !self.behind.is_empty() {
            self.limit = self.usual.max(CATCH_UP_BYTES);
        } else if has_applied {
            self.limit = self.usual.max(self.limit.saturating_sub(RELEASE_BYTES));
        }
        self.limit
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_transfer_is_under_way_until_it_ends_however_long_it_takes() {
        let (peer, mut retention) = (NodeId(2), Retention::new(0));
        retention.snapshot_began(peer);
        retention.limit(Span(u64::MAX), BatchNumber(1));
        assert!(retention.is_sending_snapshot(peer));
        assert!(!retention.is_sending_snapshot(NodeId(3)));
        retention.snapshot_ended(peer, Span::ZERO);
        assert!(!retention.is_sending_snapshot(peer));
    }

    #[test]
    fn the_surplus_outlasts_the_transfer_and_is_then_freed_in_steps() {
        let (peer, usual, ended) = (NodeId(2), 1000, PATIENCE * 5);
        let mut retention = Retention::new(usual);
        assert_eq!(retention.limit(Span::ZERO, BatchNumber(1)), usual);
        retention.snapshot_began(peer);
        assert_eq!(retention.limit(ended, BatchNumber(2)), CATCH_UP_BYTES);
        retention.snapshot_ended(peer, ended);
        assert_eq!(retention.limit(ended, BatchNumber(3)), CATCH_UP_BYTES);

        let mut later = |batch| retention.limit(ended + PATIENCE, BatchNumber(batch));
        assert_eq!(later(3), CATCH_UP_BYTES, "nothing was applied");
        assert_eq!(later(4), CATCH_UP_BYTES - RELEASE_BYTES);
        assert_eq!((5..300).map(later).min(), Some(usual));
    }
}
