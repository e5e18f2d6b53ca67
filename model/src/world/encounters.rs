//! The goals that a message meets by being on its way to a node in a certain state.

use super::{State, World};
use crate::goal::Goal;
use crate::mutant::Mutant;
use crate::object::Lists;
use leasehold_specs::ids::Ballot;
use leasehold_specs::replica::{Replica, Role};
use leasehold_specs::{Message, NodeId};

/// One batch, proposed in two terms.
fn are_rivals(a: Ballot, b: Ballot) -> bool {
    a.batch == b.batch && a.term != b.term
}

impl Goal {
    /// Whether the messages that may arrive at `node` now, in any order, meet this goal.
    pub(super) fn awaits(self, world: &World, state: &State, node: NodeId) -> bool {
        let Some(replica) = world.host(state, node).replica() else {
            return false;
        };
        let loose = state.loose.iter().map(|&e| &world.tables.envelopes[e]);
        let mut inbox = loose.filter(|e| e.to == node).map(|e| &e.message);
        let ballots = inbox.clone().filter_map(|m| self.compared(replica, m));
        let any_pair = |test: fn(Ballot, Ballot) -> bool| {
            (ballots.clone()).any(|a| ballots.clone().any(|b| test(a, b)))
        };
        match self {
            Self::RivalEstimates | Self::RivalReports => any_pair(are_rivals),
            Self::UnequalEstimates | Self::UnequalReports | Self::EarlyProposals => {
                any_pair(|a, b| a.term == b.term && a.batch != b.batch)
            }
            _ => inbox.any(|message| self.is_met_by(replica, message)),
        }
    }

    /// The ballot that the replica would weigh against others of its kind.
    fn compared(
        self,
        replica: &Replica<Lists, Mutant>,
        message: &Message<Lists>,
    ) -> Option<Ballot> {
        match (self, message) {
            (Self::RivalEstimates | Self::UnequalEstimates, Message::EstimateReply(term, e))
                if replica.role() == Role::Gathering(*term) =>
            {
                Some(e.as_ref()?.ballot)
            }
            (Self::RivalReports | Self::UnequalReports, Message::Report(run, report))
                if replica.role() == Role::Joining && *run == replica.incarnation() =>
            {
                Some(report.estimate.as_ref()?.ballot)
            }
            (Self::EarlyProposals, Message::Prepare(prepare)) => {
                Some(prepare.ballot).filter(|ballot| ballot.batch > replica.committed().next())
            }
            _ => None,
        }
    }

    fn is_met_by(self, replica: &Replica<Lists, Mutant>, message: &Message<Lists>) -> bool {
        let pending = replica.pending_promise().and(replica.accepted_ballot());
        let rivals_pending = |ballot| pending.is_some_and(|held| are_rivals(held, ballot));
        match (self, message) {
            (Self::StaleAcknowledgement, Message::Acknowledge(ballot)) => {
                (replica.proposal()).is_some_and(|own| are_rivals(own, *ballot))
            }
            (Self::StaleReply, Message::EstimateReply(term, _)) => {
                matches!(replica.role(), Role::Gathering(own) if own != *term)
            }
            (Self::StaleReport, Message::Report(run, _)) => {
                replica.role() == Role::Joining && *run != replica.incarnation()
            }
            (Self::StaleProposal, Message::Prepare(prepare)) => {
                Some(prepare.ballot.term) < replica.highest_term_seen()
                    && prepare.ballot.batch >= replica.committed()
            }
            (Self::StaleRequest, Message::Forward(request)) => {
                let proposed = replica.proposal().and(replica.estimate());
                proposed.iter().flat_map(|e| e.requests.iter()).any(|r| {
                    r.id.origin == request.id.origin && r.id.incarnation > request.id.incarnation
                })
            }
            (Self::RivalStatus, Message::Status(ballot, _)) => rivals_pending(*ballot),
            (Self::RivalCommit, Message::Commit(commit)) => rivals_pending(Ballot {
                term: commit.term,
                batch: commit.lease.batch,
            }),
            (Self::LateSnapshot, Message::Snapshot(snapshot)) => {
                snapshot.applied <= replica.committed() && pending.is_some()
            }
            _ => false,
        }
    }
}
