//! The data directory: a write-ahead log with group commit, compacted by checkpoints.
//!
//! `checkpoint-N` holds everything that the segments before `log-N` held. To compact, the log moves
//! on to a new segment, a copy of the node's state is written as that segment's checkpoint in the
//! background, and then all older files are removed. `docs/auditing/storage.md` gives the formats.
//!
//! A peer's snapshot is checkpointed in the same way, but the records after it build on it. They are
//! logged meanwhile, yet count only once it is durable: until then no receipt for them is reported,
//! and recovery skips them. So a crash always leaves a prefix of the records.
//!
//! After any failure nothing more is written or reported durable: a sync that succeeds after one
//! that failed says nothing about the data in between.

mod compaction;
mod directory;
mod entry;
mod identity;
pub(crate) mod image;
mod names;
mod opening;
mod reading;
mod recovery;
mod segment;
mod set_up;
pub(crate) mod stream;
mod upgrade;
mod worker;

pub use compaction::{Compacted, Compaction};
pub use directory::{Directory, DiskDirectory, File};
pub use identity::Identity;
pub(crate) use reading::require_data;
pub use reading::{Reading, read, read_managed};
pub use recovery::Recovered;
pub(crate) use set_up::{is_set_up, set_up};
pub use upgrade::read_backup;
pub(crate) use worker::Worker;

use crate::api::error::StorageError;
use entry::Entry;
use leasehold_specs::backup::Standing;
use leasehold_specs::gate::{Papers, Revision};
use leasehold_specs::storage::{Receipt, Record, Stored};
use leasehold_specs::{BatchNumber, Object, Time};
use segment::Segment;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// The log is compacted when it is this large, or as large as the last checkpoint if that is more.
pub const CHECKPOINT_AFTER_BYTES: u64 = 16 << 20;

/// A frame is synced once it is this large, whether or not anyone is waiting.
const MAX_FRAME_BYTES: usize = 16 << 20;

/// Work for storage.
pub enum Command<O: Object> {
    /// Append a record, and sync it if it has a receipt.
    Write(Record<O>, Option<Receipt>),
    /// Store the latest clock time that this run may use.
    Ceiling(Time),
    /// Store these in place of the node's earlier papers, in order with its records.
    Papers {
        /// All of them.
        papers: Box<Papers>,
        /// Whether they need a sync of their own.
        is_urgent: bool,
    },
    /// Note whether the records so far make a complete backup. One goes before each raised ceiling.
    Standing(Standing),
    /// Note that the node has applied the batches up to this one.
    Applied(BatchNumber),
    /// Replace all earlier records with this state, in the background.
    Compact(Box<Stored<O>>),
    /// A [`Compaction`] has finished, with this result.
    Compacted(Result<Compacted, StorageError>),
}

impl<O: Object> Command<O> {
    /// Whether it should be carried out now, rather than with the next one that should.
    pub fn is_urgent(&self) -> bool {
        match self {
            Self::Write(record, receipt) => {
                receipt.is_some() || matches!(record, Record::Checkpoint(_))
            }
            Self::Papers { is_urgent, .. } => *is_urgent,
            Self::Standing(_) | Self::Applied(_) => false,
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
    /// The latest papers that are durable. The receipts before them have been reported, or are now.
    pub papers: Revision,
    /// The log is due a [`Command::Compact`]. This is said once for each.
    pub wants_checkpoint: bool,
    /// The last batch of the latest snapshot given, if its checkpoint is newly durable.
    pub installed: Option<BatchNumber>,
}

/// A snapshot whose checkpoint is being written.
struct Install {
    checkpoint: u64,
    batch: BatchNumber,
    /// The latest receipt of the records since.
    withheld: Option<Receipt>,
}

/// An open data directory.
pub struct Storage<D: Directory> {
    directory: D,
    segment: Segment<D::File>,
    salt: u64,
    ceiling: Time,
    papers: Papers,
    reported_papers: Revision,
    checkpoint_after: u64,
    checkpoint_bytes: u64,
    /// The size of the sealed segments since the last checkpoint.
    sealed_bytes: u64,
    applied: BatchNumber,
    /// A checkpoint of version 1 is replaced at the first chance.
    has_old_checkpoint: bool,
    /// From asking for a [`Command::Compact`] until it comes.
    has_asked: bool,
    /// How many checkpoints are being written.
    compactions: usize,
    install: Option<Install>,
    latest_install: Arc<AtomicU64>,
    failure: Option<StorageError>,
}

impl<D: Directory> Storage<D> {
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
        let mut progress = Progress::default();
        for command in commands {
            match command {
                Command::Write(record, receipt) => {
                    match record {
                        Record::Checkpoint(stored) => spawn(self.begin_install(*stored)?),
                        record => self.append(&Entry::Record(record))?,
                    }
                    let latest = match &mut self.install {
                        Some(install) => &mut install.withheld,
                        None => &mut progress.receipt,
                    };
                    *latest = receipt.or(*latest);
                }
                Command::Ceiling(ceiling) => {
                    self.ceiling = ceiling;
                    self.append(&Entry::<O>::Ceiling(ceiling))?;
                }
                Command::Papers { papers, .. } => self.store_papers::<O>(papers)?,
                Command::Standing(standing) => self.append(&Entry::<O>::Standing(standing))?,
                Command::Applied(batch) => {
                    if std::mem::replace(&mut self.applied, batch) != batch {
                        self.append(&Entry::<O>::Applied(batch))?;
                    }
                }
                Command::Compact(stored) => {
                    self.has_asked = false;
                    spawn(self.begin_compaction(*stored)?);
                }
                Command::Compacted(outcome) => self.end_compaction::<O>(outcome?, &mut progress)?,
            }
        }
        self.segment.sync(&self.directory)?;
        let log_bytes = self.sealed_bytes + self.segment.end;
        let is_long = log_bytes >= self.checkpoint_after.max(self.checkpoint_bytes);
        let is_idle = !self.has_asked && self.compactions == 0;
        progress.wants_checkpoint = is_idle && (is_long || self.has_old_checkpoint);
        self.has_asked |= progress.wants_checkpoint;
        (progress.ceiling, progress.papers) = (self.ceiling, self.reported_papers);
        Ok(progress)
    }

    /// Papers may speak of the votes before them, so they share the fate of one that is withheld.
    fn store_papers<O: Object>(&mut self, papers: Box<Papers>) -> Result<(), StorageError> {
        self.papers.clone_from(&papers);
        if (self.install.as_ref()).is_some_and(|install| install.withheld.is_some()) {
            return self.append(&Entry::<O>::DependentPapers(papers));
        }
        self.reported_papers = papers.revision();
        self.append(&Entry::<O>::Papers(papers))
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

    fn next_segment<O: Object>(&mut self) -> Result<(), StorageError> {
        let number = self.segment.number + 1;
        let next = Segment::create(&self.directory, number, self.salt.wrapping_add(number))?;
        self.append(&Entry::<O>::Seal)?;
        self.segment.sync(&self.directory)?;
        self.segment = next;
        Ok(())
    }

    /// Moves on to a new segment, whose checkpoint is to be `stored`.
    fn begin_compaction<O: Object>(
        &mut self,
        stored: Stored<O>,
    ) -> Result<Compaction<O, D>, StorageError> {
        self.next_segment::<O>()?;
        (self.sealed_bytes, self.has_old_checkpoint) = (0, false);
        self.compactions += 1;
        let (ceiling, papers) = (self.ceiling, self.papers.clone());
        Ok(Compaction {
            directory: self.directory.clone(),
            number: self.segment.number,
            state: Recovered {
                ceiling,
                stored,
                papers,
            },
            latest_install: self.latest_install.clone(),
        })
    }

    fn begin_install<O: Object>(
        &mut self,
        stored: Stored<O>,
    ) -> Result<Compaction<O, D>, StorageError> {
        let batch = stored.snapshot.applied;
        let compaction = self.begin_compaction(stored)?;
        self.append(&Entry::<O>::Installing)?;
        self.latest_install
            .store(compaction.number, Ordering::Relaxed);
        self.install = Some(Install {
            checkpoint: compaction.number,
            batch,
            withheld: self.install.take().and_then(|earlier| earlier.withheld),
        });
        Ok(compaction)
    }

    fn end_compaction<O: Object>(
        &mut self,
        outcome: Compacted,
        progress: &mut Progress,
    ) -> Result<(), StorageError> {
        self.compactions -= 1;
        let Compacted::Written { number, bytes } = outcome else {
            return Ok(());
        };
        self.checkpoint_bytes = bytes;
        if let Some(install) = self.install.take_if(|install| install.checkpoint <= number) {
            self.append(&Entry::<O>::Installed)?;
            progress.receipt = install.withheld.or(progress.receipt);
            self.reported_papers = self.papers.revision();
            progress.installed = Some(install.batch);
        }
        Ok(())
    }
}
