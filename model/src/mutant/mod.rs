//! Deliberate faults, one broken rule each, which show that the checks would notice a mistake.
//!
//! [`Mutant`] implements [`Rules`](leasehold_specs::Rules) by looking at its own value, so the protocol is compiled once
//! for all of them. Wherever a mutant is not at fault, it defers to [`Standard`](leasehold_specs::Standard).

mod rules;

use std::fmt;
use std::str::FromStr;

macro_rules! mutants {
    ($(#[doc = $fault:literal] $variant:ident = $name:literal,)*) => {
        /// The protocol with at most one rule broken.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Mutant {
            /// The rules as shipped.
            #[default]
            None,
            $(#[doc = $fault] $variant,)*
        }

        impl Mutant {
            /// Every mutant that has a fault.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// Its name on the command line.
            pub fn name(self) -> &'static str {
                match self {
                    Self::None => "none",
                    $(Self::$variant => $name,)*
                }
            }

            /// What it does wrong.
            pub fn fault(self) -> &'static str {
                match self {
                    Self::None => "Nothing.",
                    $(Self::$variant => $fault.trim(),)*
                }
            }
        }
    };
}

mutants! {
    /// A quorum is one node short of a majority.
    QuorumOneShort = "quorum-one-short",
    /// A node accepts proposals from a term below its pledge.
    AcceptsStaleTerm = "accepts-stale-term",
    /// A node gives its estimate before its pledge is synced.
    EstimateBeforeSync = "estimate-before-sync",
    /// A node acknowledges a proposal before it is synced.
    AcknowledgesBeforeSync = "acknowledges-before-sync",
    /// The leader queues a request every time that it arrives.
    AdmitsDuplicates = "admits-duplicates",
    /// A new batch gets its promise with no `AmLeader` check.
    ProposesUnchecked = "proposes-unchecked",
    /// A status round is sent with no `AmLeader` check.
    StatusRoundUnchecked = "status-round-unchecked",
    /// A lease is renewed with no `AmLeader` check.
    RenewsUnchecked = "renews-unchecked",
    /// A batch commits with its first promise rather than its last.
    CommitsEarlierPromise = "commits-earlier-promise",
    /// A batch takes effect at its promise, without the ε.
    PromiseWithoutEpsilon = "promise-without-epsilon",
    /// A node applies batches by a clock that it doubts.
    UsesDoubtedClock = "uses-doubted-clock",
    /// The takeover's wait lacks its α.
    TakeoverWithoutAlpha = "takeover-without-alpha",
    /// The takeover's wait lacks its λ.
    TakeoverWithoutLambda = "takeover-without-lambda",
    /// The takeover's wait lacks its ε.
    TakeoverWithoutEpsilon = "takeover-without-epsilon",
    /// A recommitted batch gets a fresh promise.
    FreshPromiseOnRecommit = "fresh-promise-on-recommit",
    /// No NoOp follows the recommit.
    NoBatchAfterRecommit = "no-batch-after-recommit",
    /// The leader commits without waiting for leaseholders.
    NoLeaseholderWait = "no-leaseholder-wait",
    /// The wait for a silent leaseholder lacks its ε.
    SilentHolderWithoutEpsilon = "silent-holder-without-epsilon",
    /// A node takes a lease although it is not among the leaseholders.
    LeaseToNonHolder = "lease-to-non-holder",
    /// A node takes a lease before its gaps are filled.
    LeaseBeforeGapsFilled = "lease-before-gaps-filled",
    /// A node swaps its lease for an older one.
    TakesOlderLease = "takes-older-lease",
    /// A lease is used for twice its period.
    LeaseOutstays = "lease-outstays",
    /// Reads ignore the pending batch.
    IgnoresPendingBatch = "ignores-pending-batch",
    /// Reads ignore batches that are committed and not yet applied.
    IgnoresCommittedBatches = "ignores-committed-batches",
    /// Reads look for conflicts only in the last batch whose promise has come.
    ChecksOnlyLastBatch = "checks-only-last-batch",
    /// A new leader's recommit releases the reads that wait for that batch.
    RecommitReleasesReads = "recommit-releases-reads",
    /// Reads wait for batches that they do not conflict with.
    WaitsWithoutConflict = "waits-without-conflict",
    /// A node grants leadership to one node before its grant to another ends.
    OverlappingGrants = "overlapping-grants",
    /// A restarted node does not wait out its earlier grants.
    ForgetsGrants = "forgets-grants",
    /// A node restarted with new timing does not wait out the old leases.
    NoRetuningWait = "no-retuning-wait",
    /// A restarted node takes leases for batches below its estimate's.
    NoRestartFence = "no-restart-fence",
    /// A restarted node reuses its request ids.
    ReusesRequestIds = "reuses-request-ids",
    /// A wiped node votes before every peer has reported.
    JoinsEarly = "joins-early",
    /// The rules are kept, but clocks differ by more than ε.
    SkewAboveEpsilon = "skew-above-epsilon",
    /// A node goes back to an earlier proposal.
    AcceptsEarlierProposal = "accepts-earlier-proposal",
    /// A node accepts a batch without the ones before it.
    AcceptsWithGaps = "accepts-with-gaps",
    /// A leader carries on after it takes part in a later term.
    NeverYields = "never-yields",
    /// The leader counts an acknowledgement of the right batch from the wrong term.
    AcknowledgementOfAnyTerm = "acknowledgement-of-any-term",
    /// The leader counts an acknowledgement of the wrong batch from the right term.
    AcknowledgementOfAnyBatch = "acknowledgement-of-any-batch",
    /// A node learns a commit by its batch number alone.
    CommitOfAnyTerm = "commit-of-any-term",
    /// A node installs a snapshot that only equals its log.
    TakesLateSnapshot = "takes-late-snapshot",
    /// A node takes a request of its last run for one of its own.
    AnswersForEarlierRun = "answers-for-earlier-run",
    /// A promise reaches twice as far as α.
    PromisesTooFar = "promises-too-far",
    /// A status round extends the promise of any batch of its term.
    StatusOfAnyBatch = "status-of-any-batch",
    /// A status round that arrives late lowers the promise.
    LowersPromise = "lowers-promise",
    /// A node that doubts its clock takes a lease's start to have passed.
    LeaseStartAsClock = "lease-start-as-clock",
    /// A new leader counts a reply to an earlier term.
    ReplyOfAnyTerm = "reply-of-any-term",
    /// The last estimate to arrive is kept, and not the highest.
    KeepsLastEstimate = "keeps-last-estimate",
    /// Estimates are compared by batch alone.
    EstimatesByBatch = "estimates-by-batch",
    /// Estimates are compared by term alone.
    EstimatesByTerm = "estimates-by-term",
    /// A new leader prefers any peer's estimate to its own.
    IgnoresOwnEstimate = "ignores-own-estimate",
    /// A node reads locally by a clock that it doubts.
    ReadsByDoubtedClock = "reads-by-doubted-clock",
    /// Every read goes through the log.
    NeverReadsLocally = "never-reads-locally",
    /// A grant counts for times before it starts.
    CountsLaterGrant = "counts-later-grant",
    /// A second restart cuts short the wait after the first.
    RestartCutsWaitShort = "restart-cuts-wait-short",
    /// A wiped node numbers its runs from zero again.
    BlankCountsFromZero = "blank-counts-from-zero",
    /// A wiped node votes at once.
    VotesWhileBlank = "votes-while-blank",
    /// A wiped node counts a report to an earlier run.
    ReportOfAnyRun = "report-of-any-run",
    /// A wiped node adopts the last term reported, and not the highest.
    AdoptsLastTerm = "adopts-last-term",
    /// A node whose log ends in a bad frame votes at once.
    VotesInDoubt = "votes-in-doubt",
    /// A node that starts in doubt drops its stored estimate.
    DoubtDropsEstimate = "doubt-drops-estimate",
    /// A node whose log is only torn counts as one that has lost its votes.
    TornIsNoVoter = "torn-is-no-voter",
    /// A node keeps a grant that is dated far ahead.
    KeepsFutureGrants = "keeps-future-grants",
    /// A node starts at the time of day, even below its stored ceiling.
    StartsBelowCeiling = "starts-below-ceiling",
    /// A node runs on above the ceiling that it has stored.
    RunsPastCeiling = "runs-past-ceiling",
    /// A node talks with peers whose timing differs.
    TalksAcrossTimings = "talks-across-timings",
    /// A read is answered although its barrier was given up.
    ReadsAfterLostBarrier = "reads-after-lost-barrier",
    /// A backup leaves out the accepted batch.
    BacksUpCommitsOnly = "backs-up-commits-only",
    /// A node with no lease vouches for a backup.
    BacksUpWithoutLease = "backs-up-without-lease",
    /// A backup trusts a note that may have been made before it began.
    BacksUpOnOldNote = "backs-up-on-old-note",
}

impl Mutant {
    /// Whether the fault is in the clocks and not the rules, so that whoever runs the nodes must
    /// supply it.
    pub fn exceeds_epsilon(self) -> bool {
        self == Self::SkewAboveEpsilon
    }
}

impl fmt::Display for Mutant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Mutant {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let mut all = Self::ALL.iter().copied().chain([Self::None]);
        all.find(|mutant| mutant.name() == name)
            .ok_or_else(|| format!("no mutant is called {name:?}; `list` shows them all"))
    }
}
