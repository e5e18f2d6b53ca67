//! The state that readers share with the protocol task.
//!
//! The whole protocol node sits behind one lock. So a reader sees exactly a state that the model
//! checks, with lease, pending batch and object from the same moment; and effects, which are handed
//! back only as the lock is released, cannot overtake the state that they depend on. Steps do no
//! I/O, so the lock is held briefly. It is sharded by thread, so readers do not contend.

use crate::api::error::Error;
use crate::local_reads::locks::{Mutex, RwLock};
use crate::time::clock::{Clock, Clocks};
use leasehold_specs::replica::barrier::Barrier;
use leasehold_specs::replica::reads::{ReadOutcome, ReadProgress};
use leasehold_specs::{BatchNumber, Node, Object, Rules, Span};
use std::sync::PoisonError;
use std::task::{Poll, Waker};

/// What the lock protects.
pub struct State<O: Object, R, C> {
    /// The protocol.
    pub node: Node<O, R>,
    /// Its clock.
    pub clock: Clock<C>,
    /// Once set, nothing more is answered.
    pub stopped: bool,
    /// How often the node has been halted. It then forgets the batch that a read may be waiting for.
    pub halts: u64,
}

/// A node's state, and the reads that wait for it to change.
pub struct Shared<O: Object, R, C> {
    state: RwLock<State<O, R, C>>,
    waiters: Mutex<Vec<Waker>>,
}

/// A read between attempts.
#[derive(Debug)]
pub struct PendingRead {
    progress: ReadProgress,
    /// As of `progress`.
    halts: u64,
    timeout: Span,
    /// On the steady clock, from the first time that it had to wait.
    deadline: Option<Span>,
}

impl PendingRead {
    /// A read that waits at most `timeout`.
    pub fn new(timeout: Span) -> Self {
        Self {
            progress: ReadProgress::default(),
            halts: 0,
            timeout,
            deadline: None,
        }
    }

    /// When it gives up, if it has waited.
    pub fn deadline(&self) -> Option<Span> {
        self.deadline
    }
}

impl<O: Object, R: Rules, C: Clocks> Shared<O, R, C> {
    /// Shares a node.
    pub fn new(node: Node<O, R>, clock: Clock<C>) -> Self {
        Self {
            state: RwLock::new(State {
                node,
                clock,
                stopped: false,
                halts: 0,
            }),
            waiters: Mutex::new(Vec::new()),
        }
    }

    /// Changes the state, publishes it, and wakes every waiting read.
    pub fn publish<T>(&self, change: impl FnOnce(&mut State<O, R, C>) -> T) -> T {
        let result = change(&mut self.state.write().unwrap_or_else(PoisonError::into_inner));
        let waiters = self.waiters.lock();
        let waiters = std::mem::take(&mut *waiters.unwrap_or_else(PoisonError::into_inner));
        waiters.into_iter().for_each(Waker::wake);
        result
    }

    /// Looks at the state, even that of a stopped node.
    pub fn inspect<T>(&self, look: impl FnOnce(&State<O, R, C>) -> T) -> T {
        look(&self.state.read().unwrap_or_else(PoisonError::into_inner))
    }

    /// Looks at a running node. One whose object panicked in mid-update counts as stopped.
    #[inline]
    fn running<T>(&self, look: impl FnOnce(&State<O, R, C>) -> T) -> Result<T, Error> {
        match self.state.read() {
            Ok(state) if !state.stopped => Ok(look(&state)),
            _ => Err(Error::Stopped),
        }
    }

    /// Answers a read that need not wait.
    #[inline]
    pub fn try_read(&self, read: &O::Read) -> Option<O::ReadOutput> {
        let attempt = |state: &State<O, R, C>| {
            let progress = &mut ReadProgress::default();
            state.node.replica().read(state.clock.now(), read, progress)
        };
        match self.running(attempt) {
            Ok(ReadOutcome::Ready(output)) => Some(output),
            _ => None,
        }
    }

    /// Attempts a read, and arranges a wake-up if it must wait. `None` sends it through the log.
    #[inline]
    pub fn poll_read(
        &self,
        read: &O::Read,
        pending: &mut PendingRead,
        waker: &Waker,
    ) -> Poll<Result<Option<O::ReadOutput>, Error>> {
        self.running(|state| {
            if std::mem::replace(&mut pending.halts, state.halts) != state.halts {
                pending.progress = ReadProgress::default();
            }
            let replica = state.node.replica();
            match replica.read(state.clock.now(), read, &mut pending.progress) {
                ReadOutcome::Ready(output) => Poll::Ready(Ok(Some(output))),
                ReadOutcome::ThroughLog => Poll::Ready(Ok(None)),
                ReadOutcome::Wait => self.wait(state.clock.steady(), pending, waker).map(Err),
            }
        })?
    }

    /// Called with the state locked, so that no change falls between the attempt and the waiting.
    /// The protocol task publishes several times a second, which also serves as the read's timer.
    fn wait(&self, steady: Span, pending: &mut PendingRead, waker: &Waker) -> Poll<Error> {
        if steady >= *pending.deadline.get_or_insert(steady + pending.timeout) {
            return Poll::Ready(Error::Unavailable);
        }
        self.wake_at_next_turn(waker)
    }

    fn wake_at_next_turn<T>(&self, waker: &Waker) -> Poll<T> {
        let mut waiters = self.waiters.lock().unwrap_or_else(PoisonError::into_inner);
        if !waiters.last().is_some_and(|last| last.will_wake(waker)) {
            waiters.push(waker.clone());
        }
        Poll::Pending
    }

    /// Ready once the object is past batch `seen`, or the node can no longer tell that it is not.
    pub(crate) fn poll_change(&self, seen: BatchNumber, waker: &Waker) -> Poll<()> {
        let change = self.running(|state| {
            let replica = state.node.replica();
            if replica.applied() == seen && replica.holds_valid_lease(state.clock.now()) {
                self.wake_at_next_turn(waker)
            } else {
                Poll::Ready(())
            }
        });
        change.unwrap_or(Poll::Ready(()))
    }

    /// Reads the object as it stands, for a read whose barrier has been applied.
    pub fn read_applied(&self, read: &O::Read) -> Result<O::ReadOutput, Error> {
        self.read_after(Barrier::Answered, read)
    }

    /// Ends a read that went through the log.
    pub(crate) fn read_after(
        &self,
        barrier: Barrier,
        read: &O::Read,
    ) -> Result<O::ReadOutput, Error> {
        match self.running(|state| state.node.replica().read_after(barrier, read)) {
            Ok(Some(output)) => Ok(output),
            Err(stopped) if barrier == Barrier::Answered => Err(stopped),
            _ => Err(Error::Unavailable),
        }
    }
}
