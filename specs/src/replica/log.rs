//! The committed batches, and applying them (lines 7 and 77–88).
//!
//! The paper keeps the object's state after every batch. Here there is one copy, and a batch is
//! applied only when its promise has passed on every clock. So whatever the copy shows may be shown
//! to anyone, and both promise waits (lines 7 and 25) become a wait for the batch to be applied.

use super::{Replica, Step};
use crate::audit;
use crate::batch::{Batch, Request, Sessions};
use crate::ids::{Ballot, BatchNumber};
use crate::object::Object;
use crate::rules::Rules;
use crate::step::{ClockVerdict, Effect};
use crate::storage::Record;
use crate::time::Time;
use std::collections::VecDeque;

/// Consecutive committed batches: the latest applied ones, then all unapplied ones.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Log<U, F> {
    retained: VecDeque<Batch<U>>,
    retained_weight: u64,
    pub(super) applied: BatchNumber,
    /// As of `applied`.
    pub(super) sessions: Sessions,
    pub(super) unapplied: VecDeque<(Batch<U>, Option<F>)>,
}

impl<U, F> Log<U, F> {
    pub(super) fn after(applied: BatchNumber, sessions: Sessions) -> Self {
        Self {
            retained: VecDeque::new(),
            retained_weight: 0,
            applied,
            sessions,
            unapplied: VecDeque::new(),
        }
    }

    pub(super) fn committed(&self) -> BatchNumber {
        BatchNumber(self.applied.0.saturating_add(self.unapplied.len() as u64))
    }

    /// The sessions as of the last committed batch.
    pub(super) fn committed_sessions(&self) -> Sessions {
        let mut sessions = self.sessions.clone();
        for (batch, _) in &self.unapplied {
            batch.requests.iter().for_each(|r| sessions.record(r.id));
        }
        sessions
    }

    pub(super) fn get(&self, number: BatchNumber) -> Option<&Batch<U>> {
        let from_end = usize::try_from(self.committed().0.checked_sub(number.0)?).ok()?;
        match from_end.checked_sub(self.unapplied.len()) {
            None => (self.unapplied.iter().nth_back(from_end)).map(|(batch, _)| batch),
            Some(from_end) => self.retained.iter().nth_back(from_end),
        }
    }

    fn retain(&mut self, batch: Batch<U>, limit: u64) {
        self.retained_weight += batch.weight();
        self.retained.push_back(batch);
        while self.retained_weight > limit
            && let Some(oldest) = self.retained.pop_front()
        {
            self.retained_weight -= oldest.weight();
        }
    }
}

/// What the requests may change, or none if they hold no update.
pub(super) fn footprint<O: Object>(requests: &[Request<O::Update>]) -> Option<O::Footprint> {
    let mut footprint = None;
    for update in requests.iter().flat_map(|request| request.updates.iter()) {
        O::touch(footprint.get_or_insert_default(), update);
    }
    footprint
}

impl<O: Object, R: Rules> Replica<O, R> {
    /// Lines 67, 93 and 100: the proposal `ballot` is committed. This adds it to the log if it is
    /// the next batch and this node holds it.
    pub(super) fn learn_accepted(&mut self, ballot: Ballot, promise: Time, step: &mut Step<O>) {
        if let Some(estimate) = &self.estimate
            && self.rules.commit_names_estimate(ballot, estimate.ballot)
            && self.rules.is_next_batch(ballot.batch, self.committed())
        {
            let requests = estimate.requests.clone();
            let footprint = match self.pending.take() {
                Some(pending) => pending.footprint,
                None => footprint::<O>(&requests),
            };
            let record = Record::Committed {
                batch: ballot.batch,
                promise,
                requests: None,
            };
            self.append(Batch { promise, requests }, footprint, record, step);
        }
    }

    /// Line 119: `batch` is the next committed batch.
    pub(super) fn learn_fetched(&mut self, batch: Batch<O::Update>, step: &mut Step<O>) {
        self.pending = None;
        let record = Record::Committed {
            batch: self.committed().next(),
            promise: batch.promise,
            requests: Some(batch.requests.clone()),
        };
        let footprint = footprint::<O>(&batch.requests);
        self.append(batch, footprint, record, step);
    }

    /// The record needs no sync of its own: a quorum holds the batch, and this node's next vote
    /// syncs all that came before it.
    fn append(
        &mut self,
        batch: Batch<O::Update>,
        footprint: Option<O::Footprint>,
        record: Record<O>,
        step: &mut Step<O>,
    ) {
        step.effects.push(Effect::Write(record, None));
        for request in batch.requests.iter() {
            self.note_committed(request.id, step.now);
        }
        self.log.unapplied.push_back((batch, footprint));
        self.close_gap_if_filled();
    }

    /// Changes [`Limits::retained_bytes`](crate::Limits::retained_bytes), from the next batch applied.
    /// Keeping more lets a peer that is taking a snapshot catch up afterwards.
    pub fn retain_up_to(&mut self, bytes: u64) {
        self.config.limits.retained_bytes = bytes;
    }

    pub(super) fn trusts_clock(&self) -> bool {
        self.clock_verdict == ClockVerdict::Trusted
    }

    fn next_batch_takes_effect_at(&self) -> Option<Time> {
        let (batch, _) = self.log.unapplied.front()?;
        Some(
            self.rules
                .takes_effect_at(batch.promise, &self.config.timing),
        )
    }

    pub(super) fn apply_deadline(&self) -> Option<Time> {
        self.next_batch_takes_effect_at()
            .filter(|_| self.trusts_clock())
    }

    /// Lines 77–88. A node that doubts its own clock goes by the leader's.
    pub(super) fn apply_due_batches(&mut self, step: &mut Step<O>) {
        let clock =
            (self.rules).clock_for_promises(self.trusts_clock(), step.now, self.leader_clock);
        while (self.next_batch_takes_effect_at()).is_some_and(|time| clock >= time)
            && let Some((batch, _)) = self.log.unapplied.pop_front()
        {
            for request in batch.requests.iter() {
                self.log.sessions.record(request.id);
                let outputs = request.updates.iter().map(|u| self.object.update(u));
                if request.id.origin == self.config.id {
                    let outputs = outputs.collect();
                    self.reply(request.id, Some(outputs), step);
                } else {
                    outputs.for_each(drop);
                }
            }
            let events = self.object.take_events();
            if !events.is_empty() {
                step.effects.push(Effect::Notify(events));
            }
            self.log.applied = self.log.applied.next();
            if self.log.applied.0.is_multiple_of(audit::PERIOD) {
                step.effects.extend(self.digest().map(Effect::Compare));
            }
            self.log.retain(batch, self.config.limits.retained_bytes);
        }
    }
}
