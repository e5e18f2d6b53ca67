//! A host, which outlives its processes.

use super::disk::{Disk, Family};
use super::mutant::Faulty;
use super::process::{Clocks, Process};
use crate::object::List;
use leasehold_specs::ids::Sequence;
use leasehold_specs::{Config, Span};

/// A write that has had no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Call {
    pub(super) sequence: Sequence,
    pub(super) tag: u8,
    /// What clients had been shown when it began.
    pub(super) shown: List,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Machine {
    /// Machines 1 to 3 are the cluster under test.
    pub(super) number: u8,
    pub(super) config: Config,
    pub(super) clocks: Clocks,
    pub(super) disk: Disk,
    pub(super) process: Option<Process>,
    pub(super) calls: Vec<Call>,
    /// Its steady clock stands still, and it takes no turn.
    pub(super) is_frozen: bool,
    /// Whether its directory was rolled back or copied, so that it may rightly be found behind.
    pub(super) may_be_behind: bool,
    starts: u8,
}

impl Machine {
    pub(super) fn new(number: u8, config: Config, clocks: Clocks) -> Self {
        Self {
            number,
            config,
            clocks,
            disk: Disk::blank(),
            process: None,
            calls: Vec::new(),
            is_frozen: false,
            may_be_behind: false,
            starts: 0,
        }
    }

    /// The family that it founds, if it commits a batch before it hears from one.
    pub(super) fn site(&self) -> Family {
        if self.number <= 3 {
            Family::Ours
        } else {
            Family::Namesake
        }
    }

    pub(super) fn active(&self) -> Option<&Process> {
        self.process.as_ref().filter(|_| !self.is_frozen)
    }

    pub(super) fn start(&mut self, rules: Faulty) {
        self.starts += 1;
        let random = u64::from(self.number) << 32 | u64::from(self.starts) << 16;
        self.process = Some(Process::new(self.config, rules, &self.disk, random));
    }

    /// Ends its process, keeping so many of the unsynced writes.
    pub(super) fn crash(&mut self, kept: usize) {
        self.disk.keep(kept);
        self.calls.clear();
        (self.process, self.is_frozen) = (None, false);
    }

    pub(super) fn replace_disk(&mut self, disk: Disk) {
        self.crash(0);
        self.disk = disk;
    }

    pub(super) fn age(&mut self) {
        self.clocks.time_of_day = self.clocks.time_of_day + Span(1);
        if !self.is_frozen {
            self.clocks.steady = self.clocks.steady + Span(1);
            if let Some(process) = &mut self.process {
                process.age(self.clocks);
            }
        }
    }
}
