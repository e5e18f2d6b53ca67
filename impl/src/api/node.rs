//! The handle through which a program uses a running node.

use crate::api::config::Config;
use crate::api::error::{Error, StartError, StopError};
use crate::api::status::Status;
use crate::driver::subscribers::Subscription;
use crate::event_loop::{self, Running};
use leasehold_specs::managed::Managed;
use leasehold_specs::{Object, Time};
use std::borrow::Borrow;
use std::fmt;
use std::future::poll_fn;
use std::sync::Arc;

/// One replica of an [`Object`]. Clones share the replica, which stops when the last is dropped.
///
/// Every operation is linearizable, at whichever node it is made, and ends within the
/// [request timeout](Config::request_timeout).
pub struct Node<O: Object>(Arc<Running<Managed<O>>>);

impl<O: Object> Node<O> {
    /// Starts a node on the current tokio runtime, which needs I/O and time enabled.
    ///
    /// `initial` is the object before any update. It must be the same on every node, and is used
    /// only if the data directory is new. This returns without waiting for the other nodes; a new
    /// cluster begins to serve once all of them have started.
    ///
    /// # Errors
    /// The configuration is invalid, the data directory is unusable, or the address is taken.
    pub async fn start(config: Config, initial: O) -> Result<Self, StartError> {
        Ok(Self(Arc::new(event_loop::start(config, initial).await?)))
    }

    /// Reads the local copy, sending no message. It waits only for a conflicting update that is
    /// under way, or for a lease.
    ///
    /// # Errors
    /// The node could not get a lease in time, or has stopped.
    #[inline]
    pub async fn read(&self, read: impl Borrow<O::Read>) -> Result<O::ReadOutput, Error> {
        self.0.client.read(read.borrow()).await
    }

    /// As [`read`](Self::read), but returns `None` rather than wait.
    #[inline]
    pub fn try_read(&self, read: &O::Read) -> Option<O::ReadOutput> {
        self.0.client.shared().try_read(read)
    }

    /// Applies an update exactly once, and returns when it is durable on a majority and every later
    /// read will see it. Dropping the future leaves the outcome unknown.
    ///
    /// # Errors
    /// [`Error::is_definite`] tells whether the update certainly was not applied.
    pub async fn update(&self, update: O::Update) -> Result<O::UpdateOutput, Error> {
        let mut outputs = self.update_all(vec![update]).await?;
        outputs.pop().ok_or(Error::ResultLost)
    }

    /// Applies several updates as one: all or none, in order, with nothing between them.
    ///
    /// # Errors
    /// As for [`update`](Self::update).
    pub async fn update_all(&self, updates: Vec<O::Update>) -> Result<Vec<O::UpdateOutput>, Error> {
        self.0.client.update_all(updates).await
    }

    /// Subscribes to the object's [events](Object::take_events). They are those of every update that
    /// begins after this returns, and of none that ended before it was called.
    ///
    /// # Errors
    /// As for [`read`](Self::read). This goes through the log, as an update does.
    pub async fn subscribe(&self) -> Result<Subscription, Error> {
        self.0.client.barrier().await?;
        self.0.subscribers.add().ok_or(Error::Stopped)
    }

    /// Waits, without polling, until `read` returns something that `is_wanted`. It reads again after
    /// each batch, so it may pass over a state that does not last. There is no timeout on the whole.
    ///
    /// # Errors
    /// One of the reads failed.
    pub async fn read_until(
        &self,
        read: impl Borrow<O::Read>,
        mut is_wanted: impl FnMut(&O::ReadOutput) -> bool,
    ) -> Result<O::ReadOutput, Error> {
        let shared = self.0.client.shared();
        loop {
            let seen = shared.inspect(|state| state.node.replica().applied());
            let output = self.read(read.borrow()).await?;
            if is_wanted(&output) {
                return Ok(output);
            }
            poll_fn(|cx| shared.poll_change(seen, cx.waker())).await;
        }
    }

    /// The time of day on this node's clock, to set beside a deadline. Replicas do not agree on it.
    pub fn time_of_day(&self) -> Time {
        self.0
            .client
            .shared()
            .inspect(|state| state.clock.time_of_day())
    }

    /// The node's condition now.
    pub fn status(&self) -> Status {
        let shared = self.0.client.shared();
        shared.inspect(|state| self.0.monitor.status(state))
    }

    /// Stops the node, and returns once its port and data directory are free.
    pub async fn shutdown(&self) {
        self.0.stop.notify_one();
        // A failure has been logged, and `stopped` still reports it.
        let _ = self.stopped().await;
    }

    /// Waits until the node has stopped.
    ///
    /// # Errors
    /// It stopped by itself, as it does when its disk fails.
    pub async fn stopped(&self) -> Result<(), StopError> {
        let mut outcome = self.0.outcome.clone();
        let outcome = outcome.wait_for(Option::is_some).await;
        (outcome.ok().and_then(|outcome| outcome.clone())).unwrap_or(Err(StopError::Aborted))
    }
}

impl<O: Object> Clone for Node<O> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<O: Object> fmt::Debug for Node<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Node").field(&self.status()).finish()
    }
}
