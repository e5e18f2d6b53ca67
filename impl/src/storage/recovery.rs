//! Reading a data directory back: the latest checkpoint, and the segments from it on.

use super::directory::{Directory, failed};
use super::entry::Entry;
use super::image::{self, Tag, Version, undecodable, unreadable};
use super::names::{checkpoint_name, numbered};
use super::segment::{self, Frames};
use super::upgrade::Upgrade;
use crate::api::error::StorageError;
use leasehold_specs::backup::Standing;
use leasehold_specs::batch::Batch;
use leasehold_specs::gate::Papers;
use leasehold_specs::storage::Stored;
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
    /// What the node knows of itself and its peers.
    pub papers: Papers,
}

/// A directory, read as far as its last good frame.
pub(super) struct Replay<O: Object, D: Directory> {
    pub(super) state: Recovered<O>,
    pub(super) found: Found<D>,
}

/// What there is to know of it, beyond the state itself.
pub(super) struct Found<D: Directory> {
    directory: D,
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
    /// Those that the last call of [`Replay::read_on`] came across.
    pub(super) notes: Vec<Standing>,
    applied: BatchNumber,
    /// Of the batches in the state.
    weight: u64,
}

impl<O: Object, D: Directory> Replay<O, D> {
    /// Files of version 1 come first, if there are any. They hold a `Bare` object.
    pub(super) fn whole<Bare: Object>(
        directory: &D,
        upgrade: Upgrade<Bare, O>,
    ) -> Result<Self, StorageError> {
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
        let unusable = |why| StorageError::new(directory.path(&name), why);
        let image = image::read(directory, &name, Tag::CHECKPOINT, Ok)?;
        let found = Found {
            directory: directory.clone(),
            checkpoint,
            checkpoint_bytes: image.size,
            checkpoint_version: image.version,
            sealed_bytes: 0,
            last_segment: open_segment(directory, checkpoint, &mut later_segments)?,
            later_segments,
            is_torn: false,
            lacks: None,
            notes: Vec::new(),
            applied: BatchNumber(0),
            weight: 0,
        };
        let replay = match image.version {
            Version::One => {
                let (ceiling, stored) = image.decode().map_err(unusable)?;
                let papers = Papers::legacy();
                let state = Recovered::<Bare> {
                    ceiling,
                    stored,
                    papers,
                };
                let Replay { state, found } = Replay::new(state, found).read(Version::One)?;
                let (ceiling, papers) = (state.ceiling, state.papers);
                let stored = upgrade(state.stored).map_err(unusable)?;
                Self::new(
                    Recovered {
                        ceiling,
                        stored,
                        papers,
                    },
                    found,
                )
            }
            Version::Two => Self::new(image.decode().map_err(unusable)?, found),
        };
        let mut replay = replay.read(Version::Two)?;
        let found = &mut replay.found;
        if found.checkpoint_version == Version::Two && found.last_segment.version == Version::One {
            return Err(found.fault("is of an older format than its checkpoint".into()));
        }
        found.is_torn = found
            .last_segment
            .is_torn()
            .map_err(|why| found.fault(why))?;
        // A segment is created before the one before it is sealed, and written to only after.
        if last_used > Some(found.last_segment.number) {
            return Err(found.fault("is damaged: it ends before the next one begins".into()));
        }
        Ok(replay)
    }

    /// Reads what a running node has added since.
    pub(super) fn read_on(mut self) -> Result<Self, StorageError> {
        let found = &mut self.found;
        found.notes.clear();
        (found.last_segment.look_again()).map_err(|why| found.fault(why))?;
        self.read(Version::Two)
    }

    fn new(state: Recovered<O>, found: Found<D>) -> Self {
        let weight = state.stored.batches.iter().map(Batch::weight).sum();
        let found = Found { weight, ..found };
        Self { state, found }
    }

    /// Reads on for as long as there are good frames of this version.
    fn read(mut self, version: Version) -> Result<Self, StorageError> {
        while self.found.last_segment.version == version {
            let frame = self.found.last_segment.next();
            let entries = frame.and_then(|payload| payload.map(decode_frame).transpose());
            let Some(entries) = entries.map_err(|why| self.found.fault(why))? else {
                break;
            };
            for entry in entries {
                self.take(entry)?;
            }
            self = self.apply_old_batches();
        }
        Ok(self)
    }

    fn take(&mut self, entry: Entry<O>) -> Result<(), StorageError> {
        let Self { state, found } = self;
        let number = found.last_segment.number;
        match entry {
            Entry::Record(_) | Entry::Applied(_) | Entry::DependentPapers(_)
                if found.lacks.is_some() => {}
            Entry::Record(record) => {
                let held = state.stored.batches.len();
                let replayed = state.stored.replay(record);
                replayed.map_err(|error| found.fault(format!("is damaged: {error}")))?;
                found.weight += state.stored.batches.get(held).map_or(0, Batch::weight);
            }
            Entry::Standing(_) if found.lacks.is_some() => found.notes.push(Standing::Installing),
            Entry::Standing(standing) => found.notes.push(standing),
            Entry::Applied(batch) => found.applied = batch,
            Entry::Ceiling(ceiling) => state.ceiling = ceiling,
            Entry::Papers(papers) | Entry::DependentPapers(papers) => state.papers = *papers,
            Entry::Installing => found.lacks = Some(number).filter(|&n| n > found.checkpoint),
            Entry::Installed => {
                if let Some(lost) = found.lacks {
                    let file = found.directory.path(&checkpoint_name(lost));
                    return Err(StorageError::new(file, "is missing"));
                }
            }
            Entry::Abandoned => found.lacks = None,
            Entry::Seal => {
                found.sealed_bytes += found.last_segment.end;
                found.last_segment =
                    open_segment(&found.directory, number + 1, &mut found.later_segments)?;
            }
        }
        Ok(())
    }

    /// The log may be as large as the object, so what the node had applied is applied as it is
    /// read. The latest batches stay apart, for the node to offer to peers that lag.
    fn apply_old_batches(mut self) -> Self {
        let (stored, kept) = (&mut self.state.stored, Limits::default().retained_bytes);
        if self.found.weight <= kept * 2 {
            return self;
        }
        let mut count = 0;
        for (batch, _) in
            (stored.batches.iter()).zip(stored.snapshot.applied.0..self.found.applied.0)
        {
            if self.found.weight.saturating_sub(batch.weight()) < kept {
                break;
            }
            self.found.weight -= batch.weight();
            count += 1;
        }
        let mut old = Stored::from_snapshot(self.state.stored.snapshot);
        old.batches.extend(self.state.stored.batches.drain(..count));
        self.state.stored.snapshot = old.into_snapshot();
        self
    }
}

impl<D: Directory> Found<D> {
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
