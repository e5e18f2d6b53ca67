//! Messages that can no longer have an effect.
//!
//! Keeping them would tell apart states that have the same futures. A message is dead if, now and
//! ever after, delivering it does what an [`Input::Poke`] does and sends only dead messages. A mistake
//! here could hide a run, but could not invent one: loss is always allowed.
//!
//! Why a message should be dead is an argument about correct code, which is what is in question. So
//! it is also delivered on trial, and stays if it does anything. And an answer to an earlier term stays
//! if the oracle gives its receiver a later one.

use super::{Envelope, Id, Input, State, World};
use crate::scenario::Fault;
use leasehold_specs::ids::{Ballot, Term};
use leasehold_specs::replica::Role;
use leasehold_specs::{Message, NodeId};

/// A dead message may draw a dead answer, which draws none.
const MAX_ANSWERS: u8 = 1;

impl World {
    pub(super) fn drop_dead_messages(&mut self, state: &mut State) {
        let mut loose = std::mem::take(&mut state.loose);
        loose.retain(|envelope| !self.is_dead(state, *envelope));
        state.loose = loose;
    }

    pub(super) fn is_dead(&mut self, state: &State, envelope: Id<Envelope>) -> bool {
        !self.echoes.contains(&envelope) && self.is_idle(state, envelope, MAX_ANSWERS)
    }

    /// Whether it should do nothing, and on trial does nothing.
    fn is_idle(&mut self, state: &State, envelope: Id<Envelope>, answers: u8) -> bool {
        if !self.should_be_dead(state, envelope) {
            return false;
        }
        let to = self.tables.envelopes[envelope].to;
        let trial = self.step(state, to, Input::Deliver(envelope));
        let poke = self.step(state, to, Input::Poke);
        self.tables[trial].host == self.tables[poke].host
            && (0..self.tables[trial].sent.len()).all(|index| {
                let sent = self.tables[trial].sent[index];
                self.tables[poke].sent.contains(&sent)
                    || self.echoes.contains(&sent)
                    || (answers > 0 && self.is_idle(state, sent, answers - 1))
            })
    }

    fn should_be_dead(&self, state: &State, envelope: Id<Envelope>) -> bool {
        let Envelope {
            from, to, message, ..
        } = &self.tables.envelopes[envelope];
        let replicas = (self.host(state, *from).replica()).zip(self.host(state, *to).replica());
        let Some((sender, receiver)) =
            replicas.filter(|_| self.scenario().reductions.dead_messages)
        else {
            return false;
        };
        let (accepted, committed) = (receiver.accepted_ballot(), receiver.committed());
        match message {
            Message::Acknowledge(Ballot { term, .. })
            | Message::EstimateReply(term, _)
            | Message::LeaseRequest(term)
                if self.leads_after(*to, *term) =>
            {
                false
            }
            // A term, and a proposal within it, is never resumed, even after a restart.
            Message::Acknowledge(ballot) => receiver.proposal() != Some(*ballot),
            Message::EstimateReply(term, _) => receiver.role() != Role::Gathering(*term),
            Message::LeaseRequest(term) => receiver.role() != Role::Leading(*term),

            // The rest rely on the receiver's pledge, estimate, log and lease only growing.
            _ if self.may_forget(state, *to) => false,
            Message::EstimateRequest(term) => {
                let pledge = receiver.highest_term_seen();
                pledge > Some(*term)
                    || (pledge == Some(*term) && sender.role() != Role::Gathering(*term))
            }
            Message::Prepare(prepare) => {
                let ballot = Some(prepare.ballot);
                let is_settled = committed >= prepare.ballot.batch && sender.proposal() != ballot;
                accepted > ballot || (accepted == ballot && is_settled)
            }
            Message::Status(ballot, promise) => {
                let is_known =
                    accepted == Some(*ballot) && receiver.pending_promise() >= Some(*promise);
                is_known || accepted > Some(*ballot) || committed >= ballot.batch
            }
            Message::Commit(commit) => {
                committed >= commit.lease.batch
                    && receiver.lease() >= Some(commit.lease)
                    && !self.may_doubt(*to)
            }
            Message::Batches(first, batches) => {
                first.0 + batches.len() as u64 <= committed.next().0
            }
            Message::Snapshot(snapshot) => snapshot.applied <= committed,
            Message::Report(..) => receiver.is_voter(),
            // Its sender will never again be a blank node of that incarnation.
            Message::Inquiry(_) => sender.is_voter() && !self.may_forget(state, *from),
            _ => false,
        }
    }

    fn leads_after(&self, node: NodeId, term: Term) -> bool {
        let mut reigns = self.stage.reigns.iter();
        reigns.any(|&(from, leader)| leader == node && from > term.0)
    }

    fn may_forget(&self, state: &State, node: NodeId) -> bool {
        (self.faults(state).iter()).any(|fault| fault.restarts() == Some(node))
    }

    /// Such a node takes any lease as a witness to its leader's clock.
    fn may_doubt(&self, node: NodeId) -> bool {
        let faults = &self.scenario().faults;
        faults.contains(&Fault::Doubt(node)) || faults.contains(&Fault::Condemn(node))
    }
}
