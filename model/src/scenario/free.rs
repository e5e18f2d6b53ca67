//! The quick scenarios in which every order of events is tried, with an oracle for the election.

use super::builder::timing;
use super::definition::{Cue, Cut, Fault, N1, N2, N3, Scenario};
use crate::goal::Goal::*;
use crate::object::Key::{X, Y};

pub(super) fn all() -> Vec<Scenario> {
    [steady(), leaseholders(), takeovers(), storage()].concat()
}

/// One leader, in each of the three algorithms.
fn steady() -> Vec<Scenario> {
    let two_updates = |name, about, timing| {
        Scenario::new(name, about, timing)
            .update(1, X, 0..=2)
            .update(2, X, 0..=0)
    };
    vec![
        two_updates("cht", "CHT: three RMWs race", timing(0, 2, 0))
            .update(3, X, 0..=0)
            .until(3)
            .reaching(&[AllAnswered, ReadWaitsForBatch, SharedBatch]),
        two_updates("cht-skew", "CHT with drifting clocks", timing(0, 2, 1))
            .until(4)
            .reaching(&[AllAnswered, ReadWaitsForBatch, ClocksApart]),
        two_updates("algorithm-1", "Algorithm 1: two RMWs race", timing(1, 2, 0))
            .delta(1)
            .until(4)
            .reaching(&[AllAnswered, ReadWaitsForBatch, ReadPassesBatch]),
        two_updates(
            "algorithm-1-skew",
            "Algorithm 1 with drifting clocks",
            timing(1, 2, 1),
        )
        .until(4)
        .reaching(&[AllAnswered, ReadPassesBatch, ClocksApart]),
        two_updates("algorithm-2", "Algorithm 2: two RMWs race", timing(1, 3, 0))
            .beta(1)
            .until(4)
            .reaching(&[AllAnswered, ReadPassesBatch, PromiseExtended]),
        Scenario::new(
            "algorithm-2-skew",
            "Algorithm 2 with drifting clocks",
            timing(1, 3, 1),
        )
        .beta(1)
        .delta(1)
        .update(2, X, 0..=0)
        .until(5)
        .reaching(&[AllAnswered, ReadPassesBatch, PromiseExtended, ClocksApart]),
        Scenario::new(
            "two-keys",
            "RMWs on two keys, with reads of both",
            timing(1, 3, 1),
        )
        .update(1, X, 0..=0)
        .update(2, Y, 0..=0)
        .until(4)
        .reaching(&[AllAnswered, OtherKeyIsFree, SharedBatch]),
        Scenario::new(
            "slow-read",
            "A read that stalls at each of its steps",
            timing(1, 2, 1),
        )
        .update(1, X, 0..=0)
        .read(3, X, 0..=3)
        .until(3)
        .reaching(&[AllAnswered, SlowReadWaits]),
    ]
}

fn leaseholders() -> Vec<Scenario> {
    vec![
        Scenario::new(
            "silent-holder",
            "The leader gives up on a leaseholder",
            timing(1, 4, 1),
        )
        .delta(1)
        .renewal(2)
        .update(1, X, 0..=3)
        .until(6)
        .reaching(&[AllAnswered, HolderGivenUp]),
        Scenario::new(
            "returning-holder",
            "A node that was given up asks for its lease back",
            timing(0, 2, 0),
        )
        .delta(1)
        .renewal(1)
        .cue(0, Cue::Cut(Cut::Isolate(N3)))
        .cue_update(0, 1, X)
        .cue(2, Cue::Cut(Cut::None))
        .update(1, X, 2..=5)
        .until(5)
        .reaching(&[AllAnswered, LeaseRequested, BatchesFetched]),
        Scenario::new(
            "doubted-clock",
            "A follower doubts its clock, which then runs free",
            timing(1, 3, 0),
        )
        .renewal(1)
        .faults(1, [Fault::Doubt(N3)])
        .update(1, X, 0..=0)
        .read(3, X, 0..=1)
        .until(2)
        .reaching(&[AllAnswered, ThroughLog]),
        Scenario::new(
            "five-nodes",
            "Five nodes commit an RMW, with silent holders",
            timing(1, 2, 0),
        )
        .with(|s| s.nodes = 5)
        .delta(1)
        .update(2, X, 0..=0)
        .until(4)
        .reaching(&[AllAnswered, HolderGivenUp]),
    ]
}

fn takeovers() -> Vec<Scenario> {
    let waiting_read = |name, about, node| {
        Scenario::new(name, about, timing(0, 1, 0))
            .leaders(&[(1, 2)])
            .cue_delay(0, &[1, 2, 3])
            .cue_update(0, 1, X)
            .read(node, X, 0..=0)
            .until(2)
            .reaching(&[AllAnswered, SlowReadWaits, Recommit, NewLeaderServes])
    };
    vec![
        Scenario::new(
            "takeover",
            "A new leader finds a half-committed batch",
            timing(2, 1, 0),
        )
        .delta(1)
        .leaders(&[(1, 2)])
        .update(1, X, 0..=0)
        .until(4)
        .reaching(&[AllAnswered, Recommit, NewLeaderServes, RivalLeaders]),
        Scenario::new(
            "takeover-skew",
            "The takeover's wait, with no tick to spare",
            timing(2, 2, 2),
        )
        .delta(1)
        .leaders(&[(1, 2)])
        .cue(0, Cue::Cut(Cut::Link(N1, N2)))
        .update(1, X, 0..=0)
        .until(8)
        .reaching(&[Recommit, NewLeaderServes, ClocksApart]),
        Scenario::new(
            "takeover-status",
            "A deposed leader is amid status rounds",
            timing(1, 2, 0),
        )
        .beta(1)
        .renewal(4)
        .leaders(&[(2, 2)])
        .update(1, X, 0..=0)
        .until(5)
        .reaching(&[AllAnswered, Recommit, PromiseExtended, NewLeaderServes]),
        Scenario::new(
            "two-takeovers",
            "Leadership moves twice around a half-committed batch",
            timing(0, 1, 0),
        )
        .delta(1)
        .leaders(&[(1, 2), (3, 1)])
        .cue(0, Cue::Cut(Cut::Link(N1, N2)))
        .update(1, X, 0..=0)
        .update(2, X, 2..=2)
        .until(4)
        .reaching(&[Recommit, NewLeaderServes, RivalLeaders]),
        waiting_read(
            "takeover-read",
            "A read waits across its own node's takeover",
            2,
        ),
        waiting_read(
            "takeover-follower-read",
            "A read waits across another node's takeover",
            3,
        ),
    ]
}

fn storage() -> Vec<Scenario> {
    let lagging = |name, about| {
        Scenario::new(name, about, timing(1, 1, 0))
            .delta(1)
            .cue_delay(0, &[3])
            .cue_update(0, 3, X)
            .update(1, X, 2..=2)
            .cue(2, Cue::Cut(Cut::None))
            .until(4)
    };
    vec![
        Scenario::new(
            "restart",
            "Any node restarts and loses unsynced writes",
            timing(1, 2, 0),
        )
        .delta(1)
        .renewal(1)
        .slow_disks(&[1, 2, 3])
        .faults(2, [N1, N2, N3].map(Fault::Restart))
        .update(2, X, 0..=0)
        .until(2)
        .reaching(&[AllAnswered, VoteUnsynced, Fenced, ServesAfterRestart]),
        Scenario::new(
            "restart-requests",
            "A node restarts between two of its RMWs",
            timing(0, 2, 0),
        )
        .slow_disks(&[2])
        .faults(2, [Fault::Restart(N2)])
        .update(2, X, 0..=0)
        .update(2, X, 0..=0)
        .until(0)
        .reaching(&[AllAnswered, ServesAfterRestart]),
        Scenario::new(
            "restart-takeover",
            "A voter restarts during a takeover",
            timing(0, 1, 0),
        )
        .delta(1)
        .leaders(&[(1, 2)])
        .cue(0, Cue::Cut(Cut::Link(N1, N2)))
        .slow_disks(&[1, 2, 3])
        .faults(1, [N1, N2, N3].map(Fault::Restart))
        .update(1, X, 0..=0)
        .update(3, X, 2..=2)
        .until(2)
        .reaching(&[VoteUnsynced, Recommit, NewLeaderServes]),
        lagging("gap-filling", "A node that missed batches fetches them")
            .reaching(&[AllAnswered, BatchesFetched]),
        lagging("snapshot", "A node that missed batches needs a snapshot")
            .with(|s| s.compacts = true)
            .reaching(&[AllAnswered, SnapshotInstalled]),
        Scenario::new(
            "first-start",
            "Blank nodes join while the first leader starts",
            timing(0, 1, 0),
        )
        .with(|s| s.cold = true)
        .until(1)
        .reaching(&[NewLeaderServes]),
        Scenario::new("rejoin", "Any node is wiped amid an RMW", timing(0, 1, 0))
            .faults(1, [N1, N2, N3].map(Fault::Wipe))
            .update(2, X, 0..=0)
            .until(1)
            .reaching(&[AllAnswered, BatchesFetched, ServesAfterRestart]),
        Scenario::new(
            "rejoin-takeover",
            "A voter is wiped and rejoins during a takeover",
            timing(0, 1, 0),
        )
        .delta(1)
        .leaders(&[(1, 2)])
        .cue(0, Cue::Cut(Cut::Link(N1, N2)))
        .slow_disks(&[1, 3])
        .faults(1, [Fault::Wipe(N3)])
        .update(1, X, 0..=0)
        .until(2)
        .reaching(&[Recommit, ServesAfterRestart, NewLeaderServes]),
    ]
}
