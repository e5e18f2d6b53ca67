//! How a host comes back from a crash or a halt, with what its gate would have found.

use super::{Host, Output, Stage};
use crate::mutant::Mutant;
use crate::object::Lists;
use leasehold_specs::ids::Incarnation;
use leasehold_specs::storage::{Doubt, Start, Stored};
use leasehold_specs::{Rules, Time};
use std::sync::Arc;

/// A disk can go back by so many records.
const MAX_ROLLBACK: usize = 3;

/// A start that the gate has a say in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Comeback {
    /// A crash keeps so many unsynced writes, and leaves a bad frame after them.
    Torn { kept: u8 },
    /// The last record on the disk turns into a bad frame.
    Damaged,
    /// The disk goes back by so many records, and a peer proves it.
    RolledBack { records: u8 },
    /// The node is halted in place, and starts from its checkpoint with a longer wait.
    Halted,
}

/// What a host holds against its own disk until it has stored its right to vote again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Misgivings {
    pub(crate) doubt: Option<Doubt>,
    /// Whether something that was synced is really gone, which the node cannot tell.
    pub(crate) has_lost: bool,
}

/// What a host starts from.
pub(super) struct Origin {
    pub(super) disk: Stored<Lists>,
    /// What the node is given, if that is not the disk.
    pub(super) stored: Option<Stored<Lists>>,
    pub(super) start: Start,
    pub(super) misgivings: Misgivings,
    pub(super) is_rolled_back: bool,
}

impl Origin {
    pub(super) fn new(disk: Stored<Lists>, misgivings: Misgivings) -> Self {
        let mut start = Start::default();
        start.doubt = misgivings.doubt;
        Self {
            disk,
            stored: None,
            start,
            misgivings,
            is_rolled_back: false,
        }
    }
}

impl Host {
    /// Keeps the disk as it is now, if it may go back to that.
    pub(super) fn copy_disk(&mut self) {
        if let Some(copies) = &mut self.copies {
            copies.insert(0, self.disk.clone());
            copies.truncate(MAX_ROLLBACK);
        }
    }

    /// How many records its disk can go back by.
    pub(crate) fn rollback_depth(&self) -> u8 {
        self.copies.as_ref().map_or(0, |copies| copies.len() as u8)
    }

    pub(super) fn come_back(
        mut self,
        stage: &Stage,
        now: Time,
        comeback: Comeback,
        output: &mut Output,
    ) -> Origin {
        let rules = stage.scenario.mutant;
        let (kept, lost) = match comeback {
            Comeback::Torn { kept } => (kept.into(), 0),
            Comeback::Damaged => (0, 1),
            Comeback::RolledBack { records } => (0, records.into()),
            Comeback::Halted => (self.unsynced.len(), 0),
        };
        self.flush(kept, output);
        let copy = usize::checked_sub(lost, 1).and_then(|index| self.copies.as_ref()?.get(index));
        let disk = Arc::unwrap_or_clone(copy.unwrap_or(&self.disk).clone());
        let torn = (rules.doubts_log(true) && disk.voter).then_some(Doubt::Torn);
        let doubt = match comeback {
            Comeback::Torn { .. } | Comeback::Damaged => self.misgivings.doubt.or(torn),
            Comeback::RolledBack { .. } => Some(Doubt::Behind),
            Comeback::Halted => self.misgivings.doubt,
        };
        let has_lost = self.misgivings.has_lost || copy.is_some();
        let mut origin = Origin::new(disk, Misgivings { doubt, has_lost });
        origin.is_rolled_back = copy.is_some();
        origin.start.run = rules.next_run(Incarnation(0), now);
        if comeback == Comeback::Halted {
            origin.stored = self.replica().map(|replica| replica.checkpoint());
            origin.start.grants_from = rules.rebasing_ends(now, &stage.scenario.timing);
        }
        if rules == Mutant::DoubtDropsEstimate && doubt.is_some() {
            let stored = origin.stored.get_or_insert_with(|| origin.disk.clone());
            stored.estimate = None;
        }
        origin
    }

    pub(super) fn settle_doubt(&mut self, stage: &Stage) {
        let is_voter = self.replica().is_some_and(|replica| replica.is_voter());
        if stage.scenario.mutant.doubt_is_settled(is_voter) {
            self.misgivings = Misgivings::default();
        }
    }
}
