//! `INFO`: the fields that Redis tools look for, and the node's status for `leasehold status`.

use std::fmt::Display;
use std::sync::Arc;

use super::context::Context;
use super::data::is;
use super::introspection::REDIS_VERSION;
use super::reply::Reply;
use super::request::Arguments;
use super::step::{Answer, Needs};
use crate::Status;
use crate::server::kv::Figures;

/// A section's name, and its lines. Those made from figures are left out when there are none.
type Section = (&'static str, Needs, fn(&Context, Option<Figures>) -> String);

const SECTIONS: &[Section] = &[
    ("Server", Needs::Nothing, |context, _| server(context)),
    ("Clients", Needs::Nothing, |context, _| clients(context)),
    ("Memory", Needs::Figures, |_, figures| memory(figures)),
    ("Persistence", Needs::Nothing, |_, _| "loading:0\n".into()),
    ("Stats", Needs::Figures, stats),
    // Every node takes writes, which is what a client wants to know.
    ("Replication", Needs::Nothing, |_, _| {
        "role:master\nconnected_slaves:0\n".into()
    }),
    ("Cluster", Needs::Nothing, |_, _| {
        "cluster_enabled:0\n".into()
    }),
    ("Leasehold", Needs::Nothing, |context, _| {
        describe(&context.node.status())
    }),
    ("Keyspace", Needs::Figures, |_, figures| keyspace(figures)),
];

pub fn info(arguments: Arguments, context: &Arc<Context>) -> Result<Answer, Reply> {
    let asked = |name| { arguments }.any(|word| is(word, name));
    let all = arguments.len() == 0 || ["all", "default", "everything"].into_iter().any(asked);
    let wanted: Vec<_> = SECTIONS
        .iter()
        .filter(|(name, ..)| all || asked(name))
        .collect();
    let mut needs = wanted.iter().map(|(_, needs, _)| *needs);
    let needs = needs
        .find(|&needs| needs == Needs::Figures)
        .unwrap_or(Needs::Nothing);
    let context = context.clone();
    Ok(Answer::report(needs, move |figures| {
        let text = |(name, _, lines): &Section| format!("# {name}\n{}", lines(&context, figures));
        let texts: Vec<_> = wanted.into_iter().map(text).collect();
        Reply::Verbatim(texts.join("\n").replace('\n', "\r\n"))
    }))
}

fn server(context: &Context) -> String {
    let uptime = context.started.elapsed().as_secs();
    format!(
        "redis_version:{REDIS_VERSION}\nleasehold_version:{}\nredis_mode:standalone\n\
         process_id:{}\ntcp_port:{}\nuptime_in_seconds:{uptime}\nuptime_in_days:{}\n",
        env!("CARGO_PKG_VERSION"),
        std::process::id(),
        context.port,
        uptime / (24 * 60 * 60),
    )
}

fn clients(context: &Context) -> String {
    format!(
        "connected_clients:{}\nmaxclients:{}\nblocked_clients:0\npubsub_clients:{}\n",
        context.stats.counts().connections_open,
        context.options.max_connections,
        context.hub.registry().subscribers(),
    )
}

/// `used_memory` is what the quota counts, so that alerts on its ratio to `maxmemory` hold.
fn memory(figures: Option<Figures>) -> String {
    let sizes = [
        ("used_memory", figures.map(|figures| figures.data_bytes)),
        ("used_memory_rss", resident_bytes()),
        (
            "maxmemory",
            figures.map(|figures| figures.quota.unwrap_or(0)),
        ),
    ];
    let lines = sizes
        .map(|(name, bytes)| line(name, bytes) + &line(format!("{name}_human"), bytes.map(human)));
    let scripts = line("number_of_cached_scripts", figures.map(|f| f.scripts));
    lines.concat() + "maxmemory_policy:noeviction\n" + &scripts
}

/// Only Linux has the file.
fn resident_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let size = status
        .lines()
        .find_map(|line| line.strip_prefix("VmRSS:"))?;
    Some(size.trim().strip_suffix(" kB")?.parse::<u64>().ok()? << 10)
}

fn human(bytes: u64) -> String {
    match (bytes.max(1).ilog2() / 10).min(5) {
        0 => format!("{bytes}B"),
        power => {
            let unit = ["K", "M", "G", "T", "P"][power as usize - 1];
            format!("{:.2}{unit}", bytes as f64 / (1u64 << (10 * power)) as f64)
        }
    }
}

fn stats(context: &Context, figures: Option<Figures>) -> String {
    let counts = context.stats.counts();
    let mut registry = context.hub.registry();
    let channels = registry.channels().len() as u64;
    let fields = [
        (
            "total_connections_received",
            Some(counts.connections_accepted),
        ),
        ("total_commands_processed", Some(counts.commands)),
        ("rejected_connections", Some(counts.connections_refused)),
        ("expired_keys", figures.map(|figures| figures.expired_keys)),
        ("evicted_keys", Some(0)),
        ("keyspace_hits", Some(counts.hits)),
        ("keyspace_misses", Some(counts.misses)),
        ("pubsub_channels", Some(channels)),
        (
            "pubsub_patterns",
            Some(registry.patterns().all.len() as u64),
        ),
    ];
    fields.map(|(name, value)| line(name, value)).concat()
}

fn keyspace(figures: Option<Figures>) -> String {
    let counts = figures.filter(|figures| figures.keys > 0).map(|figures| {
        let (keys, expires) = (figures.keys, figures.expiring_keys);
        format!("keys={keys},expires={expires},avg_ttl=0")
    });
    line("db0", counts)
}

fn describe(status: &Status) -> String {
    let mut lines = vec![
        line("node_id", Some(status.id)),
        line("node_role", Some(status.role)),
        line("cluster_id", status.cluster_id.as_ref()),
        line("waiting_for", status.waiting_for.as_ref()),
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
