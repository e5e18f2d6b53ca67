//! The rare branches that runs must reach, or else a green result would say little.

macro_rules! branches {
    ($($variant:ident = $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Branch {
            $($variant,)*
        }

        impl Branch {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

branches! {
    LeaderDeposed = "leader-deposed",
    TakeoverAbandoned = "takeover-abandoned",
    TakeoverFetches = "takeover-fetches-batches",
    RecommitOfUncommitted = "recommit-of-uncommitted-batch",
    StatusRound = "status-round",
    SilentHolderGivenUp = "silent-leaseholder-given-up",
    LeaseRequested = "lease-requested",
    PrepareDeferred = "prepare-deferred",
    PrepareOvertakesCommit = "prepare-overtakes-commit",
    StalePrepare = "prepare-below-pledge",
    PendingDisplaced = "pending-batch-displaced",
    DuplicateForward = "committed-request-forwarded-again",
    OutboxFull = "outbox-full",
    CallsCoalesced = "calls-coalesced",
    BatchesFetched = "batches-fetched",
    SnapshotInstalled = "snapshot-installed",
    SnapshotOverTail = "snapshot-over-uncommitted-tail",
    WipedNodeRejoins = "wiped-node-rejoins",
    TornNodeRejoins = "torn-node-rejoins",
    HaltedInPlace = "halted-in-place",
    CopyOfSameRunExposed = "copy-of-same-run-exposed",
    CopyOfEarlierRunExposed = "copy-of-earlier-run-exposed",
    DamagedFrameDoubted = "damaged-frame-doubted",
    EveryTailTorn = "every-tail-torn",
    StrangerRefused = "stranger-refused",
    TwinRefused = "twin-refused",
    DirectoryDeleted = "directory-deleted",
    DivergedNodeStops = "diverged-node-stops",
    BackupTaken = "backup-taken",
    ClockStepHeld = "clock-step-held",
    ClocksRebased = "clocks-rebased",
    SyncTakesASecond = "sync-takes-a-second",
    OverQuota = "call-over-quota",
    KeyExpired = "key-expired",
    ScriptRan = "script-ran",
    DraftOutlivesTerm = "draft-outlives-its-term",
    TransactionAborted = "transaction-aborted",
    MessageHeard = "message-heard",
    SubscriberCutOff = "subscriber-cut-off",
    RetuningWait = "retuning-wait",
    HelloRefused = "hello-refused",
    ReadWaitsForLease = "read-waits-for-lease",
    ReadWaitsForBatch = "read-waits-for-batch",
    ReadThroughLog = "read-through-log",
    Unavailable = "call-unavailable",
    OutcomeUnknown = "call-outcome-unknown",
    ResultLost = "call-result-lost",
    ClockSuspect = "clock-suspect",
    ClockBroken = "clock-broken",
    DoubtingNodeApplies = "doubting-node-applies-batch",
    ClockAbsorbsStep = "clock-absorbs-step-back",
    CeilingReached = "clock-ceiling-reached",
    BootWaitsForClock = "boot-waits-for-clock",
    Compaction = "compaction",
    SnapshotOvertakesCompaction = "snapshot-overtakes-compaction",
    CrashInLogWrite = "crash-in-log-write",
    CrashInCompaction = "crash-in-compaction",
    CrashInRecovery = "crash-in-recovery",
    SyncFailed = "sync-failed",
    SectorTorn = "sector-torn",
    SectorZeroed = "sector-zeroed",
    SectorsReordered = "sectors-reordered",
    RenameLost = "rename-lost",
}

/// The branches that one run reached.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Branches(u128);

impl Branches {
    pub fn note(&mut self, branch: Branch) {
        self.note_if(true, branch);
    }

    pub fn note_if(&mut self, is_reached: bool, branch: Branch) {
        self.0 |= u128::from(is_reached) << branch as u32;
    }

    pub fn contains(self, branch: Branch) -> bool {
        self.0 >> branch as u32 & 1 == 1
    }

    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}
