//! `status` for a person: a row for each node, then whatever is wrong.

use super::report::{Cluster, Condition, NodeReport, cluster_ids};
use crate::server::cli::output::columns;

const HEADINGS: [&str; 9] = [
    "NODE", "ADDRESS", "ROLE", "LEADER", "LEASE", "APPLIED", "LAG", "CLOCK", "OFFSET",
];

/// The node whose clock the offsets are from.
type Reference<'a> = (u8, &'a Condition);

pub fn render(cluster: &Cluster) -> String {
    let answered = (cluster.nodes.iter()).filter_map(|n| Some((n.id, n.condition.as_ref()?)));
    let reference = answered.min_by_key(|(_, c)| (c.role != "leader" || c.stale, !c.ready));
    let mut rows = vec![Vec::from(HEADINGS.map(str::to_owned))];
    rows.extend(cluster.nodes.iter().map(|node| row(node, reference)));

    let ready = cluster.nodes.iter().filter(|node| node.is_ready()).count();
    let (name, count) = (&cluster.cluster, cluster.nodes.len());
    let mut problems: String = cluster.nodes.iter().flat_map(problems).collect();
    let ids = Vec::from_iter(cluster_ids(&cluster.nodes));
    if ids.len() > 1 {
        problems += &format!("the nodes are of different clusters: {}\n", ids.join(", "));
    }
    let gap = if problems.is_empty() { "" } else { "\n" };
    let table = columns("", &rows);
    format!("Cluster {name}: {ready} of {count} nodes ready\n\n{table}{gap}{problems}")
}

fn row(node: &NodeReport, reference: Option<Reference>) -> Vec<String> {
    let mut row = vec![node.id.to_string(), node.address.clone()];
    let Some(condition) = &node.condition else {
        row.push("unreachable".to_owned());
        return row;
    };
    let lease = (condition.lease_remaining_us).map(|micros| format!("{}ms", micros / 1000));
    let offset = reference.and_then(|reference| offset(node.id, reference));
    row.extend([
        condition.role.clone() + if condition.stale { " (stale)" } else { "" },
        (condition.leader).map_or("none".to_owned(), |id| id.to_string()),
        lease.unwrap_or("none".to_owned()),
        condition.applied.to_string(),
        condition.lag.to_string(),
        condition.clock.clone(),
        offset.unwrap_or("unknown".to_owned()),
    ]);
    row
}

fn offset(id: u8, (reference, seen): Reference) -> Option<String> {
    if id == reference {
        return Some("reference".to_owned());
    }
    let peer = seen.peers.iter().find(|peer| peer.id == id)?;
    let least = peer.clock_offset_min_ns? as f64 / 1e6;
    let most = peer.clock_offset_max_ns? as f64 / 1e6;
    let (middle, doubt) = (least.midpoint(most), (most - least).abs() / 2.0);
    Some(format!("{middle:+.2}ms ±{doubt:.2}"))
}

fn problems(node: &NodeReport) -> Vec<String> {
    let id = node.id;
    let mut lines = Vec::from_iter(node.error.iter().map(|e| format!("node {id}: {e}\n")));
    let Some(condition) = &node.condition else {
        return lines;
    };
    if condition.role == "joining" {
        lines.push(format!(
            "node {id}: has no stored votes that it can trust, and needs every other node to join\n"
        ));
    }
    if let Some(what) = &condition.waiting_for {
        lines.push(format!("node {id}: waiting for {what}\n"));
    }
    if condition.stale {
        lines.push(format!(
            "node {id}: is stale: another node was elected after it\n"
        ));
    }
    if condition.is_twin {
        lines.push(format!(
            "node {id}: is a twin: another process had the id {id} first; stop one of them\n"
        ));
    }
    if let Some(micros) = condition.disk_hung_us {
        let seconds = micros / 1_000_000;
        lines.push(format!(
            "node {id}: its disk has not answered for {seconds}s\n"
        ));
    }
    for peer in &condition.peers {
        let other = peer.id;
        if let Some(error) = &peer.link_error {
            lines.push(format!("node {id}: link to node {other}: {error}\n"));
        }
        if let Some(host) = &peer.twin {
            lines.push(format!("node {id}: is refusing a twin of node {other}: a second process with that id, on {host}\n"));
        }
        if peer.clock_disagrees {
            lines.push(format!(
                "node {id}: its clock is more than epsilon from node {other}'s\n"
            ));
        }
    }
    lines
}
