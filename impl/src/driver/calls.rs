//! Reads and updates as futures.
//!
//! They use no timer and no runtime of their own, so the simulator polls the same code as the server.

use crate::api::error::Error;
use crate::driver::encoding::as_decoded;
use crate::driver::{Input, Submission};
use crate::local_reads::published_state::{PendingRead, Shared};
use crate::time::clock::Clocks;
use leasehold_specs::managed::{Entry, Managed};
use leasehold_specs::replica::barrier::Barrier;
use leasehold_specs::{Object, Rules, Span};
use std::future::poll_fn;
use std::sync::Arc;
use tokio::sync::{Semaphore, mpsc, oneshot};

/// The most that the updates of one call may take when serialised: 8 MiB.
pub const MAX_REQUEST_BYTES: usize = 8 << 20;

/// The log adds up to three bytes to each, and a batch must fit in a frame.
const MAX_REQUEST_UPDATES: usize = MAX_QUEUED_BYTES / UPDATE_OVERHEAD_BYTES;

/// The most memory that one node's unanswered updates may take.
const MAX_QUEUED_BYTES: usize = 128 << 20;

/// What queueing a call, and holding an update, cost beyond their serialised bytes.
const CALL_OVERHEAD_BYTES: usize = 256;
const UPDATE_OVERHEAD_BYTES: usize = 32;

/// The callers' side of a node.
pub struct Client<O: Object, R, C> {
    shared: Arc<Shared<O, R, C>>,
    inbox: mpsc::UnboundedSender<Input<O>>,
    /// This is what bounds the inbox.
    queue_room: Arc<Semaphore>,
    timeout: Span,
}

impl<O: Object, R: Rules, C: Clocks> Client<O, R, C> {
    /// A client of the driver that shares `shared` and is handed what is sent to `inbox`.
    pub fn new(
        shared: Arc<Shared<O, R, C>>,
        inbox: mpsc::UnboundedSender<Input<O>>,
        timeout: Span,
    ) -> Self {
        Self {
            shared,
            inbox,
            queue_room: Arc::new(Semaphore::new(MAX_QUEUED_BYTES)),
            timeout,
        }
    }

    /// The node's state.
    #[inline]
    pub fn shared(&self) -> &Shared<O, R, C> {
        &self.shared
    }

    /// A linearizable read.
    #[inline]
    pub async fn read(&self, read: &O::Read) -> Result<O::ReadOutput, Error> {
        let mut pending = PendingRead::new(self.timeout);
        let attempt = poll_fn(|cx| self.shared.poll_read(read, &mut pending, cx.waker()));
        if let Some(output) = attempt.await? {
            return Ok(output);
        }
        // Boxed to keep the common path's future small.
        let barrier = match Box::pin(self.submit(Vec::new(), 0, pending.deadline())).await {
            Ok(_) | Err(Error::ResultLost) => Barrier::Answered,
            Err(Error::OutcomeUnknown) => Barrier::Unanswered,
            Err(error) => return Err(error),
        };
        self.shared.read_after(barrier, read)
    }

    /// Returns once this node has applied all that took effect before the call.
    pub async fn barrier(&self) -> Result<(), Error> {
        match self.submit(Vec::new(), 0, None).await {
            Ok(_) | Err(Error::ResultLost) => Ok(()),
            Err(Error::OutcomeUnknown) => Err(Error::Unavailable),
            Err(error) => Err(error),
        }
    }

    async fn submit(
        &self,
        updates: Vec<O::Update>,
        bytes: usize,
        deadline: Option<Span>,
    ) -> Result<Vec<O::UpdateOutput>, Error> {
        let cost = (bytes + CALL_OVERHEAD_BYTES).min(MAX_QUEUED_BYTES) as u32;
        let room = self.queue_room.clone().try_acquire_many_owned(cost);
        let (reply, answer) = oneshot::channel();
        let submission = Submission {
            updates,
            bytes: bytes.min(MAX_QUEUED_BYTES) as u32,
            deadline,
            reply,
            room: room.map_err(|_| Error::Overloaded)?,
        };
        let sent = self.inbox.send(Input::Submission(submission));
        sent.map_err(|_| Error::Stopped)?;
        answer.await.unwrap_or(Err(Error::OutcomeUnknown))
    }
}

impl<O: Object, R: Rules, C: Clocks> Client<Managed<O>, R, C> {
    /// Applies `updates` once, in order, with nothing between them.
    pub async fn update_all(&self, updates: Vec<O::Update>) -> Result<Vec<O::UpdateOutput>, Error> {
        if updates.len() > MAX_REQUEST_UPDATES {
            let (bytes, limit) = (updates.len(), MAX_REQUEST_UPDATES);
            return Err(Error::TooLarge { bytes, limit });
        }
        let (updates, bytes) = as_decoded(&updates, MAX_REQUEST_BYTES)?;
        let in_memory = updates.len() * (size_of::<O::Update>() + UPDATE_OVERHEAD_BYTES);
        let entries = updates.into_iter().map(Entry::Update).collect();
        let outputs = self.submit(entries, bytes + in_memory, None).await?;
        Ok(outputs.into_iter().flatten().collect())
    }
}
