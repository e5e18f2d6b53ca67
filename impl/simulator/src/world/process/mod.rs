//! A node's process, from its start to its end: the counterpart of `event_loop.rs`.

mod starting;

use super::calls::Client;
use super::storage::Worker;
use super::transport::Connections;
use super::watch::Watch;
use super::{Driver, NEVER, Replicated, Store, World};
use crate::checks::branch::{Branch, Branches};
use crate::checks::subscriber::Subscriber;
use crate::hardware::clock::SimClocks;
use crate::hardware::disk::Disk;
use crate::hardware::network::Packet;
use crate::random::Random;
use crate::schedule::{Cue, Stop};
use leasehold::internals::driver::{Input, Output, resolve};
use leasehold::internals::storage::{Recovered, Storage};
use leasehold::internals::wire::Frame;
use leasehold_specs::Span;
use leasehold_specs::draft::Draft;
use leasehold_specs::storage::Stored;
use std::collections::VecDeque;
use std::rc::Rc;
use tokio::sync::mpsc;

/// What outlives a process.
pub struct Machine {
    /// The index of the node that it runs, which for a twin is not its own.
    pub(super) node: usize,
    pub cluster: &'static str,
    pub clocks: SimClocks,
    pub disk: Disk,
    pub(super) copy: Option<Disk>,
    /// While it runs on a stranger's directory: its own, and when that is put back.
    pub(super) own_disk: Option<(Disk, Span)>,
    pub process: Option<Process>,
    /// What storage has reported durable, folded from the records that it was given.
    pub durable: Stored<Replicated>,
    /// Why it last refused a connection.
    pub refusal: Option<String>,
    /// A process that has opened its storage, and waits for the clock.
    pub(super) booting: Option<(Storage<Disk>, Recovered<Replicated>)>,
    /// While there is no process.
    pub(super) starts_at: Span,
    /// How a crash that the disk has planned goes, and how long the machine is down after it.
    pub(super) planned_crash: (Stop, Span),
    pub(super) disk_slow_until: Span,
    pub(super) recent_packets: VecDeque<Packet>,
}

pub struct Process {
    pub driver: Driver,
    pub(super) client: Rc<Client>,
    subscriber: Subscriber,
    pub(super) inbox: mpsc::UnboundedReceiver<Input<Replicated>>,
    pub(super) inputs: Vec<Input<Replicated>>,
    outputs: Vec<Output<Replicated>>,
    pub(super) worker: Worker,
    pub(super) connections: Connections,
    turn_at: Span,
    /// The drafts that the resolver has, and when it is done with each.
    drafts: VecDeque<(Span, Box<Draft<Replicated>>)>,
    pub(super) pause: Option<Pause>,
    /// When it notices that its storage has failed.
    pub(super) gives_up_at: Span,
    has_booted: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Pause {
    pub(super) since: Span,
    pub(super) until: Span,
    pub(super) stops_readers: bool,
    pub(super) stops_clocks: bool,
}

impl Machine {
    pub(super) fn new(node: usize, clocks: SimClocks, random: Random, starts_at: Span) -> Self {
        Self {
            node,
            cluster: "simulated",
            copy: None,
            own_disk: None,
            clocks,
            disk: Disk::new(random),
            process: None,
            durable: Stored::blank(Replicated::new(Store::new())),
            refusal: None,
            booting: None,
            starts_at,
            planned_crash: (Stop::PowerCut, Span::ZERO),
            disk_slow_until: Span::ZERO,
            recent_packets: VecDeque::new(),
        }
    }

    pub(super) fn next_timer(&self) -> Span {
        let timer = match &self.process {
            None => self.starts_at,
            Some(Process {
                pause: Some(pause), ..
            }) => pause.until,
            Some(process) => (process.turn_at)
                .min(process.worker.next_timer())
                .min(process.drafts.front().map_or(NEVER, |&(time, _)| time))
                .min(process.gives_up_at),
        };
        timer.min(self.own_disk.as_ref().map_or(NEVER, |&(_, time)| time))
    }
}

impl World {
    pub(super) fn fire_timer(&mut self, index: usize) {
        let now = self.now();
        if (self.machines[index].own_disk.as_ref()).is_some_and(|&(_, time)| time <= now) {
            return self.put_directory_back(index);
        }
        let Some(process) = &mut self.machines[index].process else {
            return self.start(index);
        };
        if let Some(pause) = process.pause.take() {
            self.resume(index, pause);
        } else if process.gives_up_at <= now {
            let (_, down) = self.machines[index].planned_crash;
            self.stop(index, Stop::Graceful, down);
        } else if process.worker.next_timer() <= now {
            self.work_storage(index);
        } else if process.drafts.front().is_some_and(|&(time, _)| time <= now) {
            let (_, draft) = process.drafts.pop_front().expect("it was just seen");
            self.hand_over(index, Input::Resolved(resolve(*draft)));
        } else {
            self.turn(index);
        }
    }

    /// Queues an input. The task takes a moment to wake, so inputs share turns as they do in tokio.
    pub(super) fn hand_over(&mut self, index: usize, input: Input<Replicated>) {
        let soon = self.now() + Span(self.network.latency().0 / 8);
        if let Some(process) = &mut self.machines[index].process {
            process.inputs.push(input);
            process.turn_at = process.turn_at.min(soon);
        }
    }

    fn turn(&mut self, index: usize) {
        let (now, slowest, awaited) = (self.now(), self.slowest_clock(), self.awaited_cue());
        let (audit, machine) = (&mut self.audit, &mut self.machines[index]);
        let Some(process) = &mut machine.process else {
            return;
        };
        let is_message =
            |input: &Input<Replicated>| matches!(input, Input::Frame(_, Frame::Message(..), _));
        let had_message = process.inputs.iter().any(is_message);
        let in_effect = audit.observer.in_effect();
        let (inputs, outputs) = (process.inputs.drain(..), &mut process.outputs);
        let mut watch = Watch {
            index,
            audit,
            clocks: &machine.clocks,
            slowest,
            has_booted: &mut process.has_booted,
            has_stepped: false,
        };
        let sleep = process.driver.turn_with(inputs, outputs, &mut watch);
        let has_stepped = watch.has_stepped;
        audit.check_standing(index, &process.driver);
        process.subscriber.listen(&process.driver, audit);
        if audit.standings[index].is_stranger {
            note_refusals(
                &process.driver,
                machine.node == index,
                &mut audit.signs.reached,
            );
        }
        if (process.outputs.iter()).any(|output| matches!(output, Output::Resolve(_))) {
            audit.signs.give(Cue::Drafted);
        }
        process.turn_at = now + machine.clocks.true_span(sleep);
        let is_held_back = had_message && !has_stepped && process.has_booted;
        (audit.signs.reached).note_if(is_held_back, Branch::CeilingReached);
        if process.outputs.iter().any(super::storage::is_compaction) {
            audit.signs.give(Cue::Compacting);
        }

        let is_cued = audit.signs.take(awaited);
        if std::mem::take(&mut audit.has_news) {
            self.check_cluster();
        }
        // Readers see the new state before any of the turn's output leaves.
        self.poll_calls(index);
        if self.audit.observer.in_effect() > in_effect {
            self.look_for_new_values(index);
        }
        let sprung = self.trap.take_if(|_| is_cued);
        if sprung.is_some() {
            self.actor = index;
        }
        (sprung.filter(|fault| fault.early).into_iter()).for_each(|fault| self.spring(fault));
        self.carry_out_outputs(index);
        (sprung.filter(|fault| !fault.early).into_iter()).for_each(|fault| self.spring(fault));
    }

    fn carry_out_outputs(&mut self, index: usize) {
        let process = self.machines[index].process.as_mut();
        let Some(process) = process.filter(|process| process.pause.is_none()) else {
            return;
        };
        let mut outputs = std::mem::take(&mut process.outputs);
        for output in outputs.drain(..) {
            match output {
                Output::Send(to, frame) => self.send(index, to, &frame),
                Output::Snapshot(to, address, snapshot) => {
                    self.send_snapshot(index, to, &(address, snapshot));
                }
                Output::Resolve(draft) => self.begin_resolving(index, draft),
                Output::Store(commands) => self.store(index, commands),
            }
        }
        if let Some(process) = &mut self.machines[index].process {
            process.outputs = outputs;
        }
    }

    /// Now and then a draft takes long enough for much else to happen.
    fn begin_resolving(&mut self, index: usize, draft: Box<Draft<Replicated>>) {
        let is_slow = self.has_faults && self.random.percent(15);
        let longest = if is_slow {
            self.timing.delta * 8
        } else {
            Span(self.timing.delta.0 / 20)
        };
        let done_at = self.now() + self.random.up_to(longest);
        if let Some(process) = &mut self.machines[index].process {
            process.drafts.push_back((done_at, draft));
        }
    }

    /// Readers wake first, while the node still believes all that it did before the pause.
    fn resume(&mut self, index: usize, pause: Pause) {
        if pause.stops_clocks {
            self.machines[index].clocks.miss(self.now() - pause.since);
        }
        self.poll_calls(index);
        self.read_every_key(index);
        self.carry_out_outputs(index);
    }

    /// The crash that the disk had planned has come.
    pub(super) fn crash(&mut self, index: usize, during: Branch) {
        self.audit.signs.reached.note(during);
        let (how, down) = self.machines[index].planned_crash;
        self.stop(index, how, down);
    }

    /// Ends the process, if there is one, and starts another after `down`.
    pub(super) fn stop(&mut self, index: usize, mut how: Stop, down: Span) {
        let now = self.now();
        let machine = &mut self.machines[index];
        (machine.booting, machine.starts_at) = (None, now + down);
        let process = machine.process.take();
        if let Some(mut process) = process.filter(|p| how == Stop::Graceful && p.pause.is_none()) {
            // The runtime stops only between turns, so the last turn's commands are with storage.
            for output in process.outputs {
                if let Output::Store(commands) = output {
                    process.worker.queue(commands);
                }
            }
            process.inbox.close();
            process.worker.queue(process.driver.stop(process.inputs));
            process.worker.finish(&mut machine.durable);
            if machine.disk.has_crashed() {
                how = machine.planned_crash.0;
            }
            self.note_durable(index);
            self.poll_calls(index);
        }
        self.abandon_calls_at(index);
        if how == Stop::PowerCut {
            (self.machines[index].disk).cut_power(&mut self.audit.signs.reached);
        }
        let text = format!("node {} is down ({how:?})", index + 1);
        self.history.annotate(now, now + down, text);
    }
}

fn note_refusals(driver: &Driver, is_stranger: bool, reached: &mut Branches) {
    let peers = driver
        .shared()
        .inspect(|state| state.node.replica().config().peers());
    let is_refused = peers
        .iter()
        .any(|peer| driver.gate().refusal_by(peer).is_some());
    reached.note_if(is_refused && is_stranger, Branch::StrangerRefused);
    reached.note_if(is_refused && !is_stranger, Branch::TwinRefused);
}
