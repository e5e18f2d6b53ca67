//! A time of day that is far ahead for a while, and the operator who rebases the clocks after it.

use super::{Store, World};
use crate::checks::branch::Branch;
use crate::schedule::Stop;
use leasehold::internals::clock::Clocks;
use leasehold_specs::{Span, Time};

/// A day, which no run could wait out.
const LEAP: Span = Span(86_400_000_000_000);
/// As `leasehold clock rebase` has it.
const REBASE_MARGIN: Span = Span(3_600_000_000_000);

impl World {
    pub(super) fn leap(&mut self, index: usize) {
        self.machines[index].clocks.set_error(LEAP.0.cast_signed());
        self.audit.has_leapt = true;
        self.audit.leap_is_young_until = self.slowest_clock() + Span(self.jump_patience().0 / 2);
    }

    /// Sets every clock right. If any node had followed its own, the one furthest ahead is rebased.
    pub fn undo_leap(&mut self) {
        if !self.audit.has_leapt || std::mem::replace(&mut self.is_leap_undone, true) {
            return;
        }
        (self.machines.iter()).for_each(|machine| machine.clocks.set_error(0));
        let far = self.slowest_clock() + Span(LEAP.0 / 2);
        let reach = |index| {
            let clock = self
                .inspect(index, |_, now| now)
                .filter(|_| self.gate(index).is_some_and(|gate| !gate.is_checking()));
            let ceiling = self.stored(index).map(|found| found.ceiling);
            (clock.max(ceiling).unwrap_or(Time::ZERO), index)
        };
        let mut ahead: Vec<_> = self
            .nodes()
            .map(reach)
            .filter(|&(time, _)| time > far)
            .collect();
        ahead.sort();
        for &(_, index) in ahead.iter().rev() {
            self.stop(index, Stop::Graceful, Span::ZERO);
            let machine = &self.machines[index];
            let (directory, wall) = ((machine.disk.clone(), Store::new()), machine.clocks.wall());
            if self.amend_papers(index, directory, |found| {
                found.ceiling > far && found.papers.rebase(found.ceiling, wall, REBASE_MARGIN)
            }) {
                self.audit.is_rebased = true;
                return self.audit.signs.reached.note(Branch::ClocksRebased);
            }
        }
    }

    /// Whether the nodes have all started under the same offset.
    pub(super) fn share_offset(&self) -> bool {
        let offset = |index| self.gate(index).map(|gate| gate.papers().offset());
        self.nodes().all(|index| offset(index) == offset(0))
    }
}
