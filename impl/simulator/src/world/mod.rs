//! A whole cluster in one thread: the discrete-event loop that stands in for tokio.
//!
//! [`process`] mirrors `event_loop.rs`, [`storage`] the storage thread and [`transport`] the
//! connections. Everything below those three is the production code.

mod backups;
mod calls;
mod clients;
mod ending;
mod faults;
mod leaps;
mod mistakes;
mod process;
mod storage;
mod transport;
mod watch;

pub use clients::CallId;
pub use leasehold::internals::kv::Store;

use crate::checks::Failure;
use crate::checks::audit::Audit;
use crate::checks::branch::Branches;
use crate::checks::history::History;
use crate::checks::refinement::Refinement;
use crate::hardware::clock::{SimClocks, TrueTime};
use crate::hardware::network::{Network, Packet};
use crate::random::Random;
use crate::rules::RunRules;
use crate::schedule::{Cue, Fault, Load, Schedule, Setup};
use clients::Clients;
use leasehold_specs::invariants::NodeView;
use leasehold_specs::replica::Role;
use leasehold_specs::{NodeId, Span, Time, Timing};
use process::Machine;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

pub type Replicated = leasehold_specs::managed::Managed<Store>;
pub type Node = leasehold_specs::Node<Replicated, RunRules>;
pub type Replica = leasehold_specs::replica::Replica<Replicated, RunRules>;
pub type Gate = leasehold_specs::gate::Gate<RunRules>;
pub type Driver = leasehold::internals::driver::Driver<Replicated, RunRules, SimClocks>;
pub type Event = leasehold_specs::Event<Replicated>;
pub type Effect = leasehold_specs::Effect<Replicated>;

const NEVER: Span = Span(u64::MAX);

/// More events than this at one instant are a busy loop.
const MAX_EVENTS_PER_INSTANT: u32 = 20_000;

/// Something that is due at a time. Each machine keeps its own timers besides.
enum Due {
    Packet(Packet),
    /// The transfer of this snapshot is over.
    SnapshotEnded(Packet),
    Writer(usize),
    Reader,
    Backup(Box<backups::Backup>),
    LeapEnds,
}

pub struct World {
    pub setup: Setup,
    pub audit: Audit,
    pub history: History,
    pub machines: Vec<Machine>,
    /// What a node is given when it next starts.
    pub timing: Timing,
    /// What a node with a blank disk starts from.
    pub initial: Store,
    pub frames_sent: u64,
    /// Sums up the time and content of every frame and answer.
    pub digest: u64,
    rules: RunRules,
    now: TrueTime,
    random: Random,
    network: Network,
    clients: Clients,
    /// By time, then by order of scheduling.
    agenda: BTreeMap<(Span, u64), Due>,
    scheduled: u64,
    events_this_instant: u32,
    /// The fault that is waiting for its cue.
    trap: Option<Fault>,
    /// The node that last gave a cue or was struck.
    actor: usize,
    hazard: Option<faults::Hazard>,
    /// Until the ending.
    has_faults: bool,
    is_leap_undone: bool,
}

/// How a run went.
pub struct Run {
    pub failure: Option<Failure>,
    pub reached: Branches,
    pub history: History,
    pub digest: u64,
}

/// Plays a schedule to its end, or to its first failure. A panic counts as one.
pub fn run(schedule: &Schedule, rules: impl Into<RunRules>) -> Run {
    let mut world = World::new(schedule.setup, schedule.load, rules);
    let play = || {
        if !schedule.setup.cold {
            world.form();
        }
        schedule.faults.iter().for_each(|&fault| world.aim(fault));
        if schedule.load.stops_early {
            world.stop_writing();
        }
        world.run_for(schedule.tail);
        world.finish(schedule.lingers);
    };
    if let Err(panic) = catch_unwind(AssertUnwindSafe(play)) {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied());
        world.audit.fail("no-panic", text.unwrap_or("a panic"));
    }
    world.abandon_calls();
    Run {
        failure: world.audit.failure,
        reached: world.audit.signs.reached,
        history: world.history,
        digest: world.digest,
    }
}

impl World {
    /// A cluster whose nodes are about to start for the first time.
    pub fn new(setup: Setup, load: Load, rules: impl Into<RunRules>) -> Self {
        let (mut random, now) = (Random::new(setup.seed), TrueTime::default());
        let (rules, delta): (RunRules, _) = (rules.into(), setup.span(10));
        let latency = Span(delta.0 / 100) * setup.latency.0.into();
        let mut world = Self {
            setup,
            audit: Audit::default(),
            history: History::default(),
            machines: Vec::new(),
            timing: setup.timing(setup.tuning),
            initial: Store::new(),
            frames_sent: 0,
            digest: 0,
            rules,
            network: Network::new(random.fork(), setup.nodes, latency, delta, setup.reorders),
            clients: Clients::new(load, random.fork()),
            now,
            random,
            agenda: BTreeMap::new(),
            scheduled: 0,
            events_this_instant: 0,
            trap: None,
            actor: 0,
            hazard: None,
            has_faults: true,
            is_leap_undone: false,
        };
        world.audit.is_skewed = rules.protocol.exceeds_epsilon();
        let is_shipped = rules == RunRules::default();
        world.audit.refinement = is_shipped.then(|| Refinement::new(setup.nodes, world.timing));
        for index in 0..setup.nodes {
            // The edges of ε are where its mistakes show.
            let (range, random) = (world.skew_range(), &mut world.random);
            let offset = [Span::ZERO, range, random.up_to(range)][random.below(3)];
            let clocks = SimClocks::new(world.now.clone(), offset, random.percent(50));
            let starts_at = random.up_to(delta);
            (world.machines).push(Machine::new(index, clocks, random.fork(), starts_at));
        }
        world.start_load();
        world
    }

    pub fn now(&self) -> Span {
        self.now.get()
    }

    /// Runs until `is_done` or `deadline`, and returns whether it is done. A failure ends the wait.
    pub fn run_until(&mut self, deadline: Span, mut is_done: impl FnMut(&Self) -> bool) -> bool {
        while self.audit.failure.is_none() {
            if is_done(self) {
                return true;
            }
            if !self.advance(deadline) {
                self.now.set(self.now().max(deadline));
                break;
            }
        }
        false
    }

    pub fn run_for(&mut self, tenths: crate::schedule::Tenths) {
        self.run_until(self.now() + self.setup.span(tenths), |_| false);
    }

    /// Looks at a running node, and at its clock.
    pub fn inspect<T>(&self, index: usize, look: impl FnOnce(&Node, Time) -> T) -> Option<T> {
        let shared = self.machines[index].process.as_ref()?.driver.shared();
        Some(shared.inspect(|state| look(&state.node, state.clock.now())))
    }

    pub fn gate(&self, index: usize) -> Option<&Gate> {
        Some(self.machines[index].process.as_ref()?.driver.gate())
    }

    /// Whether the node is running, and past its gate.
    pub fn is_open(&self, index: usize) -> bool {
        self.gate(index).is_some_and(Gate::is_open)
    }

    /// The running node that leads in the latest term.
    pub fn leader(&self) -> Option<usize> {
        let term = |index| match self.inspect(index, |node, _| node.replica().role())? {
            Role::Waiting(term) | Role::Gathering(term) | Role::Leading(term) => {
                Some((term, index))
            }
            _ => None,
        };
        Some(self.nodes().filter_map(term).max()?.1)
    }

    pub fn nodes(&self) -> std::ops::Range<usize> {
        0..self.setup.nodes
    }

    /// Handles the next event, unless it comes after `deadline`.
    fn advance(&mut self, deadline: Span) -> bool {
        let timers = self.machines.iter().map(Machine::next_timer);
        let (timer, index) = timers.zip(0..).min().unwrap_or((NEVER, 0));
        let due = (self.agenda.first_key_value()).map_or(NEVER, |(&(time, _), _)| time);
        let time = timer.min(due).max(self.now());
        if time > deadline {
            return false;
        }
        let is_same_instant = self.now.replace(time) == time;
        self.events_this_instant = u32::from(is_same_instant) * (self.events_this_instant + 1);
        if self.events_this_instant > MAX_EVENTS_PER_INSTANT {
            let detail = format!("node {} takes turns without waiting", index + 1);
            self.audit.fail("no-busy-loop", detail);
        }
        if timer < due {
            self.fire_timer(index);
        } else if let Some((_, due)) = self.agenda.pop_first() {
            match due {
                Due::Packet(packet) => self.deliver(packet),
                Due::SnapshotEnded(packet) => self.end_snapshot(&packet),
                Due::Writer(writer) => self.write_next(writer),
                Due::Reader => self.read_next(),
                Due::Backup(backup) => self.poll_backup(backup),
                Due::LeapEnds => self.undo_leap(),
            }
        }
        self.read_new_values();
        true
    }

    fn schedule(&mut self, time: Span, due: Due) {
        self.scheduled += 1;
        self.agenda.insert((time, self.scheduled), due);
    }

    fn record(&mut self, fact: u64) {
        self.digest = Random::new(self.digest ^ fact).next() ^ self.now().0;
    }

    /// The server's, without its floor of ten seconds, which would only make runs longer.
    pub fn jump_patience(&self) -> Span {
        self.timing.grant * 4
    }

    /// How far ahead of true time a sound clock may be.
    fn skew_range(&self) -> Span {
        let excess = u64::from(self.rules.protocol.exceeds_epsilon());
        self.timing.epsilon + self.timing.delta * excess
    }

    /// The cue that the trap waits for in a turn.
    fn awaited_cue(&self) -> Option<Cue> {
        self.trap.map(|fault| fault.cue)
    }

    /// Checks the properties of all nodes at this instant.
    fn check_cluster(&mut self) {
        let view = |index: usize| {
            let running = |node: &Node, now| NodeView::running(node.replica(), now);
            // With a bad clock about, only the disks' properties are owed.
            let view = (self.inspect(index, running)).filter(|_| self.audit.bad_clock.is_none());
            let view = view.unwrap_or(NodeView::stopped(node_id(index)));
            match self.audit.standings[index].loss {
                None => view.on(&self.machines[index].durable),
                Some(_) => view,
            }
        };
        let views: Vec<_> = self.nodes().map(view).collect();
        let outcome = self.audit.observer.check(&views);
        self.audit.require(outcome);
        if self.scheduled.is_multiple_of(16) && self.audit.bad_clock.is_none() {
            // A node's next step may be dated at its ceiling, or find an old reign, so keep a margin.
            let long_ago = self.slowest_clock() - self.timing.grant * 4;
            self.audit.observer.forget_before(long_ago);
        }
    }

    /// Shows the proof what a machine's storage now holds for certain.
    fn note_durable(&mut self, index: usize) {
        let (slowest, durable) = (self.slowest_clock(), &self.machines[index].durable);
        let (id, standing) = (node_id(index), self.audit.standings[index]);
        if !standing.is_displaced() {
            (self.audit).refine(|refinement| refinement.sync(id, slowest, durable));
        } else if let (Some(refinement), Some(_)) = (&mut self.audit.refinement, standing.loss) {
            refinement.roll_back(id, durable);
        }
    }

    /// No sound clock shows less.
    fn slowest_clock(&self) -> Time {
        crate::hardware::clock::EPOCH + self.now()
    }
}

fn node_id(index: usize) -> NodeId {
    NodeId(index as u8 + 1)
}
