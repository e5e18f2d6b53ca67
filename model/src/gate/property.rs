//! What must always hold, and what each scenario must get to.

macro_rules! named {
    ($(#[$about:meta])* $visibility:vis $kind:ident {
        $(#[doc = $statement:literal] $variant:ident = $name:literal,)*
    }) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        $visibility enum $kind {
            $(#[doc = $statement] $variant,)*
        }

        impl $kind {
            /// Every one.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// Its name in reports and on the command line.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// What it means, in a sentence.
            pub fn statement(self) -> &'static str {
                match self {
                    $(Self::$variant => $statement.trim(),)*
                }
            }
        }
    };
}
pub(super) use named;

named! {
    /// Something that the gate must achieve.
    pub Property {
        /// No two nodes of a cluster commit different batches under one number.
        Agreement = "agreement",
        /// Every answer includes all writes that an earlier answer showed.
        Linearizable = "linearizable",
        /// A write that is answered has been applied, with that result.
        RepliesAreTrue = "replies-are-true",
        /// No message passes between nodes that hold different clusters' data.
        ClustersStayApart = "clusters-stay-apart",
        /// The nodes of a cluster never hold different ids.
        OneIdentity = "one-identity",
        /// A node is found behind only if its directory was rolled back or copied.
        NoFalseAlarm = "no-false-alarm",
        /// Two nodes of three that have lost votes do not vote, and say so.
        TwoBehindWait = "two-behind-wait",
        /// A second process with a live node's id does not start, and is told why.
        TwinIsRefused = "twin-is-refused",
        /// No node uses a time from a jump, unless a majority has shown it at length or started in it.
        BriefJumpsAreHeld = "brief-jumps-are-held",
        /// Within the deadline after faults end, every node answers a write and reads locally.
        Recovers = "recovers",
    }
}

/// Something that some run of a scenario must show, or the scenario would test less than it says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Goal {
    End,
    Identity,
    Stranger,
    Behind,
    Halt,
    Torn,
    Loss,
    TwinTakesOver,
    Hold,
    Follow,
    Rebase,
}

impl Goal {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::End => "the plot runs to its end",
            Self::Identity => "every node has the cluster's id",
            Self::Stranger => "a stranger is refused",
            Self::Behind => "a node is proved behind",
            Self::Halt => "a running node is halted",
            Self::Torn => "a node starts with a torn log",
            Self::Loss => "a rollback with no witness loses a write",
            Self::TwinTakesOver => "a twin is let in",
            Self::Hold => "a step of the clock is held",
            Self::Follow => "a held step is followed",
            Self::Rebase => "a clock is rebased",
        }
    }
}
