//! How to take back the changes made to the keys since a trial began.

use std::collections::BTreeSet;

use super::Entry;
use super::hash::{CHUNK, shard_of};
use super::keys::Keys;

pub(super) enum Undo {
    Added(Box<[u8]>),
    Replaced(Entry),
    /// With its shard's last removal before it.
    Removed(Entry, u64),
    Cleared(Box<Keys>),
}

/// By default it is closed, and records nothing.
#[derive(Default)]
pub(super) struct Journal {
    undos: Option<Vec<Undo>>,
    /// The keys of large entries that have been recorded before an edit.
    edited: BTreeSet<Box<[u8]>>,
}

/// A copy of a store is in no trial.
impl Clone for Journal {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Journal {
    pub fn open() -> Self {
        Self {
            undos: Some(Vec::new()),
            edited: BTreeSet::new(),
        }
    }

    pub fn is_open(&self) -> bool {
        self.undos.is_some()
    }

    #[inline]
    pub fn record(&mut self, undo: impl FnOnce() -> Undo) {
        if let Some(undos) = &mut self.undos {
            undos.push(undo());
        }
    }

    /// Keeping an entry makes its edit copy it, so a large one is kept only the first time.
    pub fn record_edit(&mut self, entry: &Entry) {
        if let Some(undos) = &mut self.undos
            && (entry.value().len() <= CHUNK || self.edited.insert(entry.key().into()))
        {
            undos.push(Undo::Replaced(entry.clone()));
        }
    }

    /// Takes over the record of an inner trial whose changes stay.
    pub fn absorb(&mut self, inner: Self) {
        if let Some(undos) = &mut self.undos {
            undos.extend(inner.undos.into_iter().flatten());
        }
    }

    pub fn undo(self, keys: &mut Keys) {
        for undo in self.undos.into_iter().flatten().rev() {
            match undo {
                Undo::Added(key) => drop(keys.remove(&key)),
                Undo::Replaced(entry) => drop(keys.insert(entry)),
                Undo::Removed(entry, last_removal) => {
                    keys.set_last_removal(shard_of(entry.key()), last_removal);
                    keys.insert(entry);
                }
                Undo::Cleared(before) => *keys = *before,
            }
        }
    }
}
