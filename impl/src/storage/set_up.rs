//! Making an empty directory a node's.

use super::Recovered;
use super::directory::{Directory, failed};
use super::identity::{self, Identity};
use super::image::{self, Tag};
use super::names::{checkpoint_name, numbered};
use super::segment::{self, Segment};
use crate::api::error::StorageError;
use leasehold_specs::gate::Papers;
use leasehold_specs::storage::Stored;
use leasehold_specs::{Object, Time};

/// The identity is written last, so without it a directory holds at most an unfinished set-up.
pub(crate) fn is_set_up(directory: &impl Directory) -> Result<bool, StorageError> {
    let names = directory.list().map_err(failed(directory, "list", ""))?;
    if names.iter().any(|name| name == identity::NAME) {
        return Ok(true);
    }
    let is_unused = |name: &String| match numbered(name, "log-") {
        Some(number) => number == 0 && segment::is_unused(directory, 0),
        None => numbered(name, "checkpoint-").is_none_or(|number| number == 0),
    };
    if names.iter().all(is_unused) {
        return Ok(false);
    }
    let problem = "is missing, though the directory holds a node's data";
    Err(StorageError::new(directory.path(identity::NAME), problem))
}

pub(crate) fn set_up<O: Object>(
    directory: &impl Directory,
    identity: &Identity,
    stored: Stored<O>,
    papers: Papers,
    salt: u64,
) -> Result<(), StorageError> {
    let ceiling = Time::ZERO;
    let state = Recovered {
        ceiling,
        stored,
        papers,
    };
    image::write(directory, &checkpoint_name(0), Tag::CHECKPOINT, &state)?;
    Segment::create(directory, 0, salt)?;
    identity.write(directory)
}
