//! The quick scenarios for what a node's gate finds out at its start. That it does find out is taken
//! for granted here.

use super::builder::timing;
use super::definition::{Cue, Cut, Fault, N1, N2, N3, Scenario, Stack};
use super::timely::shipped;
use crate::goal::Goal::*;
use crate::object::Key::X;

pub(super) fn all() -> Vec<Scenario> {
    // Nodes 1 and 3 may commit a batch, and then node 3 decides node 2's takeover.
    let takeover = |name, about| {
        Scenario::new(name, about, timing(0, 1, 0))
            .delta(1)
            .leaders(&[(1, 2)])
            .cue_cut(0, Cut::Link(N1, N2))
            .update(1, X, 0..=0)
            .until(2)
    };
    vec![
        takeover(
            "torn-takeover",
            "A voter's log is torn, or it is halted in place, during a takeover",
        )
        .slow_disks(&[3])
        .faults(1, [Fault::Tear(N3), Fault::Halt(N3)])
        .reaching(&[VoteUnsynced, RejoinsInDoubt, Recommit, NewLeaderServes]),
        takeover(
            "damaged-vote",
            "A voter loses its last synced record during a takeover",
        )
        .faults(1, [Fault::Damage(N3)])
        .reaching(&[RejoinsInDoubt, Recommit, NewLeaderServes]),
        Scenario::new(
            "rollback",
            "Any node's disk goes back by up to three records amid an RMW",
            timing(0, 1, 0),
        )
        .faults(1, [N1, N2, N3].map(Fault::RollBack))
        .update(2, X, 0..=0)
        .until(0)
        .reaching(&[AllAnswered, RejoinsInDoubt, BatchesFetched, Rejoined]),
        // Only node 1 knows that batch 3 is committed, and only node 3 still holds it.
        Scenario::new(
            "rollback-and-tear",
            "Of the two that hold a batch, one is rolled back and the other torn",
            timing(0, 1, 0),
        )
        .delta(1)
        .cue_cut(0, Cut::Isolate(N2))
        .cue_update(0, 1, X)
        .cue_cut(1, Cut::Isolate(N1))
        .cue_delay(2, &[1, 2, 3])
        .cue_cut(2, Cut::None)
        .cue(2, Cue::RollBack(N1))
        .cue(2, Cue::Tear(N3))
        .until(2)
        .reaching(&[RejoinsInDoubt, Rejoined, UnequalReports]),
        Scenario::new(
            "power-cut",
            "Every log is torn with a batch half committed, and the cluster recovers",
            shipped(0),
        )
        .timely(Stack::Node, 1)
        .cue_cut(0, Cut::Deafen(N1))
        .cue_update(0, 1, X)
        .cue_cut(0, Cut::Isolate(N1))
        .cue(0, Cue::Tear(N1))
        .cue(0, Cue::Tear(N2))
        .cue(0, Cue::Tear(N3))
        .cue_cut(0, Cut::None)
        .faults(1, [Fault::Restart(N2), Fault::Halt(N3)])
        .stable_from(3)
        .until(54)
        .reaching(&[AllInDoubt, Recommit, NewLeaderServes, Horizon]),
        // With node 3 cut off, node 1 leads only while it counts node 2's grants.
        Scenario::new(
            "future-grant",
            "A grant arrives that was made while its node's clock was far ahead",
            shipped(0),
        )
        .timely(Stack::Node, 1)
        .cue_cut(0, Cut::Isolate(N3))
        .cue(0, Cue::FutureGrant(N2, N1))
        .faults(1, [Fault::Lose])
        .stable_from(0)
        .update(2, X, 8..=8)
        .until(54)
        .reaching(&[AllAnswered, Horizon]),
    ]
}
