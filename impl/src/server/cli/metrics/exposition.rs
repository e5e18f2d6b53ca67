//! The metrics. They are read from the node at each scrape, and cost nothing in between.

use crate::server::cli::file::{Expiry, Port};
use crate::server::kv::Figures;
use crate::server::redis::{Counts, Stats};
use crate::{ClockHealth, Histogram, PeerStatus, Role, Status};
use prometheus_client::collector::Collector;
use prometheus_client::encoding::{
    DescriptorEncoder, EncodeMetric, MetricEncoder, NoLabelSet, text,
};
use prometheus_client::metrics::MetricType;
use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::registry::Registry;
use std::fmt;
use std::sync::Arc;
use std::time::{Duration, UNIX_EPOCH};

pub const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

pub fn encode(reading: Reading) -> Result<String, fmt::Error> {
    let mut registry = Registry::with_prefix("leasehold");
    registry.register_collector(Box::new(reading));
    let mut body = String::new();
    text::encode(&mut body, &registry)?;
    Ok(body)
}

#[derive(Debug)]
pub struct Reading {
    pub status: Status,
    pub figures: Option<Figures>,
    pub stats: Arc<Stats>,
    pub expiries: Vec<(Port, Expiry)>,
    pub reload_failed: bool,
}

impl Collector for Reading {
    fn encode(&self, encoder: DescriptorEncoder) -> fmt::Result {
        let mut page = Page(encoder);
        page.node(&self.status)?;
        page.peers(&self.status.peers)?;
        self.figures
            .iter()
            .try_for_each(|figures| page.data(figures))?;
        page.latencies(&self.status, &self.stats)?;
        page.credentials(&self.expiries, self.reload_failed)?;
        page.clients(&self.stats.counts())
    }
}

struct Page<'a>(DescriptorEncoder<'a>);

impl Page<'_> {
    fn node(&mut self, status: &Status) -> fmt::Result {
        let version = [(env!("CARGO_PKG_VERSION").to_owned(), 1.0)];
        self.family("build", "Always 1.", "version", version)?;
        let cluster = status.cluster_id.clone().map(|id| (id, 1.0));
        self.family("cluster", "Always 1.", "id", cluster)?;
        let roles = [
            Role::Joining,
            Role::Follower,
            Role::TakingOver,
            Role::Leader,
            Role::Stopped,
        ];
        let roles = roles.map(|role| (role.to_string(), f64::from(role == status.role)));
        self.family("role", "1 for the present role.", "role", roles)?;
        let states = [
            ClockHealth::Trusted,
            ClockHealth::Suspect,
            ClockHealth::Broken,
        ];
        let states = states.map(|state| (state.to_string(), f64::from(state == status.clock)));
        self.family("clock", "1 for the guard's verdict.", "state", states)?;

        let (ready, leader) = (status.is_ready(), status.leader.unwrap_or(0));
        let lease = status.lease_remaining.unwrap_or_default().as_secs_f64();
        self.gauge("ready", "1 if reads are served locally.", ready.into())?;
        self.gauge("leader_id", "The trusted leader, or 0.", leader.into())?;
        self.gauge("lease_remaining_seconds", "Time left on the lease.", lease)?;
        let (committed, applied) = (status.committed as f64, status.applied as f64);
        self.gauge("committed_batch", "The last committed batch.", committed)?;
        self.gauge("applied_batch", "The last applied batch.", applied)?;
        let lag = status.lag as f64;
        self.gauge("lag_batches", "Batches committed and not applied.", lag)?;
        let help = "Times that it came to trust another leader.";
        self.counter("leader_changes", help, status.leader_changes)?;
        let help = "1 while it is refused because another process has its id.";
        self.gauge("twin", help, status.is_twin.into())?;
        let help = "1 while something beyond a leader and a lease keeps it from serving.";
        self.gauge("waiting", help, status.waiting_for.is_some().into())?;
        let is_hung = status.disk_hung_for.is_some();
        self.gauge(
            "disk_hung",
            "1 while a write or sync is overdue.",
            is_hung.into(),
        )?;
        let (messages, snapshots) = (status.messages_sent, status.snapshots_sent);
        self.counter("messages_sent", "Protocol messages sent.", messages)?;
        self.counter("snapshots_sent", "Snapshot transfers begun.", snapshots)
    }

    fn peers(&mut self, peers: &[PeerStatus]) -> fmt::Result {
        let mut each = |name, help, value: fn(&PeerStatus) -> Option<f64>| {
            let values = (peers.iter()).filter_map(|p| Some((p.id.to_string(), value(p)?)));
            self.family(name, help, "peer", values)
        };
        each("peer_link_error", "1 if the link has failed.", |peer| {
            Some(peer.link_error.is_some().into())
        })?;
        each(
            "peer_twin",
            "1 while a second process has its id.",
            |peer| Some(peer.twin.is_some().into()),
        )?;
        each("peer_last_heard_seconds", "Time since it spoke.", |peer| {
            Some(peer.last_heard?.as_secs_f64())
        })?;
        each("peer_clock_disagrees", "1 if beyond epsilon.", |peer| {
            Some(peer.clock_disagrees.into())
        })?;
        let help = "Its clock minus this node's is at least this.";
        each("peer_clock_offset_min_seconds", help, |peer| {
            Some(peer.clock_offset_nanos?.0 as f64 / 1e9)
        })?;
        let help = "Its clock minus this node's is at most this.";
        each("peer_clock_offset_max_seconds", help, |peer| {
            Some(peer.clock_offset_nanos?.1 as f64 / 1e9)
        })
    }

    fn data(&mut self, figures: &Figures) -> fmt::Result {
        self.gauge("keys", "Keys stored.", figures.keys as f64)?;
        self.gauge(
            "data_bytes",
            "What counts towards the quota.",
            figures.data_bytes as f64,
        )?;
        match figures.quota {
            Some(quota) => self.gauge("quota_bytes", "The quota in force.", quota as f64),
            None => Ok(()),
        }
    }

    fn latencies(&mut self, status: &Status, stats: &Stats) -> fmt::Result {
        let (name, help) = (
            "request_duration_seconds",
            "Time to answer a burst of commands.",
        );
        let mut encoder = (self.0).encode_descriptor(name, help, None, MetricType::Histogram)?;
        for (kind, times) in [
            ("read", &stats.read_latency),
            ("write", &stats.write_latency),
        ] {
            histogram(encoder.encode_family(&[("kind", kind)])?, times)?;
        }
        for (name, help, times) in [
            (
                "sync_duration_seconds",
                "Time to write and sync the log.",
                &status.sync_latency,
            ),
            (
                "commit_duration_seconds",
                "Time from proposing a batch to committing it.",
                &status.commit_latency,
            ),
        ] {
            histogram(
                (self.0).encode_descriptor(name, help, None, MetricType::Histogram)?,
                times,
            )?;
        }
        Ok(())
    }

    fn credentials(&mut self, expiries: &[(Port, Expiry)], reload_failed: bool) -> fmt::Result {
        let (name, help) = (
            "certificate_expiry_timestamp_seconds",
            "When one in use ends.",
        );
        let mut encoder = (self.0).encode_descriptor(name, help, None, MetricType::Gauge)?;
        for (port, expiry) in expiries {
            for (file, end) in [
                ("certificate", expiry.certificate),
                ("authority", expiry.authority),
            ] {
                if let Some(end) = end.and_then(|end| end.duration_since(UNIX_EPOCH).ok()) {
                    let labels = [("port", port.name()), ("file", file)];
                    encoder
                        .encode_family(&labels)?
                        .encode_gauge(&end.as_secs_f64())?;
                }
            }
        }
        let help = "1 if the last SIGHUP left an old password or certificate in use.";
        self.gauge("reload_failed", help, reload_failed.into())
    }

    fn clients(&mut self, counts: &Counts) -> fmt::Result {
        let open = counts.connections_open as f64;
        self.gauge("connections_open", "Clients now connected.", open)?;
        macro_rules! counters {
            ($($name:ident: $help:literal,)*) => {
                $(self.counter(stringify!($name), $help, counts.$name)?;)*
            };
        }
        counters! {
            connections_accepted: "Clients accepted.",
            connections_refused: "Clients turned away at the connection limit.",
            connections_dropped: "Clients dropped for passing another limit.",
            commands: "Commands of any kind.",
            reads: "Commands and transactions that only read.",
            writes: "Commands and transactions that may write.",
            write_batches: "Requests to the log, each of one or more writes.",
            not_applied: "NOTAPPLIED replies.",
            outcome_unknown: "OUTCOMEUNKNOWN replies.",
            result_lost: "RESULTLOST replies.",
            protocol_errors: "Clients dropped for malformed or oversized input.",
            wrong_passwords: "WRONGPASS replies.",
        }
        Ok(())
    }

    fn counter(&mut self, name: &str, help: &str, value: u64) -> fmt::Result {
        let encoder = (self.0).encode_descriptor(name, help, None, MetricType::Counter)?;
        ConstCounter::new(value).encode(encoder)
    }

    fn gauge(&mut self, name: &str, help: &str, value: f64) -> fmt::Result {
        let mut encoder = (self.0).encode_descriptor(name, help, None, MetricType::Gauge)?;
        encoder.encode_gauge(&value)
    }

    fn family(
        &mut self,
        name: &str,
        help: &str,
        label: &str,
        gauges: impl IntoIterator<Item = (String, f64)>,
    ) -> fmt::Result {
        let mut encoder = (self.0).encode_descriptor(name, help, None, MetricType::Gauge)?;
        for (labelled, value) in gauges {
            let labels = [(label, labelled)];
            encoder.encode_family(&labels)?.encode_gauge(&value)?;
        }
        Ok(())
    }
}

fn histogram(mut encoder: MetricEncoder, times: &Histogram) -> fmt::Result {
    // The encoder writes the largest float as +Inf.
    let seconds = |bound| match bound {
        Duration::MAX => f64::MAX,
        bound => bound.as_secs_f64(),
    };
    let buckets: Vec<_> = times
        .buckets()
        .map(|(bound, count)| (seconds(bound), count))
        .collect();
    let count = buckets.iter().map(|(_, count)| count).sum();
    encoder.encode_histogram::<NoLabelSet>(times.sum().as_secs_f64(), count, &buckets, None)
}
