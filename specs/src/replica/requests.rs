//! Getting each request into exactly one batch (lines 2–8, 53 and 108–109).
//!
//! A node numbers its requests and keeps forwarding each until it sees it committed. The leader
//! queues a request only straight after that node's previous one, counting the whole log. So a
//! duplicate is dropped, and one node's requests take effect in the order submitted. Any number may
//! be in flight, where the paper allows one.

use super::{Office, Replica, Step};
use crate::batch::Request;
use crate::ids::{RequestId, Sequence};
use crate::message::Message;
use crate::object::Object;
use crate::rules::Rules;
use crate::step::Effect;
use crate::time::Time;
use std::collections::VecDeque;
use std::sync::Arc;

/// Requests in order, with their total weight.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct RequestQueue<U> {
    requests: VecDeque<Request<U>>,
    weight: u64,
}

impl<U> RequestQueue<U> {
    pub(super) fn new() -> Self {
        Self {
            requests: VecDeque::new(),
            weight: 0,
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.requests.is_empty()
    }

    pub(super) fn ids(&self) -> impl Iterator<Item = RequestId> {
        self.requests.iter().map(|request| request.id)
    }

    fn push(&mut self, request: Request<U>) {
        self.weight += request.weight();
        self.requests.push_back(request);
    }

    pub(super) fn pop(&mut self) -> Option<Request<U>> {
        let request = self.requests.pop_front()?;
        self.weight -= request.weight();
        Some(request)
    }
}

/// This incarnation's requests.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Outbox<U> {
    next: Sequence,
    /// All before this one have had their reply.
    unanswered: Sequence,
    uncommitted: RequestQueue<U>,
    forward_again_at: Option<Time>,
}

impl<U> Outbox<U> {
    pub(super) fn new() -> Self {
        Self {
            next: Sequence(0),
            unanswered: Sequence(0),
            uncommitted: RequestQueue::new(),
            forward_again_at: None,
        }
    }

    pub(super) fn deadline(&self) -> Option<Time> {
        self.forward_again_at
    }
}

impl<O: Object, R: Rules> Replica<O, R> {
    /// Whether a request submitted now would be taken.
    pub fn has_room(&self) -> bool {
        self.votes() && self.outbox.uncommitted.weight < self.config.limits.uncommitted_bytes
    }

    /// The number that the next request taken will have.
    pub fn next_sequence(&self) -> Sequence {
        self.outbox.next
    }

    /// Lines 3–5.
    pub(super) fn submit(&mut self, updates: Arc<[O::Update]>, bytes: u32, step: &mut Step<O>) {
        if !self.has_room() {
            step.effects.push(Effect::Refuse);
            return;
        }
        let id = RequestId {
            origin: self.config.id,
            incarnation: self.boot.incarnation,
            sequence: self.outbox.next,
        };
        let request = Request { id, bytes, updates };
        self.outbox.next = id.sequence.next();
        self.outbox.uncommitted.push(request.clone());
        if self.outbox.forward_again_at.is_none() {
            self.restart_forward_timer(step.now);
        }
        self.forward(request, step);
    }

    fn forward(&mut self, request: Request<O::Update>, step: &mut Step<O>) {
        match step.leadership.leader() {
            Some(leader) if leader != self.config.id => {
                step.send(leader, Message::Forward(request));
            }
            _ => self.admit(request),
        }
    }

    /// A request needs one round trip to reach the leader and be heard of, and one to commit.
    fn restart_forward_timer(&mut self, now: Time) {
        let due = now + self.config.timing.round_trip() * 2;
        self.outbox.forward_again_at = (!self.outbox.uncommitted.is_empty()).then_some(due);
    }

    /// Lines 5–6.
    pub(super) fn forward_again_if_due(&mut self, step: &mut Step<O>) {
        if self.outbox.deadline().is_some_and(|due| step.now >= due) {
            self.forward_uncommitted(step);
        }
    }

    pub(super) fn forward_uncommitted(&mut self, step: &mut Step<O>) {
        for request in self.outbox.uncommitted.requests.clone() {
            self.forward(request, step);
        }
        self.restart_forward_timer(step.now);
    }

    /// Lines 108–109 and 53: the leader queues a request that is in no batch yet.
    pub(super) fn admit(&mut self, request: Request<O::Update>) {
        let Office::Leading(tenure) = &mut self.office else {
            return;
        };
        let members = self.config.members.len() as u64;
        let limit = self.config.limits.uncommitted_bytes.saturating_mul(members);
        let latest = tenure.admitted.latest(request.id.origin);
        if tenure.queue.weight < limit && self.rules.is_next_request(request.id, latest) {
            tenure.admitted.record(request.id);
            tenure.queue.push(request);
        }
    }

    fn is_own(&self, id: RequestId) -> bool {
        (self.rules).is_own_request(id, self.config.id, self.boot.incarnation)
    }

    /// Stops forwarding this node's requests up to `id`, which is committed.
    pub(super) fn note_committed(&mut self, id: RequestId, now: Time) {
        if !self.is_own(id) {
            return;
        }
        let uncommitted = &mut self.outbox.uncommitted;
        while let Some(first) = uncommitted.requests.front()
            && self.rules.settles(id.sequence, first.id.sequence)
        {
            uncommitted.pop();
        }
        self.restart_forward_timer(now);
    }

    /// Line 8: answers this node's requests up to `id`, which has taken effect.
    pub(super) fn reply(
        &mut self,
        id: RequestId,
        mut outputs: Option<Vec<O::UpdateOutput>>,
        step: &mut Step<O>,
    ) {
        if !self.is_own(id) {
            return;
        }
        while self.rules.settles(id.sequence, self.outbox.unanswered)
            && self.outbox.unanswered < self.outbox.next
        {
            let sequence = self.outbox.unanswered;
            let outputs = outputs.take_if(|_| sequence == id.sequence);
            step.effects.push(Effect::Reply(sequence, outputs));
            self.outbox.unanswered = sequence.next();
        }
    }
}
