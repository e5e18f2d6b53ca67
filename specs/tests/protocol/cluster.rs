//! Three replicas of a counter, whose messages take one tick, and a transcript of what they do.

use leasehold_specs::election::Leadership;
use leasehold_specs::invariants::{Before, NodeView, Observer};
use leasehold_specs::replica::Replica;
use leasehold_specs::replica::reads::{ReadOutcome, ReadProgress};
use leasehold_specs::storage::Stored;
use leasehold_specs::{
    Config, Effect, Event, Limits, Message, NodeId, Object, Span, Standard, Time, Timing,
};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;

pub const IDS: [NodeId; 3] = [NodeId(1), NodeId(2), NodeId(3)];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Counter(u64);

impl Object for Counter {
    type Read = ();
    type ReadOutput = u64;
    type Update = u64;
    type UpdateOutput = u64;
    type Footprint = ();

    fn read(&self, (): &()) -> u64 {
        self.0
    }

    fn update(&mut self, amount: &u64) -> u64 {
        self.0 += amount;
        self.0
    }
}

/// δ = 1, ε = 1, α = 2, λ = 12, with a renewal every 7.
pub fn timing() -> Timing {
    let mut timing = Timing::new(Span(1), Span(1)).with_renewal(Span(7));
    timing.alpha = Span(2);
    timing
}

struct Told {
    leader: NodeId,
    since: Time,
    me: NodeId,
}

impl Leadership for Told {
    fn leader(&self) -> Option<NodeId> {
        Some(self.leader)
    }

    fn am_leader(&self, from: Time, _: Time) -> bool {
        self.me == self.leader && from >= self.since
    }
}

pub struct Cluster {
    pub now: Time,
    /// This node sends and receives nothing.
    pub cut_off: Option<u8>,
    timing: Timing,
    limits: Limits,
    leader: (NodeId, Time),
    nodes: Vec<(Replica<Counter>, Stored<Counter>)>,
    network: VecDeque<(NodeId, NodeId, Message<Counter>)>,
    observer: Observer,
    transcript: Vec<String>,
}

impl Cluster {
    /// At time 30, node 1 leads and everyone has a lease.
    pub fn settled(timing: Timing, limits: Limits) -> Self {
        let mut cluster = Self {
            now: Time::ZERO,
            cut_off: None,
            timing,
            limits,
            leader: (IDS[0], Time::ZERO),
            nodes: Vec::new(),
            network: VecDeque::new(),
            observer: Observer::default(),
            transcript: Vec::new(),
        };
        (1..=3).for_each(|node| cluster.wipe(node));
        cluster.run_until(30);
        cluster.transcript.clear();
        cluster
    }

    pub fn new() -> Self {
        Self::settled(timing(), Limits::default())
    }

    pub fn node(&self, node: u8) -> &Replica<Counter> {
        &self.nodes[usize::from(node) - 1].0
    }

    pub fn read(&self, node: u8) -> ReadOutcome<u64> {
        self.node(node)
            .read(self.now, &(), &mut ReadProgress::default())
    }

    pub fn add(&mut self, node: u8, amount: u64) {
        self.step(
            node,
            Event::Submit {
                updates: [amount].into(),
                bytes: 8,
            },
        );
    }

    /// From the next tick on.
    pub fn elect(&mut self, node: u8) {
        self.leader = (NodeId(node), self.now + Span(1));
    }

    pub fn restart(&mut self, node: u8) {
        self.boot(node, self.nodes[usize::from(node) - 1].1.clone());
    }

    pub fn wipe(&mut self, node: u8) {
        self.boot(node, Stored::blank(Counter::default()));
    }

    fn boot(&mut self, node: u8, disk: Stored<Counter>) {
        let config = Config::new(NodeId(node), &IDS, self.timing)
            .unwrap()
            .with_limits(self.limits);
        let mut effects = Vec::new();
        let replica = Replica::boot(config, Standard, disk.clone(), self.now, &mut effects);
        match self.nodes.get_mut(usize::from(node) - 1) {
            Some(slot) => *slot = (replica, disk),
            None => self.nodes.push((replica, disk)),
        }
        self.carry_out(node, effects);
    }

    pub fn step(&mut self, node: u8, event: Event<Counter>) {
        let (leader, since) = self.leader;
        let told = Told {
            leader,
            since,
            me: NodeId(node),
        };
        let (replica, mut effects) = (&mut self.nodes[usize::from(node) - 1].0, Vec::new());
        let before = Before::of(replica);
        replica.step(self.now, event, &told, &mut effects);
        self.observer.stepped(&before, replica, &effects).unwrap();
        self.carry_out(node, effects);
        let view =
            |(replica, disk): &(_, _)| NodeView::running(replica, self.now).on::<Counter>(disk);
        let views: Vec<_> = self.nodes.iter().map(view).collect();
        self.observer.check(&views).unwrap();
    }

    fn carry_out(&mut self, node: u8, effects: Vec<Effect<Counter>>) {
        let mut synced = None;
        for effect in effects {
            match effect {
                Effect::Send(to, message) => self.send(node, to, message),
                Effect::SendSnapshot(to) => {
                    self.send(
                        node,
                        to,
                        Message::Snapshot(self.node(node).snapshot().into()),
                    );
                }
                Effect::Write(record, receipt) => {
                    self.nodes[usize::from(node) - 1].1.replay(record).unwrap();
                    synced = receipt.or(synced);
                }
                Effect::Reply(_, outputs) => self.log(node, format!("replies {outputs:?}")),
                Effect::Refuse => self.log(node, "refuses".into()),
                _ => {}
            }
        }
        if let Some(receipt) = synced {
            self.step(node, Event::Durable(receipt));
        }
    }

    fn send(&mut self, node: u8, to: NodeId, message: Message<Counter>) {
        if self.cut_off == Some(node) || self.cut_off == Some(to.0) {
            return;
        }
        let text = match &message {
            Message::Prepare(p) => {
                format!(
                    "Prepare {} of {} requests, promise {}",
                    p.ballot.batch.0,
                    p.requests.len(),
                    p.promise.0
                )
            }
            Message::Status(_, promise) => format!("Status, promise {}", promise.0),
            Message::Commit(c) => format!(
                "Commit, lease ({}, {}) for {:?}",
                c.lease.batch.0, c.lease.start.0, c.holders
            ),
            other => format!("{other:?}").split('(').take(1).collect(),
        };
        self.log(node, text);
        self.network.push_back((NodeId(node), to, message));
    }

    /// A broadcast makes one line.
    fn log(&mut self, node: u8, text: String) {
        let line = format!("{} n{node} {text}", self.now.0);
        if self.transcript.last() != Some(&line) {
            self.transcript.push(line);
        }
    }

    /// In each tick, messages arrive and then timers fire.
    pub fn run_until(&mut self, time: u64) {
        while self.now < Time(time) {
            self.now = self.now + Span(1);
            for (from, to, message) in std::mem::take(&mut self.network) {
                self.step(to.0, Event::Message(from, message));
            }
            for node in 1..=3 {
                let is_due = self
                    .node(node)
                    .deadline()
                    .is_some_and(|due| due <= self.now);
                if is_due || self.leader == (NodeId(node), self.now) {
                    self.step(node, Event::Tick);
                }
            }
        }
    }

    /// Runs on, and compares what has happened since the last comparison.
    #[track_caller]
    pub fn expect(&mut self, until: u64, lines: &[&str]) {
        self.run_until(until);
        let transcript = std::mem::take(&mut self.transcript);
        assert!(transcript == lines, "the transcript is {transcript:#?}");
    }
}
