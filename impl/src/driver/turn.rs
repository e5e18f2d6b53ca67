//! The first half of a turn, which runs under the write lock: the clock, the gate, and the node's steps.

use super::{Driver, Input, Output, Watcher, ceiling};
use crate::api::error::Error;
use crate::local_reads::published_state::State;
use crate::storage::Command;
use crate::time::clock::Clocks;
use crate::transport::wire::Frame;
use leasehold_specs::backup::Standing;
use leasehold_specs::gate::Moment;
use leasehold_specs::{Effect, Event, Node, Object, Rules, Span, Time};

/// Greetings and probes are sent, and timeouts checked, at least this often.
const MAX_HOUSEKEEPING_PERIOD: Span = Span(100_000_000);

impl<O: Object, R: Rules, C: Clocks> Driver<O, R, C> {
    pub(super) fn advance(
        &mut self,
        state: &mut State<O, R, C>,
        inputs: impl IntoIterator<Item = Input<O>>,
        outputs: &mut Vec<Output<O>>,
        watcher: &mut impl Watcher<O, R>,
    ) -> Span {
        let is_guarded = self.settings.clock_guard;
        let mut moment = (state.clock).adjust_if(|m| !is_guarded || self.gate.may_follow(m));
        for input in inputs {
            self.take_in(input, moment);
        }
        if self.gate.halt_if_told(&mut state.node) {
            (self.floor, state.halts) = (moment.now, state.halts + 1);
            self.events.clear();
            self.submissions.abandon_submitted();
            watcher.halted(&state.node);
        }
        if self.gate.is_checking() {
            moment = state.clock.reset(self.floor, self.gate.papers().offset());
        }
        self.gate.advance(moment);

        let (now, timing) = (moment.now, self.settings.protocol.timing());
        if !self.gate.is_checking() {
            let (margin, headroom) = (ceiling::margin(timing), ceiling::headroom(timing));
            if let Some(ceiling) = self.ceiling.raise(now, margin, headroom) {
                // The records of every earlier turn are ahead of these, and this turn has made none.
                let standing = Standing::of(self.rules, state.node.replica(), now);
                (self.unstored).extend([Command::Standing(standing), Command::Ceiling(ceiling)]);
            }
        }
        if self.ceiling.allows(now)
            && let Some(start) =
                (self.gate).start_if_stored(now, &mut state.node, &mut self.effects)
        {
            watcher.started(&state.node, now, start);
        }
        let mut deadline = None;
        if self.gate.is_open() {
            deadline = self.step_node(state, moment, watcher);
            self.gate.observe(&state.node);
        }
        let housekeeping = self.keep_house(&state.node, moment, outputs);
        deadline.map_or(housekeeping, |time| {
            state.clock.until(time).min(housekeeping)
        })
    }

    fn take_in(&mut self, input: Input<O>, moment: Moment) {
        let steady = moment.steady - Time::ZERO;
        match input {
            Input::Frame(from, frame, room) => match frame {
                Frame::Greeting(greeting) => {
                    self.gate.receive(moment, from, &greeting);
                    if self.gate.refusal_of(moment, from).is_none() {
                        self.monitor.note_heard(from, steady);
                    }
                }
                Frame::Message(address, message) if self.gate.admit(from, address) => {
                    self.retention.hear(from, &message, steady);
                    self.events.push((Event::Message(from, message), room));
                }
                Frame::Probe(address, probe) if self.gate.admit(from, address) => {
                    self.monitor.receive_probe(moment.now, from, probe);
                }
                Frame::Digest(address, digest) if self.gate.admit(from, address) => {
                    self.audit.receive(from, digest);
                }
                _ => {}
            },
            Input::Submission(submission) => {
                let deadline = steady + self.settings.request_timeout;
                self.submissions.hold(submission, deadline);
            }
            Input::Stored(progress) => {
                // A halted node drops the receipts of its last run, which the next would take for its own.
                let receipt = progress.receipt.filter(|_| self.gate.is_open());
                (self.events).extend(receipt.map(|receipt| (Event::Durable(receipt), None)));
                self.ceiling.note_durable(progress.ceiling);
                self.gate.note_durable(progress.papers);
                self.wants_checkpoint |= progress.wants_checkpoint;
                (self.installing).take_if(|batch| progress.installed >= Some(*batch));
            }
            Input::SnapshotEnded(peer) => self.retention.snapshot_ended(peer, steady),
            Input::Resolved(resolved) if self.gate.is_open() => {
                self.events.push((Event::Resolved(resolved), None));
            }
            Input::Resolved(_) => {}
        }
    }

    /// Returns the node's next deadline, unless it waits for the ceiling.
    fn step_node(
        &mut self,
        State { node, clock, .. }: &mut State<O, R, C>,
        Moment { now, steady, .. }: Moment,
        watcher: &mut impl Watcher<O, R>,
    ) -> Option<Time> {
        let applied = node.replica().applied();
        node.retain_up_to(self.retention.limit(steady - Time::ZERO, applied));
        // Fencing cannot wait for the disk, and relies on no reading of the clock.
        let verdict = self.monitor.clock_verdict(now, clock.ahead_of_wall());
        let verdict = self.gate.clock_verdict(verdict);
        if self.settings.clock_guard && verdict != node.replica().clock_verdict() {
            let time = self.ceiling.clamp(now);
            watcher.step(node, time, Event::Clock(verdict), &mut self.effects);
        }
        if !self.ceiling.allows(now) {
            return None;
        }
        for (event, _room) in self.events.drain(..) {
            watcher.step(node, now, event, &mut self.effects);
        }
        while node.leader().is_some()
            && node.replica().has_room()
            && let Some(request) = (self.submissions).next_request(node.replica().next_sequence())
        {
            watcher.step(node, now, request, &mut self.effects);
        }
        // The tick comes last, so that acknowledgements go before timers and batches are full.
        if node.deadline().is_some_and(|deadline| deadline <= now) {
            watcher.step(node, now, Event::Tick, &mut self.effects);
        }
        node.deadline()
    }

    /// Does what is periodic, and returns how long it is until that is next due.
    fn keep_house(
        &mut self,
        node: &Node<O, R>,
        moment: Moment,
        outputs: &mut Vec<Output<O>>,
    ) -> Span {
        let (config, steady) = (self.settings.protocol, moment.steady - Time::ZERO);
        let is_due = steady >= self.housekeeping_at;
        if self.gate.take_news() || is_due {
            for peer in config.peers().iter() {
                let greeting = Box::new(self.gate.greeting(moment, peer));
                outputs.push(Output::Send(peer, Frame::Greeting(greeting)));
            }
            self.monitor.note_admission(&self.gate, node, moment);
        }
        if is_due {
            self.housekeeping_at = steady + config.timing().heartbeat.min(MAX_HOUSEKEEPING_PERIOD);
            self.wants_papers = true;
            self.submissions.expire(steady, &Error::Unavailable);
            for peer in config.peers().iter() {
                let probe = self.monitor.probe(moment.now, peer);
                outputs.extend(self.addressed(peer, |address| Frame::Probe(address, probe)));
            }
            self.effects
                .extend(node.replica().digest().map(Effect::Compare));
        }
        self.housekeeping_at - steady
    }
}
