//! Handing the object's events to those who subscribe. One who would miss an event is cut off.

use parking_lot::Mutex;
use std::sync::Arc;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};

/// The most that may wait for one subscriber.
const MAX_BACKLOG_BYTES: usize = 64 << 20;
/// What holding an event costs beyond its bytes.
const EVENT_OVERHEAD_BYTES: usize = 64;

/// Why a [`Subscription`] has ended. Subscribe again, and then read what may have changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Missed {
    /// More than 64 MiB of events were waiting for it.
    #[error("the subscriber fell too far behind")]
    Backlog,
    /// The node caught up from a snapshot, which holds no events.
    #[error("the node caught up from a snapshot, which holds no events")]
    Snapshot,
    /// The node has stopped.
    #[error("the node has stopped")]
    Stopped,
}

type Delivery = Result<(Arc<[Vec<u8>]>, OwnedSemaphorePermit), Missed>;

/// An object's events, in the one order that all nodes give them, with no gap and no repeat.
#[derive(Debug)]
pub struct Subscription {
    deliveries: mpsc::UnboundedReceiver<Delivery>,
    end: Option<Missed>,
}

impl Subscription {
    /// The events of the next batch that has any. Dropping the future loses none.
    ///
    /// # Errors
    /// The subscription has ended, and every event before the gap has been returned.
    pub async fn next(&mut self) -> Result<Arc<[Vec<u8>]>, Missed> {
        if let Some(end) = self.end {
            return Err(end);
        }
        let delivery = self.deliveries.recv().await.unwrap_or(Err(Missed::Stopped));
        let (events, _room) = delivery.inspect_err(|&end| self.end = Some(end))?;
        Ok(events)
    }

    /// How many results of [`next`](Self::next) are waiting: batches of events, and then the end if
    /// that has come.
    pub fn backlog(&self) -> usize {
        self.deliveries.len()
    }
}

struct Subscriber {
    deliveries: mpsc::UnboundedSender<Delivery>,
    room: Arc<Semaphore>,
}

/// One node's subscribers, or `None` once it has stopped.
pub struct Subscribers(Mutex<Option<Vec<Subscriber>>>);

impl Default for Subscribers {
    fn default() -> Self {
        Self(Mutex::new(Some(Vec::new())))
    }
}

impl Subscribers {
    /// A subscription to all that is applied from now on, unless the node has stopped.
    pub fn add(&self) -> Option<Subscription> {
        let (sender, deliveries) = mpsc::unbounded_channel();
        let mut all = self.0.lock();
        let all = all.as_mut()?;
        all.retain(|subscriber| !subscriber.deliveries.is_closed());
        all.push(Subscriber {
            deliveries: sender,
            room: Arc::new(Semaphore::new(MAX_BACKLOG_BYTES)),
        });
        Some(Subscription {
            deliveries,
            end: None,
        })
    }

    pub(super) fn notify(&self, events: Vec<Vec<u8>>) {
        let cost = events.iter().map(|e| e.len() + EVENT_OVERHEAD_BYTES);
        let cost = cost.sum::<usize>().min(MAX_BACKLOG_BYTES) as u32;
        let events: Arc<[_]> = events.into();
        if let Some(all) = &mut *self.0.lock() {
            all.retain(|subscriber| {
                let room = subscriber.room.clone().try_acquire_many_owned(cost);
                let delivery = room.map(|room| (events.clone(), room));
                let goes_on = delivery.is_ok();
                let sent = (subscriber.deliveries).send(delivery.map_err(|_| Missed::Backlog));
                goes_on && sent.is_ok()
            });
        }
    }

    pub(super) fn end_all(&self, why: Missed) {
        let next = (why != Missed::Stopped).then(Vec::new);
        let ended = std::mem::replace(&mut *self.0.lock(), next);
        for subscriber in ended.into_iter().flatten() {
            // A subscriber that has gone away needs no reason.
            let _ = subscriber.deliveries.send(Err(why));
        }
    }
}
