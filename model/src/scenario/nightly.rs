//! The scenarios that are too large for `cargo test`.

use super::builder::timing;
use super::definition::{Cue, Cut, Fault, N1, N2, N3, Scenario, Stack};
use super::timely::{cuts, hasty, shipped};
use crate::goal::Goal::*;
use crate::object::Key::{X, Y};
use leasehold_specs::{NodeId, Span};

/// How a nightly scenario is searched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tier {
    /// Every state.
    Exhaustive,
    /// Seeded random runs.
    Sampled,
}

impl Tier {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Exhaustive => "exhaustive",
            Self::Sampled => "sampled",
        }
    }
}

/// Every nightly scenario. The largest exhaustive one comes last, so that a short budget cuts only it.
pub fn nightly() -> Vec<(Scenario, Tier)> {
    let exhaustive = exhaustive().into_iter().map(|s| (s, Tier::Exhaustive));
    exhaustive
        .chain(sampled().into_iter().map(|s| (s, Tier::Sampled)))
        .collect()
}

fn each(nodes: u8, fault: fn(NodeId) -> Fault) -> Vec<Fault> {
    (1..=nodes).map(NodeId).map(fault).collect()
}

fn exhaustive() -> Vec<Scenario> {
    vec![
        Scenario::new(
            "two-takeovers-restart",
            "Two takeovers, with a restart of any node",
            timing(0, 1, 0),
        )
        .delta(1)
        .leaders(&[(1, 2), (3, 1)])
        .cue(0, Cue::Cut(Cut::Link(N1, N2)))
        .slow_disks(&[1, 2, 3])
        .faults(1, each(3, Fault::Restart))
        .update(1, X, 0..=0)
        .update(2, X, 2..=2)
        .until(4)
        .reaching(&[Recommit, VoteUnsynced, NewLeaderServes, RivalLeaders]),
        Scenario::new(
            "takeover-wide",
            "A takeover with two RMWs, on a whole network",
            timing(1, 1, 0),
        )
        .delta(1)
        .leaders(&[(1, 2)])
        .update(1, X, 0..=0)
        .update(2, X, 3..=3)
        .until(3)
        .reaching(&[Recommit, NewLeaderServes, RivalLeaders]),
        Scenario::new(
            "five-nodes-composed",
            "Five whole nodes, with cuts and restarts",
            hasty(1),
        )
        .with(|s| s.nodes = 5)
        .timely(Stack::Node, 1)
        .faults(
            2,
            [
                &cuts()[..],
                &[Fault::Cut(Cut::Split(N1, N2)), Fault::Skew(N2)],
                &each(5, Fault::Restart),
            ]
            .concat(),
        )
        .faults_until(4)
        .update(1, X, 0..=0)
        .update(3, X, 2..=2)
        .until(22)
        .reaching(&[AllAnswered, Recommit, NewLeaderServes]),
        Scenario::new(
            "combined-faults",
            "A takeover with a restart, on slow disks and a whole network",
            timing(0, 1, 0),
        )
        .delta(1)
        .leaders(&[(1, 2)])
        .slow_disks(&[3])
        .faults(1, [Fault::Restart(N3)])
        .update(1, X, 0..=0)
        .until(2)
        .reaching(&[Recommit, VoteUnsynced, NewLeaderServes]),
        Scenario::new(
            "five-nodes-skew",
            "Five nodes with drifting clocks: two RMWs race",
            timing(1, 2, 1),
        )
        .with(|s| s.nodes = 5)
        .update(1, X, 0..=2)
        .update(2, X, 0..=0)
        .until(5)
        .reaching(&[AllAnswered, ReadPassesBatch, ClocksApart]),
    ]
}

fn sampled() -> Vec<Scenario> {
    let busy = |scenario: Scenario, until| {
        scenario
            .update(1, X, 0..=until)
            .update(2, X, 0..=until)
            .update(3, X, 0..=until)
            .update(3, Y, 0..=until)
            .update(2, Y, 0..=until)
            .read(2, X, 0..=until)
            .read(3, X, 0..=until)
    };
    let storm = |name, about, nodes| {
        busy(Scenario::new(name, about, timing(1, 2, 1)), 20)
            .with(|s| s.nodes = nodes)
            .delta(1)
            .beta(1)
            .renewal(1)
            .leaders(&[(3, 2), (10, 3), (17, 1)])
            .slow_disks(&[1, 2, 3])
            .faults(
                4,
                [
                    each(nodes, Fault::Restart),
                    each(nodes, Fault::Wipe),
                    each(nodes, Fault::Tear),
                    each(nodes, Fault::Damage),
                    each(nodes, Fault::RollBack),
                    each(nodes, Fault::Halt),
                    vec![Fault::Doubt(N3)],
                ]
                .concat(),
            )
            .until(26)
            .reaching(&[Recommit, RivalLeaders, ServesAfterRestart, BatchesFetched])
    };
    let upsets = |nodes| {
        [
            cuts().to_vec(),
            each(nodes, Fault::Restart),
            each(nodes, Fault::Skew),
            vec![Fault::Lose, Fault::Hold],
        ]
        .concat()
    };
    vec![
        storm(
            "storm",
            "Three takeovers with restarts, halts, every fault of a disk and a doubted clock",
            3,
        ),
        storm("storm-five", "The same with five nodes and snapshots", 5)
            .with(|s| s.compacts = true),
        busy(
            Scenario::new(
                "storm-composed",
                "Whole nodes with every fault, retuning included",
                hasty(2),
            ),
            40,
        )
        .timely(Stack::Node, 1)
        .beta(1)
        .with(|s| (s.timing.lease, s.timing.alpha) = (Span(6), Span(3)))
        .faults(
            30,
            [
                upsets(3),
                each(3, Fault::Retune),
                each(3, Fault::Tear),
                vec![Fault::Wipe(N3), Fault::Halt(N2)],
            ]
            .concat(),
        )
        .until(70)
        .reaching(&[LeadershipMoves, Recommit, RetunedServes]),
        Scenario::new(
            "storm-election",
            "Five elections with any number of faults",
            hasty(2),
        )
        .with(|s| s.nodes = 5)
        .timely(Stack::Election, 1)
        .faults(200, upsets(5))
        .until(50)
        .reaching(&[LeadershipMoves]),
        busy(
            Scenario::new(
                "storm-recovery",
                "Five whole nodes meet their deadlines after a storm",
                shipped(1),
            ),
            30,
        )
        .with(|s| (s.nodes, s.compacts) = (5, true))
        .timely(Stack::Node, 1)
        .faults(
            20,
            [upsets(5), vec![Fault::Cut(Cut::Split(N1, N2))]].concat(),
        )
        .stable_from(30)
        .until(90)
        .reaching(&[AllAnswered, NewLeaderServes, SnapshotInstalled, Horizon]),
    ]
}
