//! What may happen in each search. Times count from an origin at which node 1 leads.

use super::cell::Command::{self, *};
use crate::scenario::Cut;
use leasehold_specs::{NodeId, Span, Timing};
use std::ops::RangeInclusive;

const N1: NodeId = NodeId(1);
const N2: NodeId = NodeId(2);
const N3: NodeId = NodeId(3);

/// One finite system to search. Each of its deeds may happen once within its window, or never.
#[derive(Clone, Debug)]
pub struct Scene {
    /// Its name on the command line.
    pub name: &'static str,
    /// What it is for.
    pub about: &'static str,
    pub(super) timing: Timing,
    /// Who leads after node 1, and from when.
    pub(super) leaders: Vec<(u8, NodeId)>,
    pub(super) deeds: Vec<(Deed, RangeInclusive<u8>)>,
    /// So many of the first deeds happen at the origin, before the search.
    pub(super) scripted: usize,
    /// The most ticks that a draft is out for.
    pub(super) resolving: u8,
    pub(super) horizon: u8,
    /// Catching up needs a snapshot.
    pub(super) compacts: bool,
    /// This node's copy of the cell is not like the others.
    pub(super) odd: Option<NodeId>,
    pub(super) goals: &'static [Goal],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Deed {
    Send(NodeId, Command),
    /// A client reads how many writes there have been.
    Watch(NodeId),
    /// And sends an update that is guarded by that.
    Guard(NodeId),
    Cut(Cut),
    /// The node's clock goes from ε/2 behind true time to ε/2 ahead.
    Gain(NodeId),
    /// The node's clock stops, and it comes to suspect that.
    StopClock(NodeId),
    Restart(NodeId),
    /// The node tells every node its digest.
    Compare(NodeId),
}

/// What some run of a scene must come to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Goal {
    KeyExpires,
    RenewedKeyExpires,
    ResolutionIsRecommitted,
    DraftHasUnappliedBatches,
    ResolutionIsStale,
    BatchHasNoStamp,
    SnapshotIsInstalled,
    GuardPasses,
    GuardFails,
    OddNodeStops,
}

impl Scene {
    fn new(name: &'static str, about: &'static str, alpha: u64, epsilon: u64) -> Self {
        let mut timing = Timing::new(Span(1), Span(epsilon));
        (timing.alpha, timing.lease, timing.renewal) = (Span(alpha), Span(2), Span(1));
        Self {
            name,
            about,
            timing,
            leaders: Vec::new(),
            deeds: Vec::new(),
            scripted: 0,
            resolving: 1,
            horizon: 0,
            compacts: false,
            odd: None,
            goals: &[],
        }
    }

    /// Its bounds, in one line.
    pub fn bounds(&self) -> String {
        let Timing { epsilon, alpha, .. } = self.timing;
        let (ticks, deeds) = (self.horizon, self.deeds.len() - self.scripted);
        let periods = format!("ε={} α={}", epsilon.0, alpha.0);
        format!("{periods}, {ticks} ticks, {deeds} requests and faults")
    }
}

/// Every scene.
pub fn scenes() -> Vec<Scene> {
    [expiry(), scripts(), others()].concat()
}

fn expiry() -> Vec<Scene> {
    use Goal::*;
    let (set, renew) = (Set(Some(Span(3))), Renew(Span(3)));
    vec![
        Scene {
            leaders: vec![(2, N2)],
            deeds: vec![
                (Deed::Send(N1, Set(Some(Span(5)))), 0..=1),
                (Deed::Send(N3, renew), 4..=8),
                (Deed::Gain(N1), 0..=1),
                (Deed::Gain(N2), 1..=5),
            ],
            horizon: 13,
            goals: &[KeyExpires, RenewedKeyExpires],
            ..Scene::new(
                "expiry-takeover",
                "A renewal races the expiry of a key that the last leader set, with skew",
                0,
                1,
            )
        },
        Scene {
            leaders: vec![(5, N2)],
            deeds: vec![
                (Deed::Send(N1, set), 0..=0),
                (Deed::Send(N3, renew), 2..=6),
                (Deed::Gain(N1), 1..=3),
                (Deed::Gain(N2), 4..=4),
                (Deed::Cut(Cut::Deafen(N1)), 3..=4),
            ],
            scripted: 1,
            horizon: 13,
            goals: &[KeyExpires, RenewedKeyExpires, ResolutionIsRecommitted],
            ..Scene::new(
                "expiry-recommit",
                "A renewal races an expiry that is half committed at a takeover, with skew",
                0,
                1,
            )
        },
        Scene {
            deeds: vec![
                (Deed::Send(N1, set), 0..=0),
                (Deed::Send(N2, renew), 2..=5),
                (Deed::Cut(Cut::Isolate(N3)), 1..=4),
                (Deed::Cut(Cut::None), 6..=8),
                (Deed::Restart(N3), 3..=9),
            ],
            scripted: 1,
            horizon: 10,
            compacts: true,
            goals: &[KeyExpires, RenewedKeyExpires, SnapshotIsInstalled],
            ..Scene::new(
                "expiry-snapshot",
                "A node misses an expiry, restarts and takes a snapshot",
                1,
                1,
            )
        },
        Scene {
            leaders: vec![(2, N2)],
            deeds: vec![
                (Deed::StopClock(N1), 0..=1),
                (Deed::Send(N1, Set(Some(Span(6)))), 0..=4),
            ],
            horizon: 12,
            goals: &[KeyExpires, BatchHasNoStamp],
            ..Scene::new(
                "expiry-stopped-clock",
                "A leader's clock stops before a key is set",
                0,
                1,
            )
        },
    ]
}

fn scripts() -> Vec<Scene> {
    use Goal::*;
    vec![
        Scene {
            leaders: vec![(2, N2)],
            deeds: vec![
                (Deed::Send(N3, Script), 0..=1),
                (Deed::Send(N2, Increment), 0..=2),
                (Deed::Cut(Cut::Deafen(N1)), 0..=1),
                (Deed::Send(N2, Script), 1..=5),
            ],
            horizon: 8,
            goals: &[DraftHasUnappliedBatches, ResolutionIsRecommitted],
            ..Scene::new(
                "script-takeover",
                "Resolved increments race a plain one across a takeover",
                1,
                0,
            )
        },
        Scene {
            leaders: vec![(1, N2), (4, N1)],
            deeds: vec![
                (Deed::Send(N1, Script), 0..=0),
                (Deed::Send(N2, Increment), 3..=3),
                (Deed::Cut(Cut::Isolate(N1)), 0..=0),
                (Deed::Cut(Cut::None), 4..=4),
            ],
            scripted: 1,
            resolving: 8,
            horizon: 8,
            goals: &[ResolutionIsStale],
            ..Scene::new(
                "script-two-terms",
                "A draft is out until its leader has lost its term and won another",
                0,
                0,
            )
        },
    ]
}

fn others() -> Vec<Scene> {
    use Goal::*;
    vec![
        Scene {
            deeds: vec![
                (Deed::Send(N1, Set(None)), 0..=0),
                (Deed::Watch(N3), 0..=0),
                (Deed::Cut(Cut::Isolate(N3)), 0..=0),
                (Deed::Send(N1, Delete), 0..=0),
                (Deed::Send(N2, Clear), 0..=0),
                (Deed::Send(N2, Set(None)), 0..=1),
                (Deed::Cut(Cut::None), 3..=3),
                (Deed::Guard(N3), 1..=4),
            ],
            scripted: 2,
            horizon: 5,
            compacts: true,
            goals: &[GuardPasses, GuardFails, SnapshotIsInstalled],
            ..Scene::new(
                "watch",
                "A watched key is deleted and set again, and a snapshot comes before the guarded update",
                0,
                0,
            )
        },
        Scene {
            deeds: vec![
                (Deed::Send(N2, Increment), 0..=1),
                (Deed::Compare(N1), 0..=2),
                (Deed::Compare(N2), 0..=2),
                (Deed::Compare(N3), 0..=2),
            ],
            horizon: 2,
            odd: Some(N3),
            goals: &[OddNodeStops],
            ..Scene::new(
                "audit",
                "One copy of the object goes its own way, and digests are compared",
                1,
                0,
            )
        },
    ]
}
