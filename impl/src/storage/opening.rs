//! Opening a data directory: tidying up after a crash, and moving on from format version 1.
//!
//! Each step is durable before the next, and leaves a directory that opens to the same state.

use super::Storage;
use super::directory::{Directory, failed};
use super::entry::Entry;
use super::identity::Identity;
use super::image::{self, Version};
use super::names::{is_before, remove_where};
use super::recovery::{Recovered, Replay};
use super::segment::{self, Segment};
use super::set_up::{is_set_up, set_up};
use super::upgrade::{self, Upgrade};
use crate::api::error::StorageError;
use leasehold_specs::gate::Papers;
use leasehold_specs::managed::Managed;
use leasehold_specs::storage::Stored;
use leasehold_specs::{BatchNumber, Object};
use std::sync::Arc;

/// This empty file stands for a bad last frame, from before it is dropped until the papers tell of it.
const BAD_FRAME: &str = "bad-frame";

impl<D: Directory> Storage<D> {
    /// Opens a directory, or sets up an empty one to hold `initial`. `salt` should be random.
    pub fn open<O: Object>(
        directory: D,
        identity: &Identity,
        initial: O,
        salt: u64,
        checkpoint_after: u64,
    ) -> Result<(Self, Recovered<O>), StorageError> {
        set_up_if_empty(&directory, identity, initial, salt)?;
        Self::recover::<O, O>(directory, identity, salt, checkpoint_after, Ok)
    }

    /// As [`open`](Self::open), for a node that runs the user's object `O`. What version 1 stored
    /// is wrapped.
    pub fn open_managed<O: Object>(
        directory: D,
        identity: &Identity,
        initial: O,
        salt: u64,
        checkpoint_after: u64,
    ) -> Result<(Self, Recovered<Managed<O>>), StorageError> {
        set_up_if_empty(&directory, identity, Managed::new(initial), salt)?;
        Self::reopen_managed(directory, identity, salt, checkpoint_after)
    }

    /// As [`open_managed`](Self::open_managed), for a directory that is known to hold data.
    pub(crate) fn reopen_managed<O: Object>(
        directory: D,
        identity: &Identity,
        salt: u64,
        checkpoint_after: u64,
    ) -> Result<(Self, Recovered<Managed<O>>), StorageError> {
        Self::recover(
            directory,
            identity,
            salt,
            checkpoint_after,
            upgrade::to_managed,
        )
    }

    fn recover<Bare: Object, O: Object>(
        directory: D,
        identity: &Identity,
        salt: u64,
        checkpoint_after: u64,
        upgrade: Upgrade<Bare, O>,
    ) -> Result<(Self, Recovered<O>), StorageError> {
        let identity_version = identity.check(&directory)?;
        // A process that was killed may have left names that a power cut would still undo.
        directory.sync().map_err(failed(&directory, "sync", ""))?;
        let Replay { mut state, found } = Replay::whole(&directory, upgrade)?;
        // The identity goes first, since it is the first file that an older release reads.
        if identity_version == Version::One {
            identity.write(&directory)?;
        }
        if found.is_torn {
            (directory.open(BAD_FRAME)).map_err(failed(&directory, "create", BAD_FRAME))?;
            directory.sync().map_err(failed(&directory, "sync", ""))?;
            let file = directory.path(&segment::name(found.last_segment.number));
            tracing::warn!(file = %file.display(), "dropped an unfinished write from the log");
        }
        let segment = Segment::resume(&directory, &found.last_segment)?;
        // The last run may have ended between writing a seal and syncing it.
        if segment.number > found.checkpoint && segment.is_empty() {
            segment::sync_again(&directory, segment.number - 1)?;
        }
        remove_where(&directory, |name| {
            let unfinished = name.strip_suffix(image::UNFINISHED);
            is_before(name, found.checkpoint) || unfinished.is_some_and(|n| is_before(n, u64::MAX))
        })?;
        let mut storage = Self {
            directory,
            segment,
            salt,
            ceiling: state.ceiling,
            papers: state.papers.clone(),
            reported_papers: state.papers.revision(),
            checkpoint_after,
            checkpoint_bytes: found.checkpoint_bytes,
            sealed_bytes: found.sealed_bytes,
            applied: BatchNumber(0),
            has_old_checkpoint: found.checkpoint_version == Version::One,
            has_asked: false,
            compactions: 0,
            install: None,
            latest_install: Arc::default(),
            failure: None,
        };
        if found.last_segment.version == Version::One {
            storage.next_segment::<O>()?;
        }
        if found.lacks.is_some() {
            storage.append(&Entry::<O>::Abandoned)?;
            storage.segment.sync(&storage.directory)?;
        }
        storage.note_any_bad_frame::<O>()?;
        state.papers.clone_from(&storage.papers);
        Ok((storage, state))
    }

    fn note_any_bad_frame<O: Object>(&mut self) -> Result<(), StorageError> {
        let directory = &self.directory.clone();
        let names = directory.list().map_err(failed(directory, "list", ""))?;
        if !names.iter().any(|name| name == BAD_FRAME) {
            return Ok(());
        }
        self.papers.note_bad_frame();
        self.append(&Entry::<O>::Papers(self.papers.clone().into()))?;
        self.segment.sync(directory)?;
        (directory.remove(BAD_FRAME)).map_err(failed(directory, "remove", BAD_FRAME))?;
        directory.sync().map_err(failed(directory, "sync", ""))
    }
}

fn set_up_if_empty<O: Object>(
    directory: &impl Directory,
    identity: &Identity,
    initial: O,
    salt: u64,
) -> Result<(), StorageError> {
    if is_set_up(directory)? {
        return Ok(());
    }
    set_up(
        directory,
        identity,
        Stored::blank(initial),
        Papers::default(),
        salt,
    )
}
