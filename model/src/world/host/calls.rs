//! How a host's clients make their updates and slow reads.

use super::{Host, Output, Stage};
use crate::history::Call;
use crate::object::Append;
use crate::proof::tie::Occurrence;
use leasehold_specs::replica::Replica;
use leasehold_specs::replica::barrier::Barrier;
use leasehold_specs::replica::reads::ReadOutcome;
use leasehold_specs::{Event, Time};
use std::sync::Arc;

impl Host {
    /// Submits an update, or the barrier that stands for a read.
    pub(super) fn submit(&mut self, stage: &Stage, now: Time, call: Call, output: &mut Output) {
        let updates: Arc<[Append]> = match call {
            Call::Update(append) => [append].into(),
            Call::Read(..) => [].into(),
        };
        let sequence = self.replica().map(Replica::next_sequence);
        self.submitted
            .push((sequence.unwrap_or_default(), Some(call)));
        self.handle(stage, now, Event::Submit { updates, bytes: 0 }, output);
    }

    pub(super) fn attempt_read(&mut self, stage: &Stage, now: Time, output: &mut Output) {
        let (Some(mut read), Some(replica)) = (self.read.take(), self.replica()) else {
            return self.give_up_barriers(output);
        };
        let clock = read.stale_clock.take().unwrap_or(now);
        let had_started = read.progress.started().is_some();
        let outcome = replica.read(clock, &read.call.key(), &mut read.progress);
        let started = read.progress.started().filter(|_| !had_started);
        (output.occurrences).extend(started.map(Occurrence::read_started));
        match outcome {
            ReadOutcome::Ready(list) => {
                output.occurrences.push(Occurrence::read_finished());
                output.answers.push((read.call, Some(list)));
            }
            ReadOutcome::Wait => self.read = Some(read),
            ReadOutcome::ThroughLog => self.submit(stage, now, read.call, output),
        }
    }

    /// A read that ends with no answer constrains nothing, so it may as well go on waiting.
    fn give_up_barriers(&mut self, output: &mut Output) {
        for index in 0..self.submitted.len() {
            if let Some(call @ Call::Read(key, _)) = self.submitted[index].1
                && let Some(list) =
                    (self.replica()).and_then(|r| r.read_after(Barrier::Unanswered, &key))
            {
                self.submitted[index].1 = None;
                output.answers.push((call, Some(list)));
            }
        }
    }
}
