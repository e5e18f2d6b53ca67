//! Watches every step of every node.
//!
//! Most of what it checks is in `leasehold_specs::invariants`. The rest is what the runtime owes the
//! protocol: a clock that never goes back, and a disk that holds whatever was reported durable.

use super::Failure;
use super::branch::Branch;
use super::history::TIMED_KEY;
use super::refinement::Refinement;
use super::signs::{Outline, Signs};
use super::standing::Standing;
use crate::hardware::network::MAX_NODES;
use crate::world::{Effect, Event, Node, Replicated};
use leasehold::internals::storage::Recovered;
use leasehold_specs::ids::{RequestId, Term};
use leasehold_specs::invariants::{Before, Observer, Property, Violation};
use leasehold_specs::step::ClockVerdict;
use leasehold_specs::storage::{Record, Stored};
use leasehold_specs::time::Interval;
use leasehold_specs::{BatchNumber, Message, Span, Time};

/// Only a leap takes a clock this far ahead.
const FAR: Span = Span(3_600_000_000_000);

/// What is remembered of one node, across its restarts.
#[derive(Clone, Copy, Default)]
pub struct Trail {
    last_step: Time,
    /// In this run.
    pub(super) has_stepped: bool,
    reign: Option<Interval>,
    /// The highest term for which it has given its estimate.
    pledged: Option<Term>,
    last_committed_request: Option<RequestId>,
}

impl Trail {
    pub fn forget_votes(&mut self) {
        self.pledged = None;
    }
}

/// The one clock that has left ε.
#[derive(Clone, Copy)]
pub struct BadClock {
    pub node: usize,
    /// Once it has dated a promise or a lease, nothing is known of those.
    pub has_led: bool,
}

#[derive(Default)]
pub struct Audit {
    pub observer: Observer,
    /// Absent under a mutant, which it would stop at its first step, before any harm is done.
    pub refinement: Option<Refinement>,
    pub signs: Signs,
    pub failure: Option<Failure>,
    pub bad_clock: Option<BadClock>,
    /// Whether the clocks may be further apart than the nodes were told.
    pub is_skewed: bool,
    /// Whether a step has changed anything that the cluster's properties speak of. The mere passing
    /// of time breaks none of them.
    pub has_news: bool,
    /// These two have a place for a twin.
    pub trails: [Trail; MAX_NODES + 1],
    pub standings: [Standing; MAX_NODES + 1],
    /// Whether any time of day has been far ahead, and whether the clocks were rebased after that.
    pub has_leapt: bool,
    pub is_rebased: bool,
    pub is_leap_followed: bool,
    /// Until this true time, no running node follows a leap unless a peer has started in it.
    pub leap_is_young_until: Time,
    /// The promise of the latest proposal.
    pub last_promise: Time,
}

impl Audit {
    /// Keeps the first failure.
    pub fn require(&mut self, outcome: Result<(), impl Into<Failure>>) {
        if let Err(failure) = outcome {
            self.failure.get_or_insert(failure.into());
        }
    }

    #[cold]
    pub fn fail(&mut self, property: &'static str, detail: impl std::fmt::Display) {
        self.require(Err(Failure::new(property, detail)));
    }

    /// Shows something to the proof, which can go no further after a failure.
    pub fn refine(&mut self, show: impl FnOnce(&mut Refinement) -> Result<(), Violation>) {
        if let Some(refinement) = &mut self.refinement {
            refinement.is_excused |= self.bad_clock.is_some() || self.has_leapt;
            let outcome = show(refinement);
            self.refinement.take_if(|r| outcome.is_err() || r.is_lost());
            self.require(outcome);
        }
    }

    /// Steps a node. No sound clock is behind `slowest` or more than ε ahead of it.
    pub fn step(
        &mut self,
        index: usize,
        node: &mut Node,
        (now, slowest): (Time, Time),
        event: Event,
        effects: &mut Vec<Effect>,
    ) {
        let id = node.replica().config().id();
        // A node that starts during a leap has no earlier time to hold on to.
        let has_jumped = now > self.trails[index].last_step + FAR && self.trails[index].has_stepped;
        if has_jumped && !self.is_leap_followed && slowest < self.leap_is_young_until {
            self.fail(
                "leaps-are-held",
                format!("node {id} followed a leap at once"),
            );
        }
        self.trails[index].has_stepped = true;
        self.note_clock(now, slowest);
        if now < std::mem::replace(&mut self.trails[index].last_step, now) {
            self.fail("clock-is-monotonic", format!("node {id}'s clock went back"));
        }
        if let Event::Message(_, Message::Forward(request)) = &event {
            let origin = &self.trails[usize::from(request.id.origin.0) - 1];
            let is_committed = Some(request.id) <= origin.last_committed_request;
            (self.signs.reached).note_if(is_committed, Branch::DuplicateForward);
        }
        let (old, before) = (Outline::of(node.replica()), Before::of(node.replica()));
        self.signs.before_step(&old, &event);
        let next_promise = (node.replica().batch(old.applied.next())).map(|batch| batch.promise);
        let (earlier, timed) = (effects.len(), timed_value(node));
        let input = self.refinement.as_ref().map(|_| Refinement::input(&event));

        node.step(now, event, effects);

        let (replica, effects) = (node.replica(), &effects[earlier..]);
        if let Some(input) = input {
            self.refine(|refinement| refinement.step(node, (now, slowest), input, effects));
        }
        if let Some(value) = timed.filter(|_| timed_value(node).is_none()) {
            self.signs.reached.note(Branch::KeyExpired);
            self.check_expiry(value, slowest);
        }
        let new = Outline::of(replica);
        let reign = node.election().reign();
        if reign != std::mem::replace(&mut self.trails[index].reign, reign) {
            let outcome = self.observer.elected(id, reign);
            self.require(outcome);
        }
        let is_full = replica.is_voter() && !replica.has_room();
        self.signs.reached.note_if(is_full, Branch::OutboxFull);
        if new == old && effects.is_empty() {
            return;
        }
        self.has_news |= new != old;
        self.signs.after_step(&old, &new, effects);
        match self.observer.stepped(&before, replica, effects) {
            // A promise dated by a bad clock can be later than the next leader's.
            Err(violation)
                if violation.property == Property::MonotonicPromises
                    && self.bad_clock.is_some_and(|clock| clock.has_led) => {}
            outcome => self.require(outcome),
        }
        effects.iter().for_each(|e| self.follow(index, e));
        for number in old.committed.0 + 1..=new.committed.0 {
            let batch = replica.batch(BatchNumber(number));
            let requests = batch.iter().flat_map(|batch| batch.requests.iter());
            for request in
                requests.filter(|request| replica.config().members().contains(request.id.origin))
            {
                let origin = &mut self.trails[usize::from(request.id.origin.0) - 1];
                origin.last_committed_request = origin.last_committed_request.max(Some(request.id));
            }
        }
        if new.verdict != ClockVerdict::Trusted {
            let is_snapshot = |e: &Effect| matches!(e, Effect::Write(Record::Checkpoint(_), _));
            let has_applied = new.applied > old.applied && !effects.iter().any(is_snapshot);
            let promise = (replica.batch(new.applied).map(|b| b.promise)).or(next_promise);
            self.check_doubter(index, promise.filter(|_| has_applied), slowest);
        }
    }

    /// Clocks follow a leap one by one, and so leave the proof's assumptions.
    pub(super) fn note_clock(&mut self, now: Time, slowest: Time) {
        if self.has_leapt && now > slowest + FAR {
            (self.refinement, self.is_leap_followed) = (None, true);
        }
    }

    /// The value of the key with a deadline is the true time at which its writer's period ends.
    pub fn check_expiry(&mut self, value: Time, true_time: Time) {
        if true_time < value && self.bad_clock.is_none() && !self.is_leap_followed {
            let detail = format!("a key expired {} ns early", (value - true_time).0);
            self.fail("keys-last-their-time", detail);
        }
    }

    fn follow(&mut self, index: usize, effect: &Effect) {
        match effect {
            Effect::Send(_, Message::EstimateReply(term, _)) => {
                self.trails[index].pledged = self.trails[index].pledged.max(Some(*term));
            }
            Effect::Write(Record::Accepted(estimate), _)
                if Some(estimate.ballot.term) < self.trails[index].pledged =>
            {
                let (id, ballot) = (index + 1, estimate.ballot);
                let detail = format!("node {id} accepted {ballot:?} after answering a later term");
                self.fail("pledges-are-kept", detail);
            }
            Effect::Send(_, message @ (Message::Prepare(_) | Message::Commit(_))) => {
                if let Message::Prepare(prepare) = message {
                    self.last_promise = prepare.promise;
                }
                if let Some(clock) = &mut self.bad_clock {
                    clock.has_led |= clock.node == index;
                }
            }
            _ => {}
        }
    }

    /// The guard fences nobody while the clocks are sound, and a fenced node still keeps promises.
    fn check_doubter(&mut self, index: usize, applied_promise: Option<Time>, slowest: Time) {
        let id = index + 1;
        let Some(clock) = self.bad_clock else {
            if !self.is_skewed && !self.has_leapt {
                let detail = format!("node {id} doubts a clock that is within epsilon");
                self.fail("sound-clocks-are-trusted", detail);
            }
            return;
        };
        let Some(promise) = applied_promise else {
            return;
        };
        self.signs.reached.note(Branch::DoubtingNodeApplies);
        if !clock.has_led && slowest < promise {
            let early = (promise - slowest).0;
            let detail = format!("node {id} doubts its clock and applied a batch {early} ns early");
            self.fail(Property::PromisesAreKept.name(), detail);
        }
    }

    /// A vote leaves a node only when storage has reported it durable.
    pub fn check_sent(
        &mut self,
        id: usize,
        message: &Message<Replicated>,
        durable: &Stored<Replicated>,
    ) {
        let is_durable = match message {
            Message::EstimateReply(term, _) => Some(*term) <= durable.highest_term_seen,
            Message::Acknowledge(ballot) => {
                Some(*ballot) <= durable.estimate.as_ref().map(|estimate| estimate.ballot)
            }
            _ => true,
        };
        if !is_durable {
            let detail = format!("node {id} sent a vote that it has not stored");
            self.fail("votes-are-durable", detail);
        }
    }

    /// A node starts with all that storage ever reported durable.
    pub fn check_recovered(
        &mut self,
        id: usize,
        found: &Recovered<Replicated>,
        durable: &Stored<Replicated>,
    ) {
        if self.standings[id - 1].is_displaced() {
            return;
        }
        let facts = |stored: &Stored<Replicated>| {
            let accepted = stored.estimate.as_ref().map(|estimate| estimate.ballot);
            let incarnation = stored.boot.map(|boot| boot.incarnation);
            let votes = (stored.voter, stored.highest_term_seen, accepted);
            (votes, stored.committed(), incarnation)
        };
        let (mut has, had) = (facts(&found.stored), facts(durable));
        // A checkpoint taken while it rejoins leaves it to the papers to say that it has votes.
        has.0.0 |= found.papers.doubt().is_some();
        let has_votes = has.0.0 >= had.0.0 && has.0.1 >= had.0.1 && has.0.2 >= had.0.2;
        if !(has_votes && has.1 >= had.1 && has.2 >= had.2) {
            let detail = format!("node {id} stored {had:?} and recovered {has:?}");
            self.fail("recovery-loses-nothing", detail);
        }
    }
}

fn timed_value(node: &Node) -> Option<Time> {
    let value = node.replica().object().object().get([b'a' + TIMED_KEY])?;
    Some(Time(str::from_utf8(value).ok()?.parse().ok()?))
}
