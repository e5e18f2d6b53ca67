//! The object that these tests replicate. It shows every update that it has had, in order.

use bytes::Bytes;
use leasehold::{Object, Span, Stamp, Time};
use serde::{Deserialize, Serialize};
use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

/// What the next replica to apply [`Change::AddOddly`] adds. The others add zero.
pub static ODD_ONES: AtomicU64 = AtomicU64::new(0);

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ledger {
    pub entries: Vec<u64>,
    pub ballast: Bytes,
    stamp: Option<Stamp>,
    alarm: Option<Time>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Change {
    /// Adds an entry.
    Add(u64),
    /// Replaces the ballast.
    Load(Bytes),
    Panic,
    /// Adds a zero, once this long has passed.
    Alarm(Duration),
    Ring,
    /// Resolves to adding a random number.
    Draw,
    PanicInResolve,
    AddOddly,
    AddSkipped(#[serde(skip)] u64),
    Untagged(Shapeless),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Shapeless {
    Number(u64),
}

pub enum Look {
    All,
    Panic,
}

impl Object for Ledger {
    type Read = Look;
    type ReadOutput = Self;
    type Update = Change;
    /// How many entries there were before it.
    type UpdateOutput = usize;
    type Footprint = ();

    fn read(&self, look: &Look) -> Self {
        match look {
            Look::All => self.clone(),
            Look::Panic => panic!("this read is meant to panic"),
        }
    }

    fn update(&mut self, change: &Change) -> usize {
        let before = self.entries.len();
        match change {
            Change::Add(entry) | Change::AddSkipped(entry) => self.entries.push(*entry),
            Change::Load(ballast) => self.ballast = ballast.clone(),
            Change::Panic => panic!("this update is meant to panic"),
            Change::Alarm(period) => {
                let period = Span(period.as_nanos() as u64);
                self.alarm = self.stamp.map(|stamp| stamp.after(period));
            }
            Change::Ring => self.entries.extend(self.alarm.take().map(|_| 0)),
            Change::AddOddly => self.entries.push(ODD_ONES.swap(0, Ordering::Relaxed)),
            Change::Draw | Change::PanicInResolve | Change::Untagged(_) => {}
        }
        before
    }

    fn set_time(&mut self, stamp: Option<Stamp>) {
        self.stamp = stamp;
    }

    fn next_due(&self) -> Option<Time> {
        self.alarm
    }

    fn due_update(&self, _: Stamp) -> Option<Change> {
        Some(Change::Ring)
    }

    fn needs_resolving(change: &Change) -> bool {
        matches!(change, Change::Draw | Change::PanicInResolve)
    }

    fn resolve(&mut self, change: &Change) -> Option<Change> {
        assert!(matches!(change, Change::Draw), "this is meant to panic");
        let random = RandomState::new().hash_one(()) << 8;
        Some(Change::Add(random | self.entries.len() as u64))
    }

    fn digest(&self) -> Option<u64> {
        Some((self.entries.len() as u64) ^ self.entries.last().map_or(0, |last| last << 20))
    }
}

/// Bytes in which a misplaced chunk would show.
pub fn ballast(length: usize, seed: usize) -> Bytes {
    (seed..seed + length).map(|i| (i % 251) as u8).collect()
}
