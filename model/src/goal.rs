//! What a scenario must reach, so that it cannot pass by never getting to the point.

macro_rules! goals {
    ($($(#[$doc:meta])* $variant:ident = $name:literal,)*) => {
        /// A `sometimes` property.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Goal {
            $($(#[$doc])* $variant,)*
        }

        impl Goal {
            pub(crate) fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

goals! {
    AllAnswered = "every operation is answered",
    ReadWaitsForBatch = "a read waits for a batch",
    ReadPassesBatch = "a read passes a conflicting batch on its promise",
    OtherKeyIsFree = "one key is readable while the other waits",
    SlowReadWaits = "a read that has started is kept waiting",
    SharedBatch = "two updates share a batch",
    ClocksApart = "two clocks are ε apart",
    PromiseExtended = "a status round extends a promise",
    HolderGivenUp = "a batch commits without a leaseholder",
    LeaseRequested = "a node asks for its lease back",
    Recommit = "a new leader recommits an update",
    NewLeaderServes = "a new leader serves reads",
    RivalLeaders = "two nodes act as leader at once",
    VoteUnsynced = "a node may crash with a vote unsynced",
    Fenced = "a restarted node is offered a lease below its estimate",
    ServesAfterRestart = "a restarted or wiped node serves reads",
    BatchesFetched = "missing batches are sent",
    SnapshotInstalled = "a snapshot is installed",
    ThroughLog = "a read goes through the log",
    LeadershipMoves = "another node is elected",
    RetunedServes = "a leader with the new timing serves reads",
    RecommitsUpdate = "the last leader recommits an update",
    LastLeaderServes = "the last leader serves reads",
    UnequalEstimates = "replies show two batches of one term",
    RivalEstimates = "replies show one batch from two terms",
    UnequalReports = "reports show two batches of one term",
    RivalReports = "reports show one batch from two terms",
    RivalCommit = "a commit names the pending batch in another term",
    RivalStatus = "a status names the pending batch in another term",
    StaleAcknowledgement = "an acknowledgement names the proposed batch in another term",
    StaleReply = "a reply to another term reaches a node that gathers",
    StaleProposal = "a proposal reaches a node that is pledged to a later term",
    StaleReport = "a report to an earlier run reaches a node that joins",
    StaleRequest = "a request arrives after one of its node's next run",
    EarlyProposals = "two proposals arrive before the batches that they follow",
    LateSnapshot = "a snapshot with no news reaches a node with a pending batch",
    RestartAmidJoin = "a blank node restarts before it has joined",
    RestartAmidWait = "a node restarts while it waits out its earlier timing",
    Rejoined = "a wiped node votes again",
    RejoinsInDoubt = "a node that holds votes waits to rejoin",
    AllInDoubt = "every node is in doubt",
    RequestLeftQueued = "a request is queued behind a full batch",
    StartsAtCeiling = "a node starts at its ceiling, ahead of the time of day",
    PausedAtCeiling = "a node is paused at its ceiling",
    PeerRefused = "a message meets a node with other timing",
    CommitUnsynced = "a leaseholder has applied a batch whose commit is not on its disk",
    Horizon = "the clocks reach the horizon",
}
