//! The handshake that opens a connection between two nodes.
//!
//! Each end sends [`PREAMBLE`]. The dialler's first frame is a [`Hello`], and the answer a [`Welcome`].

use crate::api::timing::describe;
use crate::transport::wire::{Lane, WireError};
use leasehold_specs::peering::{Introduction, Mismatch};
use leasehold_specs::{NodeId, NodeSet, Standard, Timing};
use serde::{Deserialize, Serialize};

/// A magic number, and the wire version as a little-endian `u32`.
pub const PREAMBLE: [u8; 8] = *b"LHLD\x01\0\0\0";

/// The largest frame before a peer has been accepted.
pub const MAX_HELLO_BYTES: usize = 4096;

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
        Err(WireError::Version(format!(
            "the other end speaks wire version {version}, and this node speaks version 1"
        )))
    } else {
        Ok(())
    }
}
