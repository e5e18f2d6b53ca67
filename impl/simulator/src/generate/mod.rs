//! How proptest makes and shrinks schedules.

mod episodes;

use crate::schedule::*;
use episodes::episodes;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use std::fmt::Debug;

/// Shrinking gives up after this many runs.
const MAX_SHRINK_RUNS: usize = 600;

/// The δ of a cluster whose syncs take more than a second.
const SLOW_DELTA_MS: u64 = 2500;

pub struct Generator(BoxedStrategy<Schedule>);

impl Generator {
    pub fn new() -> Self {
        Self(schedules().boxed())
    }

    pub fn schedule(&self, seed: u64) -> Schedule {
        self.tree(seed).current()
    }

    /// The simplest form found of the seed's schedule that still `fails`.
    pub fn shrink(&self, seed: u64, mut fails: impl FnMut(&Schedule) -> bool) -> Schedule {
        let mut tree = self.tree(seed);
        let (mut simplest, mut has_more) = (tree.current(), tree.simplify());
        for _ in 0..MAX_SHRINK_RUNS {
            if !has_more {
                break;
            }
            let candidate = tree.current();
            has_more = if fails(&candidate) {
                simplest = candidate;
                tree.simplify()
            } else {
                tree.complicate() || tree.simplify()
            };
        }
        simplest
    }

    fn tree(&self, seed: u64) -> Box<dyn ValueTree<Value = Schedule>> {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        let random = TestRng::from_seed(RngAlgorithm::ChaCha, &key);
        let mut runner = TestRunner::new_with_rng(Config::default(), random);
        self.0.new_tree(&mut runner).expect("nothing is filtered")
    }
}

/// Shrinks towards the first choice. Repeating a choice makes it likelier.
fn one_of<T: Clone + Debug + 'static>(choices: &[T]) -> BoxedStrategy<T> {
    select(choices.to_vec()).boxed()
}

fn sometimes(probability: f64) -> impl Strategy<Value = bool> {
    proptest::bool::weighted(probability)
}

fn schedules() -> impl Strategy<Value = Schedule> {
    let episodes = proptest::collection::vec(episodes(), 1..=4);
    let parts = (episodes, setups(), loads());
    (parts, 0..140u16, sometimes(0.06)).prop_map(|((episodes, setup, load), tail, lingers)| {
        Schedule {
            setup,
            load,
            faults: episodes.into_iter().flatten().collect(),
            tail,
            lingers,
        }
    })
}

fn setups() -> impl Strategy<Value = Setup> {
    let nodes = prop_oneof![
        1 => Just(1), 2 => Just(2), 16 => Just(3), 2 => Just(4), 3 => Just(5), 1 => Just(7)
    ];
    // Greetings go out ten times a second however long δ is, which makes slow clusters dear.
    let delta_ms = prop_oneof![99 => one_of(&[100, 100, 100, 200, 200, 40, 40, 500]), 1 => Just(SLOW_DELTA_MS)];
    let timing = (delta_ms, one_of(&[0, 1, 5, 10, 25]), tunings());
    let latency = one_of(&[(10, 5), (2, 1), (50, 2), (5, 20), (50, 20)]);
    let flags = (sometimes(0.5), sometimes(0.5), sometimes(0.08));
    (any::<u64>().no_shrink(), nodes, timing, latency, flags).prop_map(
        |(seed, nodes, (delta_ms, epsilon, tuning), latency, (reorders, cramped, cold))| Setup {
            seed,
            nodes,
            delta_ms,
            epsilon,
            tuning,
            latency: if delta_ms == SLOW_DELTA_MS {
                (2, 45)
            } else {
                latency
            },
            reorders,
            cramped,
            cold,
        },
    )
}

fn tunings() -> impl Strategy<Value = Tuning> {
    let promises = prop_oneof![
        Just((0, None)),
        (1..60u16, Just(None)),
        (0..40u16, (3..20u16).prop_map(Some)),
    ];
    let leases = (
        one_of(&[10, 10, 5, 30]),
        one_of(&[0, 0, 0, 0, 0, 40, 40, 90]),
    );
    (promises, leases, one_of(&[5, 10, 10])).prop_map(
        |((alpha, beta), (renewal, extra_lease), heartbeat)| Tuning {
            alpha,
            beta,
            renewal,
            extra_lease,
            heartbeat,
        },
    )
}

fn loads() -> impl Strategy<Value = Load> {
    let (rest, timeout) = (one_of(&[40, 15, 15, 5]), one_of(&[1000, 200, 60]));
    (
        1..=4usize,
        rest,
        1..=3u8,
        timeout,
        sometimes(0.3),
        sometimes(0.4),
    )
        .prop_map(
            |(writers, rest, keys, timeout, stops_early, is_varied)| Load {
                writers,
                rest,
                keys,
                timeout,
                stops_early,
                is_varied,
            },
        )
}
