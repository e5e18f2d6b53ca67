//! Where each mutant shows.

use super::catalogue::quick;
use super::definition::Scenario;
use crate::mutant::Mutant;

/// The scenario that catches a mutant, with the mutant in it.
pub fn catching(mutant: Mutant) -> Scenario {
    use Mutant::*;
    let name = match mutant {
        None | AdmitsDuplicates | IgnoresPendingBatch | NoLeaseholderWait | QuorumOneShort => "cht",
        LeaseBeforeGapsFilled => "gap-filling",
        PromiseWithoutEpsilon | IgnoresCommittedBatches | SkewAboveEpsilon => "algorithm-1-skew",
        CommitsEarlierPromise | StatusOfAnyBatch | LowersPromise => "algorithm-2",
        ChecksOnlyLastBatch => "two-keys",
        LeaseOutstays | SilentHolderWithoutEpsilon => "silent-holder",
        LeaseToNonHolder => "returning-holder",
        RecommitReleasesReads => "takeover-read",
        UsesDoubtedClock | LeaseStartAsClock | ReadsByDoubtedClock => "doubted-clock",
        AcceptsStaleTerm | FreshPromiseOnRecommit | RenewsUnchecked | IgnoresOwnEstimate => {
            "takeover"
        }
        TakeoverWithoutAlpha | TakeoverWithoutLambda | TakeoverWithoutEpsilon | PromisesTooFar => {
            "takeover-skew"
        }
        ProposesUnchecked | StatusRoundUnchecked => "takeover-status",
        AcknowledgesBeforeSync | NoRestartFence | TakesOlderLease => "restart",
        ReusesRequestIds => "restart-requests",
        EstimateBeforeSync => "restart-takeover",
        JoinsEarly | VotesWhileBlank | AdoptsLastTerm => "rejoin-takeover",
        OverlappingGrants | ForgetsGrants | CountsLaterGrant => "election",
        NoRetuningWait => "retuning",
        WaitsWithoutConflict => "prompt-reads",
        NoBatchAfterRecommit => "abandoned-batch",
        AcceptsEarlierProposal | ReplyOfAnyTerm => "stale-replies",
        AcceptsWithGaps => "alternating-quorums",
        AcknowledgementOfAnyTerm => "leads-twice",
        AcknowledgementOfAnyBatch | AnswersForEarlierRun => "stale-requests",
        CommitOfAnyTerm => "rival-commits",
        TakesLateSnapshot => "late-snapshot",
        KeepsLastEstimate | EstimatesByTerm => "unequal-estimates",
        EstimatesByBatch => "rival-estimates",
        NeverReadsLocally => "slow-read",
        RestartCutsWaitShort => "restarts-in-lease-wait",
        BlankCountsFromZero | ReportOfAnyRun => "stale-reports",
        NeverYields => "overlapping-takeovers",
        StartsBelowCeiling => "clock-set-back",
        RunsPastCeiling => "stalled-ceiling",
        TalksAcrossTimings => "mixed-timing",
        VotesInDoubt => "damaged-vote",
        DoubtDropsEstimate => "rollback-and-tear",
        TornIsNoVoter => "power-cut",
        KeepsFutureGrants => "future-grant",
        ReadsAfterLostBarrier => "barrier",
        BacksUpCommitsOnly | BacksUpWithoutLease | BacksUpOnOldNote => "backup",
    };
    let scenario = quick().into_iter().find(|scenario| scenario.name == name);
    scenario
        .expect("the name is listed above")
        .with_mutant(mutant)
}
