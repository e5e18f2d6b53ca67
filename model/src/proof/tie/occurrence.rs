//! What the tie is shown of a node, with the object's types taken out.

use leasehold_specs::batch::Lease;
use leasehold_specs::ids::{Ballot, Incarnation, RequestId, Sequence, Term};
use leasehold_specs::message::Commit;
use leasehold_specs::replica::{Interior, Role};
use leasehold_specs::storage::Boot;
use leasehold_specs::time::Interval;
use leasehold_specs::{BatchNumber, NodeId, NodeSet, Stamp, Time, Timing};
use std::fmt;

/// Something that happened at a node.
#[derive(Debug)]
pub struct Occurrence(pub(super) Kind);

#[derive(Debug)]
pub(super) enum Kind {
    Started(Box<Start>),
    Synced(Disk),
    Stepped(Box<Step>),
    ReadInvoked(u64),
    /// A read found a valid lease at this time.
    ReadStarted(Time),
    ReadFinished,
}

#[derive(Debug)]
pub(super) struct Start {
    /// What is left, if the disk may have lost something.
    pub(super) remains: Option<Disk>,
    pub(super) timing: Timing,
    pub(super) view: View,
    pub(super) estimate: Option<Proposal>,
    /// The batches that it has yet to apply.
    pub(super) batches: Vec<Entry>,
}

#[derive(Debug)]
pub(super) struct Step {
    pub(super) input: Input,
    pub(super) outputs: Vec<Output>,
    pub(super) view: View,
}

#[derive(Debug, Default)]
pub(super) struct Disk {
    pub(super) boot: Option<Boot>,
    pub(super) voter: bool,
    pub(super) seen: Option<Term>,
    pub(super) estimate: Option<Ballot>,
    pub(super) committed: BatchNumber,
}

#[derive(Debug)]
pub(super) struct Contents {
    /// All but the opening.
    pub(super) requests: Vec<RequestId>,
    pub(super) footprint: u64,
    pub(super) opening: Option<Opening>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Opening {
    pub(super) stamp: Option<Stamp>,
    /// Whether it holds anything that was worked out on a draft.
    pub(super) is_resolved: bool,
    /// A hash of that and of its id, since no request's id vouches for what it says.
    pub(super) digest: u64,
}

pub(super) type Proposal = (Ballot, Contents);

/// A committed batch. Its contents are missing if the node has already dropped them.
#[derive(Debug)]
pub(super) struct Entry {
    pub(super) batch: BatchNumber,
    pub(super) promise: Time,
    pub(super) contents: Option<Contents>,
}

/// The event of a step: the message if it was one, its name, and the ballot if it was a resolution.
#[derive(Debug)]
pub struct Input(
    pub(super) Option<(NodeId, Said)>,
    pub(super) &'static str,
    pub(super) Option<Ballot>,
);

#[derive(Debug)]
pub(super) enum Said {
    Grant(Interval),
    Forward(RequestId),
    EstimateRequest(Term),
    EstimateReply(Term, Option<Proposal>),
    /// With its promise, and that of the batch before.
    Prepare(Proposal, Time, Option<Time>),
    Status(Ballot, Time),
    Acknowledge(Ballot),
    Commit(Commit),
    Inquiry(Incarnation),
    Report(Incarnation, Box<Report>),
    /// The rest are judged by what their receiver does.
    Other,
}

#[derive(Debug)]
pub(super) struct Report {
    pub(super) voter: bool,
    pub(super) seen: Option<Term>,
    pub(super) estimate: Option<Proposal>,
    pub(super) committed: BatchNumber,
}

#[derive(Debug)]
pub(super) enum Output {
    Send(NodeId, Said),
    Joined(Incarnation, Option<Proposal>),
    Pledged(Term),
    Accepted(Proposal),
    /// With the number of batches that come between the object and it.
    Drafted(Proposal, usize),
    /// Its own estimate is committed.
    Learnt(Entry),
    Fetched(Entry),
    Installed(BatchNumber),
    Replied(Sequence),
}

/// A node's state.
#[derive(Debug, Default)]
pub struct View {
    pub(super) replica: Option<ReplicaView>,
    pub(super) election: Option<ElectionView>,
    pub(super) appointed: Option<Interval>,
}

#[derive(Debug)]
pub(super) struct ReplicaView {
    pub(super) run: Incarnation,
    pub(super) grants_from: Time,
    pub(super) is_voter: bool,
    pub(super) trusts: bool,
    pub(super) role: Role,
    pub(super) seen: Option<Term>,
    pub(super) estimate: Option<Ballot>,
    pub(super) committed: BatchNumber,
    pub(super) applied: BatchNumber,
    pub(super) pending: Option<Time>,
    pub(super) lease: Option<Lease>,
    pub(super) holders: NodeSet,
    pub(super) next_sequence: Sequence,
    pub(super) interior: Interior,
}

#[derive(Debug)]
pub(super) struct ElectionView {
    pub(super) granted: (Option<NodeId>, Interval),
    pub(super) received: Vec<(NodeId, Interval)>,
    pub(super) reign: Option<Interval>,
}

impl fmt::Display for Occurrence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Kind::Started(_) => write!(f, "starts"),
            Kind::Synced(_) => write!(f, "syncs"),
            Kind::Stepped(step) => match &step.input {
                Input(Some((from, _)), name, _) => write!(f, "handles {name} from node {from}"),
                Input(None, name, _) => write!(f, "handles {name}"),
            },
            Kind::ReadInvoked(_) | Kind::ReadStarted(_) | Kind::ReadFinished => write!(f, "reads"),
        }
    }
}
