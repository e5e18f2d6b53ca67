//! Whether two nodes may talk.
//!
//! Messages carry no periods and no node list. Each node reads them by its own, so a lease or a quorum
//! means the same at both ends only if those are the same.

use crate::config::Timing;
use crate::ids::{NodeId, NodeSet};
use crate::rules::Rules;

/// Who a node is, and what it believes about its cluster.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Introduction<'a> {
    /// The cluster's name.
    pub cluster: &'a str,
    /// The node itself.
    pub id: NodeId,
    /// All nodes.
    pub members: NodeSet,
    /// Its timing parameters.
    pub timing: Timing,
}

/// Why a caller is turned away.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mismatch {
    /// Its cluster has another name.
    Cluster,
    /// It has another node list.
    Members,
    /// It has other timing.
    Timing,
    /// It meant to call another node.
    Callee,
    /// It is no member, or has this node's own id.
    Caller,
}

impl<'a> Introduction<'a> {
    /// That of node `id`.
    pub fn new(cluster: &'a str, id: NodeId, members: NodeSet, timing: Timing) -> Self {
        Self {
            cluster,
            id,
            members,
            timing,
        }
    }

    /// Whether this node takes messages from `caller`, which means them for `callee`.
    ///
    /// # Errors
    /// The first thing that is amiss.
    pub fn admit(&self, rules: impl Rules, caller: &Self, callee: NodeId) -> Result<(), Mismatch> {
        if !rules.shares_cluster(caller.cluster == self.cluster) {
            Err(Mismatch::Cluster)
        } else if !rules.shares_members(caller.members, self.members) {
            Err(Mismatch::Members)
        } else if !rules.shares_timing(&caller.timing, &self.timing) {
            Err(Mismatch::Timing)
        } else if !rules.is_callee(callee, self.id) {
            Err(Mismatch::Callee)
        } else if !rules.is_peer(caller.id, self.id, self.members) {
            Err(Mismatch::Caller)
        } else {
            Ok(())
        }
    }
}
