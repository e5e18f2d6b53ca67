//! Recovering from clocks that were far ahead, and have been set right.

use crate::api::config::Config;
use crate::api::error::StartError;
use crate::storage::{self, CHECKPOINT_AFTER_BYTES, Command, DiskDirectory, Storage};
use crate::time::clock::{Clocks, duration};
use leasehold_specs::managed::Managed;
use leasehold_specs::{Object, Span};
use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

/// How far above this node's last time the cluster goes on. Its peers may have run a little longer.
const MARGIN: Span = Span(3_600_000_000_000);

/// Lets a stopped node start again although it once ran at a later time of day than it is now.
///
/// From then on the protocol's time is the time of day plus an offset, which is returned. The other
/// nodes adopt it from this one. If the clock is not behind, there is no offset to store and this
/// returns `None`. This blocks on the disk.
///
/// # Errors
/// The configuration is invalid, or the directory is in use, empty, damaged or another node's.
pub fn rebase_clock<O: Object>(config: &Config) -> Result<Option<Duration>, StartError> {
    config.settings()?;
    storage::require_data(&DiskDirectory::unlocked(&config.data_dir))?;
    let directory = DiskDirectory::lock(&config.data_dir)?;
    let (identity, salt) = (config.identity(), RandomState::new().hash_one(()));
    let (mut storage, recovered) =
        Storage::reopen_managed::<O>(directory, &identity, salt, CHECKPOINT_AFTER_BYTES)?;
    let mut papers = Box::new(recovered.papers);
    if !papers.rebase(recovered.ceiling, config.clocks.wall(), MARGIN) {
        return Ok(None);
    }
    let (offset, is_urgent) = (duration(papers.offset()), true);
    storage.execute([Command::<Managed<O>>::Papers { papers, is_urgent }], drop)?;
    Ok(Some(offset))
}
