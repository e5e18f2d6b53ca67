//! What `status` has learnt. The field names are those of its JSON.

use super::query::stranger;
use leasehold_specs::NodeId;
use serde::Serialize;
use std::collections::{BTreeSet, HashMap};
use std::str::FromStr;

#[derive(Serialize)]
pub struct Cluster {
    pub cluster: String,
    /// Whether every node is, all are of one cluster, and no twin is calling.
    pub ready: bool,
    pub nodes: Vec<NodeReport>,
}

#[derive(Serialize)]
pub struct NodeReport {
    pub id: u8,
    pub address: String,
    reachable: bool,
    pub error: Option<String>,
    #[serde(flatten)]
    pub condition: Option<Condition>,
}

#[derive(Serialize)]
pub struct Condition {
    pub role: String,
    pub cluster_id: Option<String>,
    pub waiting_for: Option<String>,
    /// Whether it thinks that it leads, though another node was elected later.
    pub stale: bool,
    #[serde(skip)]
    term: Option<u64>,
    pub is_twin: bool,
    pub disk_hung_us: Option<u64>,
    pub ready: bool,
    pub leader: Option<u8>,
    pub lease_remaining_us: Option<u64>,
    committed: u64,
    pub applied: u64,
    pub lag: u64,
    pub clock: String,
    pub peers: Vec<Peer>,
}

#[derive(Serialize)]
pub struct Peer {
    pub id: u8,
    last_heard_us: Option<u64>,
    pub clock_offset_min_ns: Option<i64>,
    pub clock_offset_max_ns: Option<i64>,
    pub clock_disagrees: bool,
    pub link_error: Option<String>,
    pub twin: Option<String>,
}

impl Cluster {
    pub fn new(cluster: String, mut nodes: Vec<NodeReport>) -> Self {
        nodes.sort_by_key(|node| node.id);
        // A node that is cut off does not know how far behind it is.
        let conditions = nodes.iter().filter_map(|node| node.condition.as_ref());
        let latest = conditions.map(|c| c.committed).max().unwrap_or(0);
        for condition in nodes.iter_mut().filter_map(|node| node.condition.as_mut()) {
            condition.lag = condition.lag.max(latest.saturating_sub(condition.applied));
        }
        mark_stale_leaders(&mut nodes);
        let conditions = nodes.iter().filter_map(|node| node.condition.as_ref());
        let has_twin = conditions
            .flat_map(|c| &c.peers)
            .any(|peer| peer.twin.is_some());
        Self {
            cluster,
            ready: nodes.iter().all(NodeReport::is_ready)
                && !has_twin
                && cluster_ids(&nodes).len() <= 1,
            nodes,
        }
    }
}

pub fn cluster_ids(nodes: &[NodeReport]) -> BTreeSet<&str> {
    let conditions = nodes.iter().filter_map(|node| node.condition.as_ref());
    conditions.filter_map(|c| c.cluster_id.as_deref()).collect()
}

/// A leader that hangs, or answers just before it learns of its successor, still gives its old role.
fn mark_stale_leaders(nodes: &mut [NodeReport]) {
    let conditions = nodes.iter_mut().filter_map(|node| node.condition.as_mut());
    let mut claimants: Vec<_> = conditions
        .filter(|c| ["leader", "taking-over"].contains(&c.role.as_str()))
        .collect();
    // A node of the first release gives no term.
    let have_terms = claimants.iter().all(|c| c.term.is_some());
    claimants.sort_by_key(|c| {
        let has_lease = c.lease_remaining_us.is_some();
        (c.term.filter(|_| have_terms), has_lease, c.committed)
    });
    for condition in claimants.into_iter().rev().skip(1) {
        condition.stale = true;
    }
}

impl NodeReport {
    pub fn new(id: u8, address: String, answer: Result<Condition, String>) -> Self {
        Self {
            id,
            address,
            reachable: answer.is_ok(),
            error: answer.as_ref().err().cloned(),
            condition: answer.ok(),
        }
    }

    pub fn is_ready(&self) -> bool {
        let is_sound = |c: &Condition| !c.stale && !c.is_twin && c.disk_hung_us.is_none();
        (self.condition.as_ref()).is_some_and(|c| c.ready && is_sound(c))
    }
}

impl Condition {
    /// Reads the `INFO` of what should be node `id`.
    pub fn parse(info: &str, id: u8) -> Result<Self, String> {
        let fields = Fields(info.lines().filter_map(|l| l.split_once(':')).collect());
        match fields.get::<u8>("node_id") {
            Some(other) if other != id => Err(format!("node {other} answers at this address")),
            _ => fields.condition().ok_or_else(|| stranger().to_string()),
        }
    }
}

struct Fields<'a>(HashMap<&'a str, &'a str>);

impl Fields<'_> {
    /// Control characters are dropped, since the text goes to a terminal.
    fn get<T: FromStr>(&self, name: &str) -> Option<T> {
        self.0.get(name)?.replace(char::is_control, "").parse().ok()
    }

    fn condition(&self) -> Option<Condition> {
        Some(Condition {
            role: self.get("node_role")?,
            cluster_id: self.get("cluster_id"),
            waiting_for: self.get("waiting_for"),
            stale: false,
            term: self.get("term"),
            is_twin: self.get::<u8>("is_twin") == Some(1),
            disk_hung_us: self.get("disk_hung_us"),
            ready: self.get::<u8>("ready")? == 1,
            leader: self.get("leader_id"),
            lease_remaining_us: self.get("lease_remaining_us"),
            committed: self.get("committed_batch")?,
            applied: self.get("applied_batch")?,
            lag: self.get("lag_batches")?,
            clock: self.get("clock")?,
            peers: (1..=NodeId::MAX.0).filter_map(|id| self.peer(id)).collect(),
        })
    }

    fn peer(&self, id: u8) -> Option<Peer> {
        let name = |field| format!("peer{id}_{field}");
        Some(Peer {
            id,
            clock_disagrees: self.get::<u8>(&name("clock_disagrees"))? == 1,
            last_heard_us: self.get(&name("last_heard_us")),
            clock_offset_min_ns: self.get(&name("clock_offset_low_ns")),
            clock_offset_max_ns: self.get(&name("clock_offset_high_ns")),
            link_error: self.get(&name("link_error")),
            twin: self.get(&name("twin")),
        })
    }
}
