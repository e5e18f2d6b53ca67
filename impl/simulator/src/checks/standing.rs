//! The gate and the audit of digests act on the nodes that have done wrong, and on no others.

use super::audit::Audit;
use super::branch::Branch;
use crate::world::{Driver, Node};
use leasehold_specs::replica::Role;
use leasehold_specs::storage::{Doubt, Start};
use leasehold_specs::{NodeId, Time};

const LEFT_ALONE: &str = "honest-nodes-are-left-alone";

/// What has been done to one machine.
#[derive(Clone, Copy, Default)]
pub struct Standing {
    /// From the fault until the node has stored its right to vote again.
    pub loss: Option<Loss>,
    /// Whether it has ever lost what it had synced.
    pub has_lost: bool,
    /// Whether it must not start.
    pub is_stranger: bool,
    pub is_twin: bool,
    pub has_diverged: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loss {
    Copy {
        is_same_run: bool,
    },
    Frame,
    /// The node has started in doubt.
    Noticed,
}

impl Standing {
    pub const TWIN: Self = Self {
        loss: None,
        has_lost: true,
        is_stranger: false,
        is_twin: true,
        has_diverged: false,
    };

    pub fn note_loss(&mut self, loss: Loss) {
        (self.loss, self.has_lost) = (Some(loss), true);
    }

    /// Whether what its disk holds is not what the node last ran from.
    pub fn is_displaced(self) -> bool {
        self.is_stranger || self.is_twin || self.loss.is_some_and(|loss| loss != Loss::Noticed)
    }
}

impl Audit {
    /// A gate has started its node.
    pub fn started(&mut self, index: usize, node: &Node, times: (Time, Time), start: Start) {
        let (id, standing) = (node.replica().config().id(), self.standings[index]);
        self.note_clock(times.0, times.1);
        self.trails[index].has_stepped = false;
        let reached = &mut self.signs.reached;
        reached.note_if(start.doubt == Some(Doubt::Torn), Branch::TornNodeRejoins);
        if standing.is_stranger {
            self.fail("strangers-stay-out", format!("a second node {id} started"));
        }
        if standing.is_twin {
            // The proof knows one process for each id. The older has lost the newer one's votes.
            self.refinement = None;
            self.standings[usize::from(id.0) - 1].has_lost = true;
        }
        let loss = standing.loss.filter(|&loss| loss != Loss::Noticed);
        if let Some(loss) = loss {
            self.standings[index].loss = Some(Loss::Noticed);
            self.signs.reached.note(match loss {
                Loss::Copy { is_same_run: true } => Branch::CopyOfSameRunExposed,
                Loss::Copy { .. } => Branch::CopyOfEarlierRunExposed,
                _ => Branch::DamagedFrameDoubted,
            });
            if node.replica().role() != Role::Joining {
                let detail = format!("node {id} starts as a voter after {loss:?}");
                self.fail("losses-are-noticed", detail);
            }
        }
        self.refine(|refinement| refinement.start(node, times));
    }

    /// A gate has halted its node.
    pub fn halted(&mut self, index: usize) {
        self.signs.reached.note(Branch::HaltedInPlace);
        if !self.standings[index].has_lost && !self.is_rebased {
            self.fail(LEFT_ALONE, format!("node {} was halted", index + 1));
        }
    }

    /// No crash makes a node seem to have lost votes, or to differ from its peers.
    pub fn check_standing(&mut self, index: usize, driver: &Driver) {
        let (id, standing, gate) = (
            NodeId(index as u8 + 1),
            self.standings[index],
            driver.gate(),
        );
        let is_excused = standing.has_lost || standing.is_stranger;
        if gate.papers().doubt() == Some(Doubt::Behind) && !is_excused {
            self.fail(LEFT_ALONE, format!("node {id} is held to be behind"));
        }
        if let Some(fault) = driver.fault().filter(|_| !standing.has_diverged) {
            self.fail(LEFT_ALONE, format!("node {id} stopped: {fault}"));
        }
        (self.signs.reached).note_if(gate.is_holding(), Branch::ClockStepHeld);
    }
}
