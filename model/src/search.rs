//! Exhaustive search, by stateright.
//!
//! stateright reports a search that was cut short as done. So limits are enforced here, and a search
//! counts as exhausted only if the states expanded are as many as the states found.

use crate::history::History;
use crate::scenario::Scenario;
use crate::story::Counterexample;
use crate::world::{Action, State, World};
use leasehold_specs::invariants::Property;
use stateright::{Checker, HasDiscoveries, Model};
use std::collections::BTreeSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::net::{Ipv4Addr, TcpListener};
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

/// How many states go by between looks at the clock.
const STATES_PER_POLL: u64 = 1 << 12;
const PROGRESS_PERIOD: Duration = Duration::from_secs(2);

/// When a search gives up, and whether it says how it is doing.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Effort {
    /// The most states to expand.
    pub max_states: Option<u64>,
    /// The longest to take.
    pub timeout: Option<Duration>,
    /// Print progress to standard error.
    pub progress: bool,
}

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
    pub counterexample: Option<Counterexample>,
    /// The scenario's goals that no state met.
    pub unreached: Vec<&'static str>,
}

impl Outcome {
    /// Whether the search finished, found nothing wrong and reached all its goals.
    pub fn passed(&self) -> bool {
        self.exhausted && self.counterexample.is_none() && self.unreached.is_empty()
    }
}

/// What some state of a search showed, for comparing two searches.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Census {
    /// Every history that was judged.
    pub histories: BTreeSet<History>,
    /// A hash of every combination of the nodes' states and clocks.
    pub clusters: BTreeSet<u64>,
}

/// Checks every reachable state of a scenario, depth first, until a property fails.
pub fn exhaust(scenario: Scenario, effort: Effort) -> Outcome {
    search(scenario, effort, None).0
}

/// As [`exhaust`], but goes on past violations and notes what it meets. For tiny scenarios.
pub fn census(scenario: Scenario) -> (Outcome, Census) {
    search(scenario, Effort::default(), Some(BTreeSet::new()))
}

fn search(
    scenario: Scenario,
    effort: Effort,
    clusters: Option<BTreeSet<u64>>,
) -> (Outcome, Census) {
    let goals = scenario.goals.clone();
    let finish = match clusters {
        Some(_) => HasDiscoveries::All,
        None => HasDiscoveries::AnyFailures,
    };
    let system = System::new(scenario, effort, clusters);
    let checker = system.checker().finish_when(finish).spawn_dfs().join();
    let states = checker.unique_state_count() as u64;
    let (exhausted, elapsed, clusters) = {
        let mut run = checker.model().run();
        // Retracing a path asks for the actions again, and must get them.
        run.effort = Effort::default();
        let was_cut_short = std::mem::take(&mut run.is_cut_short);
        (
            !was_cut_short && run.expanded == states,
            run.began.elapsed(),
            run.clusters.take(),
        )
    };
    let mut discoveries = checker.discoveries();
    let failure = (Property::ALL.iter()).find_map(|property| discoveries.remove(property.name()));
    let (mut run, start) = (checker.model().run(), &checker.model().start);
    let outcome = Outcome {
        exhausted,
        states,
        elapsed,
        counterexample: failure
            .map(|path| Counterexample::new(&mut run.world, start, path.into_actions())),
        unreached: (goals.iter().map(|goal| goal.name()))
            .filter(|name| !discoveries.contains_key(name))
            .collect(),
    };
    let census = Census {
        histories: run.world.tables.histories.iter().cloned().collect(),
        clusters: clusters.unwrap_or_default(),
    };
    (outcome, census)
}

/// Serves stateright's Explorer on a loopback port, for ever. `ready` is told the port.
///
/// # Errors
/// The port cannot be had.
pub fn explore(scenario: Scenario, port: u16, ready: impl FnOnce(u16)) -> std::io::Result<()> {
    // stateright panics on a port that is taken, so try it first.
    let address = TcpListener::bind((Ipv4Addr::LOCALHOST, port))?.local_addr()?;
    let system = System::new(scenario, Effort::default(), None);
    ready(address.port());
    system.checker().serve(address);
    Ok(())
}

/// A scenario as stateright sees it. One thread searches it, so the lock is never contended.
struct System {
    start: State,
    run: Mutex<Run>,
}

struct Run {
    world: World,
    effort: Effort,
    began: Instant,
    reported: Instant,
    expanded: u64,
    is_cut_short: bool,
    clusters: Option<BTreeSet<u64>>,
}

impl System {
    fn new(scenario: Scenario, effort: Effort, clusters: Option<BTreeSet<u64>>) -> Self {
        let began = Instant::now();
        let (world, start) = World::new(scenario);
        let run = Mutex::new(Run {
            world,
            effort,
            began,
            reported: began,
            expanded: 0,
            is_cut_short: false,
            clusters,
        });
        Self { start, run }
    }

    fn run(&self) -> MutexGuard<'_, Run> {
        self.run.lock().expect("an earlier step panicked")
    }
}

impl Run {
    fn count(&mut self, state: &State) {
        self.expanded += 1;
        self.is_cut_short |= self
            .effort
            .max_states
            .is_some_and(|max| self.expanded > max);
        if let Some(clusters) = &mut self.clusters {
            let mut hasher = DefaultHasher::new();
            for node in self.world.scenario().ids() {
                (self.world.host(state, node), state.clock(node)).hash(&mut hasher);
            }
            clusters.insert(hasher.finish());
        }
        if !self.expanded.is_multiple_of(STATES_PER_POLL) {
            return;
        }
        let elapsed = self.began.elapsed();
        self.is_cut_short |= self.effort.timeout.is_some_and(|timeout| elapsed > timeout);
        if self.effort.progress && self.reported.elapsed() > PROGRESS_PERIOD {
            self.reported = Instant::now();
            let (name, hosts) = (
                self.world.scenario().name,
                self.world.tables.hosts.iter().len(),
            );
            eprintln!(
                "{name}: {} states, {hosts} node states, {elapsed:.0?}",
                self.expanded
            );
        }
    }
}

type Condition = fn(&System, &State) -> bool;

/// stateright takes plain function pointers, so each index needs a function of its own.
macro_rules! indexed {
    ($function:ident: $($index:literal)*) => { &[$($function::<$index>),*] };
}

const HOLDS: &[Condition] = indexed!(holds: 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17);
const MEETS: &[Condition] = indexed!(meets: 0 1 2 3 4 5 6 7);
const _: () = assert!(HOLDS.len() == Property::ALL.len());

fn holds<const INDEX: usize>(_: &System, state: &State) -> bool {
    (state.violation.as_ref()).is_none_or(|violation| violation.property != Property::ALL[INDEX])
}

fn meets<const INDEX: usize>(system: &System, state: &State) -> bool {
    let world = &system.run().world;
    world.scenario().goals[INDEX].is_met(world, state)
}

impl Model for System {
    type State = State;
    type Action = Action;

    fn init_states(&self) -> Vec<State> {
        vec![self.start.clone()]
    }

    fn actions(&self, state: &State, actions: &mut Vec<Action>) {
        let mut run = self.run();
        run.count(state);
        if !run.is_cut_short {
            // The caller's list is not always empty.
            let mut choices = Vec::with_capacity(16);
            run.world.reduced_choices(state, &mut choices);
            actions.append(&mut choices);
        }
    }

    fn next_state(&self, state: &State, action: Action) -> Option<State> {
        Some(self.run().world.next(state, action))
    }

    fn format_action(&self, action: &Action) -> String {
        self.run().world.label(*action)
    }

    fn format_step(&self, state: &State, action: Action) -> Option<String> {
        let world = &mut self.run().world;
        let next = world.next(state, action);
        Some(world.portrait(&next))
    }

    fn properties(&self) -> Vec<stateright::Property<Self>> {
        let always = (Property::ALL.iter().zip(HOLDS))
            .map(|(property, &holds)| stateright::Property::always(property.name(), holds));
        let goals = self.run().world.scenario().goals.clone();
        let sometimes = (goals.iter().enumerate())
            .map(|(index, goal)| stateright::Property::sometimes(goal.name(), MEETS[index]));
        always.chain(sometimes).collect()
    }
}
