//! A point to which a store can be put back.

use super::Store;
use super::events::Mark;
use super::journal::Journal;
use super::store::Extras;

/// Savepoints nest, and must be ended in the reverse of the order in which they were made.
pub(super) struct Savepoint {
    outer: Journal,
    extras: Extras,
    last_version: u64,
    events: Mark,
}

impl Store {
    pub(super) fn save(&mut self) -> Savepoint {
        Savepoint {
            outer: std::mem::replace(&mut self.journal, Journal::open()),
            extras: self.extras.clone(),
            last_version: self.keys.last_version,
            events: self.events.mark(),
        }
    }

    pub(super) fn keep(&mut self, since: Savepoint) {
        let inner = std::mem::replace(&mut self.journal, since.outer);
        self.journal.absorb(inner);
    }

    pub(super) fn roll_back(&mut self, to: Savepoint) {
        std::mem::replace(&mut self.journal, to.outer).undo(&mut self.keys);
        self.extras = to.extras;
        self.keys.last_version = to.last_version;
        self.events.roll_back(to.events);
    }
}
