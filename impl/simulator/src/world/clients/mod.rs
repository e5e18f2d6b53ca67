//! The callers. They poll the production futures, and only when those have asked to be woken.

mod outcomes;

use super::{Due, Node, World};
use crate::checks::branch::Branch;
use crate::checks::history::{Action, Answer, Call, TIMED_KEY};
use crate::random::Random;
use crate::schedule::{Load, ReadStage};
use leasehold::Error;
use leasehold_lincheck::ClientId;
use leasehold_specs::invariants::check_read_is_local;
use leasehold_specs::replica::reads::{ReadOutcome, ReadProgress};
use leasehold_specs::{Span, Time};
use std::collections::{BTreeSet, VecDeque};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll, Wake, Waker};

/// A node with this many calls open gets no further unscripted read.
const MAX_OPEN_CALLS: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct CallId(usize);

type Outcome = Result<Answer, Error>;

pub(super) struct Clients {
    pub(super) load: Load,
    random: Random,
    is_writing: bool,
    pub(super) has_had_quota: bool,
    /// By node.
    open: [Vec<Open>; crate::hardware::network::MAX_NODES + 1],
    /// By call.
    outcomes: Vec<Option<Outcome>>,
    /// The latest end of a period for which the key that expires is known to have been set.
    kept_until: Time,
    shown: BTreeSet<(u8, i64)>,
    /// Keys with a value that has just shown for the first time.
    fresh: VecDeque<u8>,
    /// By key, for a swap to expect.
    last_seen: [i64; TIMED_KEY as usize + 1],
}

struct Open {
    id: CallId,
    call: Call,
    called: leasehold_lincheck::Time,
    /// The timeline's lane.
    client: ClientId,
    writer: Option<usize>,
    /// As it stood when the call was made.
    kept_until: Time,
    future: Pin<Box<dyn Future<Output = Outcome>>>,
    woken: Arc<Flag>,
    /// When it read the clock, if it was paused straight after.
    read_clock_at: Option<Span>,
}

struct Flag(AtomicBool);

impl Wake for Flag {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Relaxed);
    }
}

impl Open {
    fn poll(&mut self) -> Poll<Outcome> {
        if !self.woken.0.load(Relaxed) {
            return Poll::Pending;
        }
        self.woken.0.store(false, Relaxed);
        let waker = Waker::from(self.woken.clone());
        self.future.as_mut().poll(&mut Context::from_waker(&waker))
    }
}

impl Clients {
    pub(super) fn new(load: Load, random: Random) -> Self {
        Self {
            load,
            random,
            is_writing: true,
            has_had_quota: false,
            open: Default::default(),
            outcomes: Vec::new(),
            kept_until: Time::ZERO,
            shown: BTreeSet::new(),
            fresh: VecDeque::new(),
            last_seen: Default::default(),
        }
    }

    fn may_be_refused(&self, call: Call) -> bool {
        self.has_had_quota || matches!(call.action, Action::SetFor { .. } | Action::AddByScript(_))
    }

    /// Values are far apart and amounts differ, so that a lost or repeated write shows.
    fn invent_write(&mut self, now: Time, lifetime: Span) -> Call {
        let key = self.random.below(self.load.keys.into()) as u8;
        let serial = self.outcomes.len() as i64 + 1;
        let (old, new) = (self.last_seen[usize::from(key)], serial * 1_000_000);
        let action = match self.random.below(if self.load.is_varied { 20 } else { 10 }) {
            10..=12 => Action::AddByScript(serial),
            13..=15 => Action::AddIfUnchanged(serial),
            16 | 17 => Action::Publish(serial as u16),
            18 | 19 => {
                let (value, millis) = ((now + lifetime).0 as i64, lifetime.0 as i64 / 1_000_000);
                let (key, action) = (TIMED_KEY, Action::SetFor { value, millis });
                return Call { key, action };
            }
            0 => Action::Delete,
            1 | 2 => Action::Swap { old, new },
            3..=5 => Action::Increment(serial),
            _ => Action::Set(new),
        };
        Call { key, action }
    }
}

impl World {
    /// Makes a call at a node. One that is down refuses it.
    pub fn call(&mut self, index: usize, key: u8, action: Action) -> CallId {
        let id = self.open_call(index, Call { key, action }, None);
        self.poll_calls(index);
        id
    }

    /// None while the call is open.
    pub fn outcome(&self, call: CallId) -> Option<Outcome> {
        self.clients.outcomes[call.0].clone()
    }

    /// Near the time between renewals, so that some come too late.
    pub(super) fn key_lifetime(&self) -> Span {
        self.setup.span(self.clients.load.rest + 50)
    }

    pub fn stop_writing(&mut self) {
        self.clients.is_writing = false;
    }

    pub(super) fn has_open_calls(&self) -> bool {
        self.clients.open.iter().any(|calls| !calls.is_empty())
    }

    pub(super) fn start_load(&mut self) {
        for writer in 0..self.clients.load.writers {
            self.rest_before(Due::Writer(writer));
        }
        if self.clients.load.writers > 0 {
            self.rest_before(Due::Reader);
        }
    }

    fn rest_before(&mut self, due: Due) {
        let longest = self.setup.span(self.clients.load.rest) * 2;
        let time = self.now() + self.clients.random.up_to(longest);
        self.schedule(time, due);
    }

    pub(super) fn write_next(&mut self, writer: usize) {
        if self.clients.is_writing {
            // The first writer follows the leader, so that a deposed one has something to propose.
            let leader = (writer == 0).then(|| self.leader()).flatten();
            let index = leader.unwrap_or(self.clients.random.below(self.setup.nodes));
            let lifetime = self.key_lifetime();
            let call = self.clients.invent_write(self.slowest_clock(), lifetime);
            self.open_call(index, call, Some(writer));
            self.poll_calls(index);
        }
    }

    pub(super) fn read_next(&mut self) {
        if self.clients.is_writing {
            let index = self.clients.random.below(self.setup.nodes);
            let key = self.clients.random.below(self.clients.load.keys.into());
            self.read(index, key as u8);
            self.rest_before(Due::Reader);
        }
    }

    /// A batch has just taken effect for the first time, here.
    pub(super) fn look_for_new_values(&mut self, index: usize) {
        self.read_every_key(index);
        self.read_new_values();
    }

    pub(super) fn read_every_key(&mut self, index: usize) {
        if self.clients.load.writers > 0 {
            let timed = self.clients.load.is_varied.then_some(TIMED_KEY);
            (0..self.clients.load.keys)
                .chain(timed)
                .for_each(|key| self.read(index, key));
        }
    }

    /// Reads at every node each key that has just shown a new value.
    pub(super) fn read_new_values(&mut self) {
        while let Some(key) = self.clients.fresh.pop_front() {
            self.nodes().for_each(|index| self.read(index, key));
        }
    }

    /// Takes a read of each key as far as `stage`, for a process that is about to pause.
    pub(super) fn read_as_far_as(&mut self, index: usize, stage: ReadStage) {
        for key in 0..self.clients.load.keys {
            let action = Action::Get;
            self.open_call(index, Call { key, action }, None);
            let now = self.now();
            let Some(open) = self.clients.open[index].last_mut() else {
                return;
            };
            open.read_clock_at = (stage == ReadStage::ClockRead).then_some(now);
            if stage == ReadStage::Attempted
                && let Poll::Ready(outcome) = open.poll()
            {
                open.future = Box::pin(std::future::ready(outcome));
                open.woken.0.store(true, Relaxed);
            }
        }
    }

    fn read(&mut self, index: usize, key: u8) {
        if self.clients.open[index].len() >= MAX_OPEN_CALLS {
            return;
        }
        let action = Action::Get;
        let attempt = |node: &Node, now| {
            let (replica, mut progress) = (node.replica(), ReadProgress::default());
            let outcome = replica.read(now, &Call { key, action }.as_read(), &mut progress);
            let branch = match (&outcome, progress.started()) {
                (ReadOutcome::Ready(_), _) => None,
                (ReadOutcome::Wait, None) => Some(Branch::ReadWaitsForLease),
                (ReadOutcome::Wait, Some(_)) => Some(Branch::ReadWaitsForBatch),
                (ReadOutcome::ThroughLog, _) => Some(Branch::ReadThroughLog),
            };
            (check_read_is_local(replica, &outcome), branch)
        };
        if let Some((locality, branch)) = self.inspect(index, attempt) {
            self.audit.require(locality);
            (branch.into_iter()).for_each(|branch| self.audit.signs.reached.note(branch));
            self.call(index, key, action);
        }
    }

    fn open_call(&mut self, index: usize, call: Call, writer: Option<usize>) -> CallId {
        let id = CallId(self.clients.outcomes.len());
        let Some(process) = &self.machines[index].process else {
            self.clients.outcomes.push(Some(Err(Error::Stopped)));
            (writer.into_iter()).for_each(|writer| self.rest_before(Due::Writer(writer)));
            return id;
        };
        let client = process.client.clone();
        let future = async move { super::calls::perform(&client, call).await };
        let (called, open) = (
            self.history.stamp(self.now.get()),
            &mut self.clients.open[index],
        );
        // Node 2's callers are 200, 201 and so on.
        let mut lane = ClientId(100 * (index as u64 + 1));
        while open.iter().any(|other| other.client == lane) {
            lane.0 += 1;
        }
        open.push(Open {
            id,
            call,
            called,
            client: lane,
            writer,
            kept_until: self.clients.kept_until,
            future: Box::pin(future),
            woken: Arc::new(Flag(AtomicBool::new(true))),
            read_clock_at: None,
        });
        self.clients.outcomes.push(None);
        id
    }

    pub(super) fn poll_calls(&mut self, index: usize) {
        let pause = (self.machines[index].process.as_ref()).and_then(|process| process.pause);
        if self.clients.open[index].is_empty() || pause.is_some_and(|pause| pause.stops_readers) {
            return;
        }
        let mut position = 0;
        while let Some(open) = self.clients.open[index].get_mut(position) {
            let clocks = &self.machines[index].clocks;
            clocks.stick_at(open.read_clock_at.take());
            let polled = open.poll();
            clocks.stick_at(None);
            if let Poll::Ready(outcome) = polled {
                let open = self.clients.open[index].remove(position);
                self.close_call(&open, outcome);
            } else {
                position += 1;
            }
        }
        while let Some(process) = &mut self.machines[index].process
            && let Ok(input) = process.inbox.try_recv()
        {
            self.hand_over(index, input);
        }
    }

    /// The node's process has died under its callers.
    pub(super) fn abandon_calls_at(&mut self, index: usize) {
        for open in std::mem::take(&mut self.clients.open[index]) {
            self.enter(&open, &Err(Error::OutcomeUnknown));
        }
    }

    pub(super) fn abandon_calls(&mut self) {
        self.nodes().for_each(|index| self.abandon_calls_at(index));
    }
}
