//! `leasehold dev`: a real cluster in one process, on loopback, with one clock.

use super::credentials::Credentials;
use super::failure::Failure;
use super::file::ClusterFile;
use super::logging::{self, Format, Logs};
use super::output::print;
use super::process::{StopSignals, block_on};
use super::proxy::{Direction, Proxy};
use super::server::{Addresses, Listening, fit_connections};
use super::setting::{FIRST_CLIENT_PORT, Network, PEER_PORT_OFFSET, Setting, Tuning};
use super::units::{duration, millis, parse_duration, parse_size, size};
use crate::Node;
use crate::server::kv::Store;
use std::net::{Ipv4Addr, SocketAddr};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;
use tokio::sync::watch;
use tokio::task::JoinSet;

const DEFAULT_DELTA: Duration = Duration::from_millis(100);
/// What δ* allows, beyond the link's delay, for processing and a disk sync.
const PROCESSING_TIME: Duration = Duration::from_millis(2);
const READINESS_POLL: Duration = Duration::from_millis(10);

#[derive(clap::Args)]
pub struct Arguments {
    /// How many nodes to run
    #[arg(long, value_name = "N", default_value_t = 3)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=15))]
    nodes: u16,
    /// The first node's client port. The others follow it, and peer ports are 100 above
    #[arg(long, default_value_t = FIRST_CLIENT_PORT)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    port: u16,
    /// Keep the data here [default: a temporary directory, removed at the end]
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,
    /// Delay each message between nodes by this much, one way
    #[arg(long, value_name = "TIME", default_value = "0ms", value_parser = parse_duration)]
    delay: Duration,
    /// How to trade the speed of writes for that of conflicting reads
    #[arg(long, default_value = "cht")]
    setting: Setting,
    /// The longest message delay δ [default: 100ms, or twice δ* if that is more]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    delta: Option<Duration>,
    /// The usual message delay δ* [default: the delay + 2ms]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    delta_star: Option<Duration>,
    /// Refuse writes that would grow the data past this size [default: 2GB]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    quota: Option<u64>,
}

impl Arguments {
    fn network(&self) -> Network {
        let delta_star = self.delta_star.unwrap_or(self.delay + PROCESSING_TIME);
        Network {
            delta: self.delta.unwrap_or(DEFAULT_DELTA.max(delta_star * 2)),
            delta_star,
            epsilon: Duration::ZERO,
        }
    }

    fn client_ports(&self) -> Result<Range<u16>, Failure> {
        let highest = u16::MAX - PEER_PORT_OFFSET - self.nodes;
        if self.port > highest {
            return Err(Failure::Usage(format!(
                "--port must be at most {highest}, since peer ports are {PEER_PORT_OFFSET} above it"
            )));
        }
        Ok(self.port..self.port + self.nodes)
    }
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let logs = logging::start(Format::Text, tracing::Level::WARN)?;
    block_on(None, async {
        // Caught first, so that no signal can leave the temporary directory behind.
        let signals = StopSignals::catch()?;
        if let Some(directory) = &arguments.data_dir {
            return run_in(directory, arguments, signals, &logs).await;
        }
        let directory = tempfile::TempDir::with_prefix("leasehold-dev-");
        let directory = directory.map_err(Failure::cannot("make a temporary directory"))?;
        run_in(directory.path(), arguments, signals, &logs).await
    })
}

async fn run_in(
    root: &Path,
    arguments: &Arguments,
    mut signals: StopSignals,
    logs: &Logs,
) -> Result<(), Failure> {
    let (network, ports) = (arguments.network(), arguments.client_ports()?);
    if arguments.delay >= network.delta {
        return Err(Failure::usage("--delay must be less than --delta"));
    }
    let tuning = network.tune(arguments.setting)?;
    let path = root.join("dev.toml");
    let mut text = tuning.configuration("dev", ports.clone());
    if let Some(quota) = arguments.quota {
        text += &format!("\n[storage]\nquota = \"{}\"\n", size(quota));
    }
    let file = ClusterFile::parse(&path, &text)?;
    let proxies = delay_links(ports, arguments.delay)?;
    let max_connections = fit_connections(&file, file.members.len())?;

    // Every port is open before any node dials one.
    let mut listening = Vec::new();
    for member in &file.members {
        let data_dir = root.join(format!("node-{}", member.id));
        let config = file.config_with_routes(member, &data_dir, |peer| {
            let proxy = proxies.get(usize::from(peer.id) - 1);
            proxy.map_or(peer.peer.text.clone(), |proxy| proxy.address().to_string())
        });
        let listen = Addresses {
            peer: member.peer.clone(),
            client: member.client.clone(),
        };
        let credentials = Credentials::load(&file, member)?;
        listening
            .push(Listening::new(&file, &credentials, config, &listen, max_connections).await?);
    }
    let mut servers = Vec::new();
    for node in listening {
        servers.push(node.start().await?);
    }
    std::fs::write(&path, text).map_err(Failure::cannot(format!("write {}", path.display())))?;

    let nodes: Vec<_> = servers.iter().map(|server| server.node.clone()).collect();
    let stop = watch::Sender::new(());
    let mut running = JoinSet::new();
    for server in servers {
        let mut stop = stop.subscribe();
        running.spawn(server.run(async move { drop(stop.changed().await) }));
    }
    let greet = async {
        let leader = wait_until_ready(&nodes).await;
        print(&greeting(arguments, &tuning, leader, root, &path))?;
        std::future::pending().await
    };
    let outcome = tokio::select! {
        failed = greet => failed,
        Some(ended) = running.join_next() => ended.map_err(Failure::cannot("run a node"))?,
        _ = signals.next() => Ok(()),
    };
    // Each node would complain of the others' leaving.
    logs.mute();
    drop(stop);
    let all_stopped = async { running.join_all().await.into_iter().collect() };
    outcome.and(signals.unless_repeated(all_stopped).await)
}

/// A proxy in front of each node's peer port, or none if there is no delay.
fn delay_links(client_ports: Range<u16>, delay: Duration) -> Result<Vec<Proxy>, Failure> {
    let local = |port| SocketAddr::from((Ipv4Addr::LOCALHOST, port));
    let start = |port| {
        let proxy = Proxy::start(local(0), local(port + PEER_PORT_OFFSET));
        let proxy = proxy.map_err(Failure::cannot("start a delaying proxy"))?;
        proxy.set_delay(Direction::Both, delay);
        Ok(proxy)
    };
    client_ports
        .filter(|_| !delay.is_zero())
        .map(start)
        .collect()
}

/// Returns the leader's id.
async fn wait_until_ready(nodes: &[Node<Store>]) -> u8 {
    loop {
        if nodes.iter().all(|node| node.status().is_ready())
            && let Some(leader) = nodes[0].status().leader
        {
            return leader;
        }
        tokio::time::sleep(READINESS_POLL).await;
    }
}

fn greeting(
    arguments: &Arguments,
    tuning: &Tuning,
    leader: u8,
    root: &Path,
    file: &Path,
) -> String {
    let (first, count) = (arguments.port, arguments.nodes);
    let mut text = "Leasehold is ready. Any node takes any command.\n\n".to_owned();
    for (id, port) in (1..=count).zip(first..) {
        let role = if id == u16::from(leader) {
            "  leader"
        } else {
            ""
        };
        text += &format!("  node {id}  127.0.0.1:{port}{role}\n");
    }
    let last = first + count - 1;
    let fate = match arguments.data_dir {
        Some(_) => "kept",
        None => "removed at the end",
    };
    text + &format!(
        "\n  redis-cli -p {first} set a 1\n  redis-cli -p {last} get a\n  \
         leasehold status --config {file}\n\n\
         Setting: {setting} ({heading}), with {delay} added between nodes.\n\
         While messages take up to {delta_star}, a read of a key being written waits up to {read}, \
         other reads\ndo not wait, and a write at the leader takes up to {write}.\n\
         Data: {root} ({fate}). Ctrl-C stops the cluster.\n",
        file = file.display(),
        root = root.display(),
        setting = arguments.setting,
        heading = arguments.setting.in_paper().heading(),
        delay = millis(arguments.delay),
        delta_star = millis(arguments.network().delta_star),
        read = millis(duration(tuning.nice.read)),
        write = millis(duration(tuning.nice.rmw)),
    )
}
