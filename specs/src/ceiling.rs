//! Keeping a node's time from going back across a restart.
//!
//! The protocol is never stepped past a time that is durable in storage, and the next run starts its
//! clock no earlier than that time. So what a restarted node waits out covers all that it did before,
//! even if the time of day has been set back. A disk that stalls pauses the protocol.

use crate::rules::Rules;
use crate::time::{Span, Time};

/// The latest time that this run may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ceiling<R> {
    rules: R,
    durable: Time,
    requested: Time,
}

impl<R: Rules> Ceiling<R> {
    /// The earliest time at which a run may start, given the last ceiling in its storage.
    pub fn floor(rules: R, stored: Time) -> Time {
        rules.earliest_start(stored)
    }

    /// Until the first ceiling is durable, the node may use no time after `boot`. That ceiling must
    /// be stored ahead of the node's own first record.
    pub fn at(rules: R, boot: Time) -> Self {
        Self {
            rules,
            durable: boot,
            requested: boot,
        }
    }

    /// Whether the node may be stepped at `now`.
    pub fn allows(&self, now: Time) -> bool {
        self.rules.may_use_time(now, self.durable)
    }

    /// The time to give a step that cannot wait for the disk.
    pub fn clamp(&self, now: Time) -> Time {
        if self.allows(now) { now } else { self.durable }
    }

    /// Storage has made `ceiling` durable.
    pub fn note_durable(&mut self, ceiling: Time) {
        self.durable = self.durable.max(ceiling);
    }

    /// The ceiling to store next, `headroom` ahead, if at most `margin` is left and none is on its
    /// way. The headroom must be above the margin.
    pub fn raise(&mut self, now: Time, margin: Span, headroom: Span) -> Option<Time> {
        (self.durable == self.requested && now + margin >= self.requested).then(|| {
            self.requested = now + headroom;
            self.requested
        })
    }
}
