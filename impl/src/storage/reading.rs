//! Reading a data directory without changing it, as is safe even beside a running node.

use super::directory::Directory;
use super::image::Version;
use super::recovery::{Recovered, Replay};
use super::set_up::is_set_up;
use super::upgrade;
use crate::api::error::StorageError;
use leasehold_specs::Object;
use leasehold_specs::backup::Standing;
use leasehold_specs::managed::Managed;
use leasehold_specs::storage::Stored;

/// What [`Storage::open`](super::Storage::open) would find.
pub fn read<O: Object>(directory: &impl Directory) -> Result<Recovered<O>, StorageError> {
    require_data(directory)?;
    Ok(Replay::whole::<O>(directory, Ok)?.state)
}

/// What [`Storage::open_managed`](super::Storage::open_managed) would find.
pub fn read_managed<O: Object>(
    directory: &impl Directory,
) -> Result<Recovered<Managed<O>>, StorageError> {
    Ok(Reading::begin(directory)?.0.state)
}

pub(crate) fn require_data(directory: &impl Directory) -> Result<(), StorageError> {
    let is_set_up = is_set_up(directory)?.then_some(());
    is_set_up.ok_or_else(|| StorageError::new(directory.path(""), "holds no node's data"))
}

/// A reading that can follow the log as it grows.
pub struct Reading<O: Object, D: Directory>(Replay<Managed<O>, D>);

impl<O: Object, D: Directory> Reading<O, D> {
    /// Reads all that is there.
    pub fn begin(directory: &D) -> Result<Self, StorageError> {
        require_data(directory)?;
        Replay::whole(directory, upgrade::to_managed).map(Self)
    }

    /// Reads what has been added, and returns the notes among it.
    pub fn read_on(self) -> Result<(Self, Vec<Standing>), StorageError> {
        let mut replay = self.0.read_on()?;
        let notes = std::mem::take(&mut replay.found.notes);
        Ok((Self(replay), notes))
    }

    /// A log of version 1 has no notes.
    pub(crate) fn is_of_version_1(&self) -> bool {
        self.0.found.last_segment.version == Version::One
    }

    /// What has been read so far.
    pub fn stored(&self) -> &Stored<Managed<O>> {
        &self.0.state.stored
    }

    /// Ends the reading.
    pub fn into_stored(self) -> Stored<Managed<O>> {
        self.0.state.stored
    }
}
