//! Starting each system on loopback, with its default durability.

use crate::client::{Client, Resp};
use crate::load::gather;
use crate::process::Server;
use crate::workload::{key, value};
use anyhow::{Context, Result, bail, ensure};
use leasehold::internals::cli::proxy::{Direction, Proxy};
use std::fmt::Write;
use std::net::{SocketAddr, TcpListener};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use tempfile::TempDir;
use tokio::process::Command;
use tokio::task::JoinSet;

const NODES: usize = 3;
const START_TIMEOUT: Duration = Duration::from_secs(30);

/// Leasehold's timing, in milliseconds.
#[derive(Clone, Copy)]
pub struct Timing {
    pub delta: u64,
    pub epsilon: u64,
    pub alpha: u64,
    pub beta: Option<u64>,
}

impl Timing {
    /// The defaults, on a machine with one clock.
    pub const LOCAL: Self = Self {
        delta: 100,
        epsilon: 0,
        alpha: 0,
        beta: None,
    };
}

#[derive(Clone, Copy, PartialEq)]
enum System {
    Leasehold,
    Etcd,
    Redis,
}

pub struct Cluster {
    system: System,
    pub servers: Vec<Server>,
    commands: Vec<Command>,
    pub addresses: Vec<SocketAddr>,
    proxies: Vec<Proxy>,
    directory: TempDir,
}

/// The addresses of one node.
struct Ports {
    client: SocketAddr,
    peer: SocketAddr,
    /// Where the others reach `peer`.
    advertised: SocketAddr,
}

impl Cluster {
    /// With a `delay`, all that the nodes send each other is held that long.
    async fn lay_out(system: System, delay: Option<Duration>) -> Result<(Self, Vec<Ports>)> {
        let nodes = if system == System::Redis { 1 } else { NODES };
        let reserved = (0..2 * nodes).map(|_| TcpListener::bind("127.0.0.1:0"));
        let reserved: Vec<_> = reserved.collect::<Result<_, _>>()?;
        let (mut all, mut proxies) = (Vec::new(), Vec::new());
        for pair in reserved.chunks(2) {
            let (client, peer) = (pair[0].local_addr()?, pair[1].local_addr()?);
            let mut advertised = peer;
            if let Some(delay) = delay {
                let proxy = Proxy::start(([127, 0, 0, 1], 0).into(), peer)?;
                proxy.set_delay(Direction::Both, delay);
                advertised = proxy.address();
                proxies.push(proxy);
            }
            all.push(Ports {
                client,
                peer,
                advertised,
            });
        }
        let cluster = Self {
            system,
            servers: Vec::new(),
            commands: Vec::new(),
            addresses: all.iter().map(|ports| ports.client).collect(),
            proxies,
            // Beside the binary, since the temporary directory may be in memory, where syncs are free.
            directory: TempDir::new_in(std::env::current_exe()?.with_file_name(""))?,
        };
        Ok((cluster, all))
    }

    pub async fn leasehold(binary: &Path, timing: Timing, delay: Option<Duration>) -> Result<Self> {
        let (mut cluster, ports) = Self::lay_out(System::Leasehold, delay).await?;
        let Timing {
            delta,
            epsilon,
            alpha,
            beta,
        } = timing;
        let beta = beta.map_or("off".to_owned(), |beta| format!("{beta}ms"));
        let mut config = format!(
            "cluster = 'bench'\n[timing]\ndelta = '{delta}ms'\nepsilon = '{epsilon}ms'\n\
             alpha = '{alpha}ms'\nbeta = '{beta}'\n"
        );
        for (id, ports) in (1..).zip(&ports) {
            let (peer, client) = (ports.advertised, ports.client);
            writeln!(
                config,
                "[[node]]\nid = {id}\npeer = '{peer}'\nclient = '{client}'"
            )?;
        }
        std::fs::write(cluster.directory.path().join("cluster.toml"), config)?;
        for (id, ports) in (1..).zip(&ports) {
            let peer = ports.peer;
            let args =
                format!("--config cluster.toml --id {id} --data-dir {id} --listen-peer {peer}");
            cluster.spawn(&std::path::absolute(binary)?, &format!("serve {args}"))?;
        }
        cluster.when_serving().await
    }

    pub async fn etcd(delay: Option<Duration>) -> Result<Self> {
        let (mut cluster, ports) = Self::lay_out(System::Etcd, delay).await?;
        let members = (1..)
            .zip(&ports)
            .map(|(id, p)| format!("n{id}=http://{}", p.advertised));
        let members = Vec::from_iter(members).join(",");
        for (id, ports) in (1..).zip(&ports) {
            let Ports {
                client,
                peer,
                advertised,
            } = ports;
            let args = format!(
                "--name n{id} --data-dir {id} --initial-cluster {members} \
                 --listen-client-urls http://{client} --advertise-client-urls http://{client} \
                 --listen-peer-urls http://{peer} --initial-advertise-peer-urls http://{advertised}"
            );
            cluster.spawn(Path::new("etcd"), &args)?;
        }
        cluster.when_serving().await
    }

    /// One node that stores nothing: the cache to match.
    pub async fn redis() -> Result<Self> {
        let (mut cluster, ports) = Self::lay_out(System::Redis, None).await?;
        let port = ports[0].client.port();
        // The space at the end gives `--save` its empty argument.
        let args = format!("--bind 127.0.0.1 --port {port} --appendonly no --save ");
        cluster.spawn(Path::new("redis-server"), &args)?;
        cluster.when_serving().await
    }

    fn spawn(&mut self, program: &Path, args: &str) -> Result<()> {
        let directory = self.directory.path();
        let log = self.log(self.servers.len());
        let mut command = Command::new(program);
        command.args(args.split(' ')).current_dir(directory);
        self.servers.push(Server::spawn(&mut command, &log)?);
        self.commands.push(command);
        Ok(())
    }

    /// Starts a node that was killed.
    pub fn start_again(&mut self, node: usize) -> Result<()> {
        let log = self.log(node);
        self.servers[node] = Server::spawn(&mut self.commands[node], &log)?;
        Ok(())
    }

    pub fn log(&self, node: usize) -> PathBuf {
        self.directory.path().join(format!("{node}.log"))
    }

    pub fn data_dir(&self, node: usize) -> PathBuf {
        self.directory.path().join((node + 1).to_string())
    }

    async fn when_serving(self) -> Result<Self> {
        let start = Instant::now();
        for node in 0..self.addresses.len() {
            let probe = || async {
                let mut client = self.client(node).await?;
                client.set(b"up", b"").await?;
                client.get(b"up").await
            };
            while let Err(error) = probe().await {
                if start.elapsed() > START_TIMEOUT {
                    let log = self.log(node);
                    bail!(
                        "node {node} does not serve: {error}\n{}",
                        std::fs::read_to_string(log)?
                    );
                }
                tokio::time::sleep(Duration::from_millis(50)).await;
            }
        }
        Ok(self)
    }

    pub async fn stop(mut self) -> Result<()> {
        for server in &mut self.servers {
            server.kill().await?;
        }
        Ok(())
    }

    pub fn set_delay(&self, delay: Duration) {
        for proxy in &self.proxies {
            proxy.set_delay(Direction::Both, delay);
        }
    }

    pub async fn etcd_member(&self, node: usize) -> Result<etcd_client::Client> {
        Ok(etcd_client::Client::connect([self.addresses[node].to_string()], None).await?)
    }

    pub async fn client(&self, node: usize) -> Result<Client> {
        self.clients_at(node, 1).await?.pop().context("no client")
    }

    pub async fn clients_at(&self, node: usize, count: usize) -> Result<Vec<Client>> {
        let mut clients = Vec::new();
        if self.system == System::Etcd {
            let mut kv = self.etcd_member(node).await?.kv_client();
            // The channel connects on first use, which should not count as latency.
            kv.get("up", None).await?;
            clients.resize_with(count, || Client::Etcd(Box::new(kv.clone())));
        }
        while clients.len() < count {
            clients.push(Client::Redis(Resp::connect(self.addresses[node]).await?));
        }
        Ok(clients)
    }

    /// Clients spread evenly over the nodes.
    pub async fn clients(&self, count: usize) -> Result<Vec<Client>> {
        let (nodes, mut clients) = (self.addresses.len(), Vec::new());
        for node in 0..nodes {
            clients.extend(self.clients_at(node, (count + node) / nodes).await?);
        }
        Ok(clients)
    }

    pub async fn leader(&self) -> Result<usize> {
        for (node, &address) in self.addresses.iter().enumerate() {
            let leads = match self.system {
                System::Redis => true,
                System::Etcd => {
                    let status = self.etcd_member(node).await?.status().await?;
                    status.header().map(|header| header.member_id()) == Some(status.leader())
                }
                System::Leasehold => {
                    let info = Resp::connect(address).await?.call(&[b"INFO"]).await?;
                    String::from_utf8(info.unwrap_or_default())?.contains("node_role:leader")
                }
            };
            if leads {
                return Ok(node);
            }
        }
        bail!("no node leads")
    }

    /// Redis's only node, or one that does not lead.
    pub async fn follower(&self) -> Result<usize> {
        Ok((self.leader().await? + 1) % self.addresses.len())
    }

    /// Gives each of the first `keys` keys a value.
    pub async fn load(&self, keys: u64) -> Result<()> {
        const LOADERS: usize = 384;
        let mut tasks = JoinSet::new();
        for (first, mut client) in (0..keys).zip(self.clients(LOADERS).await?) {
            tasks.spawn(async move {
                for number in (first..keys).step_by(LOADERS) {
                    client.set(&key(number), &value(number)).await?;
                }
                Ok(Vec::<()>::new())
            });
        }
        gather(tasks).await?;
        let last = self.client(0).await?.get(&key(keys - 1)).await?;
        ensure!(last.is_some(), "the keys were not loaded");
        Ok(())
    }

    /// Of all its servers together.
    pub fn cpu_time(&self) -> Result<Duration> {
        self.servers.iter().map(Server::cpu_time).sum()
    }
}
