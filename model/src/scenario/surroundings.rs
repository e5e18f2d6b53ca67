//! The quick scenarios for what a runtime asks of the specification between steps.

use super::builder::timing;
use super::definition::{Cut, Fault, N1, N2, N3, Scenario, Stack};
use super::timely::hasty;
use crate::goal::Goal::*;
use crate::object::Key::X;
use leasehold_specs::Span;

pub(super) fn all() -> Vec<Scenario> {
    // Node 3 has given up on node 1, so node 2's grant decides who leads.
    let set_back = |name, about| {
        Scenario::new(name, about, hasty(1))
            .timely(Stack::Election, 1)
            .cue_cut(0, Cut::Link(N1, N3))
            .cue_cut(6, Cut::Link(N1, N3))
            .faults(
                3,
                [
                    Fault::SetBack(N2),
                    Fault::Skew(N2),
                    Fault::Cut(Cut::Isolate(N1)),
                ],
            )
            .faults_until(10)
            .until(18)
    };
    vec![
        set_back(
            "clock-set-back",
            "A voter restarts with its time of day set back",
        )
        .reaching(&[StartsAtCeiling, LeadershipMoves]),
        set_back(
            "stalled-ceiling",
            "The same after its disk has stopped storing ceilings",
        )
        .with(|s| s.ceilings_stall = Some(7))
        .reaching(&[StartsAtCeiling, PausedAtCeiling, LeadershipMoves]),
        Scenario::new(
            "mixed-timing",
            "A follower restarts with a longer lease than its leader's",
            timing(0, 1, 0),
        )
        .delta(1)
        .with(|s| {
            s.retuned = s.timing;
            s.retuned.lease = Span(4);
        })
        .faults(2, [Fault::Retune(N3)])
        .update(1, X, 0..=1)
        .until(3)
        .reaching(&[AllAnswered, PeerRefused, HolderGivenUp]),
        Scenario::new(
            "barrier",
            "A read goes through the log of a node that falls behind",
            timing(0, 1, 0),
        )
        .delta(1)
        .with(|s| s.compacts = true)
        .cue_cut(0, Cut::Isolate(N3))
        .cue_update(0, 1, X)
        .cue_cut(2, Cut::None)
        .faults(1, [Fault::Doubt(N3)])
        .read(3, X, 2..=2)
        .update(1, X, 2..=2)
        .until(2)
        .reaching(&[AllAnswered, ThroughLog, SnapshotInstalled]),
        Scenario::new(
            "backup",
            "Every node is backed up in every state, with writes unsynced",
            timing(0, 1, 0),
        )
        .delta(1)
        .with(|s| s.backs_up = true)
        .slow_disks(&[1, 3])
        .update(1, X, 0..=0)
        .update(1, X, 2..=2)
        .until(3)
        .reaching(&[AllAnswered, CommitUnsynced, HolderGivenUp, BatchesFetched]),
    ]
}
