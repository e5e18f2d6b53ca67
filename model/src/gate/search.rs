//! Every way through a plot, by stateright. As in the main model, limits are enforced here, and a
//! search is exhausted only if it expanded as many states as it found.

use super::plot::{Act, Move, Scenario};
use super::property::{Goal, Property};
use super::world::World;
use crate::search::Effort;
use stateright::{Checker, HasDiscoveries, Model};
use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// How many steps a sample takes if it is given no limit.
const DEFAULT_SAMPLE: u64 = 10_000;

/// What a search found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// Whether every reachable state was checked.
    pub exhausted: bool,
    /// Distinct states found or, when sampling, steps taken.
    pub states: u64,
    /// How long it took.
    pub elapsed: Duration,
    /// The violation that ended it.
    pub story: Option<Story>,
    /// The scenario's goals that no state met.
    pub unreached: Vec<&'static str>,
}

/// The moves that lead to a violation.
#[derive(Clone, Debug)]
pub struct Story {
    /// The property that fails.
    pub property: Property,
    how: String,
    moves: Vec<Move>,
}

impl fmt::Display for Story {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for steps in self.moves.iter().filter(|steps| !steps.is_empty()) {
            let steps: Vec<_> = steps.iter().map(|step| format!("{step:?}")).collect();
            writeln!(f, "  {}", steps.join(", "))?;
        }
        writeln!(f, "So {} is violated: {}.", self.property.name(), self.how)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct State {
    act: usize,
    /// How much of the act's budget is gone.
    spent: u8,
    world: World,
}

/// A move of the present act, by its place in the list.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Choice {
    Only(usize),
    Free(usize),
    Counted(usize),
    NextAct,
}

struct Plot {
    scenario: Scenario,
    effort: Effort,
    began: Instant,
    expanded: AtomicU64,
    is_cut_short: AtomicBool,
    /// Retracing a path asks for the choices again, and must get them.
    is_searching: AtomicBool,
}

impl Plot {
    fn new(scenario: Scenario, effort: Effort) -> Self {
        Self {
            scenario,
            effort,
            began: Instant::now(),
            expanded: AtomicU64::new(0),
            is_cut_short: AtomicBool::new(false),
            is_searching: AtomicBool::new(true),
        }
    }

    fn start(&self) -> State {
        State {
            act: 0,
            spent: 0,
            world: World::new(&self.scenario),
        }
    }

    fn is_spent(&self, count: u64) -> bool {
        self.effort.max_states.is_some_and(|max| count > max)
            || (self.effort.timeout).is_some_and(|timeout| self.began.elapsed() > timeout)
    }

    fn choices(&self, state: &State) -> Vec<Choice> {
        let allowed = |moves: &[Move], choice: fn(usize) -> Choice| {
            let indices = (0..moves.len()).filter(|&index| state.world.allows(moves[index][0]));
            indices.map(choice).collect::<Vec<_>>()
        };
        match self.scenario.acts.get(state.act) {
            _ if state.world.watch.is_over() => Vec::new(),
            None => Vec::new(),
            Some(Act::OneOf(moves)) => (0..moves.len()).map(Choice::Only).collect(),
            Some(Act::Any {
                free,
                counted,
                budget,
            }) => {
                let counted = if state.spent < *budget {
                    &counted[..]
                } else {
                    &[]
                };
                let counted = allowed(counted, Choice::Counted);
                [counted, allowed(free, Choice::Free), vec![Choice::NextAct]].concat()
            }
        }
    }

    fn steps(&self, state: &State, choice: Choice) -> Move {
        match (&self.scenario.acts[state.act], choice) {
            (Act::OneOf(moves), Choice::Only(index))
            | (Act::Any { free: moves, .. }, Choice::Free(index))
            | (Act::Any { counted: moves, .. }, Choice::Counted(index)) => moves[index].clone(),
            _ => Move::new(),
        }
    }

    fn next(&self, state: &State, choice: Choice) -> State {
        let mut next = state.clone();
        for step in self.steps(state, choice) {
            next.world.take(step);
        }
        match choice {
            Choice::Only(_) | Choice::NextAct => (next.act, next.spent) = (state.act + 1, 0),
            Choice::Counted(_) => next.spent += 1,
            Choice::Free(_) => {}
        }
        if next.act == self.scenario.acts.len() && !next.world.watch.is_over() {
            next.world.watch.reach(Goal::End);
        }
        next
    }

    fn story(&self, choices: &[Choice]) -> Option<Story> {
        let (mut state, mut moves) = (self.start(), Vec::new());
        for &choice in choices {
            moves.push(self.steps(&state, choice));
            state = self.next(&state, choice);
        }
        let (property, how) = state.world.watch.violation?;
        Some(Story {
            property,
            how,
            moves,
        })
    }
}

const SAFE: &str = "no property is violated";

/// stateright takes plain function pointers, so each goal's place needs a function of its own.
fn meets<const INDEX: usize>(plot: &Plot, state: &State) -> bool {
    state.world.watch.has_reached(plot.scenario.goals[INDEX])
}

impl Model for Plot {
    type State = State;
    type Action = Choice;

    fn init_states(&self) -> Vec<State> {
        vec![self.start()]
    }

    fn actions(&self, state: &State, actions: &mut Vec<Choice>) {
        if self.is_searching.load(Relaxed) && self.is_spent(self.expanded.fetch_add(1, Relaxed) + 1)
        {
            self.is_cut_short.store(true, Relaxed);
        } else {
            actions.extend(self.choices(state));
        }
    }

    fn next_state(&self, state: &State, choice: Choice) -> Option<State> {
        Some(self.next(state, choice))
    }

    fn properties(&self) -> Vec<stateright::Property<Self>> {
        let meets = [meets::<0>, meets::<1>, meets::<2>, meets::<3>, meets::<4>];
        let goals = (self.scenario.goals.iter().enumerate())
            .map(|(index, goal)| stateright::Property::sometimes(goal.name(), meets[index]));
        let is_safe = |_: &Self, state: &State| state.world.watch.violation.is_none();
        (goals.chain([stateright::Property::always(SAFE, is_safe)])).collect()
    }
}

/// Checks every way through a scenario, depth first, until a property fails.
pub fn exhaust(scenario: Scenario, effort: Effort) -> Outcome {
    let checker = Plot::new(scenario, effort).checker();
    let checker = checker.finish_when(HasDiscoveries::AnyFailures);
    let checker = checker.spawn_dfs().join();
    let (plot, states) = (checker.model(), checker.unique_state_count() as u64);
    plot.is_searching.store(false, Relaxed);
    let mut discoveries = checker.discoveries();
    let story = (discoveries.remove(SAFE)).and_then(|path| plot.story(&path.into_actions()));
    let goals = plot.scenario.goals.iter().map(|goal| goal.name());
    Outcome {
        exhausted: !plot.is_cut_short.load(Relaxed) && plot.expanded.load(Relaxed) == states,
        states,
        elapsed: plot.began.elapsed(),
        story,
        unreached: goals.filter(|g| !discoveries.contains_key(g)).collect(),
    }
}

/// Checks random ways through a scenario, which the seed fixes.
pub fn sample(scenario: Scenario, seed: u64, mut effort: Effort) -> Outcome {
    if effort.timeout.is_none() {
        effort.max_states.get_or_insert(DEFAULT_SAMPLE);
    }
    let plot = Plot::new(scenario, effort);
    let (mut state, mut path, mut steps) = (plot.start(), Vec::new(), 0);
    let mut unreached = plot.scenario.goals.clone();
    while state.world.watch.violation.is_none() && !plot.is_spent(steps + 1) {
        let choices = plot.choices(&state);
        if choices.is_empty() {
            (state, path) = (plot.start(), Vec::new());
            continue;
        }
        let mut hasher = DefaultHasher::new();
        (seed, steps).hash(&mut hasher);
        let choice = choices[(hasher.finish() % choices.len() as u64) as usize];
        state = plot.next(&state, choice);
        path.push(choice);
        unreached.retain(|&goal| !state.world.watch.has_reached(goal));
        steps += 1;
    }
    Outcome {
        exhausted: false,
        states: steps,
        elapsed: plot.began.elapsed(),
        story: plot.story(&path),
        unreached: unreached.into_iter().map(Goal::name).collect(),
    }
}
