//! Fetching missed batches, or a snapshot in their place (lines 72–76 and 116–119).
//!
//! A node asks whichever peer last showed that it has more, at most once a round trip while nothing
//! comes back. It needs no timer: the messages that reveal a gap are all repeated.

use super::log::Log;
use super::{Replica, Step};
use crate::batch::Batch;
use crate::ids::{BatchNumber, NodeId};
use crate::message::Message;
use crate::object::Object;
use crate::rules::Rules;
use crate::step::Effect;
use crate::storage::{Record, Snapshot};
use crate::time::Time;
use std::sync::Arc;

/// Committed batches that this node is known to lack.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Gap {
    last: BatchNumber,
    ask_again_at: Time,
}

impl<O: Object, R: Rules> Replica<O, R> {
    /// The object as applied so far, for a peer that is far behind or for a backup.
    pub fn snapshot(&self) -> Snapshot<O> {
        Snapshot {
            applied: self.log.applied,
            sessions: self.log.sessions.clone(),
            object: self.object.clone(),
        }
    }

    /// How many committed batches this node knows that it lacks.
    pub fn missing_batches(&self) -> u64 {
        self.gap
            .map_or(0, |gap| gap.last.0.saturating_sub(self.committed().0))
    }

    /// Lines 72–76: `holder` has every batch up to `last`.
    pub(super) fn fetch_up_to(&mut self, last: BatchNumber, holder: NodeId, step: &mut Step<O>) {
        let first = self.committed().next();
        if last < first {
            return;
        }
        let gap = self.gap.get_or_insert(Gap {
            last,
            ask_again_at: Time::ZERO,
        });
        gap.last = gap.last.max(last);
        if step.now >= gap.ask_again_at {
            gap.ask_again_at = step.now + self.config.timing.round_trip();
            step.send(holder, Message::Fetch(first));
        }
    }

    pub(super) fn close_gap_if_filled(&mut self) {
        let committed = self.committed();
        self.gap.take_if(|gap| gap.last <= committed);
    }

    /// After an answer that helped, asks for the rest at once.
    fn fetch_rest(&mut self, holder: NodeId, step: &mut Step<O>) {
        if let Some(gap) = self.gap.take() {
            self.fetch_up_to(gap.last, holder, step);
        }
    }

    /// Lines 116–117.
    pub(super) fn on_fetch(&self, from: NodeId, first: BatchNumber, step: &mut Step<O>) {
        if first > self.committed() {
            return;
        }
        let (mut batches, mut weight) = (Vec::new(), 0);
        for batch in (first.0..=self.committed().0).map_while(|n| self.log.get(BatchNumber(n))) {
            weight += batch.weight();
            batches.push(batch.clone());
            if weight >= self.config.limits.batch_bytes {
                break;
            }
        }
        if batches.is_empty() {
            step.effects.push(Effect::SendSnapshot(from));
        } else {
            step.send(from, Message::Batches(first, batches.into()));
        }
    }

    /// Lines 118–119.
    pub(super) fn on_batches(
        &mut self,
        from: NodeId,
        first: BatchNumber,
        batches: &[Batch<O::Update>],
        step: &mut Step<O>,
    ) {
        let Some(held) = self.committed().next().0.checked_sub(first.0) else {
            return;
        };
        let held = usize::try_from(held).unwrap_or(usize::MAX);
        if held < batches.len() {
            for batch in &batches[held..] {
                self.learn_fetched(batch.clone(), step);
            }
            self.fetch_rest(from, step);
        }
    }

    /// Replaces the object and the log. Votes stay as they are.
    pub(super) fn on_snapshot(
        &mut self,
        from: NodeId,
        snapshot: Arc<Snapshot<O>>,
        step: &mut Step<O>,
    ) {
        if !(self.rules).snapshot_is_ahead(snapshot.applied, self.committed()) {
            return;
        }
        let snapshot = Arc::unwrap_or_clone(snapshot);
        self.object = snapshot.object;
        self.log = Log::after(snapshot.applied, snapshot.sessions);
        self.pending = None;
        let checkpoint = Record::Checkpoint(Box::new(self.checkpoint()));
        step.effects.push(Effect::Write(checkpoint, None));
        step.effects.push(Effect::EventsLost);
        if let Some(latest) = self.log.sessions.latest(self.config.id) {
            self.note_committed(latest, step.now);
            self.reply(latest, None, step);
        }
        self.fetch_rest(from, step);
    }
}
