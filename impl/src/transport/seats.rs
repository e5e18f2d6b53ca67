//! One process for each peer's id.
//!
//! The process that is connected holds its id's seat. Another that turns up is either that node
//! restarted or a twin, and only the holder can show which: it falls silent, or it goes on talking.
//!
//! This keeps two processes from displacing each other's connections. Safety does not rest on it.

use super::hello::Process;
use leasehold_specs::NodeId;
use parking_lot::Mutex;
use std::collections::BTreeMap;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

/// A holder heard this long after a newcomer's call is alive. Sooner, it may be its last words.
const PROOF_OF_LIFE: Duration = Duration::from_millis(500);
const POLL_PERIOD: Duration = Duration::from_millis(10);

/// Shared by a process's lasting connections, and free again when the last has ended.
pub(super) struct Seat {
    process: Process,
    heard_at: Mutex<Instant>,
}

impl Seat {
    pub(super) fn hear(&self) {
        *self.heard_at.lock() = Instant::now();
    }
}

/// Another process has the id.
pub(super) struct Twin;

pub(super) struct Seats {
    places: Mutex<BTreeMap<NodeId, Place>>,
    /// How long a twin stays out after the holder was last shown to be alive. It then cannot slip in
    /// while the holder dials again or restarts.
    grudge: Duration,
}

#[derive(Default)]
struct Place {
    seat: Weak<Seat>,
    twin: Option<(Process, Instant)>,
}

impl Seats {
    pub(super) fn new(grudge: Duration) -> Self {
        let places = Mutex::default();
        Self { places, grudge }
    }

    /// Seats `process` as node `id`. If another holds the seat, waits until it leaves or speaks.
    pub(super) async fn take(&self, id: NodeId, process: Process) -> Result<Arc<Seat>, Twin> {
        let called_at = Instant::now();
        loop {
            if let Some(outcome) = self.try_take(id, process, called_at) {
                return outcome;
            }
            tokio::time::sleep(POLL_PERIOD).await;
        }
    }

    fn try_take(
        &self,
        id: NodeId,
        process: Process,
        called_at: Instant,
    ) -> Option<Result<Arc<Seat>, Twin>> {
        let mut places = self.places.lock();
        let place = places.entry(id).or_default();
        let is_shut_out = |(twin, at): (_, Instant)| twin == process && at.elapsed() < self.grudge;
        match place.seat.upgrade() {
            Some(seat) if seat.process == process => Some(Ok(seat)),
            Some(seat) if *seat.heard_at.lock() < called_at + PROOF_OF_LIFE => None,
            Some(_) => {
                place.twin = Some((process, Instant::now()));
                Some(Err(Twin))
            }
            None if place.twin.is_some_and(is_shut_out) => Some(Err(Twin)),
            None => {
                let heard_at = Mutex::new(Instant::now());
                let seat = Arc::new(Seat { process, heard_at });
                place.seat = Arc::downgrade(&seat);
                Some(Ok(seat))
            }
        }
    }
}
