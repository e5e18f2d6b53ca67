//! A real driver for node 2 of 3, and the messages that its leader would send it.

use crate::driver::{Driver, Input, Output, Settings};
use crate::published_state::Shared;
use crate::storage::{Recovered, store_at_once};
use crate::time::clock::Clocks;
use crate::transport::wire::Frame;
use leasehold_specs::batch::{Lease, Request};
use leasehold_specs::ids::{Ballot, Incarnation, RequestId, Sequence, Term};
use leasehold_specs::message::{Commit, Prepare};
use leasehold_specs::storage::Stored;
use leasehold_specs::{BatchNumber, Config, Message, NodeId, Object, Span, Standard, Time, Timing};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

pub const NOW: Time = Time(1_000_000_000);
pub const TIMEOUT: Span = Span(5_000_000_000);
pub const LEADER: NodeId = NodeId(1);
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

pub struct Follower<C: Clocks = Still>(Driver<Counters, Standard, C>);

impl<C: Clocks> Follower<C> {
    /// A voter with no lease.
    pub fn boot(clocks: C) -> Self {
        let timing = Timing::new(Span(100_000_000), Span::ZERO);
        let config = Config::new(NODES[1], &NODES, timing).unwrap();
        let mut stored = Stored::blank(Counters::default());
        stored.voter = true;
        let ceiling = Time::ZERO;
        let recovered = Recovered { ceiling, stored };
        let settings = Settings::new(config, TIMEOUT);
        let mut follower = Self(Driver::boot(settings, Standard, clocks, recovered));
        follower.receive([], |_| ());
        follower
    }

    pub fn shared(&self) -> Arc<Shared<Counters, Standard, C>> {
        self.0.shared().clone()
    }

    /// Takes a turn for `messages`, and one for each write to a disk that answers at once.
    pub fn receive(
        &mut self,
        messages: impl IntoIterator<Item = Message<Counters>>,
        mut send: impl FnMut(Message<Counters>),
    ) {
        let arrival = |message| Input::Frame(LEADER, Frame::Message(message), None);
        let mut inputs = Vec::from_iter(messages.into_iter().map(arrival));
        loop {
            let mut outputs = Vec::new();
            self.0.turn(inputs.drain(..), &mut outputs);
            for output in outputs {
                match output {
                    Output::Send(_, Frame::Message(message)) => send(message),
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
