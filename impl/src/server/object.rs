//! Makes the store an [`Object`]. It stands above `kv`, so that resolving may use what `kv` cannot.

use super::kv::{Footprint, Output, Read, Store, Update};
use super::{redis, script};
use crate::{Object, Stamp, Time};

impl Object for Store {
    type Read = Read;
    type ReadOutput = Output;
    type Update = Update;
    type UpdateOutput = Output;
    type Footprint = Footprint;

    #[inline]
    fn read(&self, read: &Read) -> Output {
        self.look_up(read)
    }

    fn update(&mut self, update: &Update) -> Output {
        self.execute(update)
    }

    fn touch(footprint: &mut Footprint, update: &Update) {
        footprint.add_update(update);
    }

    #[inline]
    fn conflicts(read: &Read, footprint: &Footprint) -> bool {
        footprint.conflicts_with(read)
    }

    fn set_time(&mut self, stamp: Option<Stamp>) {
        self.begin_batch(stamp);
        script::begin_batch();
    }

    fn next_due(&self) -> Option<Time> {
        self.next_expiry()
    }

    fn due_update(&self, stamp: Stamp) -> Option<Update> {
        self.expiry_update(stamp)
    }

    fn needs_resolving(update: &Update) -> bool {
        script::needs_resolving(update)
    }

    fn resolve(&mut self, update: &Update) -> Option<Update> {
        script::resolve(self, update, redis::dispatch)
    }

    fn take_events(&mut self) -> Vec<Vec<u8>> {
        self.end_batch()
    }

    fn digest(&self) -> Option<u64> {
        self.checksum()
    }
}
