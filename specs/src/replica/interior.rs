//! The rest of a replica's state, for the check that each step is one that the proof allows.
//!
//! Nothing here is part of the API.

use super::takeover::ballot_of;
use super::{Office, Replica};
use crate::batch::{Lease, Sessions};
use crate::ids::{Ballot, BatchNumber, NodeId, NodeSet, RequestId, Term};
use crate::object::Object;
use crate::time::{Span, Time};

/// What the proof speaks of and the public methods do not show.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Interior {
    /// Present until it has a right to vote.
    pub joining: Option<Joining>,
    /// Whether it will acknowledge its estimate once that is durable.
    pub owes_acknowledgement: bool,
    /// It takes no lease for an earlier batch.
    pub restart_fence: BatchNumber,
    /// A time that a leader's clock has reached.
    pub leader_clock: Time,
    /// How far its clock is ahead of its stamps.
    pub offset: Span,
    /// While it gathers: who has answered, and the highest of their estimates.
    pub gathered: Option<(NodeSet, Option<Ballot>)>,
    /// While it leads: the proposal that it is trying to commit.
    pub proposal: Option<OpenProposal>,
    /// While it leads: the last lease of its term.
    pub issued: Option<Lease>,
    /// While it leads: the requests that wait for a batch, those of a draft first.
    pub queue: Vec<RequestId>,
    /// While it leads: each node's latest request in the log, the proposal or the queue.
    pub admitted: Vec<RequestId>,
}

/// The reports heard so far, merged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Joining {
    /// The peers that have not reported.
    pub unheard: NodeSet,
    /// Those that have, and remember their votes.
    pub voters: NodeSet,
    /// The highest term.
    pub highest_term_seen: Option<Term>,
    /// The highest estimate.
    pub estimate: Option<Ballot>,
    /// The longest log.
    pub committed: BatchNumber,
}

/// The batch being committed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OpenProposal {
    /// Its ballot.
    pub ballot: Ballot,
    /// The promise that it was proposed with.
    pub first_promise: Time,
    /// The last promise sent.
    pub promise: Time,
    /// The peers that hold it durably.
    pub acknowledged: NodeSet,
}

impl<O: Object, R> Replica<O, R> {
    #[doc(hidden)]
    pub fn interior(&self) -> Interior {
        let mut interior = Interior {
            joining: self.rejoin.as_ref().map(|rejoin| Joining {
                unheard: rejoin.unheard,
                voters: rejoin.voters,
                highest_term_seen: rejoin.highest_term_seen,
                estimate: ballot_of(&rejoin.estimate),
                committed: rejoin.committed,
            }),
            owes_acknowledgement: self.acknowledgement_owed_to.is_some(),
            restart_fence: self.restart_fence,
            leader_clock: self.leader_clock,
            offset: self.offset,
            ..Interior::default()
        };
        match &self.office {
            Office::Following | Office::Waiting(_) => {}
            Office::Gathering(gathering) => {
                interior.gathered = Some((gathering.replied, ballot_of(&gathering.highest)));
            }
            Office::Leading(tenure) => {
                interior.proposal = tenure.proposal.as_ref().map(|proposal| OpenProposal {
                    ballot: proposal.prepare.ballot,
                    first_promise: proposal.first_promise,
                    promise: proposal.prepare.promise,
                    acknowledged: proposal.acknowledged,
                });
                interior.issued = tenure.issued.map(|issued| issued.lease);
                let drafted = tenure.drafting.awaited.iter().flat_map(|(_, r)| r.iter());
                let drafted = drafted.map(|request| request.id);
                interior.queue = drafted.chain(tenure.queue.ids()).collect();
                interior.admitted = latest_of(&tenure.admitted, self.config.members.iter());
            }
        }
        interior
    }
}

fn latest_of(sessions: &Sessions, nodes: impl Iterator<Item = NodeId>) -> Vec<RequestId> {
    nodes.filter_map(|node| sessions.latest(node)).collect()
}
