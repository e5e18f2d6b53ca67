//! The object: one key with a deadline and a version, and a counter that scripts add to.
//!
//! It follows the design of the server's store, and shares no code with it.

use super::flaw::Flaw;
use leasehold_specs::{Object, Span, Stamp, Time};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) enum Command {
    /// With a time to live, if any.
    Set(Option<Span>),
    /// Gives the key a new time to live, if it exists.
    Renew(Span),
    Delete,
    Clear,
    Increment,
    /// Reads the counter, and writes one more.
    Script,
    /// Succeeds unless the key has changed since this many writes were made.
    Exec(u8),
    /// What a script comes to.
    Put(u8),
    /// What a deadline comes to.
    Expire,
}

/// A command, and the number of the operation that it is or stands for, which is also its event.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Update {
    pub(super) command: Command,
    pub(super) tag: Option<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Key {
    deadline: Option<Time>,
    version: u8,
}

/// What a read shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Shown {
    pub(super) has_key: bool,
    /// The last operation that set the key or renewed it.
    pub(super) setter: Option<u8>,
    pub(super) counter: u8,
    pub(super) writes: u8,
    /// How the guarded update ended.
    pub(super) has_executed: Option<bool>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Cell {
    key: Option<Key>,
    /// The write that last removed the key.
    removed: u8,
    shown: Shown,
    stamp: Option<Stamp>,
    #[serde(skip)]
    events: Vec<Vec<u8>>,
    #[serde(skip)]
    flaw: Flaw,
    /// This copy counts by twos, as an object that is not deterministic might.
    #[serde(skip)]
    is_odd: bool,
}

impl Cell {
    pub(super) fn new(flaw: Flaw, is_odd: bool) -> Self {
        Self {
            flaw,
            is_odd,
            ..Self::default()
        }
    }

    /// As it comes out of a snapshot.
    pub(super) fn restored(&self) -> Self {
        let mut cell = self.clone();
        if self.flaw == Flaw::SnapshotDropsVersions {
            cell.removed = 0;
            cell.key = cell.key.map(|key| Key { version: 0, ..key });
        }
        cell
    }

    /// A time to live is refused in a batch that has no stamp.
    fn set(&mut self, life: Option<Span>, tag: Option<u8>) {
        let deadline = life.zip(self.stamp).map(|(life, stamp)| stamp.after(life));
        if life.is_some() != deadline.is_some() {
            return;
        }
        self.shown.writes += 1;
        let version = match self.flaw {
            Flaw::VersionsRestart => self.key.map_or(1, |key| key.version + 1),
            _ => self.shown.writes,
        };
        (self.key, self.shown.setter) = (Some(Key { deadline, version }), tag);
    }

    fn remove(&mut self) {
        if self.key.take().is_some() && self.flaw != Flaw::DeletionLeavesNoTrace {
            self.shown.writes += 1;
            self.removed = self.shown.writes;
        }
    }

    fn is_due(&self) -> bool {
        let due = self.next_due().zip(self.stamp);
        due.is_some_and(|(due, stamp)| stamp.has_passed(due))
    }
}

impl Object for Cell {
    /// The reader's clock, which only a flaw looks at.
    type Read = Time;
    type ReadOutput = Shown;
    type Update = Update;
    type UpdateOutput = ();
    type Footprint = bool;

    fn read(&self, clock: &Time) -> Shown {
        let is_overdue = self.next_due().is_some_and(|due| due <= *clock);
        Shown {
            has_key: self.key.is_some() && !(is_overdue && self.flaw == Flaw::HidesOverdueKeys),
            ..self.shown
        }
    }

    fn update(&mut self, &Update { command, tag }: &Update) {
        self.events.extend(tag.map(|tag| vec![tag]));
        match command {
            Command::Set(life) => self.set(life, tag),
            Command::Renew(life) if self.key.is_some() => self.set(Some(life), tag),
            Command::Clear if self.flaw == Flaw::ClearResetsVersions => {
                (self.key, self.removed, self.shown.writes) = (None, 0, 0);
            }
            Command::Delete | Command::Clear => self.remove(),
            Command::Increment => self.shown.counter += 1 + u8::from(self.is_odd),
            Command::Put(counter) => self.shown.counter = counter,
            Command::Exec(writes) => {
                let version = self.key.map_or(self.removed, |key| key.version);
                self.shown.has_executed = Some(version <= writes);
            }
            Command::Expire if self.is_due() || self.flaw == Flaw::ExpiresUnconditionally => {
                self.remove();
            }
            Command::Renew(_) | Command::Script | Command::Expire => {}
        }
    }

    /// A script changes nothing itself, so a read waits only if its resolution is in the footprint.
    fn touch(footprint: &mut bool, update: &Update) {
        *footprint |= update.command != Command::Script;
    }

    fn conflicts(_: &Time, footprint: &bool) -> bool {
        *footprint
    }

    fn set_time(&mut self, stamp: Option<Stamp>) {
        self.stamp = stamp;
    }

    fn next_due(&self) -> Option<Time> {
        self.key?.deadline
    }

    fn due_update(&self, _: Stamp) -> Option<Update> {
        let (command, tag) = (Command::Expire, None);
        Some(Update { command, tag })
    }

    fn needs_resolving(update: &Update) -> bool {
        update.command == Command::Script
    }

    fn resolve(&mut self, update: &Update) -> Option<Update> {
        let command = Command::Put(self.shown.counter + 1);
        Some(Update { command, ..*update })
    }

    fn take_events(&mut self) -> Vec<Vec<u8>> {
        match self.flaw {
            Flaw::KeepsEvents => self.events.clone(),
            _ => std::mem::take(&mut self.events),
        }
    }

    fn digest(&self) -> Option<u64> {
        Some(self.shown.counter.into())
    }
}
