//! Noticing that a directory has gone back in time.
//!
//! A *mark* says how far a node had got: its run, and the votes that it had made durable. Peers store
//! the marks that they see, and pass them on. A node's own *lineage* says where its recent runs ended.
//! Marks follow the sync, so a mark that the lineage does not cover proves that stored votes are gone.

use crate::ids::{Ballot, Incarnation, Term};
use crate::rules::Rules;
use serde::{Deserialize, Serialize};

/// A lineage forgives the runs before this many.
const REMEMBERED_RUNS: usize = 8;

/// A node's highest pledge and its estimate. Neither ever falls.
pub(super) type Votes = (Option<Term>, Option<Ballot>);

/// How far a node had got.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) struct Mark {
    pub(super) run: Incarnation,
    pub(super) votes: Votes,
}

/// The highest marks that a node knows of one peer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Memory {
    /// From the peer itself, and only from a run whose lineage covered the mark before.
    pub(super) seen: Option<Mark>,
    /// From others. It is kept apart, since a run that they let in may not cover `seen`.
    pub(super) hearsay: Option<Mark>,
}

impl Memory {
    pub(super) fn marks(self) -> impl Iterator<Item = Mark> {
        self.seen.into_iter().chain(self.hearsay)
    }
}

/// The runs that a directory remembers.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Lineage {
    /// Runs below this are too old to tell, or the node has rejoined since.
    floor: Incarnation,
    /// Where each later run ended, oldest first.
    ends: Vec<Mark>,
}

impl Lineage {
    /// That of a node that will rejoin in `run`, and so answers for nothing earlier.
    pub(super) fn beginning(run: Incarnation) -> Self {
        Self {
            floor: run,
            ends: Vec::new(),
        }
    }

    pub(super) fn push(&mut self, end: Mark) {
        self.ends.push(end);
        if self.ends.len() > REMEMBERED_RUNS {
            self.floor = self.ends.remove(0).run.next();
        }
    }

    /// Whether a node that has this lineage, and is now in run `current`, still holds `mark`'s votes.
    pub(super) fn covers(
        &self,
        rules: impl Rules,
        current: Option<Incarnation>,
        mark: Mark,
    ) -> bool {
        let reaches = |end: &Mark| end.run == mark.run && rules.holds_votes(end.votes, mark.votes);
        rules.forgives_run(mark.run, self.floor)
            || Some(mark.run) == current
            || self.ends.iter().any(reaches)
    }
}
