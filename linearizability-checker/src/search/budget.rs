//! Counts the work of a search and stops it at a limit, reading the clock only now and then.

use std::time::Instant;

use crate::Limit;

const STEPS_BETWEEN_CLOCK_READS: u64 = 4096;

/// Why a search stopped without a verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stop {
    Limit(Limit),
    /// This key has had its share of steps, and others are waiting.
    Share,
}

#[derive(Clone, Copy)]
pub(super) struct Budget {
    deadline: Option<Instant>,
    memory: usize,
    share: u64,
    steps: u64,
    next_clock_read: u64,
}

impl Budget {
    pub fn new(deadline: Option<Instant>, memory: usize, share: u64) -> Self {
        Self {
            deadline,
            memory,
            share,
            steps: 0,
            next_clock_read: 0,
        }
    }

    pub fn steps(&self) -> u64 {
        self.steps
    }

    pub fn memory(&self) -> usize {
        self.memory
    }

    /// What is left when `bytes` are held elsewhere.
    pub fn without(mut self, bytes: usize) -> Self {
        self.memory = self.memory.saturating_sub(bytes);
        self
    }

    /// The same limits, for a side search that may take `share` steps.
    pub fn portion(&self, share: u64) -> Self {
        Self::new(self.deadline, self.memory, share)
    }

    /// Gives `steps` to a side search. `None` if they were not enough, and then they count as spent.
    pub fn lend<T>(
        &mut self,
        steps: u64,
        search: impl FnOnce(Self) -> Result<T, Stop>,
    ) -> Result<Option<T>, Stop> {
        let steps = steps.min(self.share.saturating_sub(self.steps).saturating_add(1));
        match search(self.portion(steps)) {
            Err(Stop::Share) => self.spend(steps as usize, 0).map(|()| None),
            ended => ended.map(Some),
        }
    }

    /// Records `steps` more work by a search that now holds `bytes`.
    pub fn spend(&mut self, steps: usize, bytes: usize) -> Result<(), Stop> {
        self.steps += steps as u64;
        if bytes > self.memory {
            return Err(Stop::Limit(Limit::Memory));
        }
        if self.steps >= self.next_clock_read {
            self.next_clock_read = self.steps + STEPS_BETWEEN_CLOCK_READS;
            if self
                .deadline
                .is_some_and(|deadline| Instant::now() >= deadline)
            {
                return Err(Stop::Limit(Limit::Time));
            }
        }
        if self.steps > self.share {
            Err(Stop::Share)
        } else {
            Ok(())
        }
    }
}
