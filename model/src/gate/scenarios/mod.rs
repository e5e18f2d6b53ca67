//! The plots, and which catches each mutant.

mod clocks;
mod identity;
mod runs;

use super::mutant::Mutant;
use super::plot::{Move, Scenario};
use super::step::Step::{self, Elect, ExpectReads, ExpectService, Heal, Run, Write};

const ALL: &[u8] = &[1, 2, 3];

/// The scenarios that `check` and `cargo test` exhaust.
pub fn quick() -> Vec<Scenario> {
    [identity::quick(), runs::quick(), clocks::quick()].concat()
}

/// The same plots with larger budgets.
pub fn nightly() -> Vec<Scenario> {
    [identity::nightly(), runs::nightly(), clocks::nightly()].concat()
}

/// The scenario of that name, if there is one.
pub fn named(name: &str) -> Option<Scenario> {
    (quick().into_iter().chain(nightly())).find(|scenario| scenario.name == name)
}

/// A scenario that catches the mutant, or the likeliest if none does, with that rule broken.
pub fn catching(mutant: Mutant) -> Scenario {
    use Mutant::*;
    let name = match mutant {
        IgnoresIdentity | IdentityFromName | MissingIdMatches | IgnoresAddress => "gate-strangers",
        LegacyStaysWelcome => "gate-legacy-stranger",
        DrawsIdUnheard | EachDrawsId => "gate-formation",
        CopiesIdFromAnyone => "gate-second-draw",
        MarksBeforeSync => "gate-crashes",
        IgnoresVotesInMark | ComparesAfterStart | CountsRuns => "gate-rollback",
        TrustsBadFrame | QuorumSettlesBadFrame | ForgetsDoubt => "gate-damage",
        TornIsNoVoter => "gate-power-cut",
        BehindIsVoter => "gate-two-behind",
        AnyGreetingAnswers | TwinDisplaces | TwinSkipsLease => "gate-twin",
        KeepsFutureGrants => "gate-future-grants",
        StartsUnchecked | FollowsEveryStep | FollowsStepAlone => "gate-jumps",
        FollowsStepAtOnce => "gate-alone",
        ReadsDuringHold => "gate-frozen",
        NoWaitAfterStep => "gate-cut-in-jump",
        MixesOffsets => "gate-offsets",
        LowersCeiling | RebaseLowersTerms | RebasesWithoutWait => "gate-rebase",
    };
    let scenario = named(name).expect("a listed scenario");
    scenario.with_mutant(mutant)
}

/// One move for each machine of the cluster.
fn each(steps: impl Fn(u8) -> Move) -> Vec<Move> {
    ALL.iter().copied().map(steps).collect()
}

/// One step for each, as one move.
fn all(step: fn(u8) -> Step) -> Move {
    ALL.iter().copied().map(step).collect()
}

/// From blank disks to a cluster that node 1 leads, with one write.
fn formed() -> Move {
    formed_under(1)
}

fn formed_under(leader: u8) -> Move {
    vec![Heal, ExpectReads(ALL), Elect(leader), Write(1), Run(2)]
}

fn recovery() -> Move {
    vec![Heal, ExpectService(ALL)]
}
