//! Reading format version 1, which held the user's object bare and had no papers.

use super::directory::Directory;
use super::image::{self, Tag, Version, undecodable};
use crate::api::error::StorageError;
use leasehold_specs::Object;
use leasehold_specs::managed::Managed;
use leasehold_specs::storage::{Snapshot, Stored};

/// Turns the state that version 1 stored, of a `Bare` object, into the state to run.
pub(super) type Upgrade<Bare, O> = fn(Stored<Bare>) -> Result<Stored<O>, String>;

pub(super) fn to_managed<O: Object>(bare: Stored<O>) -> Result<Stored<Managed<O>>, String> {
    let copy = |update: &O::Update| postcard::from_bytes(&postcard::to_stdvec(update)?);
    Managed::wrap_stored(bare, copy).map_err(undecodable)
}

/// Reads the backup called `name`, of either version, and a digest of the file.
pub fn read_backup<O: Object>(
    directory: &impl Directory,
    name: &str,
) -> Result<(Snapshot<Managed<O>>, u64), StorageError> {
    image::read(directory, name, Tag::BACKUP, |mut image| {
        let digest = image.digest()?;
        let snapshot = match image.version {
            Version::One => Managed::wrap_snapshot(image.decode()?),
            Version::Two => image.decode()?,
        };
        Ok((snapshot, digest))
    })
}
