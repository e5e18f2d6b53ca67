//! The protocol task, without its I/O.
//!
//! Each turn takes whatever has arrived, steps the node under its lock, and then says what to send
//! and store. The tokio runtime and the simulator are both thin loops around [`Driver::turn`].

pub mod calls;
mod ceiling;
mod monitor;
mod retention;
mod submissions;
pub mod subscribers;

pub use ceiling::wait_before_boot;
pub use monitor::Monitor;
pub use submissions::Submission;

use crate::api::error::Error;
use crate::local_reads::published_state::{Shared, State};
use crate::storage::{Command, Progress, Recovered};
use crate::time::clock::{Clock, Clocks};
use crate::transport::wire::Frame;
use ceiling::{HEADROOM, MARGIN};
use leasehold_specs::ceiling::Ceiling;
use leasehold_specs::storage::{Record, Snapshot};
use leasehold_specs::{
    self as specs, BatchNumber, Effect, Event, Message, NodeId, Object, Rules, Span,
};
use retention::Retention;
use std::sync::Arc;
use submissions::Submissions;
use subscribers::{Missed, Subscribers};
use tokio::sync::OwnedSemaphorePermit;

/// Probes are sent, and timeouts checked, at least this often.
const MAX_HOUSEKEEPING_PERIOD: Span = Span(100_000_000);

/// What a node is told, beyond the protocol's own configuration.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// The protocol's configuration.
    pub protocol: specs::Config,
    /// How long an operation may wait.
    pub request_timeout: Span,
    /// Whether the clock guard's verdict is acted on. Only a negative control turns it off.
    pub clock_guard: bool,
}

impl Settings {
    /// Settings with the clock guard on.
    pub fn new(protocol: specs::Config, request_timeout: Span) -> Self {
        Self {
            protocol,
            request_timeout,
            clock_guard: true,
        }
    }
}

/// Something for the driver to handle.
pub enum Input<O: Object> {
    /// A frame from a peer, and the room in its connection's budget that it takes until handled.
    Frame(NodeId, Frame<O>, Option<OwnedSemaphorePermit>),
    /// A caller's updates.
    Submission(Submission<O>),
    /// Storage has carried out some commands.
    Stored(Progress),
    /// The snapshot transfer to this peer is over, whether or not it arrived.
    SnapshotEnded(NodeId),
}

/// Something for the driver's surroundings to do.
pub enum Output<O: Object> {
    /// Send a frame, or drop it if the peer cannot take it.
    Send(NodeId, Frame<O>),
    /// Transfer a snapshot, and then report [`Input::SnapshotEnded`].
    Snapshot(NodeId, Snapshot<O>),
    /// Hand these to storage, in order, and report [`Input::Stored`].
    Store(Vec<Command<O>>),
}

/// Runs one node.
pub struct Driver<O: Object, R: Rules, C: Clocks> {
    settings: Settings,
    shared: Arc<Shared<O, R, C>>,
    monitor: Arc<Monitor>,
    submissions: Submissions<O>,
    subscribers: Arc<Subscribers>,
    ceiling: Ceiling<R>,
    /// Events not yet stepped. They wait here only while the clock is above the ceiling.
    events: Vec<(Event<O>, Option<OwnedSemaphorePermit>)>,
    effects: Vec<Effect<O>>,
    /// Commands wait here until one of them needs a sync, to spare the storage thread a wake-up.
    unstored: Vec<Command<O>>,
    wants_checkpoint: bool,
    /// The last batch of a snapshot whose checkpoint is not yet durable.
    installing: Option<BatchNumber>,
    retention: Retention,
    /// On the steady clock.
    housekeeping_at: Span,
}

impl<O: Object, R: Rules, C: Clocks> Driver<O, R, C> {
    /// Boots a node from what storage recovered. Call [`turn`](Self::turn) next.
    pub fn boot(settings: Settings, rules: R, clocks: C, recovered: Recovered<O>) -> Self {
        let clock = Clock::new(clocks, Ceiling::floor(rules, recovered.ceiling));
        let mut effects = Vec::new();
        let (config, now) = (settings.protocol, clock.now());
        let node = specs::Node::boot(config, rules, recovered.stored, now, &mut effects);
        Self {
            settings,
            shared: Arc::new(Shared::new(node, clock)),
            monitor: Arc::new(Monitor::new(config)),
            submissions: Submissions::new(),
            subscribers: Arc::default(),
            ceiling: Ceiling::at(rules, now),
            events: Vec::new(),
            effects,
            unstored: Vec::new(),
            wants_checkpoint: false,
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

    /// Handles `inputs` and any timers that are due. Returns how long the next turn may wait if
    /// nothing arrives.
    pub fn turn(
        &mut self,
        inputs: impl IntoIterator<Item = Input<O>>,
        outputs: &mut Vec<Output<O>>,
    ) -> Span {
        self.turn_with(inputs, outputs, specs::Node::step)
    }

    /// As [`turn`](Self::turn), with every step of the node made through `step`. The simulator checks
    /// its invariants there.
    pub fn turn_with(
        &mut self,
        inputs: impl IntoIterator<Item = Input<O>>,
        outputs: &mut Vec<Output<O>>,
        step: impl FnMut(&mut specs::Node<O, R>, specs::Time, Event<O>, &mut Vec<Effect<O>>),
    ) -> Span {
        let shared = self.shared.clone();
        let sleep = shared.publish(|state| self.advance(state, inputs, outputs, step));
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
        self.unstored.push(Command::Ceiling(now));
        std::mem::take(&mut self.unstored)
    }

    fn advance(
        &mut self,
        state: &mut State<O, R, C>,
        inputs: impl IntoIterator<Item = Input<O>>,
        outputs: &mut Vec<Output<O>>,
        mut step: impl FnMut(&mut specs::Node<O, R>, specs::Time, Event<O>, &mut Vec<Effect<O>>),
    ) -> Span {
        let State { node, clock, .. } = state;
        let (now, steady) = (clock.adjust(), clock.steady());
        for input in inputs {
            self.take_in(input, now, steady);
        }
        node.retain_up_to(self.retention.limit(steady, node.replica().applied()));
        if let Some(ceiling) = self.ceiling.raise(now, MARGIN, HEADROOM) {
            self.unstored.push(Command::Ceiling(ceiling));
        }
        if steady >= self.housekeeping_at {
            let heartbeat = self.settings.protocol.timing().heartbeat;
            self.housekeeping_at = steady + heartbeat.min(MAX_HOUSEKEEPING_PERIOD);
            self.submissions.expire(steady, &Error::Unavailable);
            for peer in self.settings.protocol.peers().iter() {
                let probe = self.monitor.probe(now, peer);
                outputs.push(Output::Send(peer, Frame::Probe(probe)));
            }
        }
        // Fencing cannot wait for the disk, and relies on no reading of the clock.
        let verdict = self.monitor.clock_verdict(now, clock.ahead_of_wall());
        if self.settings.clock_guard && verdict != node.replica().clock_verdict() {
            let time = self.ceiling.clamp(now);
            step(node, time, Event::Clock(verdict), &mut self.effects);
        }
        let housekeeping = self.housekeeping_at - steady;
        if !self.ceiling.allows(now) {
            return housekeeping;
        }
        for (event, _room) in self.events.drain(..) {
            step(node, now, event, &mut self.effects);
        }
        while node.leader().is_some()
            && node.replica().has_room()
            && let Some(request) = self
                .submissions
                .next_request(node.replica().next_sequence())
        {
            step(node, now, request, &mut self.effects);
        }
        // The tick comes last, so that acknowledgements go before timers and batches are full.
        if node.deadline().is_some_and(|deadline| deadline <= now) {
            step(node, now, Event::Tick, &mut self.effects);
        }
        node.deadline()
            .map_or(housekeeping, |time| clock.until(time).min(housekeeping))
    }

    fn take_in(&mut self, input: Input<O>, now: specs::Time, steady: Span) {
        match input {
            Input::Frame(from, Frame::Message(message), room) => {
                self.retention.hear(from, &message, steady);
                self.events.push((Event::Message(from, message), room));
            }
            Input::Frame(from, Frame::Probe(probe), _) => {
                self.monitor.receive_probe(now, steady, from, probe);
            }
            Input::Submission(submission) => {
                let deadline = steady + self.settings.request_timeout;
                self.submissions.hold(submission, deadline);
            }
            Input::Stored(progress) => {
                let durable = progress.receipt.map(|r| (Event::Durable(r), None));
                self.events.extend(durable);
                self.ceiling.note_durable(progress.ceiling);
                self.wants_checkpoint |= progress.wants_checkpoint;
                self.installing
                    .take_if(|batch| progress.installed >= Some(*batch));
            }
            Input::SnapshotEnded(peer) => self.retention.snapshot_ended(peer, steady),
        }
    }

    /// Runs after the state is published. Copies of the object are taken under the read lock, so
    /// reads go on meanwhile.
    fn carry_out_effects(&mut self, outputs: &mut Vec<Output<O>>) {
        for effect in self.effects.drain(..) {
            match effect {
                // Its votes wait for the checkpoint, and every write would wait for a leaseholder's.
                Effect::Send(_, Message::LeaseRequest(_)) if self.installing.is_some() => {}
                Effect::Send(to, message) => {
                    self.monitor.count_message();
                    outputs.push(Output::Send(to, Frame::Message(message)));
                }
                Effect::SendSnapshot(to) if !self.retention.is_sending_snapshot(to) => {
                    self.retention.snapshot_began(to);
                    self.monitor.count_snapshot();
                    let snapshot = self.shared.inspect(|s| s.node.replica().snapshot());
                    outputs.push(Output::Snapshot(to, snapshot));
                }
                Effect::Write(record, receipt) => {
                    if let Record::Checkpoint(stored) = &record {
                        self.installing = Some(stored.snapshot.applied);
                    }
                    self.unstored.push(Command::Write(record, receipt));
                }
                Effect::Reply(sequence, results) => self.submissions.answer(sequence, results),
                Effect::Notify(events) => self.subscribers.notify(events),
                Effect::EventsLost => self.subscribers.end_all(Missed::Snapshot),
                // Requests are submitted only when there is room, so none is refused.
                _ => {}
            }
        }
        if std::mem::take(&mut self.wants_checkpoint) {
            let checkpoint = self.shared.inspect(|s| s.node.replica().checkpoint());
            self.unstored.push(Command::Compact(Box::new(checkpoint)));
        }
        if self.unstored.iter().any(Command::is_urgent) {
            let applied = self.shared.inspect(|s| s.node.replica().applied());
            self.unstored.push(Command::Applied(applied));
            outputs.push(Output::Store(std::mem::take(&mut self.unstored)));
        }
    }
}

/// However the task ends, a panic included, no read is left waiting or answered afterwards.
impl<O: Object, R: Rules, C: Clocks> Drop for Driver<O, R, C> {
    fn drop(&mut self) {
        self.shared.publish(|state| state.stopped = true);
        self.subscribers.end_all(Missed::Stopped);
    }
}
