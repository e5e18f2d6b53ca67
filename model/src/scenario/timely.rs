//! The quick scenarios with a real election. Heartbeats are too many for the free schedule, so
//! these are timely runs with a few faults.

use super::definition::{Cue, Cut, Fault, N1, N2, N3, Scenario, Stack};
use crate::goal::Goal::*;
use crate::object::Key::{X, Y};
use leasehold_specs::{NodeId, Span, Timing};

pub(super) fn all() -> Vec<Scenario> {
    [elections(), repeated_restarts(), progress()].concat()
}

/// Periods too short for steady progress, so that leadership changes hands within a few ticks.
pub(super) fn hasty(epsilon: u64) -> Timing {
    let mut timing = Timing::new(Span(1), Span(epsilon));
    (timing.alpha, timing.lease, timing.grant) = (Span(1), Span(2), Span(3 + epsilon));
    timing
}

/// The default periods for δ = 1.
pub(super) fn shipped(epsilon: u64) -> Timing {
    let mut timing = Timing::new(Span(1), Span(epsilon));
    timing.alpha = Span(1);
    timing
}

pub(super) fn cuts() -> [Fault; 5] {
    [
        Cut::Isolate(N1),
        Cut::Isolate(N2),
        Cut::Deafen(N1),
        Cut::Link(N1, N2),
        Cut::Link(N1, N3),
    ]
    .map(Fault::Cut)
}

fn elections() -> Vec<Scenario> {
    let restarts = [N1, N2, N3].map(Fault::Restart);
    vec![
        Scenario::new(
            "election",
            "The election alone, with cuts, restarts and skew",
            hasty(1),
        )
        .timely(Stack::Election, 1)
        .faults(3, [&cuts()[..], &restarts, &[Fault::Skew(N2)]].concat())
        .faults_until(4)
        .until(10)
        .reaching(&[LeadershipMoves, ClocksApart]),
        Scenario::new(
            "election-messages",
            "The first election, with lost and late heartbeats",
            hasty(0),
        )
        .timely(Stack::Election, 0)
        .faults(2, [Fault::Lose, Fault::Hold, Fault::Cut(Cut::Isolate(N1))])
        .with(|s| s.cold = true)
        .until(8)
        .reaching(&[LeadershipMoves]),
        Scenario::new(
            "composed",
            "Whole nodes: the leader is cut off or restarts",
            hasty(1),
        )
        .timely(Stack::Node, 1)
        .faults(2, [&cuts()[..], &restarts, &[Fault::Skew(N2)]].concat())
        .faults_until(4)
        .update(1, X, 0..=0)
        .update(3, X, 2..=2)
        .until(20)
        .reaching(&[AllAnswered, LeadershipMoves, Recommit, NewLeaderServes]),
        Scenario::new(
            "retuning",
            "Nodes restart with a much shorter lease",
            hasty(0),
        )
        .timely(Stack::Node, 0)
        .with(|s| s.timing.lease = Span(10))
        .faults(3, [N1, N2, N3].map(Fault::Retune))
        .faults_until(2)
        .update(3, X, 4..=4)
        .until(24)
        .reaching(&[AllAnswered, RetunedServes]),
    ]
}

/// Nodes 2 and 3 restart with shorter periods, and then again while they wait out the longer ones.
fn repeated_restarts() -> Vec<Scenario> {
    let retuned = |name, about| {
        Scenario::new(name, about, hasty(0))
            .timely(Stack::Node, 0)
            .cue(0, Cue::Retune(N2))
            .cue(0, Cue::Retune(N3))
            .faults(3, [N2, N3].map(Fault::Restart))
            .faults_until(3)
            .until(26)
            .reaching(&[RestartAmidWait, RetunedServes])
    };
    vec![
        retuned(
            "restarts-in-lease-wait",
            "Nodes restart again while they wait out a longer lease",
        )
        .with(|s| s.timing.lease = Span(12)),
        retuned(
            "restarts-in-grant-wait",
            "Nodes restart again while they wait out a longer grant",
        )
        .with(|s| s.timing.grant = Span(12)),
    ]
}

/// Faults stop, and then everything has a deadline.
fn progress() -> Vec<Scenario> {
    let restarts = [N1, N2].map(Fault::Restart);
    vec![
        Scenario::new(
            "recovery",
            "After cuts and restarts, operations end and reads are prompt",
            shipped(1),
        )
        .timely(Stack::Node, 1)
        .beta(1)
        .faults(2, [&cuts()[..], &restarts].concat())
        .stable_from(2)
        .update(1, X, 0..=0)
        .read(3, X, 2..=2)
        .until(60)
        .reaching(&[AllAnswered, NewLeaderServes, SlowReadWaits, Horizon]),
        Scenario::new(
            "prompt-reads",
            "In a settled cluster, only conflicting reads wait",
            shipped(1),
        )
        .timely(Stack::Node, 1)
        .faults(1, [N1, N2].map(Fault::Skew))
        .stable_from(0)
        .update(2, X, 58..=60)
        .update(1, Y, 58..=62)
        .until(120)
        .reaching(&[AllAnswered, OtherKeyIsFree, ClocksApart, Horizon]),
        Scenario::new(
            "recovery-rejoin",
            "The same after a wipe, a broken clock or lost messages",
            shipped(0),
        )
        .timely(Stack::Node, 1)
        .faults(
            2,
            [
                Fault::Wipe(N1),
                Fault::Wipe(N3),
                Fault::Condemn(N1),
                Fault::Lose,
            ],
        )
        .stable_from(3)
        .update(2, X, 0..=0)
        .read(1, X, 3..=3)
        .with(|s| s.compacts = true)
        .until(54)
        .reaching(&[
            AllAnswered,
            SnapshotInstalled,
            ThroughLog,
            ServesAfterRestart,
            Horizon,
        ]),
        Scenario::new(
            "abandoned-batch",
            "Five nodes: a dead leader's proposal must not block reads",
            shipped(0),
        )
        .with(|s| s.nodes = 5)
        .timely(Stack::Node, 1)
        .cue(0, Cue::Cut(Cut::Split(N1, NodeId(5))))
        .cue_update(0, 1, X)
        .cue(20, Cue::Cut(Cut::Isolate(N1)))
        .faults(1, [Fault::Lose])
        .stable_from(22)
        .until(74)
        .reaching(&[NewLeaderServes, Horizon]),
    ]
}
