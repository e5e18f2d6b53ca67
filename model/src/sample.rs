//! Seeded random runs, for scenarios too large to exhaust.

use crate::scenario::{Scenario, Schedule, quick};
use crate::search::{Effort, Outcome};
use crate::story::Counterexample;
use crate::world::{Action, Input, World};
use std::collections::BTreeSet;
use std::time::Instant;

/// The tables are emptied after this many node states, which bounds memory.
const MAX_HOSTS: usize = 100_000;
/// Steps when the effort sets no limit.
const DEFAULT_STEPS: u64 = 1_000_000;
/// Steps of each scenario in which to look for the proof's actions.
const TOUR_STEPS: u64 = 300;

/// SplitMix64, written out so that a seed means the same runs in every build.
struct Random(u64);

impl Random {
    fn below(&mut self, bound: u64) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mixed ^ mixed >> 31) % bound
    }
}

/// How likely each kind of action is in one run. Each run draws its own, so that some are calm and
/// get far, and others starve a node or rush the clocks.
struct Temper {
    nodes: Vec<u64>,
    time: u64,
    faults: u64,
}

impl Temper {
    fn draw(scenario: &Scenario, random: &mut Random) -> Self {
        let is_free = scenario.schedule == Schedule::Free;
        let mut weight = |least: u64, doublings| least << random.below(doublings);
        if is_free {
            let nodes = scenario.ids().map(|_| weight(16, 7)).collect();
            Self {
                nodes,
                time: weight(8, 5),
                faults: weight(1, 4),
            }
        } else {
            let nodes = scenario.ids().map(|_| 256).collect();
            Self {
                nodes,
                time: weight(256, 3),
                faults: weight(1, 5),
            }
        }
    }

    fn weight(&self, schedule: Schedule, action: Action) -> u64 {
        match action {
            Action::At(
                _,
                Input::Restart { .. } | Input::Wipe | Input::ComeBack(_) | Input::Clock(_),
            ) => self.faults,
            Action::At(_, Input::Invoke(_)) => 32,
            Action::At(node, _) => self.nodes[usize::from(node.0) - 1],
            Action::AdvanceAll => self.time,
            Action::Advance(_) if schedule == Schedule::Free => self.time,
            Action::Advance(_) | Action::Cut(_) => self.faults * 2,
            Action::SetBack(..) | Action::Lose | Action::Hold => self.faults,
        }
    }

    fn pick(&self, schedule: Schedule, actions: &[Action], random: &mut Random) -> Option<Action> {
        let total: u64 = actions
            .iter()
            .map(|&action| self.weight(schedule, action))
            .sum();
        let mut ticket = random.below(total.max(1));
        actions.iter().copied().find(|&action| {
            let weight = self.weight(schedule, action);
            let wins = ticket < weight;
            ticket = ticket.saturating_sub(weight);
            wins
        })
    }
}

/// Checks random runs of a scenario, each to its end, until the effort is spent or a property
/// fails. The outcome is never `exhausted`, and counts steps rather than distinct states.
pub fn sample(scenario: Scenario, seed: u64, effort: Effort) -> Outcome {
    run(scenario, seed, effort).0
}

/// The proof's actions that the real code takes in a few runs of each quick scenario. Each is then
/// reachable from the proof's initial state, with its guards and assumptions true all the way.
pub(crate) fn actions_taken() -> BTreeSet<&'static str> {
    let effort = Effort {
        max_states: Some(TOUR_STEPS),
        ..Effort::default()
    };
    let worlds = quick().into_iter().map(|scenario| run(scenario, 1, effort));
    let sound = worlds.filter(|(outcome, _)| outcome.counterexample.is_none());
    let taken = sound.flat_map(|(_, world)| Vec::from_iter(world.tie.actions_taken()));
    taken.chain(crate::openings::actions_taken()).collect()
}

fn run(scenario: Scenario, seed: u64, effort: Effort) -> (Outcome, World) {
    let (began, mut random) = (Instant::now(), Random(seed));
    let max_steps = effort
        .max_states
        .or(effort.timeout.is_none().then_some(DEFAULT_STEPS));
    let (mut world, mut start) = World::new(scenario.clone());
    let (mut goals, mut steps, mut counterexample) = (scenario.goals.clone(), 0, None);
    while counterexample.is_none()
        && max_steps.is_none_or(|max| steps < max)
        && effort
            .timeout
            .is_none_or(|timeout| began.elapsed() < timeout)
    {
        if world.tables.hosts.iter().len() > MAX_HOSTS {
            (world, start) = World::new(scenario.clone());
        }
        let temper = Temper::draw(&scenario, &mut random);
        let (mut state, mut path, mut actions) = (start.clone(), Vec::new(), Vec::new());
        loop {
            steps += 1;
            goals.retain(|goal| !goal.is_met(&world, &state));
            actions.clear();
            world.choices(&state, &mut actions);
            let Some(action) = temper.pick(scenario.schedule, &actions, &mut random) else {
                break;
            };
            state = world.next(&state, action);
            path.push(action);
        }
        if state.violation.is_some() {
            counterexample = Some(Counterexample::new(&mut world, &start, path));
        }
    }
    let outcome = Outcome {
        exhausted: false,
        states: steps,
        elapsed: began.elapsed(),
        counterexample,
        unreached: goals.iter().map(|goal| goal.name()).collect(),
    };
    (outcome, world)
}
