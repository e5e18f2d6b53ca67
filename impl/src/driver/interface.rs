//! What goes in and out of a driver.

use super::submissions::Submission;
use crate::storage::{Command, Progress};
use crate::transport::wire::Frame;
use leasehold_specs::draft::{Draft, Resolved};
use leasehold_specs::gate::Address;
use leasehold_specs::storage::{Snapshot, Start};
use leasehold_specs::{Config, Effect, Event, Node, NodeId, Object, Rules, Span, Time};
use tokio::sync::OwnedSemaphorePermit;

/// A jump of the time of day that all nodes show is followed after this long, or four grants.
const LEAST_JUMP_PATIENCE: Span = Span(10_000_000_000);

/// What a node is told, beyond the protocol's own configuration.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// The protocol's configuration.
    pub protocol: Config,
    /// How long an operation may wait.
    pub request_timeout: Span,
    /// How long a jump of the time of day must last before it is believed.
    pub jump_patience: Span,
    /// Whether evidence against the clock is acted on. Only a negative control turns it off.
    pub clock_guard: bool,
}

impl Settings {
    /// Settings with the clock guard on.
    pub fn new(protocol: Config, request_timeout: Span) -> Self {
        Self {
            protocol,
            request_timeout,
            jump_patience: LEAST_JUMP_PATIENCE.max(protocol.timing().grant * 4),
            clock_guard: true,
        }
    }
}

/// Something for the driver to handle.
pub enum Input<O: Object> {
    /// A frame from a peer, and the room in its connection's budget that it takes until handled.
    Frame(NodeId, Frame<O>, Option<OwnedSemaphorePermit>),
    /// A caller's updates.
    Submission(Submission<O>),
    /// Storage has carried out some commands.
    Stored(Progress),
    /// The snapshot transfer to this peer is over, whether or not it arrived.
    SnapshotEnded(NodeId),
    /// The answer to an [`Output::Resolve`].
    Resolved(Resolved<O::Update>),
}

/// Something for the driver's surroundings to do.
pub enum Output<O: Object> {
    /// Send a frame, or drop it if the peer cannot take it.
    Send(NodeId, Frame<O>),
    /// Transfer a snapshot under this address, and then report [`Input::SnapshotEnded`].
    Snapshot(NodeId, Address, Snapshot<O>),
    /// Hand these to storage, in order, and report [`Input::Stored`].
    Store(Vec<Command<O>>),
    /// [Resolve](super::resolve) this draft, and report [`Input::Resolved`].
    Resolve(Box<Draft<O>>),
}

/// Sees all that a turn does to the node. The simulator checks its invariants there.
pub trait Watcher<O: Object, R: Rules> {
    /// Makes one step of the node.
    fn step(
        &mut self,
        node: &mut Node<O, R>,
        now: Time,
        event: Event<O>,
        effects: &mut Vec<Effect<O>>,
    ) {
        node.step(now, event, effects);
    }

    /// The gate has halted the node.
    fn halted(&mut self, _node: &Node<O, R>) {}

    /// The gate has started it.
    fn started(&mut self, _node: &Node<O, R>, _now: Time, _start: Start) {}
}

impl<O: Object, R: Rules> Watcher<O, R> for () {}
