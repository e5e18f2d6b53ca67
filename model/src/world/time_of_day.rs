//! A machine whose time of day may be set back in a crash, and the ceiling that it stores against that.

use crate::mutant::Mutant;
use leasehold_specs::ceiling::Ceiling;
use leasehold_specs::{Span, Time};

/// The least that lets a node go on: each ceiling is stored as the last is reached.
const MARGIN: Span = Span::ZERO;
const HEADROOM: Span = Span(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct StoredCeiling {
    ceiling: Ceiling<Mutant>,
    stored: Time,
    /// When this run started.
    pub(super) started: Time,
    /// From this time until the node restarts, its disk stores no ceiling.
    stalls_at: Option<Time>,
}

impl StoredCeiling {
    pub(super) fn boot(rules: Mutant, now: Time, stalls_at: Option<Time>) -> Self {
        let mut booted = Self {
            ceiling: Ceiling::at(rules, now),
            stored: Time::ZERO,
            started: now,
            stalls_at,
        };
        booted.admits(now);
        booted
    }

    /// Raises the ceiling if that is due, and says whether the node may be stepped.
    pub(super) fn admits(&mut self, now: Time) -> bool {
        if let Some(raised) = self.ceiling.raise(now, MARGIN, HEADROOM)
            && self.stalls_at.is_none_or(|stall| now < stall)
        {
            self.stored = raised;
            self.ceiling.note_durable(raised);
        }
        self.ceiling.clamp(now) == now
    }

    /// The time at which the node would start again, if it crashed at `now` and the time of day went
    /// back to `wall`. A node that is paused has no use for `now`, so nothing of note could go back.
    pub(super) fn restart_time(&self, rules: Mutant, now: Time, wall: Time) -> Option<Time> {
        (self.ceiling.allows(now)).then(|| wall.max(Ceiling::floor(rules, self.stored)))
    }
}
