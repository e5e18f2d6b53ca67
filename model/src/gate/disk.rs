//! A data directory: records and papers in one order, of which a crash keeps a prefix.

use crate::object::Lists;
use leasehold_specs::Time;
use leasehold_specs::gate::{Papers, Revision};
use leasehold_specs::storage::{Receipt, Record, Stored};
use std::sync::Arc;

/// Whose data a directory holds. The gates never see this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Family {
    Ours,
    Namesake,
    Restored,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Entry {
    Record(Record<Lists>, Option<Receipt>),
    Papers(Papers),
}

/// What a sync tells the process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Progress {
    pub(super) receipt: Option<Receipt>,
    pub(super) revision: Revision,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Disk {
    pub(super) stored: Arc<Stored<Lists>>,
    pub(super) papers: Papers,
    /// The last time that the node used. The main model checks how it gets to the disk.
    pub(super) ceiling: Time,
    pub(super) family: Option<Family>,
    unsynced: Vec<Entry>,
    pub(super) needs_sync: bool,
}

impl Disk {
    pub(super) fn blank() -> Self {
        Self::holding(Stored::blank(Lists::default()), Papers::default(), None)
    }

    pub(super) fn holding(stored: Stored<Lists>, papers: Papers, family: Option<Family>) -> Self {
        Self {
            stored: Arc::new(stored),
            papers,
            ceiling: Time::ZERO,
            family,
            unsynced: Vec::new(),
            needs_sync: false,
        }
    }

    pub(super) fn write(&mut self, entry: Entry, is_urgent: bool) {
        self.unsynced.push(entry);
        self.needs_sync |= is_urgent;
    }

    pub(super) fn sync(&mut self) -> Option<Progress> {
        (!self.unsynced.is_empty()).then(|| self.keep(usize::MAX))
    }

    /// Makes the first `count` unsynced entries durable, and loses the rest.
    pub(super) fn keep(&mut self, count: usize) -> Progress {
        let mut latest = None;
        for entry in self.unsynced.drain(..).take(count) {
            match entry {
                Entry::Record(record, receipt) => {
                    let replayed = Arc::make_mut(&mut self.stored).replay(record);
                    replayed.expect("a prefix of the records replays");
                    latest = latest.max(receipt);
                }
                Entry::Papers(papers) => self.papers = papers,
            }
        }
        self.needs_sync = false;
        Progress {
            receipt: latest,
            revision: self.papers.revision(),
        }
    }
}
