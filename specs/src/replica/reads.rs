//! Local reads (lines 9–28; Algorithm 2, lines 9–29).
//!
//! A read starts at a clock time *t′* at which the node holds a valid lease. The lease guarantees
//! that the node then knows of every batch that may have taken effect anywhere. The read waits while
//! one of those that is not yet applied has a promise no later than *t′* and conflicts with it. Then
//! it reads the one copy of the object.
//!
//! A read takes `&self` and has no effects: it sends nothing and changes nothing.

use super::Replica;
use crate::ids::BatchNumber;
use crate::object::Object;
use crate::rules::Rules;
use crate::time::Time;

/// What a waiting read remembers between attempts. A new read starts from the default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct ReadProgress(Option<Start>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Start {
    /// *t′*.
    time: Time,
    /// The last batch known then (*u*). Later ones took effect after the read began.
    horizon: BatchNumber,
}

impl ReadProgress {
    /// The time *t′* at which the read found a valid lease, if it has.
    pub fn started(&self) -> Option<Time> {
        self.0.map(|start| start.time)
    }
}

/// The result of one attempt at a read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ReadOutcome<T> {
    /// The answer.
    Ready(T),
    /// Try again, with the same progress, after a later step of the node.
    Wait,
    /// The clock is in doubt. Submit a barrier, and then call [`Replica::read_after`].
    ThroughLog,
}

/// A batch that a read's node knows of and has not applied.
#[derive(Clone, Copy)]
pub struct Unapplied<'a> {
    /// Its number.
    pub number: BatchNumber,
    /// Its final promise if it is committed, and otherwise the latest heard.
    pub promise: Time,
    /// Whether it is known to be committed, rather than pending.
    pub committed: bool,
    /// Lazy, since most batches are ruled out by their promise.
    conflict_test: &'a dyn Fn(BatchNumber) -> bool,
}

impl Unapplied<'_> {
    /// Whether it may change the read's answer.
    pub fn conflicts(&self) -> bool {
        (self.conflict_test)(self.number)
    }
}

impl<O: Object, R: Rules> Replica<O, R> {
    /// Attempts a read. `now` is a reading of this node's clock taken since the read was invoked.
    #[inline]
    pub fn read(
        &self,
        now: Time,
        read: &O::Read,
        progress: &mut ReadProgress,
    ) -> ReadOutcome<O::ReadOutput> {
        if !self.rules.reads_locally(self.trusts_clock()) {
            return ReadOutcome::ThroughLog;
        }
        let start = match progress.0 {
            Some(start) => start,
            None if self.holds_valid_lease(now) => *progress.0.insert(Start {
                time: now,
                horizon: self.last_known_batch(),
            }),
            None => return ReadOutcome::Wait,
        };
        if start.horizon > self.log.applied && self.read_is_blocked(start, read) {
            return ReadOutcome::Wait;
        }
        ReadOutcome::Ready(self.object.read(read))
    }

    /// Line 15.
    pub fn holds_valid_lease(&self, now: Time) -> bool {
        self.lease
            .is_some_and(|lease| self.rules.lease_is_valid(lease, now, &self.config.timing))
    }

    /// The last batch that this node is aware of, committed or pending.
    pub fn last_known_batch(&self) -> BatchNumber {
        match self.pending {
            Some(_) => self.committed().next(),
            None => self.committed(),
        }
    }

    /// Lines 16–25.
    fn read_is_blocked(&self, start: Start, read: &O::Read) -> bool {
        let conflict_test = |number: BatchNumber| {
            let index = (number.0 - self.log.applied.next().0) as usize;
            let footprint = match self.log.unapplied.get(index) {
                Some((_, footprint)) => footprint.as_ref(),
                None => self.pending.as_ref().and_then(|p| p.footprint.as_ref()),
            };
            footprint.is_some_and(|footprint| O::conflicts(read, footprint))
        };
        let committed = self.log.unapplied.iter().map(|(b, _)| (b.promise, true));
        let pending = self.pending.iter().map(|p| (p.promise, false));
        let known = (self.log.applied.next().0..=start.horizon.0)
            .zip(committed.chain(pending))
            .map(|(number, (promise, committed))| Unapplied {
                number: BatchNumber(number),
                promise,
                committed,
                conflict_test: &conflict_test,
            });
        self.rules.read_must_wait(start.time, known)
    }
}
