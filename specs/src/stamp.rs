//! The time of day on which all replicas agree.
//!
//! The leader reads its clock as it makes a batch, which is after every request in the batch was sent.
//! That reading is part of the batch's contents, whereas a recommit zeroes the promise.

use crate::rules::Rules;
use crate::time::{Span, Time};
use serde::{Deserialize, Serialize};

/// When a batch was made. In the server a time is nanoseconds since 1970.
///
/// If every clock is within ε/2 of true time, a deadline from [`after`](Self::after) has not
/// [passed](Self::has_passed) until that much real time after its update was sent, whoever leads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Stamp {
    now: Time,
    passed: Time,
}

impl Stamp {
    /// The stamp of a leader whose clock reads `now` and is within `epsilon` of every other.
    pub fn new(now: Time, epsilon: Span) -> Self {
        Self::under(crate::Standard, now, &crate::Timing::new(Span(1), epsilon))
    }

    pub(crate) fn under(rules: impl Rules, now: Time, timing: &crate::Timing) -> Self {
        Self {
            now: rules.stamp_at(now, timing),
            passed: rules.passed_everywhere(now, timing),
        }
    }

    /// The leader's clock. It goes back only when an operator rebases the clocks.
    pub fn now(self) -> Time {
        self.now
    }

    /// The deadline that is `period` from now.
    pub fn after(self, period: Span) -> Time {
        self.now + period
    }

    /// Whether every clock had reached `deadline`.
    pub fn has_passed(self, deadline: Time) -> bool {
        deadline <= self.passed
    }

    /// The latest such deadline, for the check that each step is one that the proof allows.
    #[doc(hidden)]
    pub fn passed(self) -> Time {
        self.passed
    }
}
