//! Who may take part: the checks that stand between a [`Node`] and its peers.
//!
//! The protocol assumes that its nodes are of one cluster, that each is one process, that disks keep
//! what was synced, and that clocks are never far ahead. Operators break each of these by mistake. So a
//! node is [halted](crate::Node::halted) until its gate has exchanged [`Greeting`]s with a quorum, and
//! every message carries an [`Address`] that the gates make and check.
//!
//! | File | Guards against |
//! |---|---|
//! | `identity` | A directory from another cluster |
//! | `marks` | An old copy of a directory |
//! | `peers` | Both of those in a peer, and a second process with its id |
//! | `clocks` | A time of day that jumps ahead |
//! | `start` | Taking part too soon, or with votes in doubt |

mod clocks;
mod greeting;
mod identity;
mod marks;
mod papers;
mod peers;
mod start;

pub use greeting::{Address, Greeting, Refusal};
pub use identity::{Allegiance, ClusterId, Origin};
pub use papers::{Papers, Revision};
pub use start::Wait;

use crate::config::Config;
use crate::ids::{Incarnation, NodeId};
use crate::node::Node;
use crate::object::Object;
use crate::rules::{Rules, Standard};
use crate::storage::Doubt;
use crate::time::{Span, Time};
use greeting::CallSign;
use marks::Votes;
use std::collections::BTreeMap;

/// One reading of a machine's clocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Moment {
    /// A clock that never steps, for the gate's own periods.
    pub steady: Time,
    /// The protocol's clock.
    pub now: Time,
    /// The system's time of day.
    pub time_of_day: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Phase {
    /// The node is halted, and nothing is stored but a proof that it is behind.
    Checking,
    /// The node starts once these papers, which name its new run, are durable.
    Storing(Revision),
    Running,
}

/// How soon changed papers must be stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Urgency {
    Never,
    WithNextSync,
    Now,
}

/// One node's gate.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Gate<R = Standard> {
    config: Config,
    rules: R,
    /// How long a step of the time of day must last before it is believed.
    patience: Span,
    sign: CallSign,
    phase: Phase,

    papers: Papers,
    unstored: Urgency,
    durable: Revision,
    /// The first revision that holds the cluster's id.
    identified_at: Revision,

    /// The node's votes as they may be told, and whether it has a right to them.
    votes: Votes,
    is_voter: bool,
    /// Above every run of this node that a peer remembers.
    least_run: Incarnation,
    /// A peer's word has ended this run.
    must_halt: bool,

    peers: BTreeMap<NodeId, peers::Peer>,
    has_news: bool,
    /// On the steady clock: since when a step is held, and until when one that was followed keeps
    /// the node out.
    held_since: Option<Time>,
    stepping_until: Option<Time>,
    /// A peer's clock has lately been found far ahead.
    is_left_behind: bool,
}

impl<R: Rules> Gate<R> {
    /// The gate of a [halted](Node::halted) node. `random` must differ at every start of every node.
    /// A step of the time of day that no running peer has taken is followed after `patience`.
    pub fn new<O: Object>(
        node: &Node<O, R>,
        rules: R,
        mut papers: Papers,
        random: u64,
        patience: Span,
    ) -> Self {
        let replica = node.replica();
        let is_voter = replica.has_joined();
        if rules.doubts_log(std::mem::take(&mut papers.has_bad_frame)) && is_voter {
            papers.doubt.get_or_insert(Doubt::Torn);
        }
        Self {
            config: *replica.config(),
            rules,
            patience,
            sign: CallSign(random),
            phase: Phase::Checking,
            unstored: Urgency::Never,
            durable: papers.revision,
            identified_at: papers.revision,
            papers,
            votes: replica.votes_cast(),
            is_voter,
            least_run: Incarnation(0),
            must_halt: false,
            peers: BTreeMap::new(),
            has_news: true,
            held_since: None,
            stepping_until: None,
            is_left_behind: false,
        }
    }

    /// Its papers, which may not be stored yet.
    pub fn papers(&self) -> &Papers {
        &self.papers
    }

    /// Whether the node has yet to pass its check. Meanwhile nothing dated is stored, so the clock
    /// may follow the time of day both ways, down to the last time that the node used.
    pub fn is_checking(&self) -> bool {
        self.phase == Phase::Checking
    }

    /// Whether the node may be stepped.
    pub fn is_open(&self) -> bool {
        self.phase == Phase::Running && !self.must_halt
    }

    /// Whether peers should be greeted ahead of time. This is said once.
    pub fn take_news(&mut self) -> bool {
        std::mem::take(&mut self.has_news)
    }

    /// Whether the papers have a change that must not wait for the next greeting.
    pub fn has_urgent_papers(&self) -> bool {
        self.unstored == Urgency::Now && self.may_store()
    }

    /// The papers to store, if they have changed. They go after every record written so far, and need
    /// a sync of their own only if they were [urgent](Self::has_urgent_papers).
    pub fn take_papers(&mut self) -> Option<Papers> {
        if self.unstored == Urgency::Never || !self.may_store() {
            return None;
        }
        self.unstored = Urgency::Never;
        self.papers.revision = self.next_revision();
        Some(self.papers.clone())
    }

    /// Storage has made that revision durable.
    pub fn note_durable(&mut self, revision: Revision) {
        self.durable = self.durable.max(revision);
    }

    /// The witness of a rollback may be gone by the next start, so its proof does not wait.
    fn may_store(&self) -> bool {
        !self.is_checking() || self.papers.doubt == Some(Doubt::Behind)
    }

    fn next_revision(&self) -> Revision {
        Revision(self.papers.revision.0.saturating_add(1))
    }

    fn store(&mut self, urgency: Urgency) {
        self.unstored = self.unstored.max(urgency);
    }
}
