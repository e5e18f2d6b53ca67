//! The protocol task, without its I/O.
//!
//! Each turn takes whatever has arrived, steps the node under its lock, and then says what to send
//! and store. The tokio runtime and the simulator are both thin loops around [`Driver::turn`].

mod admission;
pub mod calls;
mod ceiling;
mod effects;
mod encoding;
mod interface;
mod monitor;
mod resolver;
mod retention;
mod submissions;
pub mod subscribers;
mod turn;

pub(crate) use ceiling::backup_patience;
pub use ceiling::wait_before_boot;
pub use interface::{Input, Output, Settings, Watcher};
pub use monitor::Monitor;
pub(crate) use resolver::Resolver;
pub use resolver::resolve;
pub use submissions::Submission;

use crate::api::error::{Error, StopError};
use crate::local_reads::published_state::Shared;
use crate::storage::{Command, Recovered};
use crate::time::clock::{Clock, Clocks};
use leasehold_specs::audit::Audit;
use leasehold_specs::ceiling::Ceiling;
use leasehold_specs::gate::Gate;
use leasehold_specs::{BatchNumber, Effect, Event, Node, Object, Rules, Span, Time};
use retention::Retention;
use std::sync::Arc;
use submissions::Submissions;
use subscribers::{Missed, Subscribers};
use tokio::sync::OwnedSemaphorePermit;

/// Runs one node.
pub struct Driver<O: Object, R: Rules, C: Clocks> {
    settings: Settings,
    rules: R,
    shared: Arc<Shared<O, R, C>>,
    monitor: Arc<Monitor>,
    submissions: Submissions<O>,
    subscribers: Arc<Subscribers>,
    gate: Gate<R>,
    audit: Audit<R>,
    ceiling: Ceiling<R>,
    /// While the node is halted: the latest time that it may have used.
    floor: Time,
    /// Events not yet stepped. They wait here only while the clock is above the ceiling.
    events: Vec<(Event<O>, Option<OwnedSemaphorePermit>)>,
    effects: Vec<Effect<O>>,
    /// Commands wait here until one of them needs a sync, to spare the storage thread a wake-up.
    unstored: Vec<Command<O>>,
    wants_checkpoint: bool,
    wants_papers: bool,
    /// The last batch of a snapshot whose checkpoint is not yet durable.
    installing: Option<BatchNumber>,
    retention: Retention,
    /// On the steady clock.
    housekeeping_at: Span,
}

impl<O: Object, R: Rules, C: Clocks> Driver<O, R, C> {
    /// Takes over what storage recovered, as a halted node. Call [`turn`](Self::turn) next. `random`
    /// must differ at every start of every node.
    pub fn boot(
        settings: Settings,
        rules: R,
        clocks: C,
        recovered: Recovered<O>,
        random: u64,
    ) -> Self {
        let (config, floor) = (settings.protocol, Ceiling::floor(rules, recovered.ceiling));
        let node = Node::halted(config, rules, recovered.stored);
        let patience = settings.jump_patience;
        Self {
            settings,
            rules,
            gate: Gate::new(&node, rules, recovered.papers, random, patience),
            audit: Audit::new(config, rules),
            shared: Arc::new(Shared::new(node, Clock::new(clocks, floor))),
            monitor: Arc::new(Monitor::new(config)),
            submissions: Submissions::new(),
            subscribers: Arc::default(),
            ceiling: Ceiling::at(rules, floor),
            floor,
            events: Vec::new(),
            effects: Vec::new(),
            unstored: Vec::new(),
            wants_checkpoint: false,
            wants_papers: false,
            installing: None,
            retention: Retention::new(config.limits().retained_bytes),
            housekeeping_at: Span::ZERO,
        }
    }

    /// The state that readers see.
    pub fn shared(&self) -> &Arc<Shared<O, R, C>> {
        &self.shared
    }

    /// What operators see.
    pub fn monitor(&self) -> &Arc<Monitor> {
        &self.monitor
    }

    /// Those who hear of the object's events.
    pub fn subscribers(&self) -> &Arc<Subscribers> {
        &self.subscribers
    }

    /// The node's gate.
    pub fn gate(&self) -> &Gate<R> {
        &self.gate
    }

    /// Why the node must be stopped after the last turn, if it must.
    pub fn fault(&self) -> Option<StopError> {
        let (BatchNumber(batch), peers) = self.audit.divergence()?;
        let peers = peers.iter().map(|peer| peer.0).collect();
        Some(StopError::Diverged { batch, peers })
    }

    /// Handles `inputs` and any timers that are due. Returns how long the next turn may wait if
    /// nothing arrives.
    pub fn turn(
        &mut self,
        inputs: impl IntoIterator<Item = Input<O>>,
        outputs: &mut Vec<Output<O>>,
    ) -> Span {
        self.turn_with(inputs, outputs, &mut ())
    }

    /// As [`turn`](Self::turn), in sight of `watcher`.
    pub fn turn_with(
        &mut self,
        inputs: impl IntoIterator<Item = Input<O>>,
        outputs: &mut Vec<Output<O>>,
        watcher: &mut impl Watcher<O, R>,
    ) -> Span {
        let shared = self.shared.clone();
        let sleep = shared.publish(|state| self.advance(state, inputs, outputs, watcher));
        self.carry_out_effects(outputs);
        shared.inspect(|state| self.monitor.log_changes(&state.node));
        sleep
    }

    /// Answers every caller, and returns the last commands for storage. With them, the next start
    /// need not wait for the clock.
    pub fn stop(mut self, unread: impl IntoIterator<Item = Input<O>>) -> Vec<Command<O>> {
        for input in unread {
            if let Input::Submission(submission) = input {
                self.submissions.hold(submission, Span::ZERO);
            }
        }
        self.submissions.expire(Span(u64::MAX), &Error::Stopped);
        let now = self.shared.publish(|state| {
            state.stopped = true;
            state.clock.now()
        });
        self.store_papers(false);
        if !self.gate.is_checking() {
            self.unstored.push(Command::Ceiling(now));
        }
        std::mem::take(&mut self.unstored)
    }
}

/// However the task ends, a panic included, no read is left waiting or answered afterwards.
impl<O: Object, R: Rules, C: Clocks> Drop for Driver<O, R, C> {
    fn drop(&mut self) {
        self.shared.publish(|state| state.stopped = true);
        self.subscribers.end_all(Missed::Stopped);
    }
}
