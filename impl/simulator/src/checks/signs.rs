//! Reads from outside which way a step went: the rare branches that it took and the cues that it
//! gave. So the production code carries no counters for the simulator's sake.

use super::branch::{Branch, Branches};
use crate::schedule::Cue;
use crate::world::{Effect, Event, Replica};
use leasehold_specs::batch::Lease;
use leasehold_specs::ids::{Ballot, Term};
use leasehold_specs::replica::Role;
use leasehold_specs::step::ClockVerdict;
use leasehold_specs::storage::Record;
use leasehold_specs::{BatchNumber, Message, NodeSet, Time};

/// The parts of a replica's state on which a property of the cluster can turn.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Outline {
    pub role: Role,
    pub lease: Option<Lease>,
    pub applied: BatchNumber,
    pub committed: BatchNumber,
    pub accepted: Option<Ballot>,
    pub pledge: Option<Term>,
    pub pending: Option<Time>,
    pub holders: NodeSet,
    pub verdict: ClockVerdict,
}

impl Outline {
    pub fn of(replica: &Replica) -> Self {
        Self {
            role: replica.role(),
            lease: replica.lease(),
            applied: replica.applied(),
            committed: replica.committed(),
            accepted: replica.accepted_ballot(),
            pledge: replica.highest_term_seen(),
            pending: replica.pending_promise(),
            holders: replica.leaseholders(),
            verdict: replica.clock_verdict(),
        }
    }

    fn has_uncommitted_tail(&self) -> bool {
        (self.accepted).is_some_and(|ballot| ballot.batch > self.committed)
    }
}

#[derive(Default)]
pub struct Signs {
    pub reached: Branches,
    /// Those of the present turn, a bit for each.
    cues: u32,
}

impl Signs {
    pub fn give(&mut self, cue: Cue) {
        self.cues |= 1 << cue as u32;
    }

    /// Whether the turn gave this cue. It also ends the turn.
    pub fn take(&mut self, cue: Option<Cue>) -> bool {
        let cues = std::mem::take(&mut self.cues);
        cue.is_some_and(|cue| cues >> cue as u32 & 1 == 1)
    }

    pub fn before_step(&mut self, state: &Outline, event: &Event) {
        let reached = &mut self.reached;
        match event {
            Event::Message(_, Message::Prepare(prepare)) if state.role != Role::Joining => {
                let (ballot, next) = (prepare.ballot, state.committed.next());
                if Some(ballot.term) < state.pledge {
                    return reached.note(Branch::StalePrepare);
                }
                let follows_held = state.accepted.is_some_and(|held| {
                    (held.term, held.batch, held.batch.next()) == (ballot.term, next, ballot.batch)
                });
                reached.note_if(follows_held, Branch::PrepareOvertakesCommit);
                reached.note_if(ballot.batch > next.next(), Branch::PrepareDeferred);
            }
            Event::Submit { updates, .. } => {
                reached.note_if(updates.len() > 1, Branch::CallsCoalesced);
            }
            Event::Resolved(resolved) => {
                let is_late = state.role != Role::Leading(resolved.ballot().term);
                reached.note_if(is_late, Branch::DraftOutlivesTerm);
            }
            Event::Clock(ClockVerdict::Suspect) => reached.note(Branch::ClockSuspect),
            Event::Clock(ClockVerdict::Broken) => reached.note(Branch::ClockBroken),
            _ => {}
        }
    }

    pub fn after_step(&mut self, old: &Outline, new: &Outline, effects: &[Effect]) {
        effects.iter().for_each(|e| self.read_effect(old, new, e));
        if new.applied > old.applied {
            self.give(Cue::Applied);
        }
        match (old.role, new.role) {
            (Role::Following, Role::Waiting(_)) => self.give(Cue::Elected),
            (Role::Leading(_), Role::Leading(_)) => {
                let gave_up = !old.holders.minus(new.holders).is_empty();
                self.reached.note_if(gave_up, Branch::SilentHolderGivenUp);
            }
            (Role::Leading(_), _) => self.reached.note(Branch::LeaderDeposed),
            (Role::Waiting(_) | Role::Gathering(_), Role::Following) => {
                self.reached.note(Branch::TakeoverAbandoned);
            }
            (_, Role::Leading(_)) => {
                self.give(Cue::Recommitting);
                let is_rescue = new.pledge.is_some() && old.has_uncommitted_tail();
                (self.reached).note_if(is_rescue, Branch::RecommitOfUncommitted);
            }
            _ => {}
        }
    }

    fn read_effect(&mut self, old: &Outline, new: &Outline, effect: &Effect) {
        match effect {
            Effect::Send(_, message) => self.read_message(old, new, message),
            Effect::SendSnapshot(_) => self.give(Cue::SnapshotSent),
            Effect::Write(Record::Checkpoint(_), _) => {
                self.give(Cue::SnapshotInstalled);
                self.reached.note(Branch::SnapshotInstalled);
                (self.reached).note_if(old.has_uncommitted_tail(), Branch::SnapshotOverTail);
            }
            Effect::Write(Record::Committed { requests, .. }, _) => {
                (self.reached).note_if(requests.is_some(), Branch::BatchesFetched);
            }
            Effect::Write(Record::Accepted(_), _) => {
                let displaces = old.pending.is_some() && old.committed == new.committed;
                self.reached.note_if(displaces, Branch::PendingDisplaced);
                if matches!(new.role, Role::Leading(_)) {
                    self.give(Cue::Proposed);
                }
            }
            Effect::Write(Record::Joined { estimate, .. }, _) => {
                (self.reached).note_if(estimate.is_some(), Branch::WipedNodeRejoins);
            }
            _ => {}
        }
    }

    fn read_message(
        &mut self,
        old: &Outline,
        new: &Outline,
        message: &Message<crate::world::Replicated>,
    ) {
        match message {
            Message::EstimateRequest(_) => self.give(Cue::Gathering),
            Message::EstimateReply(..) => self.give(Cue::EstimateGiven),
            Message::Acknowledge(_) => self.give(Cue::Acknowledged),
            Message::Commit(_) if new.committed > old.committed => self.give(Cue::Committed),
            Message::Commit(_) => self.give(Cue::Renewed),
            Message::Status(..) => {
                self.give(Cue::StatusRound);
                self.reached.note(Branch::StatusRound);
            }
            Message::LeaseRequest(_) => self.reached.note(Branch::LeaseRequested),
            Message::Fetch(_) => {
                let is_gathering = matches!(new.role, Role::Gathering(_));
                self.reached.note_if(is_gathering, Branch::TakeoverFetches);
            }
            _ => {}
        }
    }
}
