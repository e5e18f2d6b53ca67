//! A gate, its node and its disk.

use crate::fixtures::{Word, blank, config, term};
use leasehold_specs::gate::{Gate, Moment, Papers, Wait};
use leasehold_specs::storage::{Start, Stored};
use leasehold_specs::{Config, Effect, Event, Message, Node, NodeId, Span, Standard, Time};
use std::sync::atomic::{AtomicU64, Ordering};

#[derive(Clone)]
pub struct Disk {
    pub stored: Stored<Word>,
    pub papers: Papers,
}

impl Disk {
    pub fn with(papers: Papers) -> Self {
        let stored = blank();
        Self { stored, papers }
    }

    /// A voter's, with no papers but those of version 1.
    pub fn legacy() -> Self {
        let mut disk = Self::with(Papers::legacy());
        disk.stored.voter = true;
        disk
    }
}

#[derive(Clone)]
pub struct Host {
    pub gate: Gate,
    pub node: Node<Word>,
    pub disk: Disk,
    pub moment: Moment,
    /// How its node last started, and how often it was halted.
    pub start: Option<Start>,
    pub halts: usize,
    /// While set, nothing reaches the disk.
    pub is_stalled: bool,
    sent: Vec<(NodeId, Message<Word>)>,
}

impl Host {
    pub fn on(config: Config, disk: Disk, time: u64) -> Self {
        static RANDOM: AtomicU64 = AtomicU64::new(1);
        let random = RANDOM.fetch_add(1000, Ordering::Relaxed);
        let node = Node::halted(config, Standard, disk.stored.clone());
        let time = Time(time);
        Self {
            gate: Gate::new(&node, Standard, disk.papers.clone(), random, Span(500)),
            node,
            disk,
            moment: Moment {
                steady: time,
                now: time,
                time_of_day: time,
            },
            start: None,
            halts: 0,
            is_stalled: false,
            sent: Vec::new(),
        }
    }

    pub fn new(id: u8, disk: Disk) -> Self {
        Self::on(config(id), disk, 1000)
    }

    pub fn id(&self) -> NodeId {
        self.node.replica().config().id()
    }

    /// Another process with this one's id and clocks.
    pub fn successor(&self, disk: Disk) -> Self {
        let config = *self.node.replica().config();
        Self {
            moment: self.moment,
            ..Self::on(config, disk, 0)
        }
    }

    pub fn wait(&self) -> Option<Wait> {
        self.gate.wait(self.moment)
    }

    pub fn pass(&mut self, time: u64) {
        let Moment {
            steady,
            now,
            time_of_day,
        } = &mut self.moment;
        [steady, now, time_of_day]
            .into_iter()
            .for_each(|clock| clock.0 += time);
    }

    /// Takes in `sender`'s greeting, and does all that follows from it.
    pub fn hear(&mut self, sender: &Self) {
        let greeting = sender.gate.greeting(sender.moment, self.id());
        self.gate.receive(self.moment, sender.id(), &greeting);
        self.turn();
    }

    pub fn turn(&mut self) {
        self.halts += usize::from(self.gate.halt_if_told(&mut self.node));
        if self.gate.is_checking() {
            self.moment.now = self.moment.time_of_day + self.gate.papers().offset();
        }
        self.gate.advance(self.moment);
        self.store_papers();
        let mut effects = Vec::new();
        let start = (self.gate).start_if_stored(self.moment.now, &mut self.node, &mut effects);
        self.start = start.or(self.start);
        self.carry_out(effects);
    }

    fn store_papers(&mut self) {
        if !self.is_stalled
            && let Some(papers) = self.gate.take_papers()
        {
            self.gate.note_durable(papers.revision());
            self.disk.papers = papers;
        }
    }

    pub fn step(&mut self, event: Event<Word>) {
        let mut effects = Vec::new();
        self.node.step(self.moment.now, event, &mut effects);
        self.carry_out(effects);
    }

    fn carry_out(&mut self, effects: Vec<Effect<Word>>) {
        let mut durable = None;
        for effect in effects {
            match effect {
                Effect::Write(record, receipt) if !self.is_stalled => {
                    self.disk.stored.replay(record).unwrap();
                    durable = receipt.or(durable);
                }
                Effect::Send(to, message) => self.sent.push((to, message)),
                _ => {}
            }
        }
        durable
            .into_iter()
            .for_each(|r| self.step(Event::Durable(r)));
        self.gate.observe(&self.node);
        self.store_papers();
    }

    /// Casts a vote.
    pub fn pledge(&mut self, time: u64) {
        let asker = self.node.replica().config().peers().iter().next().unwrap();
        self.step(Event::Message(asker, Message::EstimateRequest(term(time))));
    }

    /// Whether a message from `sender` would get through. If so, this node sees its mark.
    pub fn takes_from(&mut self, sender: &Self) -> bool {
        let address = sender.gate.address(self.id());
        let is_admitted = address.is_some_and(|address| self.gate.admit(sender.id(), address));
        self.store_papers();
        is_admitted
    }
}

fn each_pair(hosts: &mut [&mut Host], mut act: impl FnMut(&mut Host, &Host)) {
    for from in 0..hosts.len() {
        for to in (0..hosts.len()).filter(|&to| to != from) {
            let sender = hosts[from].clone();
            act(hosts[to], &sender);
        }
    }
}

/// They greet each other until nothing more can come of it.
pub fn greet(hosts: &mut [&mut Host]) {
    (0..6).for_each(|_| each_pair(hosts, Host::hear));
}

/// They also exchange what their nodes have to say, which is enough for those that can to join.
pub fn talk(hosts: &mut [&mut Host]) {
    greet(hosts);
    for host in hosts.iter_mut().filter(|host| host.gate.is_open()) {
        host.step(Event::Tick);
    }
    for from in (0..hosts.len()).cycle().take(3 * hosts.len()) {
        let sent = std::mem::take(&mut hosts[from].sent);
        let sender = hosts[from].clone();
        for (to, message) in sent {
            if let Some(host) = hosts.iter_mut().find(|host| host.id() == to)
                && host.takes_from(&sender)
            {
                host.step(Event::Message(sender.id(), message));
            }
        }
    }
    each_pair(hosts, |host, sender| _ = host.takes_from(sender));
}

pub fn blanks() -> [Host; 3] {
    [1, 2, 3].map(|id| Host::new(id, Disk::with(Papers::default())))
}

/// Three voters, each of which has seen the others' marks.
pub fn cluster() -> [Host; 3] {
    let mut hosts = blanks();
    talk(&mut hosts.each_mut());
    assert!(hosts.iter().all(|host| host.node.replica().is_voter()));
    hosts
}

/// Lets `time` pass, and replaces one host by a process on `disk`.
pub fn restart(hosts: &mut [Host; 3], index: usize, disk: Disk) {
    hosts.iter_mut().for_each(|host| host.pass(20));
    hosts[index] = hosts[index].successor(disk);
}
