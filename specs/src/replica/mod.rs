//! Algorithms 1 and 2, given any election that meets the [`Leadership`] contract.
//!
//! An update's way through the modules:
//!
//! 1. [`requests`]: its node numbers it and forwards it to the leader, which queues it once.
//! 2. [`commit`]: the leader proposes a batch with a promise, and waits for a quorum and for the
//!    leaseholders. The batch may begin with an [`opening`] of the leader's own.
//! 3. [`acceptance`]: followers store the proposal and acknowledge it.
//! 4. [`leases`]: the commit message grants a lease, which the leader renews.
//! 5. [`log`]: every node applies the batch when its promise has passed.
//! 6. [`reads`]: a leaseholder answers from its own copy, unless such a batch is in the way.
//!
//! And when things go wrong: [`takeover`], [`catch_up`], [`restart`], [`rejoin`] and [`barrier`].

pub mod acceptance;
pub mod barrier;
pub mod catch_up;
pub mod commit;
mod inspect;
mod interior;
pub mod leases;
pub mod log;
pub mod opening;
pub mod reads;
pub mod rejoin;
pub mod requests;
pub mod restart;
pub mod takeover;

pub use inspect::Role;
#[doc(hidden)]
pub use interior::{Interior, Joining, OpenProposal};

use crate::batch::{Estimate, Lease};
use crate::config::Config;
use crate::election::Leadership;
use crate::ids::{BatchNumber, NodeId, NodeSet, Term};
use crate::message::{Message, Prepare};
use crate::object::Object;
use crate::rules::{Rules, Standard};
use crate::step::{ClockVerdict, Effect, Event};
use crate::storage::{Boot, Receipt, Record};
use crate::time::{Span, Time};

/// One node's copy of the object, and its part in keeping all copies the same.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Replica<O: Object, R = Standard> {
    config: Config,
    rules: R,
    boot: Boot,
    /// How far its clock is ahead of the time of day.
    offset: Span,
    /// The receipt of the latest write known to be durable.
    durable: Option<Receipt>,
    /// Present until the node has a right to vote.
    rejoin: Option<rejoin::Rejoin<O::Update>>,

    object: O,
    log: log::Log<O::Update, O::Footprint>,
    gap: Option<catch_up::Gap>,
    outbox: requests::Outbox<O::Update>,

    /// *t_max*.
    highest_term_seen: Option<Term>,
    estimate: Option<Estimate<O::Update>>,
    /// Present while the estimate is another node's proposal for the next batch, or a recommit of it.
    pending: Option<acceptance::Pending<O::Footprint>>,
    /// The latest proposal that came before the batches that it follows.
    deferred: Option<(NodeId, Prepare<O::Update>)>,
    /// Who is owed an answer once the highest term, or the estimate, is durable.
    estimate_owed_to: Option<NodeId>,
    acknowledgement_owed_to: Option<NodeId>,

    lease: Option<Lease>,
    restart_fence: BatchNumber,

    clock_verdict: ClockVerdict,
    /// While its own clock is in doubt: a time that a leader's clock has reached.
    leader_clock: Time,

    office: Office<O::Update>,
}

/// How far this node is in `LeaderWork`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[expect(clippy::large_enum_variant, reason = "a node has only one")]
enum Office<U> {
    Following,
    /// Line 34.
    Waiting(Term),
    /// Lines 36–41.
    Gathering(takeover::Gathering<U>),
    /// Lines 42–57.
    Leading(commit::Tenure<U>),
}

impl<U> Office<U> {
    fn term(&self) -> Option<Term> {
        match self {
            Self::Following => None,
            Self::Waiting(term) => Some(*term),
            Self::Gathering(gathering) => Some(gathering.term),
            Self::Leading(tenure) => Some(tenure.term),
        }
    }
}

/// The surroundings of one step.
struct Step<'a, O: Object> {
    now: Time,
    is_tick: bool,
    leadership: &'a dyn Leadership,
    effects: &'a mut Vec<Effect<O>>,
}

impl<O: Object> Step<'_, O> {
    fn send(&mut self, to: NodeId, message: Message<O>) {
        self.effects.push(Effect::Send(to, message));
    }

    fn broadcast(&mut self, to: NodeSet, message: &Message<O>) {
        to.iter().for_each(|peer| self.send(peer, message.clone()));
    }

    /// `AmLeader(t, ClockTime)`.
    fn has_led_since(&self, term: Term) -> bool {
        self.leadership.am_leader(term.0, self.now)
    }
}

impl<O: Object, R: Rules> Replica<O, R> {
    /// Handles one event at clock time `now`, and appends what must be done to `effects`.
    pub fn step(
        &mut self,
        now: Time,
        event: Event<O>,
        leadership: &dyn Leadership,
        effects: &mut Vec<Effect<O>>,
    ) {
        let step = &mut Step {
            now,
            is_tick: matches!(event, Event::Tick),
            leadership,
            effects,
        };
        match event {
            Event::Message(from, message) => self.receive(from, message, step),
            Event::Submit { updates, bytes } => self.submit(updates, bytes, step),
            Event::Durable(receipt) => self.durable = self.durable.max(Some(receipt)),
            Event::Clock(verdict) => self.clock_verdict = verdict,
            Event::Resolved(resolved) => self.on_resolved(resolved, step),
            Event::Tick => {}
        }
        if !self.acts() {
            return;
        }
        self.make_progress(step);
        if step.is_tick {
            self.fire_timers(step);
            self.make_progress(step);
        }
    }

    /// When the replica next needs an [`Event::Tick`]. It may be in the past.
    pub fn deadline(&self) -> Option<Time> {
        self.durable?;
        let deadlines = [
            self.rejoin_deadline(),
            self.takeover_deadline(),
            self.tenure_deadline(),
            self.outbox.deadline(),
            self.apply_deadline(),
        ];
        deadlines.into_iter().flatten().min()
    }

    fn acts(&self) -> bool {
        self.rules.may_act(self.durable.is_some())
    }

    pub(crate) fn votes(&self) -> bool {
        self.rules.may_vote(self.is_voter())
    }

    pub(crate) fn listens_to(&self, from: NodeId) -> bool {
        (self.rules).is_peer(from, self.config.id, self.config.members)
    }

    fn receive(&mut self, from: NodeId, message: Message<O>, step: &mut Step<O>) {
        if !self.acts() || !self.listens_to(from) {
            return;
        }
        match message {
            Message::Heartbeat(_) => {}
            Message::Forward(request) => self.admit(request),
            Message::EstimateRequest(term) => self.on_estimate_request(from, term, step),
            Message::EstimateReply(term, estimate) => {
                self.on_estimate_reply(from, term, estimate, step);
            }
            Message::Prepare(prepare) => self.on_prepare(from, prepare, step),
            Message::Status(ballot, promise) => self.on_status(ballot, promise),
            Message::Acknowledge(ballot) => self.on_acknowledgement(from, ballot),
            Message::Commit(commit) => self.on_commit(from, commit, step),
            Message::LeaseRequest(term) => self.on_lease_request(from, term),
            Message::Fetch(first) => self.on_fetch(from, first, step),
            Message::Batches(first, batches) => self.on_batches(from, first, &batches, step),
            Message::Snapshot(snapshot) => self.on_snapshot(from, snapshot, step),
            Message::Inquiry(incarnation) => self.on_inquiry(from, incarnation, step),
            Message::Report(incarnation, report) => self.on_report(from, incarnation, report, step),
        }
    }

    /// Takes every action whose wait is over. These are the paper's `wait until`s.
    fn make_progress(&mut self, step: &mut Step<O>) {
        self.join_if_informed(step);
        self.accept_deferred(step);
        self.send_owed_answers(step);
        self.advance_takeover(step);
        self.commit_if_ready(step);
        self.apply_due_batches(step);
    }

    /// Takes every periodic action that is due. These are the paper's `periodically`s.
    fn fire_timers(&mut self, step: &mut Step<O>) {
        self.inquire_if_due(step);
        self.gather_again_if_due(step);
        self.forward_again_if_due(step);
        self.renew_if_due(step);
        self.propose_if_idle(step);
        self.repeat_proposal_if_due(step);
    }

    /// Writes a record that others will be told of, and asks to hear when it is durable.
    fn write_vote(&self, record: Record<O>, effects: &mut Vec<Effect<O>>) {
        let receipt = Receipt {
            voter: self.rejoin.is_none(),
            highest_term_seen: self.highest_term_seen,
            accepted: self.accepted_ballot(),
        };
        effects.push(Effect::Write(record, Some(receipt)));
    }
}
