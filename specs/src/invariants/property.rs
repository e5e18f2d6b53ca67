//! The properties' names, and where the paper states them.

use std::fmt;

macro_rules! properties {
    ($(#[doc = $first:literal] $(#[doc = $rest:literal])* $variant:ident = $name:literal,)*) => {
        /// A claim about every run. Sections are those of the paper; A is its appendix.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Property {
            $(#[doc = $first] $(#[doc = $rest])* $variant,)*
        }

        impl Property {
            /// Every property.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// Its name in reports.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// What it claims, in one line.
            pub fn statement(self) -> &'static str {
                match self {
                    $(Self::$variant => $first.trim(),)*
                }
            }
        }
    };
}

properties! {
    /// The clients' history is linearizable.
    ///
    /// The closing theorem of A.5. A linearizability checker decides it.
    Linearizable = "linearizable",
    /// All nodes that commit batch j commit the same requests.
    ///
    /// The agreement theorem of A.2.2.
    Agreement = "agreement",
    /// No request is in two batches, or twice in one.
    ///
    /// The disjointness theorem of A.2.2.
    ExactlyOnce = "exactly-once",
    /// Once batch j is accepted, a majority's disks hold every batch up to j − 2.
    ///
    /// The theorem of A.2.3. A node that was wiped and cannot vote yet counts as holding them.
    MajorityHoldsEarlierBatches = "majority-holds-earlier-batches",
    /// A committed batch is on a majority's disks.
    ///
    /// What "locked" (A.2.1) must mean once nodes can restart.
    CommitsAreDurable = "commits-are-durable",
    /// No clock time has two leaders.
    ///
    /// The safety theorem of `AmLeader` (A.1.3).
    DisjointLeadership = "disjoint-leadership",
    /// While a node holds lease (k, t), no batch after k takes effect before its clock shows t.
    ///
    /// The first lease property (section 2.2).
    NothingOvertakesLease = "nothing-overtakes-lease",
    /// A node with a valid lease knows of every batch that has taken effect.
    ///
    /// The second lease property (section 2.2), and the last lemma of A.4.
    LeaseholderIsAware = "leaseholder-is-aware",
    /// After a takeover's wait, every lease of an earlier term has expired on every clock.
    ///
    /// The lemma of A.4 on the wait in line 34.
    OldLeasesExpired = "old-leases-expired",
    /// No batch takes effect until every promise made for it has passed on every clock.
    ///
    /// The lemmas of A.5 on the waits in lines 7 and 25, with the ε of section 3.
    PromisesAreKept = "promises-are-kept",
    /// A running node's lease never goes back.
    ///
    /// The monotonicity lemmas of A.4.
    MonotonicLeases = "monotonic-leases",
    /// A proposal's promise never goes back, and no batch's is below an earlier batch's.
    ///
    /// Implicit in the argument for the first lease property. A recommit makes no promise.
    MonotonicPromises = "monotonic-promises",
    /// A read at a node that trusts its clock sends nothing.
    ///
    /// Locality (section 1). [`Replica::read`](crate::replica::Replica::read) cannot send, so what
    /// is left to check is that it does not tell its caller to.
    ReadsAreLocal = "reads-are-local",
    /// Once the cluster is stable, every operation ends by a deadline.
    ///
    /// The closing theorems of A.3 and A.6, with [`settling_time`](super::settling_time) in place
    /// of "eventually".
    OperationsEnd = "operations-end",
    /// Once the cluster has settled, a read that conflicts with no update in flight does not wait.
    ///
    /// The theorem of A.7 on non-conflicting reads.
    NonConflictingReadsDoNotBlock = "non-conflicting-reads-do-not-block",
    /// A backup of a running node holds every request that has taken effect.
    BackupsAreComplete = "backups-are-complete",
    /// Every step is a sequence of the proof's actions.
    ///
    /// Not in the paper. It ties the code to the inductive proof in `leasehold-model`.
    FollowsProof = "follows-proof",
    /// The proof's inductive invariant holds.
    ///
    /// Not in the paper. It is evaluated on the states that those actions lead to.
    ProofInvariant = "proof-invariant",
}

impl fmt::Display for Property {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A property that does not hold, and the facts that show it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[error("{property} is violated: {detail}")]
#[non_exhaustive]
pub struct Violation {
    /// Which property.
    pub property: Property,
    /// What was seen.
    pub detail: String,
}

impl Violation {
    /// A violation of `property`.
    #[cold]
    pub fn new(property: Property, detail: impl fmt::Display) -> Self {
        let detail = detail.to_string();
        Self { property, detail }
    }
}

/// Returns a violation of the property unless the condition holds.
macro_rules! require {
    ($property:ident, $condition:expr, $($detail:tt)*) => {
        let holds: bool = $condition;
        if !holds {
            let property = $crate::invariants::Property::$property;
            return Err($crate::invariants::Violation::new(property, format_args!($($detail)*)));
        }
    };
}
pub(super) use require;
