//! Clients' writes, and the properties that hold at a given point of a plot.

use super::machine::Call;
use super::plot::{DEADLINE, SILENCE};
use super::process::Inputs;
use super::property::{Goal, Property};
use super::step::Step;
use super::world::World;
use crate::object::{Append, Key};
use leasehold_specs::Event;
use leasehold_specs::gate::Refusal;
use leasehold_specs::replica::Role;

impl World {
    pub(super) fn write(&mut self, number: u8) {
        self.watch.writes += 1;
        let (machine, tag) = (self.machine(number), self.watch.writes);
        assert!(tag <= 9, "a list holds tags of one digit");
        let (Some(process), family) = (machine.active(), machine.disk.family) else {
            return;
        };
        let call = Call {
            sequence: process.node.replica().next_sequence(),
            tag,
            shown: family.map_or_else(Default::default, |f| self.watch.shown[f as usize]),
        };
        self.machine_mut(number).calls.push(call);
        let updates = [Append { key: Key::X, tag }].into();
        let inputs = Inputs {
            request: Some(Event::Submit { updates, bytes: 0 }),
            ..Inputs::default()
        };
        let frames = self.turn(number, inputs);
        self.send(number, frames);
    }

    /// A lease may outlast the fault that dooms it, so one instant of service does not count.
    pub(super) fn expect_service(&mut self, numbers: &[u8], with_writes: bool) {
        let (mut owes_writes, mut served_for) = (with_writes, 0);
        let deadline = DEADLINE * self.machine(1).config.timing().grant.0;
        for _ in 0..deadline {
            self.tick();
            let serves = |&number: &u8| {
                let machine = self.machine(number);
                machine.calls.is_empty() && machine.active().is_some_and(|p| p.read().is_some())
            };
            served_for = if numbers.iter().all(serves) {
                served_for + 1
            } else {
                0
            };
            if served_for >= SILENCE && std::mem::take(&mut owes_writes) {
                numbers.iter().for_each(|&n| self.write(n));
            } else if served_for > SILENCE || self.watch.is_over() {
                return;
            }
        }
        let portraits: Vec<_> = numbers.iter().map(|&n| self.portrait(n)).collect();
        let how = format!("after {deadline} ticks, {}", portraits.join("; "));
        self.watch.violate(Property::Recovers, how);
    }

    pub(super) fn elect(&mut self, number: u8) {
        let leads = |world: &Self, number| {
            let process = world.machine(number).active();
            process.is_some_and(|p| matches!(p.node.replica().role(), Role::Leading(_)))
        };
        if let Some(leader) = self.ours().find(|&n| n != number && leads(self, n)) {
            self.take(Step::Crash(leader));
            (0..4 * self.machine(number).config.timing().grant.0).for_each(|_| self.tick());
            self.take(Step::Start(leader));
            self.expect_service(&[1, 2, 3], false);
        }
        if !leads(self, number) {
            let how = format!("no election is won: {}", self.portrait(number));
            self.watch.violate(Property::Recovers, how);
        }
    }

    pub(super) fn expect_one_identity(&mut self) {
        let processes = self.ours().filter_map(|n| self.machine(n).active());
        let ids = processes.filter_map(|process| process.gate.papers().allegiance().cluster);
        let ids: Vec<_> = ids.collect();
        if let Some(other) = ids.iter().find(|&&id| id != ids[0]) {
            let how = format!("one node is of cluster {}, and another of {other}", ids[0]);
            self.watch.violate(Property::OneIdentity, how);
        } else if ids.len() == self.ours().count() {
            self.watch.reach(Goal::Identity);
        }
    }

    pub(super) fn expect_blocked(&mut self, number: u8) {
        let process = self.machine(number).active();
        if !process.is_some_and(|process| process.node.replica().cannot_join()) {
            let how = self.portrait(number);
            self.watch.violate(Property::TwoBehindWait, how);
        }
    }

    pub(super) fn expect_twin_refused(&mut self, number: u8) {
        let machine = self.machine(number);
        let is_refused = machine.active().is_some_and(|process| {
            let mut refusals = (machine.config.peers().iter()).map(|p| process.gate.refusal_by(p));
            process.gate.is_checking() && refusals.all(|why| why == Some(Refusal::Twin))
        });
        if !is_refused {
            let how = self.portrait(number);
            self.watch.violate(Property::TwinIsRefused, how);
        }
    }

    fn portrait(&self, number: u8) -> String {
        let machine = self.machine(number);
        let Some(process) = machine.active() else {
            return format!("machine {number} is down");
        };
        let (replica, gate) = (process.node.replica(), &process.gate);
        match gate.wait(process.moment(machine.clocks)) {
            Some(wait) => format!("machine {number} waits for {wait:?}"),
            None => format!(
                "machine {number} is {:?} with a {:?} clock at {}",
                replica.role(),
                replica.clock_verdict(),
                process.now.0
            ),
        }
    }
}
