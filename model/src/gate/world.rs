//! The machines, the links between them, and time.

use super::disk::Disk;
use super::machine::Machine;
use super::mutant::Faulty;
use super::plot::Scenario;
use super::process::{Clocks, Frame, Inputs};
use super::watch::Watch;
use leasehold_specs::{Config, NodeId, Span, Time};
use std::sync::Arc;

/// Far more than any exchange needs. What is left waits for the next tick.
const MAX_ROUNDS_PER_TICK: u8 = 40;
const FIRST_TIME: Time = Time(100);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct World {
    pub(super) rules: Faulty,
    pub(super) true_time: Time,
    pub(super) machines: Vec<Arc<Machine>>,
    /// Whether what one machine sends reaches another, by their numbers.
    pub(super) links: [[bool; 7]; 7],
    pub(super) ungreeted: Option<u8>,
    /// The receiving machine, the sender's id and the frame, in the order sent.
    in_flight: Vec<(u8, NodeId, Frame)>,
    /// The copies of directories that an operator has made, by machine.
    pub(super) copies: [Option<Arc<Disk>>; 7],
    pub(super) watch: Watch,
}

impl World {
    pub(super) fn new(scenario: &Scenario) -> Self {
        let members: Vec<_> = scenario.ids.iter().take(3).copied().map(NodeId).collect();
        let clocks = Clocks {
            steady: Time::ZERO,
            time_of_day: FIRST_TIME,
        };
        let machine = |(&id, number)| {
            let config = Config::new(NodeId(id), &members, scenario.timing);
            let config = config.expect("a valid cluster");
            Arc::new(Machine::new(number, config, clocks))
        };
        let mut world = Self {
            rules: Faulty(scenario.mutant),
            true_time: FIRST_TIME,
            machines: scenario.ids.iter().zip(1..).map(machine).collect(),
            links: Default::default(),
            ungreeted: None,
            in_flight: Vec::new(),
            copies: Default::default(),
            watch: Watch::default(),
        };
        world.mend_links();
        world
    }

    pub(super) fn numbers(&self) -> impl Iterator<Item = u8> + use<> {
        1..=self.machines.len() as u8
    }

    /// The machines of the cluster under test.
    pub(super) fn ours(&self) -> impl Iterator<Item = u8> + use<> {
        self.numbers().take(3)
    }

    pub(super) fn machine(&self, number: u8) -> &Machine {
        &self.machines[usize::from(number) - 1]
    }

    pub(super) fn machine_mut(&mut self, number: u8) -> &mut Machine {
        Arc::make_mut(&mut self.machines[usize::from(number) - 1])
    }

    pub(super) fn reaches(&self, from: u8, to: u8) -> bool {
        self.links[usize::from(from)][usize::from(to)]
    }

    pub(super) fn set_link(&mut self, from: u8, to: u8, is_up: bool) {
        self.links[usize::from(from)][usize::from(to)] = is_up;
    }

    /// Joins the machines of each site, and no others.
    pub(super) fn mend_links(&mut self) {
        self.ungreeted = None;
        for from in self.numbers() {
            for to in self.numbers() {
                self.set_link(
                    from,
                    to,
                    self.machine(from).site() == self.machine(to).site(),
                );
            }
        }
    }

    /// Gives a machine one turn, and returns what it sends.
    pub(super) fn turn(&mut self, number: u8, inputs: Inputs) -> Vec<(NodeId, Frame)> {
        let machine = Arc::make_mut(&mut self.machines[usize::from(number) - 1]);
        let Some(process) = machine.process.as_mut().filter(|_| !machine.is_frozen) else {
            return Vec::new();
        };
        let outputs = process.turn(machine.clocks, &mut machine.disk, inputs);
        self.watch.see_turn(machine, outputs.deeds, self.true_time);
        outputs.frames
    }

    /// A frame goes to every machine in reach that has the id that it is for.
    pub(super) fn send(&mut self, from: u8, frames: Vec<(NodeId, Frame)>) {
        let sender = self.machine(from).config.id();
        for (id, frame) in frames {
            let mut receivers = (self.machines.iter())
                .filter(|machine| machine.config.id() == id)
                .map(|machine| machine.number)
                .filter(|&to| self.links[usize::from(from)][usize::from(to)]);
            if let Some(first) = receivers.next() {
                (self.in_flight).extend(receivers.map(|to| (to, sender, frame.clone())));
                self.in_flight.push((first, sender, frame));
            }
        }
    }

    /// Each machine finishes its sync, takes what has arrived and has a turn. Returns whether any did.
    pub(super) fn round(&mut self, is_beat: bool) -> bool {
        let mut inboxes: [Vec<_>; 7] = Default::default();
        for (to, from, frame) in self.in_flight.drain(..) {
            if self.ungreeted != Some(to) || matches!(frame, Frame::Message(..)) {
                inboxes[usize::from(to)].push((from, frame));
            }
        }
        let mut is_busy = false;
        for (number, frames) in self.numbers().zip(inboxes.into_iter().skip(1)) {
            let machine = self.machine(number);
            let syncs = is_beat || machine.disk.needs_sync;
            if !(machine.active()).is_some_and(|p| syncs || !frames.is_empty() || p.is_due()) {
                continue;
            }
            let inputs = Inputs {
                frames,
                progress: syncs
                    .then(|| self.machine_mut(number).disk.sync())
                    .flatten(),
                request: None,
                is_beat,
            };
            let frames = self.turn(number, inputs);
            self.send(number, frames);
            is_busy = true;
        }
        self.read_everywhere();
        is_busy
    }

    pub(super) fn read_everywhere(&mut self) {
        for machine in &self.machines {
            self.watch.see_read(machine);
        }
    }

    /// Time passes, and no machine has a turn.
    pub(super) fn age(&mut self) {
        self.true_time = self.true_time + Span(1);
        for number in self.numbers() {
            self.machine_mut(number).age();
        }
        self.watch.see_clocks(&self.machines, self.true_time, 1);
    }

    /// One heartbeat period, in which all that is sent arrives and is answered.
    pub(super) fn tick(&mut self) {
        self.age();
        self.round(true);
        for _ in 0..MAX_ROUNDS_PER_TICK {
            if !self.round(false) {
                break;
            }
        }
        let is_in_touch = self.watch.rollback.is_some_and(|rollback| {
            let (node, is_up) = (rollback.machine, |n| self.machine(n).active().is_some());
            let witnesses = rollback.witnesses.iter();
            is_up(node)
                && witnesses
                    .copied()
                    .any(|w| is_up(w) && self.reaches(w, node))
        });
        self.watch.see_contact(is_in_touch);
    }
}
