//! One machine: the code under test, its disk and its clients' open calls.

mod calls;
mod disk;
mod input;
mod starts;

pub(crate) use input::Input;
pub(crate) use starts::Comeback;

use super::envelope::Envelope;
use super::stage::Stage;
use super::time_of_day::StoredCeiling;
use crate::history::Call;
use crate::mutant::Mutant;
use crate::object::{Append, List, Lists};
use crate::proof::tie::{Occurrence, Recorder, View};
use crate::scenario::Stack;
use leasehold_specs::election::Election;
use leasehold_specs::ids::Sequence;
use leasehold_specs::invariants::Before;
use leasehold_specs::replica::Replica;
use leasehold_specs::replica::barrier::Barrier;
use leasehold_specs::replica::reads::ReadProgress;
use leasehold_specs::step::ClockVerdict;
use leasehold_specs::storage::{Receipt, Record, Stored};
use leasehold_specs::time::Interval;
use leasehold_specs::{Effect, Event, Message, Node, NodeId, Rules, Time};
use starts::{Misgivings, Origin};
use std::sync::Arc;

const RECORDER: Recorder<Lists> = Recorder::<Lists>(|append| append.key.bit());

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Host {
    pub(crate) id: NodeId,
    /// Whether it runs with the scenario's other timing.
    pub(crate) retuned: bool,
    process: Process,
    pub(crate) disk: Arc<Stored<Lists>>,
    pub(crate) unsynced: Vec<(Record<Lists>, Option<Receipt>)>,
    /// The disk before each of its last records, latest first, if it may go back.
    copies: Option<Vec<Arc<Stored<Lists>>>>,
    pub(crate) misgivings: Misgivings,
    pub(crate) ceiling: Option<StoredCeiling>,
    /// The requests that wait for a reply, each with its call unless that has ended.
    submitted: Vec<(Sequence, Option<Call>)>,
    pub(crate) read: Option<OpenRead>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Process {
    Replica(Box<Replica<Lists, Mutant>>),
    Election(Box<Election<Mutant>>),
    Node(Box<Node<Lists, Mutant>>),
}

/// A read that takes more than an instant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct OpenRead {
    call: Call,
    /// The clock as read at the invocation. A reader may be descheduled before it looks at the node.
    stale_clock: Option<Time>,
    pub(crate) progress: ReadProgress,
}

/// What a host did in one step.
#[derive(Default)]
pub(crate) struct Output {
    pub(crate) sent: Vec<Envelope>,
    pub(crate) answers: Vec<(Call, Option<List>)>,
    pub(crate) before: Option<Before<Append>>,
    pub(crate) effects: Vec<Effect<Lists>>,
    /// The same, as the proof is shown it.
    pub(crate) occurrences: Vec<Occurrence>,
}

impl Host {
    pub(crate) fn blank(stage: &Stage, id: NodeId, now: Time) -> (Self, Output) {
        Self::wiped(stage, id, false, now)
    }

    fn wiped(stage: &Stage, id: NodeId, retuned: bool, now: Time) -> (Self, Output) {
        let origin = Origin::new(Stored::blank(Lists::default()), Misgivings::default());
        Self::boot(stage, id, retuned, origin, now)
    }

    fn boot(stage: &Stage, id: NodeId, retuned: bool, origin: Origin, now: Time) -> (Self, Output) {
        let (config, rules) = (stage.config(id, retuned), stage.scenario.mutant);
        let Origin { disk, start, .. } = origin;
        let stored = origin.stored.unwrap_or_else(|| disk.clone());
        let mut output = Output::default();
        let effects = &mut output.effects;
        let process = match stage.scenario.stack {
            Stack::Oracle(_) => {
                Process::Replica(Replica::start(config, rules, stored, start, now, effects).into())
            }
            Stack::Node => {
                Process::Node(Node::start(config, rules, stored, start, now, effects).into())
            }
            Stack::Election => {
                let grants_from = rules.forgotten_grants_end(now, config.timing());
                Process::Election(Election::new(config, rules, grants_from).into())
            }
        };
        let mut host = Self {
            id,
            retuned,
            process,
            disk: Arc::new(disk),
            unsynced: Vec::new(),
            copies: stage.scenario.may_roll_back(id).then(Vec::new),
            misgivings: origin.misgivings,
            ceiling: stage.ceiling(id, now),
            submitted: Vec::new(),
            read: None,
        };
        output.before = host.replica().map(Before::of);
        let is_blank = host.replica().is_some() && host.disk.boot.is_none();
        let timing = *config.timing();
        let started = RECORDER.started(is_blank, timing, host.replica(), host.view(stage, now));
        output.occurrences.push(match origin.is_rolled_back {
            true => started.after_rollback(&host.disk),
            false => started,
        });
        host.carry_out(0, &mut output);
        host.sync_if_fast(stage, now, &mut output);
        (host, output)
    }

    pub(crate) fn replica(&self) -> Option<&Replica<Lists, Mutant>> {
        match &self.process {
            Process::Replica(replica) => Some(replica),
            Process::Node(node) => Some(node.replica()),
            Process::Election(_) => None,
        }
    }

    /// When its real election, if it has one, last made it leader.
    pub(crate) fn reign(&self) -> Option<Interval> {
        match &self.process {
            Process::Replica(_) => None,
            Process::Node(node) => node.election().reign(),
            Process::Election(election) => election.reign(),
        }
    }

    fn view(&self, stage: &Stage, now: Time) -> View {
        let id = self.id;
        match &self.process {
            Process::Replica(replica) => {
                View::of(Some(replica), None).appointed(stage.oracle(id, now).reign())
            }
            Process::Node(node) => View::of(Some(node.replica()), Some(node.election())),
            Process::Election(election) => View::of::<Lists, _>(None, Some(election)),
        }
    }

    pub(crate) fn is_due(&self, now: Time) -> bool {
        let deadline = match &self.process {
            Process::Replica(replica) => replica.deadline(),
            Process::Node(node) => node.deadline(),
            Process::Election(election) => Some(election.deadline()),
        };
        deadline.is_some_and(|deadline| deadline <= now) && !self.is_paused(now)
    }

    pub(crate) fn is_paused(&self, now: Time) -> bool {
        self.ceiling.is_some_and(|mut ceiling| !ceiling.admits(now))
    }

    pub(crate) fn doubts_clock(&self) -> bool {
        (self.replica()).is_some_and(|replica| replica.clock_verdict() != ClockVerdict::Trusted)
    }

    pub(crate) fn awaits_sync(&self) -> bool {
        self.unsynced.iter().any(|(_, receipt)| receipt.is_some())
    }

    pub(crate) fn open_calls(&self) -> impl Iterator<Item = Call> {
        let submitted = self.submitted.iter().filter_map(|&(_, call)| call);
        submitted.chain(self.read.map(|read| read.call))
    }

    pub(crate) fn can_take(&self, call: Call) -> bool {
        let is_free = matches!(call, Call::Update(_)) || self.read.is_none();
        is_free && self.replica().is_some_and(Replica::has_room)
    }

    pub(crate) fn step(&self, stage: &Stage, now: Time, input: Input<&Envelope>) -> (Self, Output) {
        let mut host = self.clone();
        let mut output = Output {
            before: self.replica().map(Before::of),
            ..Output::default()
        };
        let reboot = |origin, retuned, earlier: Output| {
            let (host, mut booted) = Self::boot(stage, self.id, retuned, origin, now);
            booted.occurrences.splice(..0, earlier.occurrences);
            (host, booted)
        };
        let out = &mut output;
        match input {
            Input::Deliver(envelope) if !stage.admits(envelope, self.retuned) => {}
            Input::Deliver(Envelope { from, message, .. }) => {
                host.handle(stage, now, Event::Message(*from, message.clone()), out);
            }
            Input::Tick => host.handle(stage, now, Event::Tick, out),
            Input::Poke => {
                let unchanged = self.replica().map(Replica::clock_verdict);
                host.handle(stage, now, Event::Clock(unchanged.unwrap_or_default()), out);
            }
            Input::Sync => host.sync(stage, now, out),
            Input::Invoke(call @ Call::Update(_)) => host.submit(stage, now, call, out),
            Input::Invoke(call) => {
                (out.occurrences).push(Occurrence::read_invoked(call.key().bit()));
                host.read = Some(OpenRead {
                    call,
                    stale_clock: Some(now),
                    progress: ReadProgress::default(),
                });
            }
            Input::AttemptRead => host.attempt_read(stage, now, out),
            Input::Clock(verdict) => host.handle(stage, now, Event::Clock(verdict), out),
            Input::Restart { kept, retuned } => {
                host.flush(kept.into(), out);
                let origin = Origin::new(Arc::unwrap_or_clone(host.disk), self.misgivings);
                return reboot(origin, retuned, output);
            }
            Input::ComeBack(comeback) => {
                let origin = host.come_back(stage, now, comeback, out);
                return reboot(origin, self.retuned, output);
            }
            Input::Wipe => return Self::wiped(stage, self.id, self.retuned, now),
        }
        host.sync_if_fast(stage, now, out);
        (host, output)
    }

    fn handle(&mut self, stage: &Stage, now: Time, event: Event<Lists>, output: &mut Output) {
        // A runtime keeps the event until it has a new ceiling, which here only a restart brings.
        if self
            .ceiling
            .as_mut()
            .is_some_and(|ceiling| !ceiling.admits(now))
        {
            return;
        }
        let (first, id, input) = (output.effects.len(), self.id, RECORDER.input(&event));
        let effects = &mut output.effects;
        match (&mut self.process, event) {
            (Process::Replica(replica), event) => {
                replica.step(now, event, &stage.oracle(id, now), effects);
            }
            (Process::Node(node), event) => node.step(now, event, effects),
            (Process::Election(election), Event::Message(from, Message::Heartbeat(heartbeat))) => {
                election.receive(now, from, heartbeat);
            }
            (Process::Election(election), Event::Tick) => {
                election.tick(now, true, |to, heartbeat| {
                    effects.push(Effect::Send(to, Message::Heartbeat(heartbeat)));
                })
            }
            (Process::Election(_), _) => {}
        }
        let (effects, view) = (&output.effects[first..], self.view(stage, now));
        let stepped = RECORDER.stepped(input, effects, self.replica(), view);
        output.occurrences.push(stepped);
        self.carry_out(first, output);
        self.settle_doubt(stage);
    }

    fn carry_out(&mut self, first: usize, output: &mut Output) {
        for effect in &output.effects[first..] {
            let (from, retuned) = (self.id, self.retuned);
            let mut send = |to, message| {
                output.sent.push(Envelope {
                    from,
                    to,
                    retuned,
                    message,
                })
            };
            match effect {
                Effect::Send(to, message) => send(*to, message.clone()),
                Effect::SendSnapshot(to) => {
                    let replica = self.replica().expect("only a replica has snapshots");
                    send(*to, Message::Snapshot(Arc::new(replica.snapshot())));
                }
                Effect::Write(record, receipt) => self.unsynced.push((record.clone(), *receipt)),
                Effect::Reply(sequence, outputs) => {
                    let waiting = self.submitted.iter().position(|(s, _)| s == sequence);
                    let (_, call) = self
                        .submitted
                        .remove(waiting.expect("a reply has a request"));
                    let Some(call) = call else { continue };
                    let answer = match call {
                        Call::Update(_) => outputs.as_ref().and_then(|o| o.first().copied()),
                        Call::Read(key, _) => self
                            .replica()
                            .and_then(|r| r.read_after(Barrier::Answered, &key)),
                    };
                    output.answers.push((call, answer));
                }
                // The lists have no events.
                Effect::EventsLost => {}
                other => unreachable!("the model has no use for {other:?}"),
            }
        }
    }
}
