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
        CommitsEarlierPromise => "algorithm-2",
        ChecksOnlyLastBatch => "two-keys",
        LeaseOutstays | SilentHolderWithoutEpsilon => "silent-holder",
        LeaseToNonHolder => "returning-holder",
        RecommitReleasesReads => "takeover-read",
        UsesDoubtedClock => "doubted-clock",
        AcceptsStaleTerm | FreshPromiseOnRecommit | RenewsUnchecked => "takeover",

        TakeoverWithoutAlpha | TakeoverWithoutLambda | TakeoverWithoutEpsilon => "takeover-skew",
        ProposesUnchecked | StatusRoundUnchecked => "takeover-status",
        AcknowledgesBeforeSync | NoRestartFence | TakesOlderLease => "restart",
        ReusesRequestIds => "restart-requests",
        EstimateBeforeSync => "restart-takeover",
        JoinsEarly => "rejoin-takeover",
        OverlappingGrants | ForgetsGrants => "election",
        NoRetuningWait => "retuning",
        WaitsWithoutConflict => "prompt-reads",
        NoBatchAfterRecommit => "abandoned-batch",
    };
    let scenario = quick().into_iter().find(|scenario| scenario.name == name);
    scenario
        .expect("the name is listed above")
        .with_mutant(mutant)
}
