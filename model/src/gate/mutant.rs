//! The gate with one rule broken.

use super::property::named;
use leasehold_specs::ids::Incarnation;
use leasehold_specs::time::Interval;
use leasehold_specs::{NodeSet, Rules, Standard, Time, Timing};

named! {
    /// A deliberate fault in the gate.
    pub Mutant {
        /// Nodes with different ids talk to each other.
        IgnoresIdentity = "gate-ignores-identity",
        /// The id follows from the cluster's name, so namesakes share it.
        IdentityFromName = "gate-identity-from-name",
        /// A directory with no id matches any cluster.
        MissingIdMatches = "gate-missing-id-matches",
        /// A directory of version 1 is still let in after the upgrade.
        LegacyStaysWelcome = "gate-legacy-stays-welcome",
        /// An id is drawn before every peer has answered.
        DrawsIdUnheard = "gate-draws-id-unheard",
        /// Every node draws an id of its own.
        EachDrawsId = "gate-each-draws-id",
        /// A node copies the id from any peer.
        CopiesIdFromAnyone = "gate-copies-id-from-anyone",
        /// Any greeting counts as an answer.
        AnyGreetingAnswers = "gate-any-greeting-answers",
        /// A message counts whichever processes it names.
        IgnoresAddress = "gate-ignores-address",
        /// A node starts with no answer from a peer.
        StartsUnchecked = "gate-starts-unchecked",
        /// A mark tells of votes that are not yet synced.
        MarksBeforeSync = "gate-marks-before-sync",
        /// Marks are compared by their run alone.
        IgnoresVotesInMark = "gate-ignores-votes-in-mark",
        /// A new run covers all earlier marks, as if they were compared after the start.
        ComparesAfterStart = "gate-compares-after-start",
        /// Runs are counted, and not taken from the clock.
        CountsRuns = "gate-counts-runs",
        /// A bad last frame is taken for a torn write.
        TrustsBadFrame = "gate-trusts-bad-frame",
        /// A bad last frame is settled by a quorum's reports.
        QuorumSettlesBadFrame = "gate-quorum-settles-bad-frame",
        /// The doubt is dropped at the start, so a second crash forgets it.
        ForgetsDoubt = "gate-forgets-doubt",
        /// A torn node reports as a non-voter.
        TornIsNoVoter = "gate-torn-is-no-voter",
        /// A node that is wiped or behind reports as a voter.
        BehindIsVoter = "gate-behind-is-voter",
        /// A newcomer displaces a process that still speaks.
        TwinDisplaces = "gate-twin-displaces",
        /// A twin is let in before the first process's lease has run out.
        TwinSkipsLease = "gate-twin-skips-lease",
        /// A grant from the future is kept.
        KeepsFutureGrants = "gate-keeps-future-grants",
        /// No step of the time of day is held.
        FollowsEveryStep = "gate-follows-every-step",
        /// A step that lasts is followed without a quorum.
        FollowsStepAlone = "gate-follows-step-alone",
        /// A cluster of one follows a step at first sight.
        FollowsStepAtOnce = "gate-follows-step-at-once",
        /// A node reads locally while it holds a step.
        ReadsDuringHold = "gate-reads-during-hold",
        /// A node takes part as soon as it has followed a step.
        NoWaitAfterStep = "gate-no-wait-after-step",
        /// A restart lowers the ceiling to the time of day.
        LowersCeiling = "gate-lowers-ceiling",
        /// A rebase lowers every ceiling and highest term, and stores no offset.
        RebaseLowersTerms = "gate-rebase-lowers-terms",
        /// Nodes with different offsets exchange messages.
        MixesOffsets = "gate-mixes-offsets",
        /// A node under a new offset waits no longer than after any restart.
        RebasesWithoutWait = "gate-rebases-without-wait",
    }
}

impl Mutant {
    /// Those that no scenario catches. Their rules rest on argument alone.
    pub const UNCAUGHT: &[Self] = &[Self::RebasesWithoutWait];

    /// All the others.
    pub fn caught() -> impl Iterator<Item = Self> {
        (Self::ALL.iter().copied()).filter(|mutant| !Self::UNCAUGHT.contains(mutant))
    }
}

/// The rules, with at most one broken. One type serves for all, so the protocol is compiled once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Faulty(pub(super) Option<Mutant>);

/// Each method is the standard one, except under the mutants that it lists.
macro_rules! overrides {
    ($(fn $rule:ident($($argument:ident: $kind:ty),*) -> $result:ty {
        $($mutant:ident => $broken:expr,)*
    })*) => {
        $(fn $rule(&self, $($argument: $kind),*) -> $result {
            match self.0 {
                $(Some(Mutant::$mutant) => $broken,)*
                _ => Standard.$rule($($argument),*),
            }
        })*
    };
}

impl Rules for Faulty {
    overrides! {
        fn shares_identity(has_same_id: Option<bool>, may_share_data: bool) -> bool {
            IgnoresIdentity => has_same_id.is_some() || may_share_data,
            MissingIdMatches => has_same_id.unwrap_or(true),
        }
        fn drawn_identity(random: u64) -> u64 {
            IdentityFromName => 0,
        }
        fn shuts_out_legacy(has_lost_id: bool) -> bool {
            LegacyStaysWelcome => false,
        }
        fn may_settle_identity(unheard: NodeSet) -> bool {
            DrawsIdUnheard => true,
        }
        fn draws_identity(is_lowest: bool) -> bool {
            EachDrawsId => true,
        }
        fn copies_identity(is_lowest: bool, lowest_has_it: bool) -> bool {
            CopiesIdFromAnyone => true,
        }
        fn answer_is_fresh(names_this_start: bool) -> bool {
            AnyGreetingAnswers => true,
        }
        fn is_addressed(is_from_served: bool, is_to_this_start: bool) -> bool {
            IgnoresAddress => true,
        }
        fn has_checked_in(answered: NodeSet, members: NodeSet) -> bool {
            StartsUnchecked => true,
        }
        fn forgives_run(run: Incarnation, floor: Incarnation) -> bool {
            ComparesAfterStart => true,
        }
        fn next_run(counted: Incarnation, now: Time) -> Incarnation {
            CountsRuns => counted,
        }
        fn doubts_log(has_bad_frame: bool) -> bool {
            TrustsBadFrame => false,
        }
        fn may_join(unheard: NodeSet, voters: NodeSet, any_term: bool, members: NodeSet) -> bool {
            QuorumSettlesBadFrame => Standard.is_quorum(voters, members)
                || Standard.may_join(unheard, voters, any_term, members),
        }
        fn doubt_is_settled(is_voter: bool) -> bool {
            ForgetsDoubt => true,
        }
        fn vouches_for_votes(is_only_torn: bool) -> bool {
            TornIsNoVoter => false,
            BehindIsVoter => true,
        }
        fn silence_ends(heard: Time, timing: &Timing) -> Time {
            TwinDisplaces => heard,
        }
        fn twin_wait_ends(silence_ends: Time, timing: &Timing) -> Time {
            TwinSkipsLease => silence_ends,
        }
        fn grant_is_plausible(grant: Interval, now: Time, timing: &Timing) -> bool {
            KeepsFutureGrants => true,
        }
        fn is_far_ahead(ahead: Time, behind: Time, timing: &Timing) -> bool {
            FollowsEveryStep => false,
        }
        fn may_follow_step(there: NodeSet, members: NodeSet, is_borne_out: bool) -> bool {
            FollowsStepAlone => is_borne_out,
            FollowsStepAtOnce => Standard.is_quorum(there, members),
        }
        fn breaks_clock(is_holding: bool) -> bool {
            ReadsDuringHold => false,
        }
        fn stepping_ends(stepped: Time, timing: &Timing) -> Time {
            NoWaitAfterStep => stepped,
        }
        fn earliest_start(ceiling: Time) -> Time {
            LowersCeiling => Time::ZERO,
        }
        fn shares_offset(has_same_offset: bool) -> bool {
            MixesOffsets => true,
        }
        fn rebasing_ends(now: Time, timing: &Timing) -> Time {
            RebasesWithoutWait => now,
        }
    }

    fn votes_to_tell<Votes>(&self, durable: Votes, cast: Votes) -> Votes {
        match self.0 {
            Some(Mutant::MarksBeforeSync) => cast,
            _ => Standard.votes_to_tell(durable, cast),
        }
    }

    fn holds_votes<Votes: Ord>(&self, stored: Votes, witnessed: Votes) -> bool {
        self.0 == Some(Mutant::IgnoresVotesInMark) || Standard.holds_votes(stored, witnessed)
    }
}
