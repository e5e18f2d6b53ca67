//! A real driver for node 2 of 3, and the messages that its leader would send it.

use crate::driver::{Driver, Input, Output, Settings};
use crate::published_state::Shared;
use crate::storage::{Recovered, store_at_once};
use crate::time::clock::Clocks;
use crate::transport::wire::Frame;
use leasehold_specs::batch::{Lease, Request};
use leasehold_specs::gate::{Gate, Moment, Papers};
use leasehold_specs::ids::{Ballot, Incarnation, RequestId, Sequence, Term};
use leasehold_specs::message::{Commit, Prepare};
use leasehold_specs::storage::Stored;
use leasehold_specs::{
    BatchNumber, Config, Message, Node, NodeId, Object, Span, Standard, Time, Timing,
};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

pub const NOW: Time = Time(1_000_000_000);
pub const TIMEOUT: Span = Span(5_000_000_000);
pub const LEADER: NodeId = NodeId(1);
const MOMENT: Moment = Moment {
    steady: NOW,
    now: NOW,
    time_of_day: NOW,
};
const TERM: Term = Term(Time(1));
const NODES: [NodeId; 3] = [LEADER, NodeId(2), NodeId(3)];

/// Two counters. An update adds one to the counter with that index.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Counters([u8; 2]);

impl Object for Counters {
    type Read = usize;
    type ReadOutput = u8;
    type Update = usize;
    type UpdateOutput = ();
    type Footprint = [bool; 2];

    fn read(&self, &index: &usize) -> u8 {
        self.0[index]
    }
    fn update(&mut self, &index: &usize) {
        self.0[index] += 1;
    }
    fn touch(touched: &mut [bool; 2], &index: &usize) {
        touched[index] = true;
    }
    fn conflicts(&index: &usize, touched: &[bool; 2]) -> bool {
        touched[index]
    }
}

/// Clocks that stand still, so that no lease runs out.
pub struct Still;

impl Clocks for Still {
    fn steady(&self) -> Span {
        Span(NOW.0)
    }
    fn wall(&self) -> Time {
        NOW
    }
}

pub struct Follower<C: Clocks = Still> {
    driver: Driver<Counters, Standard, C>,
    /// The leader's gate, which lets the follower start and addresses its messages.
    leader: Box<Gate>,
}

impl<C: Clocks> Follower<C> {
    /// A voter with no lease.
    pub fn boot(clocks: C) -> Self {
        let timing = Timing::new(Span(100_000_000), Span::ZERO);
        let [own, leaders] = [NODES[1], LEADER].map(|id| Config::new(id, &NODES, timing).unwrap());
        let mut stored = Stored::blank(Counters::default());
        stored.voter = true;
        let mut node = Box::new(Node::halted(leaders, Standard, stored.clone()));
        let recovered = Recovered {
            ceiling: Time::ZERO,
            papers: Papers::legacy(),
            stored,
        };
        let mut follower = Self {
            driver: Driver::boot(Settings::new(own, TIMEOUT), Standard, clocks, recovered, 2),
            leader: Box::new(Gate::new(&node, Standard, Papers::legacy(), 1, TIMEOUT)),
        };
        while !follower.driver.gate().is_open() || !follower.leader.is_open() {
            let greeting = Box::new(follower.leader.greeting(MOMENT, NODES[1]));
            follower.take_turns(vec![Frame::Greeting(greeting)], |_| ());
            let leader = &mut follower.leader;
            leader.advance(MOMENT);
            if let Some(papers) = leader.take_papers() {
                leader.note_durable(papers.revision());
            }
            leader.start_if_stored(NOW, &mut node, &mut Vec::new());
        }
        follower
    }

    pub fn shared(&self) -> Arc<Shared<Counters, Standard, C>> {
        self.driver.shared().clone()
    }

    /// Takes a turn for `messages`, and one for each write to a disk that answers at once.
    pub fn receive(
        &mut self,
        messages: impl IntoIterator<Item = Message<Counters>>,
        send: impl FnMut(Message<Counters>),
    ) {
        let address = self.leader.address(NODES[1]).unwrap();
        let frames = messages.into_iter().map(|m| Frame::Message(address, m));
        self.take_turns(frames.collect(), send);
    }

    fn take_turns(
        &mut self,
        frames: Vec<Frame<Counters>>,
        mut send: impl FnMut(Message<Counters>),
    ) {
        let arrival = |frame| Input::Frame(LEADER, frame, None);
        let mut inputs = Vec::from_iter(frames.into_iter().map(arrival));
        loop {
            let mut outputs = Vec::new();
            self.driver.turn(inputs.drain(..), &mut outputs);
            for output in outputs {
                match output {
                    Output::Send(_, Frame::Message(_, message)) => send(message),
                    Output::Send(LEADER, Frame::Greeting(greeting)) => {
                        self.leader.receive(MOMENT, NODES[1], &greeting);
                    }
                    Output::Store(commands) => inputs.push(Input::Stored(store_at_once(commands))),
                    _ => {}
                }
            }
            if inputs.is_empty() {
                return;
            }
        }
    }
}

/// Proposes a batch whose promise has passed, and commits the one before it.
pub fn prepare(batch: u64, updates: &[usize]) -> Message<Counters> {
    let id = RequestId {
        origin: LEADER,
        incarnation: Incarnation(0),
        sequence: Sequence(batch),
    };
    let (bytes, updates) = (1, updates.into());
    Message::Prepare(Prepare {
        ballot: Ballot {
            term: TERM,
            batch: BatchNumber(batch),
        },
        promise: NOW,
        requests: [Request { id, bytes, updates }].into(),
        previous_promise: Some(NOW),
    })
}

/// Commits a batch, and grants its lease.
pub fn commit(batch: u64) -> Message<Counters> {
    Message::Commit(Commit {
        term: TERM,
        promise: NOW,
        lease: Lease {
            batch: BatchNumber(batch),
            start: NOW,
        },
        holders: NODES.into_iter().collect(),
    })
}
