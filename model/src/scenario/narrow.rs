//! The quick scenarios that exist for a planted bug (`ci/slips`) which every other lets through.

use super::builder::timing;
use super::definition::{Cue, Cut, Fault, N1, N2, N3, N5, Scenario, Stack};
use super::timely::hasty;
use crate::goal::Goal::*;
use crate::object::Key::X;
use leasehold_specs::Span;

pub(super) fn all() -> Vec<Scenario> {
    [elections(), takeovers(), storage()].concat()
}

fn elections() -> Vec<Scenario> {
    vec![
        // Node 1 has no renewal due, and so no cause to ask `AmLeader`, until it leads again.
        Scenario::new(
            "interrupted-reign",
            "A leader is elected again without having noticed the term between",
            hasty(0),
        )
        .timely(Stack::Node, 0)
        .renewal(20)
        .cue_cut(0, Cut::Isolate(N1))
        .cue_update(9, 3, X)
        .cue_cut(12, Cut::Isolate(N2))
        .faults_until(0)
        .until(28)
        .reaching(&[AllAnswered, RivalLeaders, Horizon]),
        Scenario::new(
            "retuning-promises",
            "Nodes restart with a much shorter promise",
            hasty(0),
        )
        .timely(Stack::Node, 0)
        .with(|s| s.timing.alpha = Span(12))
        .cue_update(0, 1, X)
        .cue(0, Cue::Retune(N2))
        .cue(0, Cue::Retune(N3))
        .until(26)
        .reaching(&[RetunedServes]),
    ]
}

fn takeovers() -> Vec<Scenario> {
    vec![
        // Nodes 1, 4 and 5 commit batch 3. Only node 4 answers node 2's first request.
        Scenario::new(
            "repeated-gathering",
            "Five nodes: a new leader asks again, having had one reply",
            timing(0, 1, 0),
        )
        .delta(1)
        .with(|s| s.nodes = 5)
        .leaders(&[(3, 2)])
        .cue_cut(0, Cut::Split(N2, N3))
        .cue_update(0, 1, X)
        .cue_cut(3, Cut::Links(N2, [N1, N3, N5].into_iter().collect()))
        .cue_cut(5, Cut::Isolate(N1))
        .until(6)
        .reaching(&[RecommitsUpdate]),
        // Node 3 can accept a proposal of node 5's term without having pledged to it.
        Scenario::new(
            "later-estimate",
            "Five nodes: a reply shows a leader an estimate from a later term",
            timing(0, 1, 0),
        )
        .with(|s| s.nodes = 5)
        .leaders(&[(1, 2), (3, 5)])
        .cue_delay(1, &[2, 3])
        .cue_cut(4, Cut::Isolate(N5))
        .until(4)
        .reaching(&[RivalLeaders, LastLeaderServes]),
    ]
}

fn storage() -> Vec<Scenario> {
    vec![
        Scenario::new(
            "checkpoints",
            "A voter restarts from a checkpoint, amid a promise or a takeover",
            timing(1, 1, 0),
        )
        .delta(1)
        .with(|s| s.checkpoints = true)
        .leaders(&[(1, 2)])
        .cue_cut(0, Cut::Link(N1, N2))
        .faults(1, [Fault::Restart(N3)])
        .update(3, X, 0..=0)
        .update(3, X, 3..=3)
        .until(3)
        .reaching(&[Recommit, ServesAfterRestart]),
        // Node 3 never hears that its request is committed.
        Scenario::new(
            "snapshot-requests",
            "A new leader's snapshot holds a request that its node is still repeating",
            timing(0, 1, 0),
        )
        .delta(1)
        .with(|s| s.compacts = true)
        .leaders(&[(3, 3)])
        .cue_cut(0, Cut::Deafen(N3))
        .cue_update(0, 3, X)
        .cue_update(2, 1, X)
        .cue_cut(3, Cut::Isolate(N1))
        .until(4)
        .reaching(&[AllAnswered, SnapshotInstalled, LastLeaderServes]),
        Scenario::new(
            "snapshot-promise",
            "A snapshot is taken while its receiver's own request awaits its promise",
            timing(2, 1, 0),
        )
        .delta(1)
        .with(|s| s.compacts = true)
        .cue_cut(0, Cut::Isolate(N3))
        .cue_update(0, 1, X)
        .cue_cut(4, Cut::None)
        .update(3, X, 4..=4)
        .until(4)
        .reaching(&[SnapshotInstalled]),
        Scenario::new(
            "fetched-promise",
            "A node fetches a batch and restarts before its promise",
            timing(2, 1, 0),
        )
        .delta(1)
        .cue_cut(0, Cut::Isolate(N3))
        .cue_update(0, 1, X)
        .cue_update(4, 1, X)
        .cue_cut(4, Cut::None)
        .update(1, X, 4..=4)
        .faults(1, [Fault::Restart(N3)])
        .until(4)
        .reaching(&[BatchesFetched]),
        Scenario::new(
            "wiped-requests",
            "A request from before a wipe races those of the next two runs",
            timing(0, 1, 0),
        )
        .cue_delay(0, &[1])
        .cue_update(0, 2, X)
        .cue(0, Cue::Wipe(N2))
        .faults(1, [Fault::Restart(N2)])
        .update(2, X, 0..=0)
        .until(0)
        .reaching(&[Rejoined, SharedBatch]),
    ]
}
