//! The rules that a run follows: those shipped, or with one broken to show that a check can fail.

use leasehold_model::Mutant;
use leasehold_model::openings::Flaw;
use leasehold_specs::batch::Lease;
use leasehold_specs::ids::{Ballot, Incarnation, RequestId, Term};
use leasehold_specs::replica::reads::Unapplied;
use leasehold_specs::storage::Boot;
use leasehold_specs::time::Interval;
use leasehold_specs::{BatchNumber, NodeId, NodeSet, Rules, Standard, Time, Timing};

/// One type serves for every kind of mutant, so that the driver is compiled once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct RunRules {
    pub protocol: Mutant,
    pub openings: Flaw,
    pub gate: Option<GateFault>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum GateFault {
    IgnoresIdentity,
    IgnoresVotesInMark,
    ForgivesEveryRun,
    MarksBeforeSync,
    TwinDisplaces,
    FollowsEveryStep,
    OverlooksDivergence,
}

impl From<Mutant> for RunRules {
    fn from(protocol: Mutant) -> Self {
        Self {
            protocol,
            ..Self::default()
        }
    }
}

impl From<Flaw> for RunRules {
    fn from(openings: Flaw) -> Self {
        Self {
            openings,
            ..Self::default()
        }
    }
}

impl From<GateFault> for RunRules {
    fn from(fault: GateFault) -> Self {
        Self {
            gate: Some(fault),
            ..Self::default()
        }
    }
}

/// A rule that is missing here stays as shipped, so its mutant escapes the campaign.
macro_rules! delegate {
    ($part:ident: $($rule:ident($($argument:ident: $kind:ty),*) -> $result:ty;)*) => {
        $(fn $rule(&self, $($argument: $kind),*) -> $result {
            self.$part.$rule($($argument),*)
        })*
    };
}

impl Rules for RunRules {
    delegate! { protocol:
        is_quorum(nodes: NodeSet, members: NodeSet) -> bool;
        accepts_term(term: Term, highest_term_seen: Option<Term>) -> bool;
        accepts_ballot(ballot: Ballot, accepted: Option<Ballot>) -> bool;
        holds_all_before(batch: BatchNumber, committed: BatchNumber) -> bool;
        yields_to(term: Term, own: Term) -> bool;
        may_give_estimate(term_is_durable: bool) -> bool;
        may_acknowledge(estimate_is_durable: bool) -> bool;
        acknowledgement_counts(acknowledged: Ballot, open: Ballot) -> bool;
        commit_names_estimate(committed: Ballot, accepted: Ballot) -> bool;
        snapshot_is_ahead(applied: BatchNumber, committed: BatchNumber) -> bool;
        is_next_request(id: RequestId, latest: Option<RequestId>) -> bool;
        is_own_request(id: RequestId, node: NodeId, incarnation: Incarnation) -> bool;
        promise_at(now: Time, timing: &Timing) -> Time;
        may_promise(am_leader: bool) -> bool;
        may_extend_promise(am_leader: bool) -> bool;
        status_names_estimate(extended: Ballot, accepted: Ballot) -> bool;
        extended_promise(held: Time, heard: Time) -> Time;
        committed_promise(first: Time, last: Time) -> Time;
        takes_effect_at(promise: Time, timing: &Timing) -> Time;
        clock_for_promises(trusts_own: bool, own: Time, leaders: Time) -> Time;
        leader_clock_reached(lease: Lease, timing: &Timing) -> Time;
        estimate_reply_counts(answered: Term, gathering: Term) -> bool;
        replaces_estimate(heard: Option<Ballot>, kept: Option<Ballot>) -> bool;
        prefers_own_estimate(own: Option<Ballot>, gathered: Option<Ballot>) -> bool;
        takeover_wait_ends(term: Term, timing: &Timing) -> Time;
        recommit_promise(now: Time, timing: &Timing) -> Time;
        follows_recommit_with_batch() -> bool;
        may_renew(am_leader: bool) -> bool;
        holders_are_aware(holders: NodeSet, acknowledged: NodeSet) -> bool;
        silent_holders_wait_ends(lease: Lease, promise: Time, timing: &Timing) -> Time;
        is_holder(node: NodeId, holders: NodeSet) -> bool;
        has_batches_for(lease: Lease, committed: BatchNumber) -> bool;
        is_newer_lease(lease: Lease, held: Option<Lease>) -> bool;
        reads_locally(trusts_clock: bool) -> bool;
        lease_is_valid(lease: Lease, now: Time, timing: &Timing) -> bool;
        own_proposal_is_pending(is_recommit: bool) -> bool;
        may_start_grant(now: Time, earlier_grants_end: Time) -> bool;
        grant_is_plausible(grant: Interval, now: Time, timing: &Timing) -> bool;
        grant_covers(grant: Interval, reign: Interval) -> bool;
        forgotten_grants_end(now: Time, earlier: &Timing) -> Time;
        retuning_ends(grants_end: Time, earlier: &Timing, timing: &Timing) -> Time;
        grants_resume_at(wait_ends: Time, earlier: Option<&Boot>) -> Time;
        clears_restart_fence(lease: Lease, fence: BatchNumber) -> bool;
        next_incarnation(earlier: Option<&Boot>) -> Incarnation;
        blank_incarnation(counted: Incarnation, now: Time) -> Incarnation;
        may_vote(remembers_votes: bool) -> bool;
        report_is_fresh(answered: Incarnation, own: Incarnation) -> bool;
        adopted_term(kept: Option<Term>, reported: Option<Term>) -> Option<Term>;
        may_join(unheard: NodeSet, voters: NodeSet, any_term_seen: bool, members: NodeSet) -> bool;
        vouches_for_votes(is_only_torn: bool) -> bool;
        doubts_log(has_bad_frame: bool) -> bool;
        earliest_start(ceiling: Time) -> Time;
        may_use_time(now: Time, ceiling: Time) -> bool;
        shares_timing(theirs: &Timing, own: &Timing) -> bool;
        may_read_after(barrier_is_answered: bool) -> bool;
        vouches_for_backup(holds_valid_lease: bool, trusts_clock: bool) -> bool;
        note_follows_backup(notes_added: u64) -> bool;
        backs_up_estimate(accepted: BatchNumber, committed: BatchNumber) -> bool;
    }

    delegate! { openings:
        stamp_at(now: Time, timing: &Timing) -> Time;
        passed_everywhere(now: Time, timing: &Timing) -> Time;
        may_stamp(trusts_clock: bool) -> bool;
        resolves_after_unapplied() -> bool;
        resolution_counts(resolved: Ballot, awaited: Ballot) -> bool;
    }

    fn read_must_wait<'a>(
        &self,
        started: Time,
        known: impl Iterator<Item = Unapplied<'a>>,
    ) -> bool {
        self.protocol.read_must_wait(started, known)
    }

    fn shares_identity(&self, has_same_id: Option<bool>, may_share_data: bool) -> bool {
        self.gate == Some(GateFault::IgnoresIdentity)
            || Standard.shares_identity(has_same_id, may_share_data)
    }

    fn holds_votes<Votes: Ord>(&self, stored: Votes, witnessed: Votes) -> bool {
        self.gate == Some(GateFault::IgnoresVotesInMark) || Standard.holds_votes(stored, witnessed)
    }

    fn forgives_run(&self, run: Incarnation, floor: Incarnation) -> bool {
        self.gate == Some(GateFault::ForgivesEveryRun) || Standard.forgives_run(run, floor)
    }

    fn votes_to_tell<Votes>(&self, durable: Votes, cast: Votes) -> Votes {
        match self.gate {
            Some(GateFault::MarksBeforeSync) => cast,
            _ => Standard.votes_to_tell(durable, cast),
        }
    }

    fn silence_ends(&self, heard: Time, timing: &Timing) -> Time {
        match self.gate {
            Some(GateFault::TwinDisplaces) => heard,
            _ => Standard.silence_ends(heard, timing),
        }
    }

    fn has_diverged(&self, differing: NodeSet, members: NodeSet) -> bool {
        self.gate != Some(GateFault::OverlooksDivergence)
            && self.openings.has_diverged(differing, members)
    }

    fn is_far_ahead(&self, ahead: Time, behind: Time, timing: &Timing) -> bool {
        self.gate != Some(GateFault::FollowsEveryStep)
            && Standard.is_far_ahead(ahead, behind, timing)
    }
}
