//! The quick scenarios in which old messages meet new terms, new incarnations and rival proposals.
//!
//! Each scripts a past, and searches what follows while every message of that past may still arrive.

use super::builder::timing;
use super::definition::{Cue, Cut, Fault, N1, N2, N3, N4, N5, Scenario};
use crate::goal::Goal::*;
use crate::object::Key::{X, Y};

pub(super) fn all() -> Vec<Scenario> {
    [five_nodes(), terms(), incarnations(), laggards()].concat()
}

/// The shortest periods: a takeover waits one tick, and a silent holder is given up after two.
fn brief(name: &'static str, about: &'static str) -> Scenario {
    Scenario::new(name, about, timing(0, 1, 0))
        .delta(1)
        .echoing()
}

/// With three nodes, a leader needs one reply and so never compares two.
fn five_nodes() -> Vec<Scenario> {
    // Node 1 alone holds its batch 3. Nodes 2 to 4 commit another, and node 5 hears of neither.
    let rivals = |name, about| {
        brief(name, about)
            .with(|s| s.nodes = 5)
            .leaders(&[(1, 2), (3, 5)])
            .cue_cut(0, Cut::Isolate(N1))
            .cue_update(0, 1, X)
            .cue_cut(0, Cut::Split(N1, N5))
    };
    vec![
        brief(
            "unequal-estimates",
            "Five nodes: one reply of two shows the last batch",
        )
        .with(|s| s.nodes = 5)
        .leaders(&[(3, 2)])
        .cue_cut(0, Cut::Split(N2, N3))
        .cue_update(0, 1, X)
        .cue_cut(3, Cut::Isolate(N1))
        .until(4)
        .reaching(&[UnequalEstimates, RecommitsUpdate, LastLeaderServes]),
        rivals(
            "rival-estimates",
            "Five nodes: two replies show one batch from two terms",
        )
        .cue_cut(3, Cut::Split(N2, N3))
        .until(4)
        .reaching(&[RivalEstimates, LastLeaderServes]),
        brief(
            "rival-commits",
            "Five nodes: one that holds an abandoned batch hears of its replacement in any order",
        )
        .with(|s| s.nodes = 5)
        .leaders(&[(1, 2)])
        .cue_cut(0, Cut::Split(N1, N5))
        .cue_update(0, 1, X)
        .cue_delay(1, &[5])
        .cue_cut(1, Cut::Isolate(N1))
        .cue_update(2, 2, Y)
        .until(2)
        .reaching(&[RivalCommit, StaleProposal, BatchesFetched]),
        rivals(
            "rival-reports",
            "Five nodes: a wiped voter hears of rival batches, then decides a takeover",
        )
        .cue_cut(3, Cut::Links(N5, [N2, N3].into_iter().collect()))
        .cue_delay(3, &[4])
        .cue(3, Cue::Wipe(N4))
        .until(4)
        .reaching(&[RivalReports, StaleReport, LastLeaderServes]),
    ]
}

fn terms() -> Vec<Scenario> {
    vec![
        // Node 3 alone holds batch 3, and has acknowledged it.
        brief(
            "leads-twice",
            "A leader loses its proposal in a crash, and leads again among the old acknowledgements",
        )
        .leaders(&[(1, 1), (3, 2)])
        .slow_disks(&[1])
        .cue_cut(0, Cut::Link(N1, N2))
        .cue(0, Cue::Stall(N1))
        .cue_update(0, 1, X)
        .cue(0, Cue::Restart(N1))
        .cue_cut(1, Cut::Link(N1, N3))
        .until(4)
        .reaching(&[StaleAcknowledgement, StaleReply, RecommitsUpdate, LastLeaderServes]),
        brief(
            "stale-replies",
            "A leader returns after another's term, among the replies to its first",
        )
        .leaders(&[(1, 2), (3, 1)])
        .cue_cut(0, Cut::Isolate(N1))
        .cue_update(2, 2, X)
        .cue_cut(3, Cut::None)
        .update(1, X, 4..=4)
        .until(4)
        .reaching(&[AllAnswered, StaleReply, RecommitsUpdate, LastLeaderServes]),
        // Node 1 alone holds batch 3.
        brief(
            "overlapping-takeovers",
            "A node is still gathering estimates when the next term begins",
        )
        .leaders(&[(1, 2), (3, 3)])
        .cue_cut(0, Cut::Isolate(N1))
        .cue_update(0, 1, X)
        .cue_delay(1, &[2])
        .cue_cut(1, Cut::Link(N1, N3))
        .cue_delay(3, &[2])
        .until(4)
        .reaching(&[StaleProposal, RecommitsUpdate, LastLeaderServes]),
        // Nodes 1 and 3 hold batch 3 of the first term, and its status rounds are still about.
        Scenario::new(
            "stale-status",
            "Status rounds and commits name a batch that is held from another term",
            timing(1, 1, 0),
        )
        .delta(1)
        .beta(1)
        .echoing()
        .leaders(&[(2, 2)])
        .cue_delay(0, &[1])
        .cue_update(0, 1, X)
        .cue_delay(2, &[1])
        .until(4)
        .reaching(&[RivalStatus, RivalCommit, RecommitsUpdate, LastLeaderServes]),
        brief(
            "stale-votes",
            "A voter restarts among the requests and proposals of two earlier terms",
        )
        .leaders(&[(1, 2), (3, 1)])
        .slow_disks(&[3])
        .cue_cut(0, Cut::Isolate(N2))
        .cue_delay(0, &[3])
        .cue_update(0, 1, X)
        .cue_delay(1, &[])
        .cue_cut(1, Cut::Isolate(N1))
        .cue_cut(3, Cut::Link(N1, N2))
        .faults(1, [Fault::Restart(N3)])
        .until(4)
        .reaching(&[VoteUnsynced, StaleProposal, ServesAfterRestart, LastLeaderServes]),
    ]
}

fn incarnations() -> Vec<Scenario> {
    vec![
        // Only nodes 1 and 3 hold batches 3 to 5.
        brief(
            "stale-reports",
            "A wiped voter restarts amid its join, among the reports to its earlier runs",
        )
        .cue_cut(0, Cut::Isolate(N2))
        .cue_update(0, 1, X)
        .cue_update(2, 1, X)
        .cue_update(2, 1, X)
        .cue_cut(2, Cut::Link(N1, N2))
        .cue_delay(2, &[3])
        .cue(2, Cue::Wipe(N3))
        .slow_disks(&[3])
        .faults(1, [Fault::Restart(N3)])
        .until(2)
        .reaching(&[StaleReport, UnequalReports, RestartAmidJoin, Rejoined]),
        brief(
            "stale-requests",
            "Two requests of a node's last run race two of this one",
        )
        .cue_delay(0, &[1])
        .cue_update(0, 2, X)
        .cue_update(0, 2, X)
        .cue(0, Cue::Restart(N2))
        .update(2, X, 0..=0)
        .update(2, X, 0..=0)
        .until(0)
        .reaching(&[StaleRequest, SharedBatch, ServesAfterRestart]),
        brief(
            "requests-takeover",
            "A node's requests are repeated to a new leader that holds some of them",
        )
        .leaders(&[(1, 2)])
        .cue_update(0, 3, X)
        .cue_delay(0, &[1])
        .cue_update(0, 3, X)
        .cue_update(0, 3, X)
        .cue_cut(0, Cut::Link(N1, N2))
        .until(2)
        .reaching(&[AllAnswered, RecommitsUpdate, LastLeaderServes]),
    ]
}

/// Node 3 falls behind.
fn laggards() -> Vec<Scenario> {
    let behind = |name, about| {
        brief(name, about)
            .with(|s| s.compacts = true)
            .cue_cut(0, Cut::Isolate(N3))
            .cue_update(0, 1, X)
    };
    vec![
        brief(
            "early-proposals",
            "Three proposals and their commits reach a node in any order",
        )
        .cue_delay(0, &[3])
        .cue_update(0, 1, X)
        .cue_update(2, 1, Y)
        .cue_update(2, 1, X)
        .until(2)
        .reaching(&[EarlyProposals, BatchesFetched]),
        brief(
            "small-batches",
            "Requests wait in the leader's queue, and batches are fetched one at a time",
        )
        .with(|s| s.small_batches = true)
        .cue_cut(0, Cut::Isolate(N3))
        .cue_update(0, 1, X)
        .cue_update(2, 1, Y)
        .cue_cut(2, Cut::None)
        .update(2, X, 2..=2)
        .update(2, X, 2..=2)
        .until(2)
        .reaching(&[AllAnswered, RequestLeftQueued, BatchesFetched]),
        // Node 2 never hears that batch 3 is committed.
        brief(
            "alternating-quorums",
            "One follower helps to commit a batch, and the other the next",
        )
        .cue_cut(0, Cut::Isolate(N3))
        .cue_update(0, 1, X)
        .cue_cut(1, Cut::Isolate(N2))
        .cue_delay(1, &[3])
        .cue_update(2, 1, X)
        .update(1, X, 4..=4)
        .until(4)
        .reaching(&[AllAnswered, BatchesFetched, HolderGivenUp]),
        // Node 3 never hears that its request is committed.
        brief(
            "lagging-takeover",
            "A new leader fetches a request that its node is still repeating",
        )
        .leaders(&[(3, 2)])
        .cue_cut(0, Cut::Isolate(N2))
        .cue_update(0, 3, X)
        .cue_cut(1, Cut::Isolate(N1))
        .cue_update(2, 1, X)
        .cue_cut(3, Cut::Link(N1, N3))
        .until(4)
        .reaching(&[
            AllAnswered,
            BatchesFetched,
            RecommitsUpdate,
            LastLeaderServes,
        ]),
        Scenario::new(
            "late-snapshot",
            "A snapshot arrives again after later batches",
            timing(1, 2, 0),
        )
        .delta(1)
        .renewal(1)
        .echoing()
        .with(|s| s.compacts = true)
        .cue_cut(0, Cut::Isolate(N3))
        .cue_update(0, 1, X)
        .cue_cut(2, Cut::None)
        .cue_cut(4, Cut::None)
        .update(1, X, 4..=4)
        .update(3, X, 4..=5)
        .until(6)
        .reaching(&[AllAnswered, LateSnapshot]),
        behind(
            "snapshot-takeover",
            "A new leader needs a snapshot before it can recommit",
        )
        .leaders(&[(3, 3)])
        .cue_update(2, 1, X)
        .cue_cut(3, Cut::None)
        .update(3, X, 4..=4)
        .until(4)
        .reaching(&[AllAnswered, SnapshotInstalled, LastLeaderServes]),
        brief(
            "snapshot-restart",
            "A snapshot overtakes a pending batch and two requests, and its node restarts",
        )
        .with(|s| s.compacts = true)
        .slow_disks(&[3])
        .cue_delay(0, &[3])
        .cue_update(0, 3, X)
        .cue_update(0, 3, X)
        .cue_cut(2, Cut::None)
        .faults(1, [Fault::Restart(N3)])
        .until(2)
        .reaching(&[AllAnswered, SnapshotInstalled, VoteUnsynced]),
    ]
}
