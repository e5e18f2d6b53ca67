//! Runs the proof beside the cluster: every step must be a sequence of its actions.

use crate::world::{Effect, Event, Node, Replicated};
use leasehold_model::proof::tie::{Input, Occurrence, Recorder, Setting, Shadow, Tie, View};
use leasehold_specs::invariants::{Property, Violation};
use leasehold_specs::storage::Stored;
use leasehold_specs::{NodeId, NodeSet, Time, Timing};

/// Reads are no steps, so the tie needs no footprints here.
const RECORDER: Recorder<Replicated> = Recorder(|_| 0);

pub struct Refinement {
    tie: Tie,
    shadow: Shadow,
    /// The nodes that will next start from a new disk.
    wiped: NodeSet,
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
            is_excused: false,
        }
    }

    pub fn wipe(&mut self, id: NodeId) {
        self.wiped = self.wiped.with(id);
    }

    /// `times` are the node's clock and the slowest, here and below.
    pub fn start(&mut self, node: &Node, times: (Time, Time)) -> Result<(), Violation> {
        let (replica, config) = (node.replica(), node.replica().config());
        let is_wiped = self.wiped.contains(config.id());
        self.wiped = self.wiped.without(config.id());
        let started = RECORDER.started(is_wiped, *config.timing(), Some(replica), view(node));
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
        self.tie.follow(&mut self.shadow, id, times, occurrence)?;
        match self.shadow.broken_assumption() {
            Some(broken) if !self.is_excused => Err(Violation::new(Property::FollowsProof, broken)),
            _ => self.tie.check_invariant(&mut self.shadow),
        }
    }
}
