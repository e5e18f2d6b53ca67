//! Which callers a node turns away.

use crate::fixtures::*;
use leasehold_specs::peering::{Introduction, Mismatch};
use leasehold_specs::{NodeId, Span, Standard};

/// What node 1 says to node 2, changed so, when it calls `callee`.
fn refusal(callee: u8, change: fn(&mut Introduction)) -> Option<Mismatch> {
    let node = |id| Introduction::new("orders", NodeId(id), nodes(&[1, 2, 3]), timing());
    let mut caller = node(2);
    change(&mut caller);
    node(1).admit(Standard, &caller, NodeId(callee)).err()
}

#[test]
fn a_peer_must_believe_the_same_of_the_cluster() {
    assert_eq!(refusal(1, |_| {}), None);
    assert_eq!(refusal(1, |c| c.cluster = "stock"), Some(Mismatch::Cluster));
    let members = Some(Mismatch::Members);
    assert_eq!(refusal(1, |c| c.members = nodes(&[1, 2])), members);
    assert_eq!(refusal(1, |c| c.members = nodes(&[1, 2, 3, 4])), members);
    let timing = Some(Mismatch::Timing);
    assert_eq!(refusal(1, |c| c.timing.lease = Span(101)), timing);
}

#[test]
fn a_call_must_be_from_another_member_to_this_one() {
    assert_eq!(refusal(3, |_| {}), Some(Mismatch::Callee));
    assert_eq!(refusal(1, |c| c.id = NodeId(1)), Some(Mismatch::Caller));
    assert_eq!(refusal(1, |c| c.id = NodeId(4)), Some(Mismatch::Caller));
}
