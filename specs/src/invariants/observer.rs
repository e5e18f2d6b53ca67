//! The history that the properties speak of, and the properties that one step can break.

use super::property::{Violation, require};
use crate::batch::{Estimate, Lease, Request};
use crate::config::Timing;
use crate::ids::{BatchNumber, NodeId, RequestId, Term};
use crate::message::Message;
use crate::object::Object;
use crate::replica::Replica;
use crate::step::Effect;
use crate::storage::Record;
use crate::time::{Interval, Time};
use std::collections::{BTreeMap, BTreeSet};

/// What has happened in one cluster. It outlives restarts, wipes and compaction.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Observer {
    pub(super) batches: BTreeMap<BatchNumber, Locked>,
    requests: BTreeSet<RequestId>,
    /// The last batch that any node has applied.
    pub(super) in_effect: BatchNumber,
    /// The highest promise made for each batch.
    pub(super) promises: BTreeMap<BatchNumber, Time>,
    /// When the leases of each term run out.
    pub(super) lease_ends: BTreeMap<Term, Time>,
    /// Who leads from each time, and until when. They do not overlap.
    reigns: BTreeMap<Time, (Time, NodeId)>,
}

/// A batch that some node has committed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Locked {
    pub(super) requests: Vec<RequestId>,
    promise: Time,
}

/// The little of a replica that [`Observer::stepped`] compares with its state after a step.
#[derive(Debug)]
pub struct Before<U> {
    lease: Option<Lease>,
    estimate: Option<Estimate<U>>,
    pending_promise: Option<Time>,
}

impl<U> Before<U> {
    /// Notes it, without copying any batch.
    pub fn of<O: Object<Update = U>, R>(replica: &Replica<O, R>) -> Self {
        Self {
            lease: replica.lease(),
            estimate: replica.estimate().cloned(),
            pending_promise: replica.pending_promise(),
        }
    }
}

impl Observer {
    /// The last batch that has taken effect anywhere.
    pub fn in_effect(&self) -> BatchNumber {
        self.in_effect
    }

    /// Takes in one or more steps of a running replica, with all their effects.
    ///
    /// # Errors
    /// They break agreement, exactly-once, or the monotonicity of leases or promises.
    pub fn stepped<O: Object, R>(
        &mut self,
        before: &Before<O::Update>,
        replica: &Replica<O, R>,
        effects: &[Effect<O>],
    ) -> Result<(), Violation> {
        let id = replica.config().id();
        let mut estimate = before.estimate.as_ref();
        for effect in effects {
            match effect {
                Effect::Send(_, message) => self.sent(message, replica.config().timing()),
                Effect::Write(Record::Accepted(accepted), _) => estimate = Some(accepted),
                Effect::Write(Record::Joined { estimate: e, .. }, _) => estimate = e.as_ref(),
                Effect::Write(
                    Record::Committed {
                        batch,
                        promise,
                        requests,
                    },
                    _,
                ) => {
                    let requests = requests.as_ref().or(estimate.map(|e| &e.requests));
                    self.committed(id, *batch, *promise, requests.map_or(&[], |r| r))?;
                }
                _ => {}
            }
        }
        self.applied(replica.applied());

        let (old, new) = (before.lease, replica.lease());
        require!(
            MonotonicLeases,
            old <= new,
            "node {id} went from {old:?} to {new:?}"
        );
        if before.estimate.as_ref().map(|e| e.ballot) == replica.accepted_ballot()
            && let (Some(Time(old)), Some(Time(new))) =
                (before.pending_promise, replica.pending_promise())
        {
            require!(
                MonotonicPromises,
                old <= new,
                "node {id} lowered a promise from {old} to {new}"
            );
        }
        Ok(())
    }

    /// A node with this timing sent a message. [`stepped`](Self::stepped) calls this.
    pub fn sent<O: Object>(&mut self, message: &Message<O>, timing: &Timing) {
        match message {
            Message::Prepare(prepare) => {
                raise(&mut self.promises, prepare.ballot.batch, prepare.promise);
            }
            Message::Status(ballot, promise) => raise(&mut self.promises, ballot.batch, *promise),
            Message::Commit(commit) => {
                raise(
                    &mut self.lease_ends,
                    commit.term,
                    commit.lease.start + timing.lease,
                );
            }
            _ => {}
        }
    }

    /// A node has applied every batch up to this one. [`stepped`](Self::stepped) calls this.
    pub fn applied(&mut self, batch: BatchNumber) {
        self.in_effect = self.in_effect.max(batch);
    }

    /// A node holds a batch as committed. [`stepped`](Self::stepped) calls this.
    ///
    /// # Errors
    /// That breaks agreement, exactly-once or the monotonicity of promises.
    pub fn committed<U>(
        &mut self,
        node: NodeId,
        batch: BatchNumber,
        promise: Time,
        requests: &[Request<U>],
    ) -> Result<(), Violation> {
        let (j, ids) = (batch.0, || requests.iter().map(|request| request.id));
        raise(&mut self.promises, batch, promise);
        if let Some(locked) = self.batches.get_mut(&batch) {
            require!(
                Agreement,
                ids().eq(locked.requests.iter().copied()),
                "node {node} committed {:?} as batch {j}, which was {:?}",
                ids().collect::<Vec<_>>(),
                locked.requests
            );
            locked.promise = locked.promise.max(promise);
            return Ok(());
        }
        for id in ids() {
            require!(
                ExactlyOnce,
                self.requests.insert(id),
                "batch {j} repeats {id:?}"
            );
        }
        let mut earlier = self
            .batches
            .range(..batch)
            .map(|(_, locked)| locked.promise);
        let floor = earlier.rfind(|&p| p != Time::ZERO).unwrap_or_default();
        require!(
            MonotonicPromises,
            promise == Time::ZERO || promise >= floor,
            "batch {j} has promise {}, after a batch with promise {}",
            promise.0,
            floor.0
        );
        let requests = ids().collect();
        self.batches.insert(batch, Locked { requests, promise });
        Ok(())
    }

    /// A node's election says that it leads during `reign`.
    ///
    /// # Errors
    /// Another node was told that of one of the same times.
    pub fn elected(&mut self, node: NodeId, reign: Option<Interval>) -> Result<(), Violation> {
        let Some(Interval {
            mut from,
            mut until,
        }) = reign
        else {
            return Ok(());
        };
        while let Some((&start, &(end, leader))) = self.reigns.range(..until).next_back()
            && end > from
        {
            require!(
                DisjointLeadership,
                leader == node,
                "nodes {leader} and {node} both lead at time {}",
                start.max(from).0
            );
            self.reigns.remove(&start);
            (from, until) = (from.min(start), until.max(end));
        }
        self.reigns.insert(from, (until, node));
        Ok(())
    }

    /// Drops the promises, leases and reigns that have run out, given that every clock has reached
    /// `time`. No verdict depends on them.
    pub fn forget_before(&mut self, time: Time) {
        self.promises.retain(|_, promise| *promise > time);
        self.lease_ends.retain(|_, end| *end > time);
        self.reigns.retain(|_, (until, _)| *until > time);
    }
}

fn raise<K: Ord>(times: &mut BTreeMap<K, Time>, key: K, time: Time) {
    let highest = times.entry(key).or_default();
    *highest = time.max(*highest);
}
