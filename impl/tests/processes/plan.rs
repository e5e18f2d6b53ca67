//! What a seed stands for: a cluster, and the faults to apply to it.

use crate::dice::Dice;
use crate::shape::Shape;
use serde::Serialize;
use std::time::Duration;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Kill,
    KillAll,
    Pause,
    Terminate,
    Wipe,
    Partition,
    OneWayPartition,
    PartialPartition,
    Delay,
    ClockOffset,
    Stranger,
    OldCopy,
    FlippedBit,
    Twin,
    DeletedDirectory,
    FullQuota,
    ClocksAhead,
}

/// Faults are dealt from this without replacement, so that a short run has every kind.
const DECK: [Kind; 16] = {
    use Kind::*;
    [
        Kill,
        Kill,
        KillAll,
        Pause,
        Pause,
        Terminate,
        Wipe,
        Partition,
        Partition,
        OneWayPartition,
        OneWayPartition,
        PartialPartition,
        PartialPartition,
        Delay,
        ClockOffset,
        ClockOffset,
    ]
};

const DECKS_PER_ROUND: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fault {
    pub kind: Kind,
    pub aims_at_leader: bool,
    /// From the start of its episode.
    pub begins: Duration,
    pub ends: Duration,
    /// Decides the rest: which other nodes, which direction and how much.
    pub seed: u64,
}

/// Faults that overlap, and the calm after them.
#[derive(Debug, PartialEq)]
pub struct Episode {
    pub faults: Vec<Fault>,
    /// Whether writes must resume before the next episode. If not, that one hits the recovery.
    pub awaits_recovery: bool,
    pub calm: Duration,
}

#[derive(Debug, PartialEq)]
pub struct Plan {
    pub shape: Shape,
    pub ballast: bool,
    pub episodes: Vec<Episode>,
    /// Made after the episodes, each with whether it aims at the leader.
    pub mistakes: Vec<(Kind, bool)>,
}

impl Plan {
    /// Any six seeds in a row cover three and five nodes under each algorithm.
    pub fn new(seed: u64) -> Self {
        let dice = &mut Dice::new(seed);
        let base = Shape::cht([3, 5][(seed % 2) as usize]);
        let delta = base.delta;
        let (alpha, beta) = match seed % 3 {
            0 => (Duration::ZERO, None),
            1 => (dice.pick(&[delta / 5, delta, delta * 3]), None),
            _ => {
                let alpha = dice.pick(&[delta / 5, delta]);
                (alpha, Some(dice.pick(&[alpha / 2, alpha])))
            }
        };
        let shape = Shape {
            epsilon: Duration::from_millis(dice.pick(&[2, 10, 30])),
            alpha,
            beta,
            ..base
        };
        Self {
            shape,
            ballast: dice.percent(30),
            episodes: (0..DECKS_PER_ROUND).flat_map(|_| deal(dice)).collect(),
            mistakes: mistakes(dice),
        }
    }
}

/// The clocks leap last, so that any earlier alarm about them is known to be false.
fn mistakes(dice: &mut Dice) -> Vec<(Kind, bool)> {
    use Kind::*;
    let mut kinds = vec![
        Stranger,
        OldCopy,
        FlippedBit,
        Twin,
        DeletedDirectory,
        FullQuota,
    ];
    dice.shuffle(&mut kinds);
    kinds.push(ClocksAhead);
    kinds
        .into_iter()
        .map(|kind| (kind, dice.percent(50)))
        .collect()
}

/// An episode takes its faults from one deck, and so has at most one wipe.
fn deal(dice: &mut Dice) -> Vec<Episode> {
    let mut deck = DECK.to_vec();
    dice.shuffle(&mut deck);
    let mut episodes = Vec::new();
    while !deck.is_empty() {
        let hand = deck.split_off(deck.len().saturating_sub(1 + dice.below(3)));
        let mut begins = Duration::ZERO;
        let faults = hand.into_iter().map(|kind| {
            // A lease lasts about 260 ms and a failover twice that. These fall on both sides of each.
            let fault = Fault {
                kind,
                aims_at_leader: dice.percent(75),
                begins,
                ends: begins + dice.millis(50..=1000),
                seed: dice.below(usize::MAX) as u64,
            };
            begins += dice.millis(0..=500);
            fault
        });
        episodes.push(Episode {
            faults: faults.collect(),
            awaits_recovery: dice.percent(75),
            calm: dice.millis(0..=300),
        });
    }
    episodes
}

#[test]
fn a_seed_always_means_the_same_plan() {
    assert_eq!(Plan::new(7), Plan::new(7));
    assert_ne!(Plan::new(7).episodes, Plan::new(8).episodes);
}

#[test]
fn six_seeds_in_a_row_cover_both_sizes_under_each_algorithm() {
    let shapes = (100..106).map(|seed| Plan::new(seed).shape);
    let kinds: std::collections::BTreeSet<_> = shapes.map(|s| (s.nodes, s.algorithm())).collect();
    assert_eq!(kinds.len(), 6);
}
