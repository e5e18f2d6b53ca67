//! The data directory: a write-ahead log with group commit, compacted by checkpoints.
//!
//! `checkpoint-N` holds everything that the segments before `log-N` held. To compact, the log moves
//! on to a new segment, a copy of the node's state is written as that segment's checkpoint in the
//! background, and then all older files are removed. `docs/auditing/storage.md` gives the formats.
//!
//! After any failure nothing more is written or reported durable: a sync that succeeds after one
//! that failed says nothing about the data in between.

mod directory;
mod identity;
pub(crate) mod image;
mod recovery;
mod segment;
mod worker;

pub use directory::{Directory, DiskDirectory, File};
pub use identity::Identity;
pub use image::Tag;
pub use recovery::{Recovered, read};
pub(crate) use worker::Worker;

use crate::api::error::StorageError;
use directory::failed;
use leasehold_specs::storage::{Receipt, Record, Stored};
use leasehold_specs::{Object, Time};
use segment::Segment;
use serde::{Deserialize, Serialize};
use std::io;

/// The log is compacted when it is this large, or as large as the last checkpoint if that is more.
pub const CHECKPOINT_AFTER_BYTES: u64 = 16 << 20;

/// A frame is synced once it is this large, whether or not anyone is waiting.
const MAX_FRAME_BYTES: usize = 16 << 20;

/// What a frame holds a sequence of.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
enum Entry<O: Object> {
    Record(Record<O>),
    Ceiling(Time),
    /// The log goes on in the next segment, so that the loss of that file is noticed.
    Seal,
}

/// Work for storage.
pub enum Command<O: Object> {
    /// Append a record, and sync it if it has a receipt.
    Write(Record<O>, Option<Receipt>),
    /// Store the latest clock time that this run may use.
    Ceiling(Time),
    /// Replace all earlier records with this state, in the background.
    Compact(Box<Stored<O>>),
    /// A [`Compaction`] has finished, with this result.
    Compacted(Result<u64, StorageError>),
}

impl<O: Object> Command<O> {
    /// Whether it should be carried out now, rather than with the next one that should.
    pub fn is_urgent(&self) -> bool {
        match self {
            Self::Write(record, receipt) => {
                receipt.is_some() || matches!(record, Record::Checkpoint(_))
            }
            _ => true,
        }
    }
}

/// What storage has achieved.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    /// The latest receipt that is newly durable.
    pub receipt: Option<Receipt>,
    /// The durable clock ceiling.
    pub ceiling: Time,
    /// The log is due a [`Command::Compact`]. This is said once for each.
    pub wants_checkpoint: bool,
}

/// The slow part of compacting, which runs beside further writes.
pub struct Compaction<O: Object, D> {
    directory: D,
    number: u64,
    state: Recovered<O>,
}

impl<O: Object, D: Directory> Compaction<O, D> {
    /// Writes the checkpoint, removes the files that it replaces, and returns its size.
    pub fn run(self) -> Result<u64, StorageError> {
        let name = checkpoint_name(self.number);
        let size = image::write(&self.directory, &name, Tag::CHECKPOINT, &self.state)?;
        drop(self.state);
        remove_where(&self.directory, |name| is_before(name, self.number))?;
        Ok(size)
    }
}

/// An open data directory.
pub struct Storage<D: Directory> {
    directory: D,
    segment: Segment<D::File>,
    salt: u64,
    ceiling: Time,
    checkpoint_after: u64,
    checkpoint_bytes: u64,
    /// The size of the sealed segments since the last checkpoint.
    sealed_bytes: u64,
    /// From asking for a checkpoint until it is written.
    is_compacting: bool,
    failure: Option<StorageError>,
}

impl<D: Directory> Storage<D> {
    /// Opens a directory, or sets up an empty one to hold `initial`. `salt` should be random.
    pub fn open<O: Object>(
        directory: D,
        identity: &Identity,
        initial: O,
        salt: u64,
        checkpoint_after: u64,
    ) -> Result<(Self, Recovered<O>), StorageError> {
        if !is_set_up(&directory)? {
            set_up(&directory, identity, Stored::blank(initial), salt)?;
        }
        identity.check(&directory)?;
        // A process that was killed may have left names that a power cut would still undo.
        directory.sync().map_err(failed(&directory, "sync", ""))?;
        let (recovered, found) = recovery::replay(&directory, |contents| {
            let segment = Segment::resume(&directory, contents)?;
            if contents.is_torn {
                let file = directory.path(&segment::name(segment.number));
                tracing::warn!(file = %file.display(), "dropped an unfinished write from the log");
            }
            Ok(segment)
        })?;
        // The last run may have ended between writing a seal and syncing it.
        let last = &found.last_segment;
        if last.number > found.checkpoint && last.is_empty() {
            segment::sync_again(&directory, last.number - 1)?;
        }
        remove_where(&directory, |name| {
            let unfinished = name.strip_suffix(image::UNFINISHED);
            is_before(name, found.checkpoint) || unfinished.is_some_and(|n| is_before(n, u64::MAX))
        })?;
        let storage = Self {
            directory,
            segment: found.last_segment,
            salt,
            ceiling: recovered.ceiling,
            checkpoint_after,
            checkpoint_bytes: found.checkpoint_bytes,
            sealed_bytes: found.sealed_bytes,
            is_compacting: false,
            failure: None,
        };
        Ok((storage, recovered))
    }

    /// Carries out `commands` with one sync. Any compaction that they call for goes to `spawn`, which
    /// must see that it is run and its result comes back as [`Command::Compacted`].
    pub fn execute<O: Object>(
        &mut self,
        commands: impl IntoIterator<Item = Command<O>>,
        spawn: impl FnMut(Compaction<O, D>),
    ) -> Result<Progress, StorageError> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        let result = self.try_execute(commands, spawn);
        result.inspect_err(|failure| self.failure = Some(failure.clone()))
    }

    fn try_execute<O: Object>(
        &mut self,
        commands: impl IntoIterator<Item = Command<O>>,
        mut spawn: impl FnMut(Compaction<O, D>),
    ) -> Result<Progress, StorageError> {
        let mut latest_receipt = None;
        for command in commands {
            match command {
                // Later records build on this one, so it cannot be left to the background.
                Command::Write(Record::Checkpoint(stored), receipt) => {
                    self.checkpoint_bytes = self.next_segment(*stored)?.run()?;
                    latest_receipt = receipt.or(latest_receipt);
                }
                Command::Write(record, receipt) => {
                    self.append(&Entry::Record(record))?;
                    latest_receipt = receipt.or(latest_receipt);
                }
                Command::Ceiling(ceiling) => {
                    self.ceiling = ceiling;
                    self.append(&Entry::<O>::Ceiling(ceiling))?;
                }
                Command::Compact(stored) => spawn(self.next_segment(*stored)?),
                Command::Compacted(size) => {
                    self.checkpoint_bytes = size?;
                    self.is_compacting = false;
                }
            }
        }
        self.segment.sync(&self.directory)?;
        let log_bytes = self.sealed_bytes + self.segment.end;
        let wants_checkpoint =
            !self.is_compacting && log_bytes >= self.checkpoint_after.max(self.checkpoint_bytes);
        self.is_compacting |= wants_checkpoint;
        Ok(Progress {
            receipt: latest_receipt,
            ceiling: self.ceiling,
            wants_checkpoint,
        })
    }

    fn append<O: Object>(&mut self, entry: &Entry<O>) -> Result<(), StorageError> {
        if let Err(error) = postcard::to_io(entry, self.segment.frame()) {
            let file = self.directory.path(&segment::name(self.segment.number));
            return Err(StorageError::new(file, format!("cannot encode: {error}")));
        }
        if self.segment.frame().len() >= MAX_FRAME_BYTES {
            self.segment.sync(&self.directory)?;
        }
        Ok(())
    }

    /// Moves on to a new segment, whose checkpoint is to be `stored`.
    fn next_segment<O: Object>(
        &mut self,
        stored: Stored<O>,
    ) -> Result<Compaction<O, D>, StorageError> {
        let number = self.segment.number + 1;
        let next = Segment::create(&self.directory, number, self.salt.wrapping_add(number))?;
        self.append(&Entry::<O>::Seal)?;
        self.segment.sync(&self.directory)?;
        self.segment = next;
        self.sealed_bytes = 0;
        let ceiling = self.ceiling;
        Ok(Compaction {
            directory: self.directory.clone(),
            number,
            state: Recovered { ceiling, stored },
        })
    }
}

/// The identity is written last, so without it a directory holds at most an unfinished set-up.
pub(crate) fn is_set_up(directory: &impl Directory) -> Result<bool, StorageError> {
    let names = directory.list().map_err(failed(directory, "list", ""))?;
    if names.iter().any(|name| name == identity::NAME) {
        return Ok(true);
    }
    let is_unused = |name: &String| match numbered(name, "log-") {
        Some(number) => {
            number == 0 && image::read::<[u8; 16]>(directory, name, Tag::SEGMENT).is_ok()
        }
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
    salt: u64,
) -> Result<(), StorageError> {
    let ceiling = Time::ZERO;
    let state = Recovered { ceiling, stored };
    image::write(directory, &checkpoint_name(0), Tag::CHECKPOINT, &state)?;
    Segment::create(directory, 0, salt)?;
    image::write(directory, identity::NAME, Tag::IDENTITY, identity).map(drop)
}

fn checkpoint_name(number: u64) -> String {
    format!("checkpoint-{number:012}")
}

fn numbered(name: &str, prefix: &str) -> Option<u64> {
    let digits = name.strip_prefix(prefix).filter(|rest| rest.len() == 12)?;
    digits.parse().ok()
}

fn is_before(name: &str, checkpoint: u64) -> bool {
    let number = numbered(name, "log-").or_else(|| numbered(name, "checkpoint-"));
    number.is_some_and(|number| number < checkpoint)
}

fn remove_where(
    directory: &impl Directory,
    is_obsolete: impl Fn(&str) -> bool,
) -> Result<(), StorageError> {
    let names = directory.list().map_err(failed(directory, "list", ""))?;
    for name in names.iter().filter(|name| is_obsolete(name)) {
        match directory.remove(name) {
            // A snapshot's checkpoint can overtake a compaction, and both then tidy up.
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            result => result.map_err(failed(directory, "remove", name))?,
        }
    }
    Ok(())
}
