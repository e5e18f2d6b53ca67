//! What each mutant does in place of a rule.

use super::Mutant;
use leasehold_specs::batch::Lease;
use leasehold_specs::ids::{Ballot, Incarnation, RequestId, Term};
use leasehold_specs::replica::reads::Unapplied;
use leasehold_specs::storage::Boot;
use leasehold_specs::time::Interval;
use leasehold_specs::{BatchNumber, NodeId, NodeSet, Rules, Span, Standard, Time, Timing};

impl Rules for Mutant {
    fn is_quorum(&self, nodes: NodeSet, members: NodeSet) -> bool {
        match self {
            Self::QuorumOneShort => nodes.len() >= members.len() / 2,
            _ => Standard.is_quorum(nodes, members),
        }
    }

    fn accepts_term(&self, term: Term, highest_term_seen: Option<Term>) -> bool {
        *self == Self::AcceptsStaleTerm || Standard.accepts_term(term, highest_term_seen)
    }

    fn accepts_ballot(&self, ballot: Ballot, accepted: Option<Ballot>) -> bool {
        *self == Self::AcceptsEarlierProposal || Standard.accepts_ballot(ballot, accepted)
    }

    fn holds_all_before(&self, batch: BatchNumber, committed: BatchNumber) -> bool {
        *self == Self::AcceptsWithGaps || Standard.holds_all_before(batch, committed)
    }

    fn yields_to(&self, term: Term, own: Term) -> bool {
        *self != Self::NeverYields && Standard.yields_to(term, own)
    }

    fn may_give_estimate(&self, term_is_durable: bool) -> bool {
        *self == Self::EstimateBeforeSync || Standard.may_give_estimate(term_is_durable)
    }

    fn may_acknowledge(&self, estimate_is_durable: bool) -> bool {
        *self == Self::AcknowledgesBeforeSync || Standard.may_acknowledge(estimate_is_durable)
    }

    fn acknowledgement_counts(&self, acknowledged: Ballot, open: Ballot) -> bool {
        match self {
            Self::AcknowledgementOfAnyTerm => acknowledged.batch == open.batch,
            Self::AcknowledgementOfAnyBatch => acknowledged.term == open.term,
            _ => Standard.acknowledgement_counts(acknowledged, open),
        }
    }

    fn commit_names_estimate(&self, committed: Ballot, accepted: Ballot) -> bool {
        match self {
            Self::CommitOfAnyTerm => committed.batch == accepted.batch,
            _ => Standard.commit_names_estimate(committed, accepted),
        }
    }

    fn snapshot_is_ahead(&self, applied: BatchNumber, committed: BatchNumber) -> bool {
        match self {
            Self::TakesLateSnapshot => applied >= committed,
            _ => Standard.snapshot_is_ahead(applied, committed),
        }
    }

    fn is_next_request(&self, id: RequestId, latest: Option<RequestId>) -> bool {
        (*self == Self::AdmitsDuplicates && latest == Some(id))
            || Standard.is_next_request(id, latest)
    }

    fn is_own_request(&self, id: RequestId, node: NodeId, incarnation: Incarnation) -> bool {
        match self {
            Self::AnswersForEarlierRun => id.origin == node,
            _ => Standard.is_own_request(id, node, incarnation),
        }
    }

    fn promise_at(&self, now: Time, timing: &Timing) -> Time {
        match self {
            Self::PromisesTooFar => Standard.promise_at(now + timing.alpha, timing),
            _ => Standard.promise_at(now, timing),
        }
    }

    fn may_promise(&self, am_leader: bool) -> bool {
        *self == Self::ProposesUnchecked || Standard.may_promise(am_leader)
    }

    fn may_extend_promise(&self, am_leader: bool) -> bool {
        *self == Self::StatusRoundUnchecked || Standard.may_extend_promise(am_leader)
    }

    fn status_names_estimate(&self, extended: Ballot, accepted: Ballot) -> bool {
        match self {
            Self::StatusOfAnyBatch => extended.term == accepted.term,
            _ => Standard.status_names_estimate(extended, accepted),
        }
    }

    fn extended_promise(&self, held: Time, heard: Time) -> Time {
        match self {
            Self::LowersPromise => heard,
            _ => Standard.extended_promise(held, heard),
        }
    }

    fn committed_promise(&self, first: Time, last: Time) -> Time {
        match self {
            Self::CommitsEarlierPromise => first,
            _ => Standard.committed_promise(first, last),
        }
    }

    fn takes_effect_at(&self, promise: Time, timing: &Timing) -> Time {
        match self {
            Self::PromiseWithoutEpsilon => promise,
            _ => Standard.takes_effect_at(promise, timing),
        }
    }

    fn clock_for_promises(&self, trusts_own: bool, own: Time, leaders: Time) -> Time {
        Standard.clock_for_promises(trusts_own || *self == Self::UsesDoubtedClock, own, leaders)
    }

    fn leader_clock_reached(&self, lease: Lease, timing: &Timing) -> Time {
        match self {
            Self::LeaseStartAsClock => lease.start,
            _ => Standard.leader_clock_reached(lease, timing),
        }
    }

    fn estimate_reply_counts(&self, answered: Term, gathering: Term) -> bool {
        *self == Self::ReplyOfAnyTerm || Standard.estimate_reply_counts(answered, gathering)
    }

    fn replaces_estimate(&self, heard: Option<Ballot>, kept: Option<Ballot>) -> bool {
        match self {
            Self::KeepsLastEstimate => heard.is_some(),
            Self::EstimatesByBatch => heard.map(|b| b.batch) > kept.map(|b| b.batch),
            Self::EstimatesByTerm => heard.map(|b| b.term) > kept.map(|b| b.term),
            _ => Standard.replaces_estimate(heard, kept),
        }
    }

    fn prefers_own_estimate(&self, own: Option<Ballot>, gathered: Option<Ballot>) -> bool {
        match self {
            Self::IgnoresOwnEstimate => gathered.is_none(),
            _ => Standard.prefers_own_estimate(own, gathered),
        }
    }

    fn takeover_wait_ends(&self, term: Term, timing: &Timing) -> Time {
        let omitted = match self {
            Self::TakeoverWithoutAlpha => timing.alpha,
            Self::TakeoverWithoutLambda => timing.lease,
            Self::TakeoverWithoutEpsilon => timing.epsilon,
            _ => Span::ZERO,
        };
        Standard.takeover_wait_ends(term, timing) - omitted
    }

    fn recommit_promise(&self, now: Time, timing: &Timing) -> Time {
        match self {
            Self::FreshPromiseOnRecommit => now + timing.alpha,
            _ => Standard.recommit_promise(now, timing),
        }
    }

    fn follows_recommit_with_batch(&self) -> bool {
        *self != Self::NoBatchAfterRecommit && Standard.follows_recommit_with_batch()
    }

    fn may_renew(&self, am_leader: bool) -> bool {
        *self == Self::RenewsUnchecked || Standard.may_renew(am_leader)
    }

    fn holders_are_aware(&self, holders: NodeSet, acknowledged: NodeSet) -> bool {
        *self == Self::NoLeaseholderWait || Standard.holders_are_aware(holders, acknowledged)
    }

    fn silent_holders_wait_ends(&self, lease: Lease, promise: Time, timing: &Timing) -> Time {
        let end = Standard.silent_holders_wait_ends(lease, promise, timing);
        match self {
            Self::SilentHolderWithoutEpsilon => end - timing.epsilon,
            _ => end,
        }
    }

    fn is_holder(&self, node: NodeId, holders: NodeSet) -> bool {
        *self == Self::LeaseToNonHolder || Standard.is_holder(node, holders)
    }

    fn has_batches_for(&self, lease: Lease, committed: BatchNumber) -> bool {
        *self == Self::LeaseBeforeGapsFilled || Standard.has_batches_for(lease, committed)
    }

    fn is_newer_lease(&self, lease: Lease, held: Option<Lease>) -> bool {
        *self == Self::TakesOlderLease || Standard.is_newer_lease(lease, held)
    }

    fn reads_locally(&self, trusts_clock: bool) -> bool {
        match self {
            Self::ReadsByDoubtedClock => true,
            Self::NeverReadsLocally => false,
            _ => Standard.reads_locally(trusts_clock),
        }
    }

    fn lease_is_valid(&self, lease: Lease, now: Time, timing: &Timing) -> bool {
        match self {
            Self::LeaseOutstays => Standard.lease_is_valid(lease, now - timing.lease, timing),
            _ => Standard.lease_is_valid(lease, now, timing),
        }
    }

    fn read_must_wait<'a>(
        &self,
        started: Time,
        mut known: impl Iterator<Item = Unapplied<'a>>,
    ) -> bool {
        let is_due = |batch: &Unapplied| batch.promise <= started;
        match self {
            Self::IgnoresPendingBatch => {
                Standard.read_must_wait(started, known.filter(|batch| batch.committed))
            }
            Self::IgnoresCommittedBatches => {
                Standard.read_must_wait(started, known.filter(|batch| !batch.committed))
            }
            Self::ChecksOnlyLastBatch => {
                Standard.read_must_wait(started, known.filter(is_due).last().into_iter())
            }
            Self::WaitsWithoutConflict => known.any(|batch| is_due(&batch)),
            _ => Standard.read_must_wait(started, known),
        }
    }

    fn own_proposal_is_pending(&self, is_recommit: bool) -> bool {
        *self != Self::RecommitReleasesReads && Standard.own_proposal_is_pending(is_recommit)
    }

    fn may_start_grant(&self, now: Time, earlier_grants_end: Time) -> bool {
        *self == Self::OverlappingGrants || Standard.may_start_grant(now, earlier_grants_end)
    }

    fn grant_is_plausible(&self, grant: Interval, now: Time, timing: &Timing) -> bool {
        *self == Self::KeepsFutureGrants || Standard.grant_is_plausible(grant, now, timing)
    }

    fn grant_covers(&self, grant: Interval, reign: Interval) -> bool {
        match self {
            Self::CountsLaterGrant => reign.until <= grant.until,
            _ => Standard.grant_covers(grant, reign),
        }
    }

    fn forgotten_grants_end(&self, now: Time, earlier: &Timing) -> Time {
        match self {
            Self::ForgetsGrants => now,
            _ => Standard.forgotten_grants_end(now, earlier),
        }
    }

    fn retuning_ends(&self, grants_end: Time, earlier: &Timing, timing: &Timing) -> Time {
        match self {
            Self::NoRetuningWait => grants_end,
            _ => Standard.retuning_ends(grants_end, earlier, timing),
        }
    }

    fn grants_resume_at(&self, wait_ends: Time, earlier: Option<&Boot>) -> Time {
        match self {
            Self::RestartCutsWaitShort => wait_ends,
            _ => Standard.grants_resume_at(wait_ends, earlier),
        }
    }

    fn clears_restart_fence(&self, lease: Lease, fence: BatchNumber) -> bool {
        *self == Self::NoRestartFence || Standard.clears_restart_fence(lease, fence)
    }

    fn next_incarnation(&self, earlier: Option<&Boot>) -> Incarnation {
        match (self, earlier) {
            (Self::ReusesRequestIds, Some(boot)) => boot.incarnation,
            _ => Standard.next_incarnation(earlier),
        }
    }

    fn blank_incarnation(&self, counted: Incarnation, now: Time) -> Incarnation {
        match self {
            Self::BlankCountsFromZero => counted,
            _ => Standard.blank_incarnation(counted, now),
        }
    }

    fn may_vote(&self, remembers_votes: bool) -> bool {
        *self == Self::VotesWhileBlank || Standard.may_vote(remembers_votes)
    }

    fn report_is_fresh(&self, answered: Incarnation, own: Incarnation) -> bool {
        *self == Self::ReportOfAnyRun || Standard.report_is_fresh(answered, own)
    }

    fn adopted_term(&self, kept: Option<Term>, reported: Option<Term>) -> Option<Term> {
        match self {
            Self::AdoptsLastTerm => reported,
            _ => Standard.adopted_term(kept, reported),
        }
    }

    fn may_join(
        &self,
        unheard: NodeSet,
        voters: NodeSet,
        any_term_seen: bool,
        members: NodeSet,
    ) -> bool {
        // One report makes a majority of three, which is the tempting mistake.
        (*self == Self::JoinsEarly && !voters.is_empty() && unheard.len() == 1)
            || Standard.may_join(unheard, voters, any_term_seen, members)
    }

    fn vouches_for_votes(&self, is_only_torn: bool) -> bool {
        *self != Self::TornIsNoVoter && Standard.vouches_for_votes(is_only_torn)
    }

    fn doubts_log(&self, has_bad_frame: bool) -> bool {
        *self != Self::VotesInDoubt && Standard.doubts_log(has_bad_frame)
    }

    fn earliest_start(&self, ceiling: Time) -> Time {
        match self {
            Self::StartsBelowCeiling => Time::ZERO,
            _ => Standard.earliest_start(ceiling),
        }
    }

    fn may_use_time(&self, now: Time, ceiling: Time) -> bool {
        *self == Self::RunsPastCeiling || Standard.may_use_time(now, ceiling)
    }

    fn shares_timing(&self, theirs: &Timing, own: &Timing) -> bool {
        *self == Self::TalksAcrossTimings || Standard.shares_timing(theirs, own)
    }

    fn may_read_after(&self, barrier_is_answered: bool) -> bool {
        *self == Self::ReadsAfterLostBarrier || Standard.may_read_after(barrier_is_answered)
    }

    fn vouches_for_backup(&self, holds_valid_lease: bool, trusts_clock: bool) -> bool {
        let holds_valid_lease = holds_valid_lease || *self == Self::BacksUpWithoutLease;
        Standard.vouches_for_backup(holds_valid_lease, trusts_clock)
    }

    fn note_follows_backup(&self, notes_added: u64) -> bool {
        *self == Self::BacksUpOnOldNote || Standard.note_follows_backup(notes_added)
    }

    fn backs_up_estimate(&self, accepted: BatchNumber, committed: BatchNumber) -> bool {
        *self != Self::BacksUpCommitsOnly && Standard.backs_up_estimate(accepted, committed)
    }
}
