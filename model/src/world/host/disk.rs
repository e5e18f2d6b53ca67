//! How a host's writes reach its disk.

use super::{Host, Output, Stage};
use crate::proof::tie::Occurrence;
use leasehold_specs::replica::Replica;
use leasehold_specs::{Event, Time};
use std::sync::Arc;

impl Host {
    pub(super) fn sync_if_fast(&mut self, stage: &Stage, now: Time, output: &mut Output) {
        while !stage.scenario.slow_disks.contains(self.id) && self.awaits_sync() {
            self.sync(stage, now, output);
        }
        if stage.scenario.slow_disks.is_empty() && !stage.scenario.may_restart(self.id) {
            self.flush(self.unsynced.len(), output);
        }
        if stage.scenario.checkpoints
            && !self.awaits_sync()
            && let Some(checkpoint) = self.replica().map(Replica::checkpoint)
        {
            (self.disk, self.unsynced) = (Arc::new(checkpoint), Vec::new());
            output.occurrences.push(Occurrence::synced(&self.disk));
        }
    }

    pub(super) fn sync(&mut self, stage: &Stage, now: Time, output: &mut Output) {
        let mut writes = self.unsynced.iter().enumerate();
        if let Some((index, receipt)) = writes.find_map(|(i, (_, receipt))| Some((i, (*receipt)?)))
        {
            self.flush(index + 1, output);
            self.handle(stage, now, Event::Durable(receipt), output);
        }
    }

    pub(super) fn flush(&mut self, count: usize, output: &mut Output) {
        for (record, _) in Vec::from_iter(self.unsynced.drain(..count)) {
            self.copy_disk();
            let replayed = Arc::make_mut(&mut self.disk).replay(record);
            replayed.expect("every prefix of a node's records replays");
        }
        (output.occurrences).extend((count > 0).then(|| Occurrence::synced(&self.disk)));
    }
}
