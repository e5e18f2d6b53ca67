//! A running server: a gate, a node and a clock guard, called in the order that the driver calls them.

use super::disk::{Disk, Entry, Family, Progress};
use super::mutant::Faulty;
use super::plot::PATIENCE;
use crate::object::{Key, List, Lists};
use leasehold_specs::ceiling::Ceiling;
use leasehold_specs::clock_guard::{ClockGuard, Probe};
use leasehold_specs::gate::{Address, Gate, Greeting, Moment};
use leasehold_specs::ids::Sequence;
use leasehold_specs::replica::reads::{ReadOutcome, ReadProgress};
use leasehold_specs::storage::Record;
use leasehold_specs::{BatchNumber, Config, Effect, Event, Message, Node, NodeId, Span, Time};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Frame {
    Greeting(Greeting),
    Probe(Address, Probe),
    Message(Address, Message<Lists>, Option<Family>),
}

/// A machine's own clocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Clocks {
    pub(super) steady: Time,
    pub(super) time_of_day: Time,
}

/// What a turn is given.
#[derive(Default)]
pub(super) struct Inputs {
    pub(super) frames: Vec<(NodeId, Frame)>,
    pub(super) progress: Option<Progress>,
    pub(super) request: Option<Event<Lists>>,
    /// Whether a heartbeat period has begun.
    pub(super) is_beat: bool,
}

/// What a turn did that the properties care about.
pub(super) enum Deed {
    Admitted(Family),
    Halted,
    Started,
    Followed,
    Voted,
    Committed(BatchNumber),
    Replied(Sequence, Option<List>),
}

#[derive(Default)]
pub(super) struct Outputs {
    pub(super) frames: Vec<(NodeId, Frame)>,
    pub(super) deeds: Vec<Deed>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Process {
    pub(super) gate: Gate<Faulty>,
    pub(super) node: Node<Lists, Faulty>,
    guard: ClockGuard,
    /// The protocol's clock, and the time below which it may not be set.
    pub(super) now: Time,
    floor: Time,
}

impl Process {
    pub(super) fn new(config: Config, rules: Faulty, disk: &Disk, random: u64) -> Self {
        let node = Node::halted(config, rules, (*disk.stored).clone());
        let floor = Ceiling::floor(rules, disk.ceiling);
        Self {
            gate: Gate::new(&node, rules, disk.papers.clone(), random, PATIENCE),
            node,
            guard: ClockGuard::new(config),
            now: floor,
            floor,
        }
    }

    pub(super) fn moment(&self, clocks: Clocks) -> Moment {
        Moment {
            steady: clocks.steady,
            now: self.now,
            time_of_day: clocks.time_of_day,
        }
    }

    fn source(&self, clocks: Clocks) -> Time {
        clocks.time_of_day + self.gate.papers().offset()
    }

    /// A tick has brought the machine to `clocks`. A clock that is ahead runs at half speed.
    pub(super) fn age(&mut self, clocks: Clocks) {
        if self.now < self.source(clocks) || clocks.steady.0.is_multiple_of(2) {
            self.now = self.now + Span(1);
        }
    }

    /// What a local read would answer at once.
    pub(super) fn read(&self) -> Option<List> {
        match (self.node.replica()).read(self.now, &Key::X, &mut ReadProgress::default()) {
            ReadOutcome::Ready(list) => Some(list),
            ReadOutcome::Wait | ReadOutcome::ThroughLog => None,
        }
    }

    pub(super) fn is_due(&self) -> bool {
        self.gate.is_open() && self.node.deadline().is_some_and(|time| time <= self.now)
    }

    pub(super) fn turn(&mut self, clocks: Clocks, disk: &mut Disk, inputs: Inputs) -> Outputs {
        let (mut outputs, mut effects) = (Outputs::default(), Vec::new());
        self.steer(clocks, &mut outputs);
        let mut events = self.take_in(clocks, inputs.frames, &mut outputs);
        if let Some(progress) = inputs.progress {
            self.gate.note_durable(progress.revision);
            events.extend(progress.receipt.map(Event::Durable));
        }
        if self.gate.halt_if_told(&mut self.node) {
            self.floor = self.now;
            outputs.deeds.push(Deed::Halted);
        }
        if self.gate.is_checking() {
            self.now = self.source(clocks).max(self.floor);
        }
        self.gate.advance(self.moment(clocks));
        let start = (self.gate).start_if_stored(self.now, &mut self.node, &mut effects);
        if start.is_some() {
            outputs.deeds.push(Deed::Started);
            events.clear();
        }
        if !self.gate.is_checking() {
            disk.ceiling = self.now;
        }
        if self.gate.is_open() {
            events.extend(inputs.request);
            self.step(clocks, events, &mut effects);
        }
        self.gate.observe(&self.node);
        self.carry_out(effects, disk, &mut outputs);
        let is_urgent = self.gate.has_urgent_papers();
        if (is_urgent || inputs.is_beat)
            && let Some(papers) = self.gate.take_papers()
        {
            disk.write(Entry::Papers(papers), is_urgent);
        }
        if self.gate.take_news() || inputs.is_beat {
            self.greet(clocks, inputs.is_beat, &mut outputs);
        }
        outputs
    }

    fn take_in(
        &mut self,
        clocks: Clocks,
        frames: Vec<(NodeId, Frame)>,
        outputs: &mut Outputs,
    ) -> Vec<Event<Lists>> {
        let mut events = Vec::new();
        for (from, frame) in frames {
            match frame {
                Frame::Greeting(greeting) => {
                    self.gate.receive(self.moment(clocks), from, &greeting);
                }
                Frame::Probe(address, probe) => {
                    if self.gate.admit(from, address) {
                        self.guard.receive(self.now, from, probe);
                    }
                }
                Frame::Message(address, message, family) => {
                    if self.gate.admit(from, address) {
                        outputs.deeds.extend(family.map(Deed::Admitted));
                        events.push(Event::Message(from, message));
                    }
                }
            }
        }
        events
    }

    fn steer(&mut self, clocks: Clocks, outputs: &mut Outputs) {
        let (source, was_holding) = (self.source(clocks), self.gate.is_holding());
        if self.gate.may_follow(self.moment(clocks)) && source > self.now {
            self.now = source;
            outputs.deeds.extend(was_holding.then_some(Deed::Followed));
        }
    }

    fn step(&mut self, clocks: Clocks, events: Vec<Event<Lists>>, out: &mut Vec<Effect<Lists>>) {
        let now = self.now;
        let of_guard = self.guard.verdict(now, now - self.source(clocks));
        let verdict = self.gate.clock_verdict(of_guard);
        if verdict != self.node.replica().clock_verdict() {
            self.node.step(now, Event::Clock(verdict), out);
        }
        for event in events {
            self.node.step(now, event, out);
        }
        if self.is_due() {
            self.node.step(now, Event::Tick, out);
        }
    }

    fn carry_out(&self, effects: Vec<Effect<Lists>>, disk: &mut Disk, outputs: &mut Outputs) {
        let family = disk.family;
        let frame = |to, message| {
            let address = self.gate.address(to)?;
            Some((to, Frame::Message(address, message, family)))
        };
        for effect in effects {
            match effect {
                Effect::Send(to, message) => outputs.frames.extend(frame(to, message)),
                Effect::SendSnapshot(to) => {
                    let snapshot = Message::Snapshot(self.node.replica().snapshot().into());
                    outputs.frames.extend(frame(to, snapshot));
                }
                Effect::Write(record, receipt) => {
                    outputs.deeds.extend(match record {
                        Record::TermSeen(_) | Record::Accepted(_) => Some(Deed::Voted),
                        Record::Committed { batch, .. } => Some(Deed::Committed(batch)),
                        _ => None,
                    });
                    disk.write(Entry::Record(record, receipt), receipt.is_some());
                }
                Effect::Reply(sequence, results) => {
                    let before = results.and_then(|results| results.first().copied());
                    outputs.deeds.push(Deed::Replied(sequence, before));
                }
                _ => {}
            }
        }
    }

    fn greet(&self, clocks: Clocks, with_probes: bool, outputs: &mut Outputs) {
        for peer in self.node.replica().config().peers().iter() {
            let greeting = self.gate.greeting(self.moment(clocks), peer);
            outputs.frames.push((peer, Frame::Greeting(greeting)));
            if let Some(address) = self.gate.address(peer).filter(|_| with_probes) {
                let probe = self.guard.probe(self.now, peer);
                outputs.frames.push((peer, Frame::Probe(address, probe)));
            }
        }
    }
}
