//! Copying a node's data out to one file, and starting a cluster again from that file.

use crate::api::config::Config;
use crate::api::error::{StartError, StorageError};
use crate::storage::image::{self, Tag};
use crate::storage::{self, DiskDirectory};
use leasehold_specs::backup::Backup;
use leasehold_specs::gate::Papers;
use leasehold_specs::managed::Managed;
use leasehold_specs::storage::Stored;
use leasehold_specs::{Object, Standard};
use std::hash::{BuildHasher, RandomState};
use std::path::Path;
use std::time::Duration;

/// How often to read a directory that keeps changing under the reader.
const READ_ATTEMPTS: usize = 50;

/// A running node syncs its log twice a second, so a commit is on disk after this long.
const SETTLING_TIME: Duration = Duration::from_millis(600);

/// Writes the object in `data_dir` to the new file `to`, and returns the number of its last batch.
///
/// The node may be running or stopped. If it had held a lease for a second, the backup has every
/// write acknowledged before this call. This blocks on the disk, and for up to a second if a write is
/// under way.
///
/// # Errors
/// The directory cannot be read or is damaged, or `to` exists or cannot be written.
pub fn backup<O: Object>(data_dir: &Path, to: &Path) -> Result<u64, StorageError> {
    let (target, name) = split(to)?;
    if to.exists() {
        return Err(StorageError::new(to, "already exists"));
    }
    let source = DiskDirectory::unlocked(data_dir);
    let snapshot = match Backup::begin(Standard, read_beside_node::<O>(&source)?) {
        Backup::Empty => {
            let problem = "this node has not yet joined its cluster, and has nothing to back up";
            return Err(StorageError::new(data_dir, problem));
        }
        Backup::Complete(snapshot) => snapshot,
        Backup::Unsettled(rest) => {
            std::thread::sleep(SETTLING_TIME);
            rest.finish(Standard, read_beside_node(&source)?)
        }
    };
    image::write_new(&target, name, Tag::BACKUP, &snapshot)?;
    Ok(snapshot.applied.0)
}

/// A node that appends or compacts under a reader shows it damage that is not there. Real damage is
/// the same the next time.
fn read_beside_node<O: Object>(source: &DiskDirectory) -> Result<Stored<Managed<O>>, StorageError> {
    let mut attempt = storage::read_managed(source);
    for _ in 1..READ_ATTEMPTS {
        let Err(earlier) = &attempt else { break };
        let earlier = earlier.to_string();
        attempt = storage::read_managed(source);
        if attempt.as_ref().is_err_and(|e| e.to_string() == earlier) {
            break;
        }
    }
    Ok(attempt?.stored)
}

/// Sets up the empty data directory of `config` from the backup `from`, and returns the number of its
/// last batch.
///
/// This makes a new cluster, whose name and nodes may differ from the old one's. Restore the same
/// file on every node, or on one and leave the other directories empty. To repair one node of a
/// cluster that still runs, empty its directory instead. This blocks on the disk.
///
/// # Errors
/// The configuration is invalid, the backup is damaged, or the directory is in use or holds data.
pub fn restore<O: Object>(from: &Path, config: &Config) -> Result<u64, StartError> {
    config.settings()?;
    let (source, name) = split(from)?;
    let (snapshot, digest) = storage::read_backup::<O>(&source, name)?;
    let applied = snapshot.applied.0;
    let directory = DiskDirectory::lock(&config.data_dir)?;
    if storage::is_set_up(&directory)? {
        let problem = "already holds a node's data; restore into an empty directory";
        return Err(StorageError::new(&config.data_dir, problem).into());
    }
    let (stored, salt) = (
        Stored::from_snapshot(snapshot),
        RandomState::new().hash_one(()),
    );
    storage::set_up(
        &directory,
        &config.identity(),
        stored,
        Papers::restored(digest),
        salt,
    )?;
    Ok(applied)
}

fn split(file: &Path) -> Result<(DiskDirectory, &str), StorageError> {
    let name = file.file_name().and_then(|name| name.to_str());
    match file.parent().zip(name) {
        Some((parent, name)) => Ok((DiskDirectory::unlocked(parent), name)),
        None => Err(StorageError::new(file, "is not a usable file name")),
    }
}
