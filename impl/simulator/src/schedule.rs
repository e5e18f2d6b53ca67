//! All that decides a run: the cluster, its load and its faults.
//!
//! A schedule is plain data, so proptest can shrink it, and its `Debug` form is the Rust to paste
//! into `regressions.rs`.

use leasehold_specs::{Limits, Span, Timing};

/// A length of time in tenths of δ.
pub type Tenths = u16;

#[derive(Clone, Debug)]
pub struct Schedule {
    pub setup: Setup,
    pub load: Load,
    /// Each is timed from the one before.
    pub faults: Vec<Fault>,
    /// How long the last fault is left to work.
    pub tail: Tenths,
    /// Whether to go on past the settling time, after which reads must be prompt.
    pub lingers: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Setup {
    /// Decides every delay, loss and torn sector.
    pub seed: u64,
    pub nodes: usize,
    pub delta_ms: u64,
    pub epsilon: Tenths,
    pub tuning: Tuning,
    /// The longest that the healthy network and disk take, in hundredths of δ.
    pub latency: (u8, u8),
    /// Whether frames overtake each other until the faults stop.
    pub reorders: bool,
    /// Whether limits are so low that compaction, snapshots and full queues are common.
    pub cramped: bool,
    /// Whether the faults begin before the cluster has formed.
    pub cold: bool,
}

/// The timing parameters that a restart may change.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    pub alpha: Tenths,
    pub beta: Option<Tenths>,
    pub renewal: Tenths,
    /// What the lease has beyond its default.
    pub extra_lease: Tenths,
    pub heartbeat: Tenths,
}

#[derive(Clone, Copy, Debug)]
pub struct Load {
    pub writers: usize,
    /// The mean time that a client rests between calls.
    pub rest: Tenths,
    pub keys: u8,
    /// The request timeout, beyond the α + ε that every write takes.
    pub timeout: Tenths,
    /// Whether writing ends with the last fault, so that no later batch tidies up after it.
    pub stops_early: bool,
    /// Whether writers also run scripts, watch keys, publish, and set a key that expires.
    pub is_varied: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Fault {
    /// The wait before it starts to look for its cue.
    pub after: Tenths,
    pub cue: Cue,
    /// Whether it strikes before the turn that gave the cue has sent or stored anything.
    pub early: bool,
    pub target: Target,
    pub harm: Harm,
    pub lasts: Tenths,
}

/// The moment that a fault is aimed at. If it does not come soon, the fault strikes anyway.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cue {
    Now,
    Proposed,
    Acknowledged,
    StatusRound,
    Committed,
    Renewed,
    Applied,
    /// The promise of the next proposal comes due on its leader's clock.
    PromiseDue,
    /// The lease that ends first is in its last nanosecond.
    LeaseEnding,
    Elected,
    Gathering,
    EstimateGiven,
    Recommitting,
    SnapshotSent,
    SnapshotInstalled,
    Compacting,
    Booted,
    /// A leader has handed a draft out to be resolved.
    Drafted,
}

#[derive(Clone, Copy, Debug)]
pub enum Target {
    /// The node that gave the cue, or else the last one struck.
    Actor,
    Leader,
    /// Counted among the nodes other than the leader.
    Follower(usize),
    Node(usize),
    Followers,
    All,
}

#[derive(Clone, Copy, Debug)]
pub enum Harm {
    /// Frames on the cut links are lost, or with `holds` arrive when it ends.
    Cut {
        shape: Shape,
        lanes: Lanes,
        holds: bool,
    },
    /// This percentage of all frames is lost, as many duplicated, and as many delayed.
    Flaky(u8),
    /// Frames that the node has had lately arrive again.
    Echo,
    /// Every cut and pause ends.
    Relief,
    /// The process stops, with a read at this point.
    Pause(ReadStage),
    /// The protocol task stops, and readers go on.
    Stall,
    SlowDisk,
    Stop(Stop),
    /// The machine loses power, or else the process is killed, at this disk operation from now.
    CrashAtOperation {
        count: u8,
        power_cut: bool,
    },
    /// This sync from now fails, and later ones succeed.
    FailSync(u8),
    /// The clock moves to this percentage of the range that ε allows.
    Drift(u8),
    Wipe,
    /// The node restarts with this timing, as will all that restart later.
    Retune(Tuning),
    /// The time of day steps far beyond ε.
    Jump {
        forwards: bool,
    },
    /// The process pauses, and its clocks with it.
    Freeze,
    /// The time of day is a day ahead. When the first such fault ends, the operator sets all clocks
    /// right, and rebases them if need be.
    Leap,
    /// The power fails part of the way through a frame.
    TornTail,
    /// The operator keeps a copy of the directory, for [`Mistake::OldCopy`].
    KeepCopy,
    Mistake(Mistake),
    /// All other faults end, and a second process runs with the node's id.
    Twin {
        is_blank: bool,
    },
    /// All other faults end, and the node's object comes to differ from the others'.
    Diverge,
    /// The quota falls below the size of the data, until the faults stop.
    FullQuota,
    /// No harm, but it is aimed like one.
    Backup,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mistake {
    /// The node restarts from the copy that was last kept.
    OldCopy,
    /// A bit flips in the last frame of the log, which was synced.
    DamagedFrame,
    /// For a while it runs on a directory from another cluster of the same name.
    Stranger { is_restored: bool },
    /// It runs on for a while in files that have no names.
    DeletedDirectory,
}

/// Which links of the target are cut. Other nodes are counted on from it.
#[derive(Clone, Copy, Debug)]
pub enum Shape {
    Isolate,
    Inbound,
    Outbound,
    /// One direction of one link.
    To(usize),
    /// Both directions of one link.
    Between(usize),
    /// It and the next few are cut off from the rest.
    Group(usize),
    /// Any directed links, a bit for each.
    Links(u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lanes {
    All,
    Control,
    Data,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The only kind after which a node can start again at once.
    Graceful,
    /// The page cache survives.
    Kill,
    PowerCut,
}

/// How far a read has come when its process pauses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReadStage {
    Called,
    ClockRead,
    /// It has its answer and has not returned it, or it waits.
    Attempted,
}

impl Setup {
    /// Three nodes that run CHT with the default timing, on a quick network.
    pub const PLAIN: Self = Self {
        seed: 0,
        nodes: 3,
        delta_ms: 100,
        epsilon: 2,
        tuning: Tuning::CHT,
        latency: (10, 5),
        reorders: false,
        cramped: false,
        cold: false,
    };

    pub fn span(&self, tenths: Tenths) -> Span {
        Span(self.delta_ms * 100_000 * u64::from(tenths))
    }

    pub fn timing(&self, tuning: Tuning) -> Timing {
        let (delta, epsilon) = (self.span(10), self.span(self.epsilon));
        let mut timing = Timing::new(delta, epsilon).with_renewal(self.span(tuning.renewal));
        timing.alpha = self.span(tuning.alpha);
        timing.beta = tuning.beta.map(|beta| self.span(beta));
        timing.lease = timing.lease + self.span(tuning.extra_lease);
        timing.heartbeat = self.span(tuning.heartbeat);
        timing.grant = timing.heartbeat * 2 + delta * 3 + epsilon;
        timing
    }

    pub fn limits(&self) -> Limits {
        let mut limits = Limits::default();
        if self.cramped {
            (limits.batch_bytes, limits.uncommitted_bytes) = (600, 400);
            limits.retained_bytes = 700;
        }
        limits
    }

    pub fn checkpoint_after(&self) -> u64 {
        if self.cramped { 600 } else { 8 << 10 }
    }
}

impl Tuning {
    pub const CHT: Self = Self {
        alpha: 0,
        beta: None,
        renewal: 10,
        extra_lease: 0,
        heartbeat: 5,
    };
    pub const ALGORITHM_1: Self = Self {
        alpha: 20,
        ..Self::CHT
    };
    pub const ALGORITHM_2: Self = Self {
        beta: Some(5),
        ..Self::ALGORITHM_1
    };
}

impl Load {
    /// No calls but those of a script.
    pub const NONE: Self = Self {
        writers: 0,
        rest: 10,
        keys: 2,
        timeout: 1000,
        stops_early: false,
        is_varied: false,
    };
    pub const BUSY: Self = Self {
        writers: 3,
        ..Self::NONE
    };
}

impl Harm {
    pub const fn cut(shape: Shape) -> Self {
        Self::Cut {
            shape,
            lanes: Lanes::All,
            holds: false,
        }
    }
}
