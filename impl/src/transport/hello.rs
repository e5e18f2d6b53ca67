//! The handshake that opens a connection between two nodes.
//!
//! Each end sends [`PREAMBLE`]. The dialler's first frame is a [`Call`], and the other's an [`Answer`].
//! Both name the [`Versions`] that their sender speaks, and the connection uses the highest in common.
//!
//! So that releases can be mixed, the preamble and the fields here never change. A later release adds
//! fields at the end of either frame, where [`decode_greeting`] passes over them, and reads them only
//! from a peer whose versions say that they are there.

use crate::api::timing::describe;
use crate::transport::wire::{Lane, WireError};
use leasehold_specs::peering::{Introduction, Mismatch};
use leasehold_specs::{NodeId, NodeSet, Standard, Timing};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use std::fmt;
use std::hash::{BuildHasher, RandomState};

/// A magic number, and the version that brought in this handshake, as a little-endian `u32`.
pub const PREAMBLE: [u8; 8] = *b"LHLD\x02\0\0\0";
/// The wire versions that this release speaks.
pub const VERSIONS: Versions = Versions {
    lowest: 2,
    highest: 2,
};
/// The largest frame before a peer has been accepted.
pub const MAX_HELLO_BYTES: usize = 4096;

/// A range of wire versions, both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Versions {
    /// The oldest.
    pub lowest: u32,
    /// The newest.
    pub highest: u32,
}

impl Versions {
    /// The highest version in both ranges.
    pub fn agree(self, other: Self) -> Option<u32> {
        let highest = self.highest.min(other.highest);
        (highest >= self.lowest.max(other.lowest)).then_some(highest)
    }
}

impl fmt::Display for Versions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.lowest == self.highest {
            true => write!(f, "version {}", self.lowest),
            false => write!(f, "versions {} to {}", self.lowest, self.highest),
        }
    }
}

/// Drawn each time that a node starts, to tell apart two that have one id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Process(pub u64);

impl Process {
    pub(super) fn random() -> Self {
        Self(RandomState::new().hash_one(()))
    }
}

/// The dialler's greeting.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Call {
    /// What it speaks.
    pub versions: Versions,
    /// Which process it is.
    pub process: Process,
    /// Which node it is.
    pub hello: Hello,
}

/// The other end's greeting. After a refusal it hangs up.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Answer {
    /// What it speaks.
    pub versions: Versions,
    /// Which process it is.
    pub process: Process,
    /// Whether it takes the call.
    pub welcome: Welcome,
    /// Whether the refusal is because another process has the caller's id.
    pub is_twin: bool,
}

/// Who is calling, and what it believes about the cluster.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Hello {
    /// The cluster's name.
    pub cluster: String,
    /// The caller.
    pub from: NodeId,
    /// Whom it means to call.
    pub to: NodeId,
    /// All node ids.
    pub members: NodeSet,
    /// The timing parameters.
    pub timing: Timing,
    /// What the connection is for.
    pub lane: Lane,
}

/// Acceptance, or the reason for a refusal.
pub type Welcome = Result<(), String>;

impl Hello {
    /// Whether the node that would send `self` may talk with the one that sent `caller`.
    pub fn welcome(&self, caller: &Self) -> Welcome {
        let (own, other) = (self.from, caller.from);
        let differs = |what: &str, theirs: String, ours: String| {
            Err(format!(
                "node {other} has {what} {theirs}, but node {own} has {ours}"
            ))
        };
        let verdict = (self.introduction()).admit(Standard, &caller.introduction(), caller.to);
        verdict.or_else(|mismatch| match mismatch {
            Mismatch::Cluster => {
                let name = |hello: &Self| format!("{:?}", hello.cluster);
                differs("the cluster name", name(caller), name(self))
            }
            Mismatch::Members => {
                let list = |hello: &Self| format!("{:?}", hello.members);
                differs("the node list", list(caller), list(self))
            }
            Mismatch::Timing => {
                let timing = |hello: &Self| format!("({})", describe(&hello.timing));
                differs("the timing", timing(caller), timing(self))
            }
            Mismatch::Callee => Err(format!(
                "node {} was called, but this is node {own}",
                caller.to
            )),
            _ => Err(format!("node {other} is not a peer of node {own}")),
        })
    }

    fn introduction(&self) -> Introduction<'_> {
        Introduction::new(&self.cluster, self.from, self.members, self.timing)
    }
}

/// Checks the other end's preamble.
pub fn check_preamble(preamble: [u8; 8]) -> Result<(), WireError> {
    let [_, _, _, _, version @ ..] = preamble;
    if preamble[..4] != PREAMBLE[..4] {
        Err(WireError::NotLeasehold)
    } else if preamble != PREAMBLE {
        let version = u32::from_le_bytes(version);
        Err(no_common_version(Versions {
            lowest: version,
            highest: version,
        }))
    } else {
        Ok(())
    }
}

/// What to say of a peer that speaks only `theirs`.
pub(super) fn no_common_version(theirs: Versions) -> WireError {
    let older = match theirs.highest < VERSIONS.lowest {
        true => "the other end",
        false => "this node",
    };
    WireError::Version(format!(
        "the other end speaks wire {theirs}, and this node speaks {VERSIONS}; upgrade {older}"
    ))
}

/// Decodes a [`Call`] or an [`Answer`], without whatever a later release has added to it.
pub fn decode_greeting<T: DeserializeOwned>(payload: &[u8]) -> Result<T, WireError> {
    Ok(postcard::take_from_bytes(payload)?.0)
}
