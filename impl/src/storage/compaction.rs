//! Writing a checkpoint, which runs beside further writes to the log.

use super::directory::Directory;
use super::image::{self, Tag};
use super::names::{checkpoint_name, is_before, remove_where};
use super::recovery::Recovered;
use crate::api::error::StorageError;
use leasehold_specs::Object;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// A checkpoint to be written.
pub struct Compaction<O: Object, D> {
    pub(super) directory: D,
    pub(super) number: u64,
    pub(super) state: Recovered<O>,
    /// The number of the latest checkpoint of a snapshot. An earlier one is given up, since it
    /// would keep the replaced object in memory.
    pub(super) latest_install: Arc<AtomicU64>,
}

/// How a [`Compaction`] ended.
#[derive(Clone, Copy, Debug)]
pub enum Compacted {
    /// The checkpoint is durable.
    Written {
        /// The segment that follows it.
        number: u64,
        /// Its size.
        bytes: u64,
    },
    /// A snapshot has made it needless.
    GivenUp,
}

impl<O: Object, D: Directory> Compaction<O, D> {
    /// Writes the checkpoint, and removes the files that it replaces.
    pub fn run(self) -> Result<Compacted, StorageError> {
        let (directory, number) = (&self.directory, self.number);
        let is_wanted = || self.latest_install.load(Ordering::Relaxed) <= number;
        let name = checkpoint_name(number);
        let size = image::write_while(directory, &name, Tag::CHECKPOINT, &self.state, &is_wanted)?;
        drop(self.state);
        let Some(bytes) = size else {
            return Ok(Compacted::GivenUp);
        };
        remove_where(directory, |name| is_before(name, number))?;
        Ok(Compacted::Written { number, bytes })
    }
}
