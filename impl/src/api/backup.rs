//! Copying a node's data out to one file, and starting a cluster again from that file.

use crate::api::config::Config;
use crate::api::error::{StartError, StorageError};
use crate::driver::backup_patience;
use crate::storage::image::{self, Tag};
use crate::storage::{self, Directory, DiskDirectory, Reading};
use crate::time::clock::duration;
use leasehold_specs::backup::{Standing, Watch, of_stopped_node};
use leasehold_specs::gate::Papers;
use leasehold_specs::managed::Managed;
use leasehold_specs::storage::{Snapshot, Stored};
use leasehold_specs::{Object, Standard};
use std::hash::{BuildHasher, RandomState};
use std::path::Path;
use std::time::{Duration, Instant};

/// How often to read a directory that keeps changing under the reader.
const READ_ATTEMPTS: usize = 50;

/// How often to look for what a running node has added to its log.
const POLL_PERIOD: Duration = Duration::from_millis(20);

const NOT_JOINED: &str = "this node has not yet joined its cluster, and has nothing to back up";

/// What a backup holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BackupReport {
    /// The number of its last batch.
    pub batch: u64,
    /// Whether it is known to hold every write acknowledged before it began, as it is if the node
    /// was running. That of a stopped node holds only what the node had.
    pub is_complete: bool,
}

/// As [`backup_with_report`], but returns only the number of the last batch.
///
/// # Errors
/// The same.
pub fn backup<O: Object>(data_dir: &Path, to: &Path) -> Result<u64, StorageError> {
    backup_with_report::<O>(data_dir, to).map(|report| report.batch)
}

/// Writes the object in `data_dir` to the new file `to`.
///
/// If the node is running, the backup has every write acknowledged before this call. This blocks on
/// the disk, and until the node's log shows that it has them all: about a second, with usual timing.
///
/// # Errors
/// The directory cannot be read or is damaged, `to` exists or cannot be written, or a running node
/// does not show in time that it has every write.
pub fn backup_with_report<O: Object>(
    data_dir: &Path,
    to: &Path,
) -> Result<BackupReport, StorageError> {
    let (target, name) = split(to)?;
    if to.exists() {
        return Err(StorageError::new(to, "already exists"));
    }
    let source = DiskDirectory::unlocked(data_dir);
    let is_running = source.is_in_use()?;
    let snapshot = until_consistent(|| match is_running {
        true => watch::<O>(&source),
        false => {
            let stored = storage::read_managed(&source)?.stored;
            Ok(of_stopped_node(Standard, stored).ok_or_else(|| NOT_JOINED.to_owned()))
        }
    })?;
    let snapshot = snapshot.map_err(|why| StorageError::new(source.path(""), why))?;
    image::write_new(&target, name, Tag::BACKUP, &snapshot)?;
    Ok(BackupReport {
        batch: snapshot.applied.0,
        is_complete: is_running,
    })
}

/// A node that compacts or installs a snapshot under a reader shows it damage that is not there.
/// Real damage is the same the next time.
fn until_consistent<T>(read: impl Fn() -> Result<T, StorageError>) -> Result<T, StorageError> {
    let mut attempt = read();
    for _ in 1..READ_ATTEMPTS {
        let Err(earlier) = &attempt else { break };
        let earlier = earlier.to_string();
        attempt = read();
        if attempt.as_ref().is_err_and(|e| e.to_string() == earlier) {
            break;
        }
    }
    attempt
}

/// The backup of a running node, or why it gives none.
fn watch<O: Object>(
    source: &DiskDirectory,
) -> Result<Result<Snapshot<Managed<O>>, String>, StorageError> {
    let mut reading = Reading::<O, _>::begin(source)?;
    if reading.is_of_version_1() {
        let why = "the running node's log is of format version 1, which cannot show that a backup is \
                   complete; stop the node first, or use the release that it runs";
        return Ok(Err(why.to_owned()));
    }
    let patience = duration(backup_patience(
        reading.stored().boot.map(|boot| boot.timing),
    ));
    let (began, mut watch, mut said) = (Instant::now(), Watch::default(), Vec::new());
    loop {
        std::thread::sleep(POLL_PERIOD);
        let notes;
        let is_late = began.elapsed() >= patience;
        (reading, notes) = reading.read_on()?;
        if watch.read(Standard, &notes, reading.stored()) || is_late {
            break;
        }
        said.extend(notes);
    }
    let reason = match said.last() {
        Some(Standing::Installing) => "it is installing a snapshot",
        _ if !reading.stored().voter => "it has not yet joined its cluster",
        Some(Standing::NoLease) => "it holds no lease, so it is behind or has no quorum",
        Some(Standing::ClockInDoubt) => "its clock is in doubt",
        _ => "its log stands still, so its disk hangs, or it is paused or has yet to start",
    };
    Ok(watch.finish(Standard, reading.into_stored()).ok_or_else(|| {
        format!(
            "the running node did not show within {patience:?} that it has every acknowledged \
             write: {reason}. Try again, or back up another node, or stop this one to copy what it has"
        )
    }))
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
