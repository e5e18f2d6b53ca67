//! Reading through the log, which needs no clock.
//!
//! After the read is invoked, its node submits a request with no updates. That barrier lands in the
//! log after every batch that had taken effect by then. So once it has taken effect here, the object
//! shows all of those, and it never shows a batch that has not taken effect.

use super::Replica;
use crate::object::Object;
use crate::rules::Rules;

/// What the submitter of a barrier has heard of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Barrier {
    /// It had its [`Effect::Reply`](crate::Effect::Reply), with outputs or without.
    Answered,
    /// It was given up, and may or may not take effect.
    Unanswered,
}

impl<O: Object, R: Rules> Replica<O, R> {
    /// Answers a read that was sent [through the log](super::reads::ReadOutcome::ThroughLog), if
    /// what became of its barrier allows.
    pub fn read_after(&self, barrier: Barrier, read: &O::Read) -> Option<O::ReadOutput> {
        let is_passed = self.rules.may_read_after(barrier == Barrier::Answered);
        is_passed.then(|| self.object.read(read))
    }
}
