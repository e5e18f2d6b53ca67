//! What the audit is shown of a turn.

use super::{Effect, Event, Node, Replicated};
use crate::checks::audit::Audit;
use crate::checks::branch::Branch;
use crate::hardware::clock::SimClocks;
use crate::rules::RunRules;
use crate::schedule::Cue;
use leasehold::internals::clock::Clocks;
use leasehold::internals::driver::Watcher;
use leasehold_specs::Time;
use leasehold_specs::storage::Start;

pub(super) struct Watch<'a> {
    pub(super) index: usize,
    pub(super) audit: &'a mut Audit,
    pub(super) clocks: &'a SimClocks,
    pub(super) slowest: Time,
    /// Whether this run of the node has heard that its start is stored.
    pub(super) has_booted: &'a mut bool,
    pub(super) has_stepped: bool,
}

impl Watcher<Replicated, RunRules> for Watch<'_> {
    fn step(&mut self, node: &mut Node, now: Time, event: Event, effects: &mut Vec<Effect>) {
        self.has_stepped = true;
        if matches!(event, Event::Durable(_)) && !std::mem::replace(self.has_booted, true) {
            self.audit.signs.give(Cue::Booted);
        }
        let is_ahead = now > self.clocks.wall();
        (self.audit.signs.reached).note_if(is_ahead, Branch::ClockAbsorbsStep);
        self.audit
            .step(self.index, node, (now, self.slowest), event, effects);
    }

    fn halted(&mut self, _: &Node) {
        *self.has_booted = false;
        self.audit.halted(self.index);
    }

    fn started(&mut self, node: &Node, now: Time, start: Start) {
        self.audit
            .started(self.index, node, (now, self.slowest), start);
    }
}
