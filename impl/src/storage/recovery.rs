//! Reading a data directory back: the latest checkpoint, and the segments from it on.

use super::directory::{Directory, failed};
use super::image::{self, Tag, undecodable};
use super::segment::{self, Contents};
use super::{Entry, checkpoint_name, is_set_up, numbered};
use crate::api::error::StorageError;
use leasehold_specs::storage::Stored;
use leasehold_specs::{Object, Time};
use serde::{Deserialize, Serialize};

/// All that a node starts from. It is also what a checkpoint holds.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Recovered<O: Object> {
    /// No earlier run used a later clock time.
    pub ceiling: Time,
    /// The protocol's state.
    pub stored: Stored<O>,
}

/// What was found, beyond the state itself.
pub(super) struct Found<T> {
    pub(super) checkpoint: u64,
    pub(super) checkpoint_bytes: u64,
    pub(super) sealed_bytes: u64,
    /// What the caller made of the last segment.
    pub(super) last_segment: T,
}

/// Reads a directory without changing it, as is safe even beside a running node.
pub fn read<O: Object>(directory: &impl Directory) -> Result<Recovered<O>, StorageError> {
    if !is_set_up(directory)? {
        return Err(StorageError::new(
            directory.path(""),
            "holds no node's data",
        ));
    }
    Ok(replay(directory, |_| Ok(()))?.0)
}

pub(super) fn replay<O: Object, T>(
    directory: &impl Directory,
    with_last_segment: impl FnOnce(&Contents) -> Result<T, StorageError>,
) -> Result<(Recovered<O>, Found<T>), StorageError> {
    let names = directory.list().map_err(failed(directory, "list", ""))?;
    let numbers = |prefix| names.iter().filter_map(move |name| numbered(name, prefix));
    let checkpoint = numbers("checkpoint-").max().ok_or_else(|| {
        let name = checkpoint_name(numbers("log-").min().unwrap_or(0));
        StorageError::new(directory.path(&name), "is missing")
    })?;
    let name = checkpoint_name(checkpoint);
    let bytes = directory.read(&name);
    let bytes = bytes.map_err(failed(directory, "read", &name))?;
    let decoded = Tag::CHECKPOINT.decode(&bytes);
    let mut recovered = decoded.map_err(|why| StorageError::new(directory.path(&name), why))?;
    let checkpoint_bytes = bytes.len() as u64;
    drop(bytes);

    let (mut number, mut sealed_bytes) = (checkpoint, 0);
    loop {
        let name = segment::name(number);
        let damaged = |why| StorageError::new(directory.path(&name), why);
        let bytes = directory.read(&name);
        let bytes = bytes.map_err(failed(directory, "read", &name))?;
        let contents = Contents::parse(number, &bytes).map_err(damaged)?;
        if replay_segment(&contents, &mut recovered).map_err(damaged)? {
            sealed_bytes += bytes.len() as u64;
            number += 1;
            continue;
        }
        // A segment is created before the one before it is sealed, and written to only after.
        for later in numbers("log-").filter(|&later| later > number) {
            if image::read::<[u8; 16]>(directory, &segment::name(later), Tag::SEGMENT).is_err() {
                return Err(damaged(
                    "is damaged: it ends before the next one begins".into(),
                ));
            }
        }
        let found = Found {
            checkpoint,
            checkpoint_bytes,
            sealed_bytes,
            last_segment: with_last_segment(&contents)?,
        };
        return Ok((recovered, found));
    }
}

/// Returns whether the segment is sealed.
fn replay_segment<O: Object>(
    contents: &Contents,
    state: &mut Recovered<O>,
) -> Result<bool, String> {
    for mut payload in contents.payloads.iter().copied() {
        while !payload.is_empty() {
            let entry;
            (entry, payload) = postcard::take_from_bytes(payload).map_err(undecodable)?;
            match entry {
                Entry::Record(record) => {
                    let replayed = state.stored.replay(record);
                    replayed.map_err(|error| format!("is damaged: {error}"))?;
                }
                Entry::Ceiling(ceiling) => state.ceiling = ceiling,
                Entry::Seal => return Ok(true),
            }
        }
    }
    Ok(false)
}
