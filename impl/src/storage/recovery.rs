//! Reading a data directory back: the latest checkpoint, and the segments from it on.

use super::directory::{Directory, failed};
use super::entry::Entry;
use super::image::{self, Tag, Version, undecodable, unreadable};
use super::names::{checkpoint_name, numbered};
use super::segment::{self, Frames};
use super::set_up::is_set_up;
use crate::api::error::StorageError;
use leasehold_specs::batch::Batch;
use leasehold_specs::storage::{Snapshot, Stored};
use leasehold_specs::{BatchNumber, Limits, Object, Time};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// All that a node starts from. It is also what a checkpoint holds.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Recovered<O: Object> {
    /// No earlier run used a later clock time.
    pub ceiling: Time,
    /// The protocol's state.
    pub stored: Stored<O>,
}

/// Reads a directory without changing it, as is safe even beside a running node.
pub fn read<O: Object>(directory: &impl Directory) -> Result<Recovered<O>, StorageError> {
    if !is_set_up(directory)? {
        let problem = "holds no node's data";
        return Err(StorageError::new(directory.path(""), problem));
    }
    Ok(Replay::whole(directory)?.state)
}

/// Reads the backup called `name`.
pub fn read_backup<O: Object>(
    directory: &impl Directory,
    name: &str,
) -> Result<Snapshot<O>, StorageError> {
    image::read(directory, name, Tag::BACKUP, |image| image.decode())
}

/// A directory, read as far as its last good frame.
pub(super) struct Replay<O: Object, D: Directory> {
    directory: D,
    pub(super) state: Recovered<O>,
    pub(super) checkpoint: u64,
    pub(super) checkpoint_bytes: u64,
    pub(super) checkpoint_version: Version,
    pub(super) sealed_bytes: u64,
    pub(super) last_segment: Frames<D::Reader>,
    /// Opened at the outset, since a running node may remove them before they are reached.
    later_segments: BTreeMap<u64, D::Reader>,
    pub(super) is_torn: bool,
    /// The checkpoint that the latest records build on, if it was not there.
    pub(super) lacks: Option<u64>,
    applied: BatchNumber,
    /// Of the batches in `state`.
    weight: u64,
}

impl<O: Object, D: Directory> Replay<O, D> {
    pub(super) fn whole(directory: &D) -> Result<Self, StorageError> {
        let names = directory.list().map_err(failed(directory, "list", ""))?;
        let numbers = |prefix| names.iter().filter_map(move |name| numbered(name, prefix));
        let checkpoint = numbers("checkpoint-").max().ok_or_else(|| {
            let name = checkpoint_name(numbers("log-").min().unwrap_or(0));
            StorageError::new(directory.path(&name), "is missing")
        })?;
        let segments = || numbers("log-").filter(|&number| number >= checkpoint);
        let last_used = (segments().filter(|&n| !segment::is_unused(directory, n))).max();
        let open = |number| Some((number, directory.read(&segment::name(number)).ok()?));
        let mut later_segments = segments().filter_map(open).collect();
        let name = checkpoint_name(checkpoint);
        let (checkpoint_version, checkpoint_bytes, state) =
            image::read(directory, &name, Tag::CHECKPOINT, |image| {
                Ok((image.version, image.size, image.decode::<Recovered<O>>()?))
            })?;
        let replay = Self {
            directory: directory.clone(),
            checkpoint,
            checkpoint_bytes,
            checkpoint_version,
            sealed_bytes: 0,
            last_segment: open_segment(directory, checkpoint, &mut later_segments)?,
            later_segments,
            is_torn: false,
            lacks: None,
            applied: BatchNumber(0),
            weight: state.stored.batches.iter().map(Batch::weight).sum(),
            state,
        };
        let mut replay = replay.read_frames()?;
        let is_torn = replay.last_segment.is_torn();
        replay.is_torn = is_torn.map_err(|why| replay.fault(why))?;
        // A segment is created before the one before it is sealed, and written to only after.
        if last_used > Some(replay.last_segment.number) {
            return Err(replay.fault("is damaged: it ends before the next one begins".into()));
        }
        Ok(replay)
    }

    fn read_frames(mut self) -> Result<Self, StorageError> {
        loop {
            let frame = self.last_segment.next();
            let entries = frame.and_then(|payload| payload.map(decode_frame).transpose());
            let Some(entries) = entries.map_err(|why| self.fault(why))? else {
                return Ok(self);
            };
            for entry in entries {
                self.take(entry)?;
            }
            self = self.apply_old_batches();
        }
    }

    fn take(&mut self, entry: Entry<O>) -> Result<(), StorageError> {
        let number = self.last_segment.number;
        match entry {
            Entry::Record(_) | Entry::Applied(_) if self.lacks.is_some() => {}
            Entry::Record(record) => {
                let held = self.state.stored.batches.len();
                let replayed = self.state.stored.replay(record);
                replayed.map_err(|error| self.fault(format!("is damaged: {error}")))?;
                self.weight += self.state.stored.batches.get(held).map_or(0, Batch::weight);
            }
            Entry::Applied(batch) => self.applied = batch,
            Entry::Ceiling(ceiling) => self.state.ceiling = ceiling,
            Entry::Installing => self.lacks = Some(number).filter(|&n| n > self.checkpoint),
            Entry::Installed => {
                if let Some(lost) = self.lacks {
                    let file = self.directory.path(&checkpoint_name(lost));
                    return Err(StorageError::new(file, "is missing"));
                }
            }
            Entry::Abandoned => self.lacks = None,
            Entry::Seal => {
                self.sealed_bytes += self.last_segment.end;
                self.last_segment =
                    open_segment(&self.directory, number + 1, &mut self.later_segments)?;
            }
        }
        Ok(())
    }

    /// The log may be as large as the object, so what the node had applied is applied as it is
    /// read. The latest batches stay apart, for the node to offer to peers that lag.
    fn apply_old_batches(mut self) -> Self {
        let (stored, kept) = (&mut self.state.stored, Limits::default().retained_bytes);
        if self.weight <= kept * 2 {
            return self;
        }
        let mut count = 0;
        for (batch, _) in (stored.batches.iter()).zip(stored.snapshot.applied.0..self.applied.0) {
            if self.weight.saturating_sub(batch.weight()) < kept {
                break;
            }
            self.weight -= batch.weight();
            count += 1;
        }
        let mut old = Stored::from_snapshot(self.state.stored.snapshot);
        old.batches.extend(self.state.stored.batches.drain(..count));
        self.state.stored.snapshot = old.into_snapshot();
        self
    }

    fn fault(&self, why: String) -> StorageError {
        let name = segment::name(self.last_segment.number);
        StorageError::new(self.directory.path(&name), why)
    }
}

fn open_segment<D: Directory>(
    directory: &D,
    number: u64,
    opened: &mut BTreeMap<u64, D::Reader>,
) -> Result<Frames<D::Reader>, StorageError> {
    let name = segment::name(number);
    let file = (opened.remove(&number)).map_or_else(|| directory.read(&name), Ok);
    let frames = (file.map_err(unreadable)).and_then(|file| Frames::open(file, number));
    frames.map_err(|why| StorageError::new(directory.path(&name), why))
}

/// The entries of a frame, up to any seal.
fn decode_frame<O: Object>(mut payload: &[u8]) -> Result<Vec<Entry<O>>, String> {
    let mut entries = Vec::new();
    while !payload.is_empty() && !matches!(entries.last(), Some(Entry::Seal)) {
        let entry;
        (entry, payload) = postcard::take_from_bytes(payload).map_err(undecodable)?;
        entries.push(entry);
    }
    Ok(entries)
}
