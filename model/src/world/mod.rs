//! The environment around the protocol: network, clocks, disks, crashes and clients.
//!
//! It decides what may happen next ([`choices`]), makes it happen (here) and shows each new state to
//! the properties ([`checks`]). What a node does about it is decided in `leasehold-specs` alone.

mod backups;
mod checks;
mod choices;
mod dead;
mod encounters;
mod envelope;
mod goals;
mod host;
mod oracle;
mod prelude;
mod shadowing;
mod stage;
mod tables;
mod time_of_day;

pub(crate) use envelope::Envelope;
pub(crate) use host::{Comeback, Host, Input};
pub(crate) use oracle::Oracle;
pub(crate) use shadowing::Rider;
pub(crate) use stage::Stage;
pub(crate) use tables::{Id, Step, Tables};

use crate::history::{History, Moment};
use crate::proof::tie::Tie;
use crate::scenario::{Cut, MAX_NODES, Scenario, Schedule};
use foldhash::HashSet;
use leasehold_specs::invariants::{Observer, Violation};
use leasehold_specs::{NodeId, NodeSet, Time};
use smallvec::SmallVec;

/// The whole system at one instant.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct State {
    hosts: [Id<Host>; MAX_NODES],
    clocks: [u16; MAX_NODES],
    /// Messages that may arrive at any time, or never, in the order of their numbers.
    pub(crate) loose: SmallVec<[Id<Envelope>; 20]>,
    /// Messages that will arrive in this order, each after so many ticks.
    pub(crate) queue: Vec<(Id<Envelope>, u8)>,
    pub(crate) history: Id<History>,
    observer: Id<Observer>,
    /// Sets of operations, by number.
    invoked: u16,
    pub(crate) answered: u16,
    /// How many more faults there may be.
    pub(crate) budget: u8,
    cut: Cut,
    pub(crate) violation: Option<Box<Violation>>,
    shadow: Rider,
}

fn slot(node: NodeId) -> usize {
    usize::from(node.0) - 1
}

impl State {
    pub(crate) fn host(&self, node: NodeId) -> Id<Host> {
        self.hosts[slot(node)]
    }

    pub(crate) fn clock(&self, node: NodeId) -> Time {
        Time(self.clocks[slot(node)].into())
    }

    fn let_loose(&mut self, envelope: Id<Envelope>) {
        if let Err(place) = (self.loose).binary_search_by_key(&envelope.number(), |e| e.number()) {
            self.loose.insert(place, envelope);
        }
    }
}

/// One thing that happens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    At(NodeId, Input<Id<Envelope>>),
    /// A tick passes on every clock that keeps within the skew.
    AdvanceAll,
    /// A tick passes on one clock.
    Advance(NodeId),
    /// A node crashes, and restarts with its clock at this time.
    SetBack(NodeId, Time),
    /// The next message in the queue is lost.
    Lose,
    /// The next message in the queue is let loose.
    Hold,
    Cut(Cut),
}

/// A scenario's rules of motion, and the tables that its states refer to.
pub(crate) struct World {
    pub(crate) stage: Stage,
    pub(crate) tables: Tables,
    pub(crate) tie: Tie,
    /// The scenario's schedule, once the prelude is over.
    schedule: Schedule,
    /// Messages to these nodes are let loose, whatever the schedule.
    delayed: NodeSet,
    /// These nodes' disks sync nothing.
    stalled: NodeSet,
    /// The messages of an echoing prelude.
    echoes: HashSet<Id<Envelope>>,
}

impl World {
    /// The world of a scenario, and the state that its search starts from.
    pub(crate) fn new(scenario: Scenario) -> (Self, State) {
        let stage = Stage::new(scenario);
        let (tie, shadow) = shadowing::tie(&stage);
        let mut world = Self {
            stage,
            tie,
            tables: Tables::default(),
            schedule: Schedule::Timely(0),
            delayed: NodeSet::EMPTY,
            stalled: NodeSet::EMPTY,
            echoes: HashSet::default(),
        };
        let start = world.play_prelude(shadow);
        (world, start)
    }

    pub(crate) fn scenario(&self) -> &Scenario {
        &self.stage.scenario
    }

    pub(crate) fn host(&self, state: &State, node: NodeId) -> &Host {
        &self.tables.hosts[state.host(node)]
    }

    pub(crate) fn step(
        &mut self,
        state: &State,
        node: NodeId,
        input: Input<Id<Envelope>>,
    ) -> Id<Step> {
        (self.tables).step(&self.stage, (state.host(node), state.clock(node), input))
    }

    /// Whether the node's clock may stray by any amount: it doubts that clock, and never leads.
    fn is_adrift(&self, state: &State, node: NodeId) -> bool {
        let reigns = &self.stage.reigns;
        let never_leads = !reigns.is_empty() && reigns.iter().all(|&(_, leader)| leader != node);
        never_leads && self.host(state, node).doubts_clock()
    }

    /// The lowest of the clocks that keep within the skew.
    pub(crate) fn slowest_clock(&self, state: &State) -> Time {
        let bound = (self.scenario().ids()).filter(|&node| !self.is_adrift(state, node));
        bound
            .map(|node| state.clock(node))
            .min()
            .unwrap_or_default()
    }

    pub(crate) fn next(&mut self, state: &State, action: Action) -> State {
        let mut next = state.clone();
        let is_timely = self.schedule != Schedule::Free;
        match action {
            Action::At(node, input) => self.apply(&mut next, node, input),
            Action::AdvanceAll => {
                for node in self
                    .scenario()
                    .ids()
                    .filter(|&node| !self.is_adrift(state, node))
                {
                    next.clocks[slot(node)] += 1;
                }
                next.queue.iter_mut().for_each(|(_, ticks)| *ticks -= 1);
            }
            Action::Advance(node) => {
                next.clocks[slot(node)] += 1;
                next.budget -= u8::from(is_timely);
            }
            Action::SetBack(node, time) => {
                next.clocks[slot(node)] = time.0 as u16;
                let retuned = self.host(state, node).retuned;
                self.apply(&mut next, node, Input::Restart { kept: 0, retuned });
            }
            Action::Lose | Action::Hold => {
                let (envelope, _) = next.queue.remove(0);
                if action == Action::Hold {
                    next.let_loose(envelope);
                }
                next.budget -= 1;
            }
            Action::Cut(cut) => {
                next.cut = cut;
                next.budget -= u8::from(cut != Cut::None);
            }
        }
        self.check(&mut next);
        if self.scenario().reductions.compact_history {
            let everyone = self.scenario().ids().map(|node| next.clock(node));
            next.observer =
                (self.tables).forget_before(next.observer, everyone.min().unwrap_or_default());
        }
        next
    }

    fn apply(&mut self, state: &mut State, node: NodeId, input: Input<Id<Envelope>>) {
        let step = self.step(state, node, input);
        let times = (state.clock(node), self.slowest_clock(state));
        let occurrences = &self.tables[step].occurrences;
        let followed = state.shadow.follow(&mut self.tie, node, times, occurrences);
        match input {
            Input::Deliver(envelope) if state.queue.first() == Some(&(envelope, 0)) => {
                state.queue.remove(0);
            }
            Input::Deliver(envelope) if self.schedule != Schedule::Free => {
                state.loose.retain(|loose| *loose != envelope);
            }
            Input::Invoke(call) => {
                state.invoked |= 1 << call.number();
                self.record(state, node, Moment::Invoke(call));
            }
            Input::Clock(_) | Input::Restart { .. } | Input::Wipe | Input::ComeBack(_) => {
                state.budget -= 1
            }
            Input::Tick => self.check_tick(state, node, step),
            _ => {}
        }
        state.hosts[slot(node)] = self.tables[step].host;
        for &envelope in &self.tables[step].sent {
            let Envelope { from, to, .. } = self.tables.envelopes[envelope];
            match self.schedule {
                _ if state.cut.blocks(from, to) => {}
                Schedule::Timely(ticks) if !self.delayed.contains(to) => {
                    state.queue.push((envelope, ticks));
                }
                _ => state.let_loose(envelope),
            }
        }
        for index in 0..self.tables[step].answers.len() {
            let (call, output) = self.tables[step].answers[index];
            state.answered |= 1 << call.number();
            self.record(state, node, Moment::Return(call, output));
        }
        let (observer, violation) = self.tables.observe(state.observer, step);
        state.observer = observer;
        self.note(state, violation.map_or(Ok(()), |violation| Err(*violation)));
        self.note(state, followed);
        self.drop_dead_messages(state);
    }
}
