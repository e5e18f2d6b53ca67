//! `INFO`: the fields that Redis tools look for, and the node's status for `leasehold status`.

use std::fmt::Display;

use super::context::Context;
use super::data::is;
use super::introspection::REDIS_VERSION;
use super::reply::Reply;
use super::request::Arguments;
use crate::Status;
use crate::server::kv::{Output, Query, Read};

pub fn info(arguments: Arguments, context: &Context) -> Reply {
    let counts = context.stats.counts();
    let server = format!(
        "redis_version:{REDIS_VERSION}\nleasehold_version:{}\nredis_mode:standalone\n\
         process_id:{}\ntcp_port:{}\nuptime_in_seconds:{}\n",
        env!("CARGO_PKG_VERSION"),
        std::process::id(),
        context.port,
        context.started.elapsed().as_secs(),
    );
    let clients = format!(
        "connected_clients:{}\nmaxclients:{}\n",
        counts.connections_open, context.options.max_connections,
    );
    let stats = format!(
        "total_connections_received:{}\ntotal_commands_processed:{}\nrejected_connections:{}\n",
        counts.connections_accepted, counts.commands, counts.connections_refused,
    );
    // INFO must answer without a quorum, so it leaves out a count that it would have to wait for.
    let keyspace = match context.node.try_read(&Read::One(Query::Size)) {
        Some(Output::Integer(keys @ 1..)) => format!("db0:keys={keys},expires=0,avg_ttl=0\n"),
        _ => String::new(),
    };
    let sections = [
        ("Server", server.as_str()),
        ("Clients", &clients),
        ("Persistence", "loading:0\n"),
        ("Stats", &stats),
        // Every node takes writes, which is what a client wants to know.
        ("Replication", "role:master\nconnected_slaves:0\n"),
        ("Cluster", "cluster_enabled:0\n"),
        ("Leasehold", &describe(&context.node.status())),
        ("Keyspace", &keyspace),
    ];
    let asked = |name| { arguments }.any(|word| is(word, name));
    let all = arguments.len() == 0 || ["all", "default", "everything"].into_iter().any(asked);
    let wanted = sections.iter().filter(|(name, _)| all || asked(name));
    let texts: Vec<_> = wanted.map(|(n, body)| format!("# {n}\n{body}")).collect();
    Reply::Verbatim(texts.join("\n").replace('\n', "\r\n"))
}

fn describe(status: &Status) -> String {
    let mut lines = vec![
        line("node_id", Some(status.id)),
        line("node_role", Some(status.role)),
        line("leader_id", status.leader),
        line("term", status.term.map(|elected| elected.0)),
        line("leader_changes", Some(status.leader_changes)),
        line("ready", Some(u8::from(status.is_ready()))),
        line(
            "lease_remaining_us",
            status.lease_remaining.map(|time| time.as_micros()),
        ),
        line("committed_batch", Some(status.committed)),
        line("applied_batch", Some(status.applied)),
        line("lag_batches", Some(status.lag)),
        line("clock", Some(status.clock)),
        line("messages_sent", Some(status.messages_sent)),
        line("snapshots_sent", Some(status.snapshots_sent)),
        line("is_twin", Some(u8::from(status.is_twin))),
        line(
            "disk_hung_us",
            status.disk_hung_for.map(|time| time.as_micros()),
        ),
    ];
    for peer in &status.peers {
        let name = |field| format!("peer{}_{field}", peer.id);
        let (low, high) = peer.clock_offset_nanos.unzip();
        lines.extend([
            line(
                name("last_heard_us"),
                peer.last_heard.map(|time| time.as_micros()),
            ),
            line(name("clock_offset_low_ns"), low),
            line(name("clock_offset_high_ns"), high),
            line(
                name("clock_disagrees"),
                Some(u8::from(peer.clock_disagrees)),
            ),
            line(name("link_error"), peer.link_error.as_ref()),
            line(name("twin"), peer.twin),
        ]);
    }
    lines.concat()
}

/// Empty if there is no value. A value may quote a peer, so it is kept to one line.
fn line(name: impl Display, value: Option<impl Display>) -> String {
    let text = value.map(|value| format!("{name}:{value}").replace(char::is_control, " ") + "\n");
    text.unwrap_or_default()
}
