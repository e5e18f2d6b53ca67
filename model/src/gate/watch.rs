//! What clients and an onlooker see, judged by the properties that hold at all times.

use super::disk::Family;
use super::machine::Machine;
use super::plot::{PATIENCE, SILENCE};
use super::process::Deed;
use super::property::{Goal, Property};
use crate::object::{Append, Key, List};
use leasehold_specs::batch::Requests;
use leasehold_specs::gate::Refusal;
use leasehold_specs::ids::Sequence;
use leasehold_specs::storage::Doubt;
use leasehold_specs::{BatchNumber, Object, Time};
use std::sync::Arc;

/// A directory that was put back with no sign of damage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Rollback {
    pub(super) machine: u8,
    /// The machines that have stored a mark of a lost vote, or a proof of the loss.
    pub(super) witnesses: &'static [u8],
    /// For how many ticks on end it has been up and in touch with one.
    pub(super) contact: u8,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Watch {
    pub(super) violation: Option<(Property, String)>,
    goals: u16,
    /// For each family, the committed batches and the longest list that a client was shown.
    batches: Vec<(Family, BatchNumber, Requests<Append>)>,
    pub(super) shown: [List; 3],
    pub(super) writes: u8,
    /// Present until the node has met a witness for long enough, or has voted.
    pub(super) rollback: Option<Rollback>,
    /// It voted first. This is the only case in which a write may be lost.
    is_unwitnessed: bool,
    /// For how many ticks on end a majority's time of day has been ahead.
    jump_lasted: u8,
    jump_may_be_followed: bool,
}

impl Watch {
    pub(super) fn reach(&mut self, goal: Goal) {
        self.goals |= 1 << goal as u8;
    }

    pub(super) fn has_reached(&self, goal: Goal) -> bool {
        self.goals & 1 << goal as u8 != 0
    }

    /// Nothing is promised after a violation or an undetectable loss.
    pub(super) fn is_over(&self) -> bool {
        self.violation.is_some() || self.has_reached(Goal::Loss)
    }

    pub(super) fn violate(&mut self, property: Property, how: String) {
        let is_loss = matches!(property, Property::Agreement | Property::Linearizable);
        if self.is_over() {
            return;
        }
        if is_loss && self.is_unwitnessed {
            self.reach(Goal::Loss);
        } else {
            self.violation = Some((property, how));
        }
    }

    pub(super) fn see_turn(&mut self, machine: &mut Machine, deeds: Vec<Deed>, true_time: Time) {
        for deed in deeds {
            self.see_deed(machine, deed);
        }
        let (number, Some(process)) = (machine.number, &machine.process) else {
            return;
        };
        let (gate, papers) = (&process.gate, process.gate.papers());
        if papers.doubt() == Some(Doubt::Behind) {
            self.reach(Goal::Behind);
            if !machine.may_be_behind {
                let how = format!("machine {number} is found behind, and has lost nothing");
                self.violate(Property::NoFalseAlarm, how);
            }
        }
        let is_far = process.now > true_time + papers.offset() + machine.config.timing().grant;
        if is_far && !gate.is_checking() && !self.jump_may_be_followed {
            let how = format!(
                "machine {number} uses time {} at {}",
                process.now.0, true_time.0
            );
            self.violate(Property::BriefJumpsAreHeld, how);
        }
        if gate.is_holding() {
            self.reach(Goal::Hold);
        }
        let moment = process.moment(machine.clocks);
        let mut refusals = (machine.config.peers().iter()).map(|p| gate.refusal_of(moment, p));
        if refusals.any(|refusal| matches!(refusal, Some(Refusal::Stranger(_)))) {
            self.reach(Goal::Stranger);
        }
    }

    fn see_deed(&mut self, machine: &mut Machine, deed: Deed) {
        let number = machine.number;
        match deed {
            Deed::Admitted(theirs) => {
                let own = *machine.disk.family.get_or_insert(theirs);
                if own != theirs {
                    let how = format!("machine {number} ({own:?}) takes a message from {theirs:?}");
                    self.violate(Property::ClustersStayApart, how);
                }
            }
            Deed::Halted => {
                machine.calls.clear();
                self.reach(Goal::Halt);
            }
            Deed::Started if machine.disk.papers.doubt() == Some(Doubt::Torn) => {
                self.reach(Goal::Torn);
            }
            Deed::Started if number > 3 && machine.may_be_behind => self.reach(Goal::TwinTakesOver),
            Deed::Started => {}
            Deed::Followed => self.reach(Goal::Follow),
            Deed::Voted => {
                self.is_unwitnessed |= self.rollback.take_if(|r| r.machine == number).is_some();
            }
            Deed::Committed(batch) => self.see_commit(machine, batch),
            Deed::Replied(sequence, before) => self.see_reply(machine, sequence, before),
        }
    }

    fn see_commit(&mut self, machine: &mut Machine, batch: BatchNumber) {
        let site = machine.site();
        let family = *machine.disk.family.get_or_insert(site);
        let held = (machine.process.as_ref()).and_then(|p| p.node.replica().batch(batch));
        let Some(held) = held else { return };
        match (self.batches.iter()).find(|(f, number, _)| (*f, *number) == (family, batch)) {
            None => self.batches.push((family, batch, held.requests.clone())),
            Some((.., requests)) if *requests == held.requests => {}
            Some(_) => {
                let how = format!(
                    "machine {} commits another batch {}",
                    machine.number, batch.0
                );
                self.violate(Property::Agreement, how);
            }
        }
    }

    fn see_reply(&mut self, machine: &mut Machine, sequence: Sequence, before: Option<List>) {
        let index = machine.calls.iter().position(|c| c.sequence == sequence);
        let call = machine
            .calls
            .remove(index.expect("only calls are answered"));
        let (Some(process), Some(family)) = (&machine.process, machine.disk.family) else {
            return;
        };
        let (number, tag) = (machine.number, call.tag);
        let held = process.node.replica().object().read(&Key::X);
        let after = before.map(|before| before.then(tag));
        if !held.contains(tag) || after.is_some_and(|after| !held.starts_with(after)) {
            let how = format!("machine {number} answers write {tag}, and holds {held}");
            return self.violate(Property::RepliesAreTrue, how);
        }
        let (Some(after), shown) = (after, self.shown[family as usize]) else {
            return;
        };
        if after.starts_with(call.shown) && (shown.starts_with(after) || after.starts_with(shown)) {
            self.shown[family as usize] = shown.max(after);
        } else {
            let how = format!("a write at machine {number} makes {after}, after {shown} was shown");
            self.violate(Property::Linearizable, how);
        }
    }

    pub(super) fn see_read(&mut self, machine: &Machine) {
        let answer = machine.active().and_then(|process| process.read());
        let (Some(answer), Some(family)) = (answer, machine.disk.family) else {
            return;
        };
        let shown = std::mem::replace(&mut self.shown[family as usize], answer);
        if !answer.starts_with(shown) {
            let number = machine.number;
            let how = format!("a read at machine {number} gives {answer}, after {shown} was shown");
            self.violate(Property::Linearizable, how);
        }
    }

    /// A witness may still be waiting for the node's last process to fall silent.
    pub(super) fn see_contact(&mut self, is_in_touch: bool) {
        self.rollback.take_if(|rollback| {
            rollback.contact = if is_in_touch { rollback.contact + 1 } else { 0 };
            rollback.contact > SILENCE
        });
    }

    /// So many ticks have passed since the last look.
    pub(super) fn see_clocks(&mut self, machines: &[Arc<Machine>], true_time: Time, ticks: u8) {
        let ours = || machines.iter().take(3);
        let ahead = || ours().filter(|machine| machine.clocks.time_of_day > true_time);
        let is_most = |count| 2 * count > ours().count();
        let is_starting = |m: &&Arc<Machine>| m.active().is_some_and(|p| p.gate.is_checking());
        self.jump_lasted = if is_most(ahead().count()) {
            self.jump_lasted.saturating_add(ticks)
        } else {
            0
        };
        self.jump_may_be_followed |= u64::from(self.jump_lasted) > PATIENCE.0
            || is_most(ahead().filter(is_starting).count());
    }

    /// A time in the future is already on some disk.
    pub(super) fn allow_future(&mut self) {
        self.jump_may_be_followed = true;
    }
}
