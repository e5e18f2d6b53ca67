//! The counterpart of the storage thread and its background compactions.

use super::{NEVER, Replicated, World};
use crate::checks::branch::Branch;
use crate::checks::standing::Loss;
use crate::hardware::disk::Disk;
use leasehold::StorageError;
use leasehold::internals::driver::{Input, Output};
use leasehold::internals::storage::{Command, Compaction, Progress, Storage};
use leasehold_specs::Span;
use leasehold_specs::storage::{Record, Stored};
use std::collections::VecDeque;

pub(super) struct Worker {
    storage: Storage<Disk>,
    /// Those that share the sync under way, and those that wait for the next.
    syncing: Vec<Command<Replicated>>,
    queued: Vec<Command<Replicated>>,
    syncs_at: Span,
    compactions: VecDeque<Compaction<Replicated, Disk>>,
    compacts_at: Span,
    /// A snapshot whose checkpoint is not yet durable, and the records since.
    installing: Vec<Record<Replicated>>,
    /// Whether it has a record of joining that is not yet durable.
    is_joining: bool,
}

pub(super) fn is_compaction(output: &Output<Replicated>) -> bool {
    let compacts = |command| matches!(command, &Command::Compact(_));
    matches!(output, Output::Store(commands) if commands.iter().any(compacts))
}

fn record(command: &Command<Replicated>) -> Option<Record<Replicated>> {
    match command {
        Command::Write(record, _) => Some(record.clone()),
        _ => None,
    }
}

impl Worker {
    pub(super) fn new(storage: Storage<Disk>) -> Self {
        Self {
            storage,
            syncing: Vec::new(),
            queued: Vec::new(),
            syncs_at: NEVER,
            compactions: VecDeque::new(),
            compacts_at: NEVER,
            installing: Vec::new(),
            is_joining: false,
        }
    }

    pub(super) fn next_timer(&self) -> Span {
        self.syncs_at.min(self.compacts_at)
    }

    pub(super) fn queue(&mut self, commands: Vec<Command<Replicated>>) {
        self.queued.extend(commands);
    }

    /// Cuts short the wait for a slow disk.
    pub(super) fn hasten(&mut self, now: Span) {
        if self.syncs_at != NEVER {
            self.syncs_at = self.syncs_at.min(now);
        }
    }

    /// Does all that is left. A failure now is one more thing for the next start to cope with.
    pub(super) fn finish(mut self, durable: &mut Stored<Replicated>) {
        self.syncing.append(&mut self.queued);
        let _ = self.execute(durable);
        self.compactions.into_iter().for_each(|job| drop(job.run()));
    }

    fn execute(&mut self, durable: &mut Stored<Replicated>) -> Result<Progress, StorageError> {
        let records: Vec<_> = self.syncing.iter().filter_map(record).collect();
        let spawn = |compaction| self.compactions.push_back(compaction);
        let progress = self.storage.execute(self.syncing.drain(..), spawn)?;
        self.installing.extend(records);
        let is_unfinished = |record: &Record<Replicated>| match record {
            Record::Checkpoint(stored) => progress.installed < Some(stored.snapshot.applied),
            _ => false,
        };
        let count = self.installing.iter().position(is_unfinished);
        for record in (self.installing).drain(..count.unwrap_or(self.installing.len())) {
            durable.replay(record).expect("records come in order");
        }
        Ok(progress)
    }
}

impl World {
    pub(super) fn store(&mut self, index: usize, commands: Vec<Command<Replicated>>) {
        let longest = Span(self.timing.delta.0 / 100) * self.setup.latency.1.into();
        let (now, machine) = (self.now(), &mut self.machines[index]);
        let Some(worker) = machine.process.as_mut().map(|process| &mut process.worker) else {
            return;
        };
        worker.queue(commands);
        if worker.syncs_at == NEVER && !worker.queued.is_empty() {
            std::mem::swap(&mut worker.syncing, &mut worker.queued);
            let takes = self.random.up_to(longest);
            (self.audit.signs.reached).note_if(takes.0 >= 1_000_000_000, Branch::SyncTakesASecond);
            worker.syncs_at = now.max(machine.disk_slow_until) + takes;
        }
    }

    pub(super) fn work_storage(&mut self, index: usize) {
        let (now, machine) = (self.now(), &mut self.machines[index]);
        let Some(process) = &mut machine.process else {
            return;
        };
        let (worker, reached) = (&mut process.worker, &mut self.audit.signs.reached);
        if worker.compacts_at <= now {
            worker.compacts_at = NEVER;
            let jobs = worker.compactions.drain(..);
            let results = jobs.map(|job| Command::Compacted(job.run())).collect();
            if machine.disk.has_crashed() {
                return self.crash(index, Branch::CrashInCompaction);
            }
            reached.note(Branch::Compaction);
            return self.store(index, results);
        }
        let installs =
            |c: &Command<Replicated>| matches!(c, Command::Write(Record::Checkpoint(_), _));
        let overtakes = !worker.compactions.is_empty() && worker.syncing.iter().any(installs);
        reached.note_if(overtakes, Branch::SnapshotOvertakesCompaction);
        let had_failed = process.gives_up_at != NEVER && !machine.disk.is_deleted();
        worker.syncs_at = NEVER;
        let joins = |c: &Command<Replicated>| matches!(c, Command::Write(Record::Joined { .. }, _));
        worker.is_joining |= worker.syncing.iter().any(joins);
        let outcome = worker.execute(&mut machine.durable);
        if outcome.is_ok() && worker.installing.is_empty() && std::mem::take(&mut worker.is_joining)
        {
            self.audit.standings[index]
                .loss
                .take_if(|loss| *loss == Loss::Noticed);
        }
        if worker.compacts_at == NEVER && !worker.compactions.is_empty() {
            let longest = self.timing.delta * [0, 2, 12][self.random.below(3)];
            worker.compacts_at = now + self.random.up_to(longest);
        }
        match outcome {
            Ok(_) if had_failed => {
                let detail = format!("node {}'s storage went on after a failed sync", index + 1);
                self.audit.fail("failed-sync-is-final", detail);
            }
            Ok(progress) => {
                self.note_durable(index);
                self.hand_over(index, Input::Stored(progress));
            }
            Err(_) if machine.disk.has_crashed() => self.crash(index, Branch::CrashInLogWrite),
            // The task is slow to notice, which gives it time to acknowledge what it must not.
            Err(_) if machine.disk.has_failed_sync() => {
                reached.note(Branch::SyncFailed);
                process.gives_up_at = process.gives_up_at.min(now + self.timing.delta * 2);
            }
            Err(_) if machine.disk.is_deleted() => process.gives_up_at = now,
            Err(error) => self.audit.fail("storage-succeeds", error),
        }
        self.store(index, Vec::new());
    }
}
