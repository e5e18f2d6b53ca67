//! The mutants of this world. Some break a rule, some the cell, and some what a host does with events.

use leasehold_specs::ids::Ballot;
use leasehold_specs::{NodeSet, Rules, Standard, Time, Timing};

macro_rules! flaws {
    ($(#[doc = $fault:literal] $variant:ident = $name:literal in $scene:literal,)*) => {
        /// The protocol, the cell and its hosts, with at most one thing wrong.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Flaw {
            /// Nothing is wrong.
            #[default]
            None,
            $(#[doc = $fault] $variant,)*
        }

        impl Flaw {
            /// Every one, with its name, what it does wrong, and the scene that tries it.
            pub const ALL: &[(Self, &str, &str, &str)] =
                &[$((Self::$variant, $name, $fault.trim_ascii(), $scene)),*];
        }
    };
}

flaws! {
    /// A batch is stamped with the promise of a recommit, which is zero.
    StampsWithZeroPromise = "stamps-with-zero-promise" in "expiry-takeover",
    /// A deadline passes ε before the leader's clock shows it, and not ε after.
    PassesEpsilonEarly = "passes-epsilon-early" in "expiry-takeover",
    /// A leader stamps by a clock that it doubts.
    StampsByDoubtedClock = "stamps-by-doubted-clock" in "expiry-stopped-clock",
    /// A draft leaves out the batches that are committed and not yet applied.
    ResolvesWithoutUnapplied = "resolves-without-unapplied" in "script-takeover",
    /// A resolution is used for whatever ballot awaits one.
    ResolutionOfAnyBallot = "resolution-of-any-ballot" in "script-two-terms",
    /// A node stops if its digest differs from any peer's.
    DivergesAlone = "diverges-alone" in "audit",
    /// The cell hides a key from a reader whose clock is past its deadline.
    HidesOverdueKeys = "hides-overdue-keys" in "expiry-snapshot",
    /// The cell does not record when its key was removed.
    DeletionLeavesNoTrace = "deletion-leaves-no-trace" in "watch",
    /// The cell counts a new key's versions from one again.
    VersionsRestart = "versions-restart" in "watch",
    /// Clearing the cell resets its count of writes.
    ClearResetsVersions = "clear-resets-versions" in "watch",
    /// The cell's snapshot has no versions.
    SnapshotDropsVersions = "snapshot-drops-versions" in "watch",
    /// The cell keeps the events that it hands over.
    KeepsEvents = "keeps-events" in "watch",
    /// A host delivers a batch's events when it accepts the batch.
    DeliversOnAcceptance = "delivers-on-acceptance" in "script-takeover",
    /// A host tells its subscribers nothing of a snapshot.
    SilentSnapshot = "silent-snapshot" in "watch",
    /// A batch is stamped with its promise.
    StampsWithPromise = "stamps-with-promise" in "expiry-snapshot",
    /// A deadline passes when the leader's clock shows it, without the ε.
    PassesWithoutEpsilon = "passes-without-epsilon" in "expiry-takeover",
    /// The cell expires its key without looking at the deadline again.
    ExpiresUnconditionally = "expires-unconditionally" in "expiry-recommit",
}

impl Flaw {
    /// Whether it looks like a fault and breaks no property. The manual says why.
    pub fn is_harmless(self) -> bool {
        use Flaw::*;
        matches!(
            self,
            None | StampsWithPromise | PassesWithoutEpsilon | ExpiresUnconditionally
        )
    }
}

impl Rules for Flaw {
    fn stamp_at(&self, now: Time, timing: &Timing) -> Time {
        match self {
            Self::StampsWithZeroPromise => Standard.recommit_promise(now, timing),
            Self::StampsWithPromise => Standard.promise_at(now, timing),
            _ => Standard.stamp_at(now, timing),
        }
    }

    fn passed_everywhere(&self, now: Time, timing: &Timing) -> Time {
        match self {
            Self::PassesEpsilonEarly => now + timing.epsilon,
            Self::PassesWithoutEpsilon => now,
            _ => Standard.passed_everywhere(now, timing),
        }
    }

    fn may_stamp(&self, trusts_clock: bool) -> bool {
        *self == Self::StampsByDoubtedClock || Standard.may_stamp(trusts_clock)
    }

    fn resolves_after_unapplied(&self) -> bool {
        *self != Self::ResolvesWithoutUnapplied && Standard.resolves_after_unapplied()
    }

    fn resolution_counts(&self, resolved: Ballot, awaited: Ballot) -> bool {
        *self == Self::ResolutionOfAnyBallot || Standard.resolution_counts(resolved, awaited)
    }

    fn has_diverged(&self, differing: NodeSet, members: NodeSet) -> bool {
        match self {
            Self::DivergesAlone => !differing.is_empty(),
            _ => Standard.has_diverged(differing, members),
        }
    }
}
