//! A replica learns that its contents differ from a quorum's.

use crate::fixtures::{config, nodes};
use leasehold_specs::audit::{Audit, Digest};
use leasehold_specs::storage::Stored;
use leasehold_specs::{BatchNumber, Node, NodeId, Object, Standard};
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
struct Number(u64);

impl Object for Number {
    type Read = ();
    type ReadOutput = ();
    type Update = ();
    type UpdateOutput = ();
    type Footprint = ();

    fn read(&self, (): &()) {}
    fn update(&mut self, (): &()) {}
    fn digest(&self) -> Option<u64> {
        Some(self.0)
    }
}

fn digest(batch: u64, value: u64) -> Digest {
    let mut stored = Stored::blank(Number(value));
    stored.snapshot.applied = BatchNumber(batch);
    let node = Node::halted(config(1), Standard, stored);
    node.replica().digest().unwrap()
}

/// What node 1 makes of these digests, each as its node, batch and value.
fn divergence(heard: impl IntoIterator<Item = (u8, u64, u64)>) -> Option<u64> {
    let mut audit = Audit::new(config(1), Standard);
    for (from, batch, value) in heard {
        audit.receive(NodeId(from), digest(batch, value));
    }
    let (batch, peers) = audit.divergence()?;
    assert_eq!(peers, nodes(&[2, 3]));
    Some(batch.0)
}

#[test]
fn only_a_quorum_that_differs_after_the_same_batch_counts() {
    assert_eq!(divergence([(1, 5, 7), (2, 5, 7), (3, 5, 7)]), None);
    assert_eq!(divergence([(1, 5, 7), (2, 5, 7), (3, 5, 8)]), None);
    assert_eq!(divergence([(1, 5, 7), (2, 5, 8), (3, 6, 8)]), None);
    assert_eq!(divergence([(1, 5, 7), (2, 5, 8), (3, 5, 8)]), Some(5));
    assert_eq!(divergence([(2, 5, 8), (3, 5, 9), (1, 5, 7)]), Some(5));
}

#[test]
fn digests_are_kept_for_the_last_256_batches() {
    for (last, found) in [(256, Some(1)), (257, None)] {
        let own = (1..=last).map(|batch| (1, batch, 7));
        assert_eq!(divergence(own.chain([(2, 1, 8), (3, 1, 8)])), found);
    }
}
