//! The counterpart of `leasehold backup` beside a running node.

use super::{Due, Replicated, Store, World, node_id};
use crate::checks::branch::Branch;
use crate::hardware::disk::Disk;
use leasehold::internals::storage::Reading;
use leasehold_specs::backup::Watch;
use leasehold_specs::invariants::Observer;

pub(super) struct Backup {
    index: usize,
    reading: Reading<Store, Disk>,
    watch: Watch<Replicated>,
    /// What had taken effect when it began.
    owed: Observer,
}

impl World {
    pub(super) fn begin_backup(&mut self, index: usize) {
        let machine = &self.machines[index];
        if machine.process.is_some()
            && let Ok(reading) = Reading::begin(&machine.disk)
        {
            let (watch, owed) = (Watch::default(), self.audit.observer.clone());
            self.poll_backup_soon(Box::new(Backup {
                index,
                reading,
                watch,
                owed,
            }));
        }
    }

    fn poll_backup_soon(&mut self, backup: Box<Backup>) {
        let time = self.now() + self.random.up_to(self.timing.delta * 2);
        self.schedule(time, Due::Backup(backup));
    }

    /// It may fail or wait for ever. If it succeeds, it has all that had taken effect.
    pub(super) fn poll_backup(&mut self, mut backup: Box<Backup>) {
        let Ok((reading, notes)) = backup.reading.read_on() else {
            return self.begin_backup(backup.index);
        };
        backup.reading = reading;
        if !(backup.watch).read(self.rules, &notes, backup.reading.stored()) {
            return self.poll_backup_soon(backup);
        }
        let snapshot = (backup.watch).finish(self.rules, backup.reading.into_stored());
        if let Some(snapshot) = snapshot.filter(|_| self.audit.bad_clock.is_none()) {
            self.audit.signs.reached.note(Branch::BackupTaken);
            let outcome = backup.owed.check_backup(node_id(backup.index), &snapshot);
            self.audit.require(outcome);
        }
    }
}
