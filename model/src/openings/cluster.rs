//! The three hosts at rest, and the moves that take them to their next rest.

use super::cell::{Cell, Command, Update};
use super::host::{Host, Replicated, notices};
use super::scenes::{Deed, Goal, Scene};
use super::search::World;
use super::witness::{Breach, Verdict, Witness, check_audit};
use crate::proof::tie::{Occurrence, Recorder, View};
use crate::scenario::Cut;
use crate::world::{Oracle, Rider};
use leasehold_specs::invariants::{Before, NodeView};
use leasehold_specs::managed::{Entry, Managed};
use leasehold_specs::step::ClockVerdict;
use leasehold_specs::storage::Stored;
use leasehold_specs::{Effect, Event, Message, NodeId, NodeSet, Object, Span, Time};
use std::collections::VecDeque;
use std::sync::Arc;

pub(super) const NODES: [NodeId; 3] = [NodeId(1), NodeId(2), NodeId(3)];
/// By then node 1 leads and every node has a lease.
pub(super) const ORIGIN: Time = Time(8);
/// Far more steps than any move needs.
const MAX_STEPS: usize = 1000;
/// Reads are tied in the main world, so the tie needs no footprints here.
const RECORDER: Recorder<Replicated> = Recorder(|_| 0);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Move {
    /// A tick of true time passes.
    Wait,
    /// The scene's deed with this number.
    Do(usize),
    /// One of a node's drafts comes back.
    Resolve(NodeId, usize),
}

#[derive(Clone, Hash)]
pub(super) struct Cluster {
    hosts: Vec<Arc<Host>>,
    /// True time less ε/2, so that a sound clock is from 0 to ε ahead of it.
    pub(super) now: Time,
    clocks: [Time; 3],
    stopped: NodeSet,
    cut: Cut,
    /// The deeds that are done, as bits.
    done: u16,
    witness: Witness,
    shadow: Rider,
}

/// The events that are on their way, in order.
type Inbox = VecDeque<(NodeId, Event<Replicated>)>;

fn slot(node: NodeId) -> usize {
    usize::from(node.0) - 1
}

impl Cluster {
    /// Runs from blank disks to the origin, and through the scripted deeds.
    pub(super) fn new(world: &mut World, shadow: Rider) -> Result<Self, Breach> {
        let mut cluster = Self {
            hosts: Vec::new(),
            now: Time::ZERO,
            clocks: [Time::ZERO; 3],
            stopped: NodeSet::EMPTY,
            cut: Cut::None,
            done: 0,
            witness: Witness::default(),
            shadow,
        };
        let mut inbox = Inbox::new();
        for node in NODES {
            let cell = Cell::new(world.flaw, world.scene.odd == Some(node));
            cluster.boot(world, node, Stored::blank(Managed::new(cell)), &mut inbox)?;
        }
        cluster.settle(world, inbox)?;
        let waits = (0..ORIGIN.0).map(|_| Move::Wait);
        for next in waits.chain((0..world.scene.scripted).map(Move::Do)) {
            cluster.make(world, next)?;
        }
        Ok(cluster)
    }

    fn host(&self, node: NodeId) -> &Host {
        &self.hosts[slot(node)]
    }

    fn host_mut(&mut self, node: NodeId) -> &mut Host {
        Arc::make_mut(&mut self.hosts[slot(node)])
    }

    pub(super) fn moves(&self, scene: &Scene) -> Vec<Move> {
        let ticks = (self.now - ORIGIN).0 as u8;
        let deeds = (scene.deeds.iter().enumerate())
            .filter(|(index, (_, window))| self.done & 1 << index == 0 && window.contains(&ticks));
        let mut moves = Vec::from_iter(deeds.map(|(index, _)| Move::Do(index)));
        let mut may_wait = ticks < scene.horizon;
        for node in NODES {
            for (index, (since, _)) in self.host(node).drafts.iter().enumerate() {
                moves.push(Move::Resolve(node, index));
                may_wait &= self.now < *since + Span(scene.resolving.into());
            }
        }
        moves.extend(may_wait.then_some(Move::Wait));
        moves
    }

    pub(super) fn make(&mut self, world: &mut World, next: Move) -> Verdict {
        let mut inbox = Inbox::new();
        match next {
            Move::Wait => {
                self.now = self.now + Span(1);
                self.witness.observer.forget_before(self.now);
                for node in NODES {
                    if !self.stopped.contains(node) {
                        self.advance(node, &mut inbox);
                    }
                }
            }
            Move::Do(index) => self.carry_out_deed(world, index, &mut inbox)?,
            Move::Resolve(node, index) => {
                let drafts = &mut self.host_mut(node).drafts;
                if index + 1 < drafts.len() {
                    world.reached.insert(Goal::ResolutionIsStale);
                }
                let resolved = (drafts.remove(index).1).resolve(|update, _| Some((update, 0)));
                inbox.push_back((node, Event::Resolved(resolved)));
            }
        }
        self.settle(world, inbox)
    }

    fn advance(&mut self, node: NodeId, inbox: &mut Inbox) {
        self.clocks[slot(node)].0 += 1;
        inbox.push_back((node, Event::Tick));
    }

    fn carry_out_deed(&mut self, world: &mut World, index: usize, inbox: &mut Inbox) -> Verdict {
        self.done |= 1 << index;
        let tag = index as u8;
        let mut send = |node, command| {
            let tag = Some(tag);
            let updates = [Entry::Update(Update { command, tag })].into();
            inbox.push_back((node, Event::Submit { updates, bytes: 0 }));
        };
        match world.scene.deeds[index].0 {
            Deed::Send(node, command) => {
                if let Command::Set(Some(life)) | Command::Renew(life) = command {
                    self.witness.lives.insert(tag, self.now + life);
                }
                send(node, command);
            }
            Deed::Watch(node) => {
                let replica = &self.host(node).replica;
                let shown = replica.object().read(&Time::ZERO);
                self.witness.watched = Some((shown.writes, replica.applied()));
            }
            Deed::Guard(node) => {
                let (writes, _) = self.witness.watched.expect("the watch is scripted");
                send(node, Command::Exec(writes));
            }
            Deed::Cut(cut) => self.cut = cut,
            Deed::Gain(node) => self.advance(node, inbox),
            Deed::StopClock(node) => {
                self.stopped = self.stopped.with(node);
                inbox.push_back((node, Event::Clock(ClockVerdict::Suspect)));
            }
            Deed::Restart(node) => self.boot(world, node, self.host(node).disk.clone(), inbox)?,
            Deed::Compare(from) => {
                let digest = self.host(from).replica.digest().expect("a cell has one");
                for node in NODES {
                    self.host_mut(node).audit.receive(from, digest);
                    check_audit(self.host(node), world.scene.odd == Some(node))?;
                    let divergence = self.host(node).audit.divergence();
                    world.reached.extend(divergence.map(|_| Goal::OddNodeStops));
                }
            }
        }
        Ok(())
    }

    /// Delivers every message and fires every timer, until there are none.
    fn settle(&mut self, world: &mut World, mut inbox: Inbox) -> Verdict {
        for _ in 0..MAX_STEPS {
            let is_due = |&node: &NodeId| {
                let deadline = self.host(node).replica.deadline();
                deadline.is_some_and(|time| time <= self.clocks[slot(node)])
            };
            let tick = || Some((NODES.into_iter().find(is_due)?, Event::Tick));
            let Some((node, event)) = inbox.pop_front().or_else(tick) else {
                return self.check_cluster();
            };
            self.handle(world, node, event, &mut inbox)?;
        }
        Err(Breach {
            property: "operations-end",
            detail: "the cluster never comes to rest".into(),
        })
    }

    fn check_cluster(&self) -> Verdict {
        let view = |node| {
            let host = self.host(node);
            NodeView::running(&host.replica, self.clocks[slot(node)]).on(&host.disk)
        };
        Ok(self.witness.observer.check(&NODES.map(view))?)
    }

    fn follow(&mut self, world: &mut World, node: NodeId, occurrence: Occurrence) -> Verdict {
        let times = (self.clocks[slot(node)], self.now);
        Ok((self.shadow).follow(&mut world.tie, node, times, &[occurrence])?)
    }

    fn boot(
        &mut self,
        world: &mut World,
        node: NodeId,
        disk: Stored<Replicated>,
        inbox: &mut Inbox,
    ) -> Verdict {
        let (config, mut effects) = (world.config(node), Vec::new());
        let host = Host::boot(
            config,
            world.flaw,
            disk,
            self.clocks[slot(node)],
            &mut effects,
        );
        let replica = Some(&host.replica);
        let started = RECORDER.started(false, *config.timing(), replica, View::of(replica, None));
        match self.hosts.get_mut(slot(node)) {
            Some(place) => *place = host.into(),
            None => self.hosts.push(host.into()),
        }
        self.follow(world, node, started)?;
        self.carry_out(world, node, &effects, inbox)
    }

    fn handle(
        &mut self,
        world: &mut World,
        id: NodeId,
        event: Event<Replicated>,
        inbox: &mut Inbox,
    ) -> Verdict {
        let (now, reigns) = (self.clocks[slot(id)], &world.reigns);
        let (oracle, replica) = (Oracle { reigns, id, now }, &mut self.host_mut(id).replica);
        let (before, heard) = (Before::of(replica), replica.applied());
        let (input, mut effects) = (RECORDER.input(&event), Vec::new());
        replica.step(now, event, &oracle, &mut effects);
        let view = View::of(Some(replica), None).appointed(oracle.reign());
        let stepped = RECORDER.stepped(input, &effects, Some(replica), view);
        self.follow(world, id, stepped)?;
        self.carry_out(world, id, &effects, inbox)?;

        let (host, witness) = (&self.hosts[slot(id)], &mut self.witness);
        let applied = host.replica.applied();
        witness.stepped(&before, host, &effects)?;
        witness.check_notices([heard, applied], &notices(world.flaw, &effects))?;
        world.note_goals(witness, host, &effects);
        if world.scene.odd == Some(id) {
            return Ok(());
        }
        if applied != heard {
            witness.check_object(world.flaw, host)?;
        }
        witness.read(host, now, self.now)
    }

    fn carry_out(
        &mut self,
        world: &mut World,
        id: NodeId,
        effects: &[Effect<Replicated>],
        inbox: &mut Inbox,
    ) -> Verdict {
        let (cut, now, mut has_written) = (self.cut, self.now, false);
        let host = self.host_mut(id);
        for effect in effects {
            match effect {
                Effect::Send(to, message) if !cut.blocks(id, *to) => {
                    inbox.push_back((*to, Event::Message(id, message.clone())));
                }
                Effect::SendSnapshot(to) if !cut.blocks(id, *to) => {
                    let snapshot = Message::Snapshot(host.snapshot().into());
                    inbox.push_back((*to, Event::Message(id, snapshot)));
                }
                Effect::Write(record, receipt) => {
                    (host.disk.replay(record.clone())).expect("a node's records replay");
                    inbox.extend(receipt.map(|receipt| (id, Event::Durable(receipt))));
                    has_written = true;
                }
                Effect::Resolve(draft) => host.drafts.push((now, (**draft).clone())),
                _ => {}
            }
        }
        let synced = has_written.then(|| Occurrence::synced(&host.disk));
        synced.map_or(Ok(()), |synced| self.follow(world, id, synced))
    }
}
