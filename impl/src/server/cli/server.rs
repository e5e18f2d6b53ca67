//! One running node with its client port: what `serve` runs one of, and `dev` several.

use super::credentials::Credentials;
use super::failure::Failure;
use super::file::{Address, ClusterFile};
use super::process::allow_open_files;
use crate::server::kv::Store;
use crate::server::redis::{self, Options, Stats};
use crate::{Config, Node};
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use tokio::net::{TcpListener, TcpSocket, lookup_host};

/// Room for a connection pool that opens all at once.
const BACKLOG: u32 = 4096;
/// Descriptors that clients must leave for storage, metrics and unfinished peer handshakes.
const RESERVED_FILES: u64 = 256;
const RESERVED_FILES_PER_NODE: u64 = 8;

/// Where a node listens.
pub struct Addresses {
    pub peer: Address,
    pub client: Address,
}

pub struct Server {
    pub node: Node<Store>,
    pub stats: Arc<Stats>,
    listener: TcpListener,
    options: Options,
}

/// A node that has its ports, and has not touched its data directory.
pub struct Listening {
    config: Config,
    listener: TcpListener,
    options: Options,
}

impl Listening {
    pub async fn new(
        file: &ClusterFile,
        credentials: &Credentials,
        mut config: Config,
        listen: &Addresses,
        max_connections: usize,
    ) -> Result<Self, Failure> {
        let options = Options {
            passwords: credentials.passwords.clone(),
            tls: credentials.client_tls.clone(),
            max_connections,
            opening: file.opening(),
            ..Options::default()
        };
        if let Some(tls) = &credentials.peer_tls {
            config = config.tls(tls.clone());
        }
        let peers_lack = file.peer_tls.is_none().then_some("[peer_tls]");
        let clients_lack = match (options.tls.is_some(), file.passwords.count() > 0) {
            (true, true) => None,
            (true, false) => Some("a password in [clients]"),
            (false, true) => Some("[client_tls]"),
            (false, false) => Some("[client_tls] and a password in [clients]"),
        };
        let insist_on = |lack: Option<&'static str>| lack.filter(|_| !file.allow_insecure);
        let peer = resolve(&listen.peer, insist_on(peers_lack)).await?;
        let client = resolve(&listen.client, insist_on(clients_lack)).await?;

        let peers = bind(&peer, "peers")?.into_std();
        let config = config.listener(peers.map_err(Failure::cannot("listen for peers"))?);
        Ok(Self {
            config,
            listener: bind(&client, "clients")?,
            options,
        })
    }

    pub async fn start(self) -> Result<Server, Failure> {
        Ok(Server {
            node: Node::start(self.config, Store::new()).await?,
            stats: Arc::default(),
            listener: self.listener,
            options: self.options,
        })
    }
}

impl Server {
    /// Serves until `stop` completes or the node fails, and returns when the node has stopped.
    pub async fn run(self, stop: impl Future<Output = ()>) -> Result<(), Failure> {
        let node = self.node;
        let stop = async {
            tokio::select! {
                () = stop => {}
                _ = node.stopped() => {}
            }
        };
        redis::serve(self.listener, node.clone(), self.options, self.stats, stop).await;
        node.shutdown().await;
        Ok(node.stopped().await?)
    }
}

/// Raises the open-file limit for `servers` nodes, and returns how many clients each can then take.
pub fn fit_connections(file: &ClusterFile, servers: usize) -> Result<usize, Failure> {
    let reserved = RESERVED_FILES + RESERVED_FILES_PER_NODE * file.members.len() as u64;
    let wanted = (file.max_connections as u64 + reserved) * servers as u64;
    let limit = allow_open_files(wanted);
    let clients = (limit / servers as u64).saturating_sub(reserved) as usize;
    if clients == 0 {
        return Err(Failure::Runtime(format!(
            "the open-file limit, {limit}, leaves no room for clients; raise it to {wanted}"
        )));
    }
    Ok(clients)
}

/// Looks `address` up, and refuses to go beyond loopback while some protection is `lacking`.
pub async fn resolve(address: &Address, lacking: Option<&str>) -> Result<Vec<SocketAddr>, Failure> {
    let Address { text, origin } = address;
    let found = lookup_host(text.as_str()).await;
    let found = found.map_err(Failure::cannot(format!("look up {text} ({origin})")))?;
    let found: Vec<_> = found.collect();
    let is_local = found.iter().all(|a| a.ip().to_canonical().is_loopback());
    match lacking {
        Some(lacking) if !is_local => Err(Failure::Usage(format!(
            "{origin}: {text} is not a loopback address; configure {lacking}, or set \
             allow_insecure = true"
        ))),
        _ => Ok(found),
    }
}

/// Listens on the first of `addresses` that this machine has.
pub fn bind(addresses: &[SocketAddr], for_whom: &str) -> Result<TcpListener, Failure> {
    let mut failure = Failure::Runtime(format!("the address for {for_whom} names no host"));
    for &address in addresses {
        let error = match listen_on(address) {
            Ok(listener) => return Ok(listener),
            Err(error) => error,
        };
        // Moving on would leave two processes behind one name.
        let is_taken = error.kind() == io::ErrorKind::AddrInUse;
        failure = Failure::cannot(format!("listen for {for_whom} on {address}"))(error);
        if is_taken {
            break;
        }
    }
    Err(failure)
}

fn listen_on(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = match address {
        SocketAddr::V4(_) => TcpSocket::new_v4(),
        SocketAddr::V6(_) => TcpSocket::new_v6(),
    }?;
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}
