//! What a scenario is made of.

use crate::goal::Goal;
use crate::history::Call;
use crate::mutant::Mutant;
use leasehold_specs::invariants::Property;
use leasehold_specs::{NodeId, NodeSet, Span, Timing};
use std::ops::RangeInclusive;

/// The most nodes that a state has room for.
pub(crate) const MAX_NODES: usize = 5;

/// A period that never ends. A timer set to it records no time, so it splits no states.
pub(super) const NEVER: Span = Span(u64::MAX);

pub(super) const N1: NodeId = NodeId(1);
pub(super) const N2: NodeId = NodeId(2);
pub(super) const N3: NodeId = NodeId(3);
pub(super) const N4: NodeId = NodeId(4);
pub(super) const N5: NodeId = NodeId(5);

/// One finite system to search.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scenario {
    /// Its name on the command line.
    pub name: &'static str,
    /// What it is for.
    pub about: &'static str,
    /// The fault in the rules, if any.
    pub mutant: Mutant,
    /// Checks this property alone, so that a search runs on past the others.
    pub only: Option<Property>,
    /// Which reductions are in use.
    pub reductions: Reductions,
    pub(crate) nodes: u8,
    pub(crate) timing: Timing,
    /// What a [`Fault::Retune`] changes it to.
    pub(crate) retuned: Timing,
    pub(crate) stack: Stack,
    pub(crate) schedule: Schedule,
    /// The origin is the first boot instead.
    pub(crate) cold: bool,
    /// What happens, and when, before the search starts.
    pub(crate) prelude: Vec<(u8, Cue)>,
    /// Every message of the prelude may arrive again at any time, and none is dropped as dead.
    pub(crate) echoes: bool,
    /// No clock passes this time.
    pub(crate) horizon: u8,
    pub(crate) operations: Vec<Planned>,
    pub(crate) faults: Vec<Fault>,
    /// How many faults one run may have.
    pub(crate) budget: u8,
    /// The last time at which there may be a fault.
    pub(crate) faults_until: u8,
    /// Whether operations have deadlines from then on.
    pub(crate) stabilises: bool,
    /// At these nodes a sync is a step of its own.
    pub(crate) slow_disks: NodeSet,
    /// Applied batches are dropped at once, so that catching up needs a snapshot.
    pub(crate) compacts: bool,
    /// A checkpoint replaces a node's records whenever no vote of its awaits a sync.
    pub(crate) checkpoints: bool,
    /// A batch takes one request, and the answer to a fetch one batch.
    pub(crate) small_batches: bool,
    /// From this time until it restarts, a node that may be set back stores no ceiling.
    pub(crate) ceilings_stall: Option<u8>,
    /// Every leaseholder is backed up in every state.
    pub(crate) backs_up: bool,
    pub(crate) goals: Vec<Goal>,
}

/// Ways to visit fewer states and miss no violation. `docs/auditing/verification.md` argues each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reductions {
    /// Drop messages that can no longer have an effect.
    pub dead_messages: bool,
    /// Deliver at once a message whose only effect is an answer.
    pub eager_answers: bool,
    /// Keep only what matters of the history, and of the observer's memory.
    pub compact_history: bool,
}

/// What runs at each node.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Stack {
    /// A `Replica`. Node 1 leads first, and then each of these nodes from its time on.
    Oracle(Vec<(u8, NodeId)>),
    /// An `Election` alone.
    Election,
    /// A `Node`: the two composed.
    Node,
}

/// Which orders of events are searched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Schedule {
    /// All. Any message may arrive at any time, any number of times, and any timer may be late.
    Free,
    /// Messages take this many ticks and timers are on time, except for the faults.
    Timely(u8),
}

/// A scripted event.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Cue {
    Invoke(NodeId, Call),
    Cut(Cut),
    /// From now on, messages to these nodes are left for the search to deliver.
    Delay(NodeSet),
    /// This slow disk syncs nothing until its node restarts or the search starts.
    Stall(NodeId),
    /// A crash that loses every unsynced write, and a restart.
    Restart(NodeId),
    /// The same, with the other timing.
    Retune(NodeId),
    Wipe(NodeId),
    Tear(NodeId),
    /// As far as it can go.
    RollBack(NodeId),
    /// The second node gets a grant that the first made by a clock that was far ahead. No step of the
    /// model makes that, since its clocks keep within ε.
    FutureGrant(NodeId, NodeId),
}

/// An operation that a client may invoke once.
#[derive(Clone, Debug)]
pub(crate) struct Planned {
    pub(crate) node: NodeId,
    pub(crate) call: Call,
    pub(crate) window: RangeInclusive<u8>,
}

/// Something that may go wrong, at the cost of one from the budget.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    /// A crash that keeps any prefix of the unsynced writes, and a restart.
    Restart(NodeId),
    /// The same, with other timing.
    Retune(NodeId),
    /// The same, with the time of day as far back as ε allows.
    SetBack(NodeId),
    /// A restart from blank storage.
    Wipe(NodeId),
    /// A crash that leaves a bad frame after any prefix of the unsynced writes, and a start in doubt.
    Tear(NodeId),
    /// The same, but the bad frame is the last one that was synced.
    Damage(NodeId),
    /// A start in doubt from an old copy of the disk.
    RollBack(NodeId),
    /// A halt in place, and a start from the node's checkpoint.
    Halt(NodeId),
    /// The node comes to suspect its clock.
    Doubt(NodeId),
    /// The node finds its clock broken.
    Condemn(NodeId),
    // The free schedule allows the rest without limit.
    Cut(Cut),
    /// The node's clock gains a tick.
    Skew(NodeId),
    /// One message is lost.
    Lose,
    /// One message arrives at any later tick, or never.
    Hold,
}

impl Fault {
    /// The node that it makes start again.
    pub(crate) fn restarts(self) -> Option<NodeId> {
        use Fault::*;
        match self {
            Restart(node) | Retune(node) | SetBack(node) | Wipe(node) => Some(node),
            Tear(node) | Damage(node) | RollBack(node) | Halt(node) => Some(node),
            Doubt(_) | Condemn(_) | Cut(_) | Skew(_) | Lose | Hold => None,
        }
    }
}

/// The links that lose everything.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Cut {
    None,
    /// All to and from a node.
    Isolate(NodeId),
    /// All to a node.
    Deafen(NodeId),
    /// Those between two nodes.
    Link(NodeId, NodeId),
    /// Those between a node and some others.
    Links(NodeId, NodeSet),
    /// Those between two nodes and the rest.
    Split(NodeId, NodeId),
}

impl Cut {
    pub(crate) fn blocks(self, from: NodeId, to: NodeId) -> bool {
        match self {
            Self::None => false,
            Self::Isolate(node) => node == from || node == to,
            Self::Deafen(node) => node == to,
            Self::Split(a, b) => [a, b].contains(&from) != [a, b].contains(&to),
            Self::Links(node, others) => {
                (node == from && others.contains(to)) || (node == to && others.contains(from))
            }
            Self::Link(a, b) => (a, b) == (from, to) || (b, a) == (from, to),
        }
    }
}

impl Scenario {
    /// The same scenario with a fault in the rules.
    #[must_use]
    pub fn with_mutant(self, mutant: Mutant) -> Self {
        Self { mutant, ..self }
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = NodeId> + Clone + use<> {
        (1..=self.nodes).map(NodeId)
    }

    pub(crate) fn may_restart(&self, node: NodeId) -> bool {
        let restarts = |&(_, cue): &_| matches!(cue, Cue::Restart(n) | Cue::Retune(n) | Cue::Tear(n) if n == node);
        self.prelude.iter().any(restarts)
            || self.faults.contains(&Fault::SetBack(node))
            || self.faults.contains(&Fault::Restart(node))
            || self.faults.contains(&Fault::Retune(node))
            || self.faults.contains(&Fault::Tear(node))
    }

    pub(crate) fn may_roll_back(&self, node: NodeId) -> bool {
        let goes_back = |&(_, cue): &_| matches!(cue, Cue::RollBack(n) if n == node);
        self.prelude.iter().any(goes_back)
            || self.faults.contains(&Fault::Damage(node))
            || self.faults.contains(&Fault::RollBack(node))
    }

    /// When the search starts.
    pub(crate) fn start(&self) -> u8 {
        self.prelude.last().map_or(0, |&(time, _)| time)
    }
}
