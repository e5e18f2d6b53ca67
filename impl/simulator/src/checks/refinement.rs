//! Runs the proof beside the cluster: every step must be a sequence of its actions.

use crate::world::{Effect, Event, Node, Replicated};
use leasehold_model::proof::tie::{Input, Occurrence, Recorder, Setting, Shadow, Tie, View};
use leasehold_specs::invariants::{Property, Violation};
use leasehold_specs::storage::Stored;
use leasehold_specs::{NodeId, NodeSet, Time, Timing};
use std::collections::BTreeMap;

/// Reads are no steps, so the tie needs no footprints here.
const RECORDER: Recorder<Replicated> = Recorder(|_| 0);

pub struct Refinement {
    tie: Tie,
    shadow: Shadow,
    /// The nodes that will next start from a new disk.
    wiped: NodeSet,
    /// What a node whose disk has gone back will next start from.
    rolled_back: BTreeMap<NodeId, Stored<Replicated>>,
    has_rolled_back: bool,
    /// Whether the run has left the proof's assumptions on purpose.
    pub is_excused: bool,
}

fn view(node: &Node) -> View {
    View::of(Some(node.replica()), Some(node.election()))
}

impl Refinement {
    pub fn new(nodes: usize, timing: Timing) -> Self {
        let (tie, shadow) = Tie::new(Setting {
            members: (1..=nodes as u8).map(NodeId).collect(),
            timing,
            skew: timing.epsilon,
            oracle: false,
            branches: false,
        });
        Self {
            tie,
            shadow,
            wiped: NodeSet::EMPTY,
            rolled_back: BTreeMap::new(),
            has_rolled_back: false,
            is_excused: false,
        }
    }

    pub fn wipe(&mut self, id: NodeId) {
        self.wiped = self.wiped.with(id);
        self.rolled_back.remove(&id);
    }

    pub fn roll_back(&mut self, id: NodeId, remains: &Stored<Replicated>) {
        self.rolled_back.insert(id, remains.clone());
        self.has_rolled_back = true;
    }

    /// The proof covers only some ways in which a disk goes back, and cannot go on after another.
    pub fn is_lost(&self) -> bool {
        self.has_rolled_back && self.shadow.broken_assumption().is_some()
    }

    /// `times` are the node's clock and the slowest, here and below.
    pub fn start(&mut self, node: &Node, times: (Time, Time)) -> Result<(), Violation> {
        let (replica, config) = (node.replica(), node.replica().config());
        let is_wiped = self.wiped.contains(config.id());
        self.wiped = self.wiped.without(config.id());
        let mut started = RECORDER.started(is_wiped, *config.timing(), Some(replica), view(node));
        if let Some(remains) = self.rolled_back.remove(&config.id()) {
            started = started.after_rollback(&remains);
        }
        self.follow(config.id(), times, &started)
    }

    pub fn sync(
        &mut self,
        id: NodeId,
        slowest: Time,
        stored: &Stored<Replicated>,
    ) -> Result<(), Violation> {
        if self.wiped.contains(id) {
            return Ok(());
        }
        self.follow(id, (slowest, slowest), &Occurrence::synced(stored))
    }

    pub fn input(event: &Event) -> Input {
        RECORDER.input(event)
    }

    pub fn step(
        &mut self,
        node: &Node,
        times: (Time, Time),
        input: Input,
        effects: &[Effect],
    ) -> Result<(), Violation> {
        let stepped = RECORDER.stepped(input, effects, Some(node.replica()), view(node));
        self.follow(node.replica().config().id(), times, &stepped)
    }

    fn follow(
        &mut self,
        id: NodeId,
        times: (Time, Time),
        occurrence: &Occurrence,
    ) -> Result<(), Violation> {
        let outcome = self.tie.follow(&mut self.shadow, id, times, occurrence);
        if self.is_lost() {
            return Ok(());
        }
        outcome?;
        match self.shadow.broken_assumption() {
            Some(broken) if !self.is_excused => Err(Violation::new(Property::FollowsProof, broken)),
            _ => self.tie.check_invariant(&mut self.shadow),
        }
    }
}
