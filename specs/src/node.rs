//! A whole node: a [`Replica`] led by an [`Election`].

use crate::config::Config;
use crate::election::{Election, Leadership};
use crate::ids::NodeId;
use crate::message::Message;
use crate::object::Object;
use crate::replica::Replica;
use crate::rules::{Rules, Standard};
use crate::step::{ClockVerdict, Effect, Event};
use crate::storage::{Start, Stored};
use crate::time::Time;
use derive_where::derive_where;

/// One node of a cluster, as the server runs it.
#[derive_where(Clone, Debug, PartialEq, Eq, Hash; Replica<O, R>, R)]
pub struct Node<O: Object, R = Standard> {
    election: Election<R>,
    replica: Replica<O, R>,
}

impl<O: Object, R: Rules> Node<O, R> {
    /// Starts a node from what it stored. `now` is no earlier than any time it was given before.
    pub fn boot(
        config: Config,
        rules: R,
        stored: Stored<O>,
        now: Time,
        effects: &mut Vec<Effect<O>>,
    ) -> Self {
        Self::start(config, rules, stored, Start::default(), now, effects)
    }

    /// As [`boot`](Self::boot), with what the node's gate has found out.
    pub fn start(
        config: Config,
        rules: R,
        stored: Stored<O>,
        start: Start,
        now: Time,
        effects: &mut Vec<Effect<O>>,
    ) -> Self {
        let replica = Replica::start(config, rules, stored, start, now, effects);
        Self::around(replica, rules)
    }

    /// A node that only holds what it stored, until its [gate](crate::gate) starts it. It answers no
    /// read, and must not be stepped.
    pub fn halted(config: Config, rules: R, stored: Stored<O>) -> Self {
        Self::around(Replica::halted(config, rules, stored), rules)
    }

    fn around(replica: Replica<O, R>, rules: R) -> Self {
        Self {
            election: Election::new(*replica.config(), rules, replica.grants_from()),
            replica,
        }
    }

    /// Handles one event at clock time `now`, and appends what must be done to `effects`.
    pub fn step(&mut self, now: Time, event: Event<O>, effects: &mut Vec<Effect<O>>) {
        if self.replica.votes() {
            match &event {
                Event::Message(from, Message::Heartbeat(heartbeat))
                    if self.replica.listens_to(*from) =>
                {
                    self.election.receive(now, *from, *heartbeat);
                }
                Event::Tick => {
                    let fit = self.replica.clock_verdict() != ClockVerdict::Broken;
                    self.election.tick(now, fit, |to, heartbeat| {
                        effects.push(Effect::Send(to, Message::Heartbeat(heartbeat)));
                    });
                }
                _ => {}
            }
        }
        self.replica.step(now, event, &self.election, effects);
    }

    /// When the node next needs an [`Event::Tick`]. It may be in the past.
    pub fn deadline(&self) -> Option<Time> {
        let election = self.replica.votes().then(|| self.election.deadline());
        election.into_iter().chain(self.replica.deadline()).min()
    }

    /// See [`Replica::retain_up_to`].
    pub fn retain_up_to(&mut self, bytes: u64) {
        self.replica.retain_up_to(bytes);
    }

    /// The node that this one trusts to lead, if it is in touch with one.
    pub fn leader(&self) -> Option<NodeId> {
        self.election.leader()
    }

    /// The replica, which answers reads.
    pub fn replica(&self) -> &Replica<O, R> {
        &self.replica
    }

    /// The election.
    pub fn election(&self) -> &Election<R> {
        &self.election
    }
}
