//! What a node is told when it starts.

use crate::api::error::ConfigError;
use crate::api::timing::{Timing, explain};
use crate::driver::Settings;
use crate::storage::Identity;
use crate::time::clock::{SystemClocks, span};
use leasehold_specs::{self as specs, NodeId};
use std::net::TcpListener;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

const MAX_CLUSTER_NAME_BYTES: usize = 128;

/// One node's configuration. The cluster name, the node ids and the timing must be the same on
/// every node.
#[derive(Clone, Debug)]
pub struct Config {
    pub(crate) cluster: String,
    pub(crate) id: NodeId,
    pub(crate) data_dir: PathBuf,
    pub(crate) timing: Timing,
    pub(crate) nodes: Vec<(NodeId, String)>,
    pub(crate) listen: Listen,
    pub(crate) request_timeout: Duration,
    pub(crate) allow_insecure: bool,
    #[cfg(feature = "tls")]
    pub(crate) tls: Option<crate::Tls>,
    /// Fault tests skew these, and turn the guard off to show that it is needed.
    pub(crate) clocks: SystemClocks,
    pub(crate) clock_guard: bool,
}

/// Where a node takes its peers' connections.
#[derive(Clone, Debug)]
pub(crate) enum Listen {
    OwnAddress,
    Address(String),
    Socket(Arc<TcpListener>),
}

impl Config {
    /// Node `id` of `cluster`, which keeps its data in `data_dir`. List every node, this one
    /// included, with [`node`](Self::node).
    pub fn new(
        cluster: impl Into<String>,
        id: u8,
        data_dir: impl Into<PathBuf>,
        timing: Timing,
    ) -> Self {
        Self {
            cluster: cluster.into(),
            id: NodeId(id),
            data_dir: data_dir.into(),
            timing,
            nodes: Vec::new(),
            listen: Listen::OwnAddress,
            request_timeout: Duration::from_secs(5),
            allow_insecure: false,
            #[cfg(feature = "tls")]
            tls: None,
            clocks: SystemClocks::default(),
            clock_guard: true,
        }
    }

    /// Adds node `id`, from 1 to 63, which the others reach at `address` (`host:port`).
    #[must_use]
    pub fn node(mut self, id: u8, address: impl Into<String>) -> Self {
        self.nodes.push((NodeId(id), address.into()));
        self
    }

    /// Listens for peers on `address`, rather than on the one that they are given.
    #[must_use]
    pub fn listen(mut self, address: impl Into<String>) -> Self {
        self.listen = Listen::Address(address.into());
        self
    }

    /// Listens for peers on a socket that is already bound.
    #[must_use]
    pub fn listener(mut self, listener: TcpListener) -> Self {
        self.listen = Listen::Socket(Arc::new(listener));
        self
    }

    /// How long an operation may wait before it fails. The default is 5 seconds.
    #[must_use]
    pub fn request_timeout(mut self, timeout: Duration) -> Self {
        self.request_timeout = timeout;
        self
    }

    /// Uses mutual TLS between nodes.
    #[cfg(feature = "tls")]
    #[must_use]
    pub fn tls(mut self, tls: crate::Tls) -> Self {
        self.tls = Some(tls);
        self
    }

    /// Allows listening beyond loopback without TLS. Anyone who can connect can then act as a node.
    #[must_use]
    pub fn allow_insecure(mut self, allow: bool) -> Self {
        self.allow_insecure = allow;
        self
    }

    /// Checks everything that can be checked without touching the disk or the network.
    ///
    /// # Errors
    /// What [`Node::start`](crate::Node::start) would refuse.
    pub fn validate(&self) -> Result<(), ConfigError> {
        self.settings().map(drop)
    }

    pub(crate) fn settings(&self) -> Result<Settings, ConfigError> {
        let name = &self.cluster;
        if name.is_empty() || name.len() > MAX_CLUSTER_NAME_BYTES || name.contains(char::is_control)
        {
            return Err(ConfigError(format!(
                "the cluster name must be 1 to {MAX_CLUSTER_NAME_BYTES} bytes of printable text"
            )));
        }
        if let Some((id, address)) = self.nodes.iter().find(|(_, a)| host_of(a).is_none()) {
            return Err(ConfigError(format!(
                "the address of node {id}, {address:?}, is not of the form host:port"
            )));
        }
        let ids: Vec<_> = self.nodes.iter().map(|(id, _)| *id).collect();
        let protocol =
            specs::Config::new(self.id, &ids, self.timing.resolve()?).map_err(explain)?;
        let timing = protocol.timing();
        if span(self.request_timeout) <= timing.alpha + timing.epsilon {
            return Err(ConfigError(format!(
                "timing must satisfy request timeout > alpha + epsilon, but the timeout is {:?}",
                self.request_timeout
            )));
        }
        Ok(Settings {
            clock_guard: self.clock_guard,
            ..Settings::new(protocol, span(self.request_timeout))
        })
    }

    pub(crate) fn identity(&self) -> Identity {
        Identity {
            cluster: self.cluster.clone(),
            node: self.id,
            members: self.nodes.iter().map(|(id, _)| *id).collect(),
        }
    }
}

/// The host of `host:port`, without the brackets of an IPv6 address.
pub(crate) fn host_of(address: &str) -> Option<&str> {
    let (host, port) = address.rsplit_once(':')?;
    port.parse::<u16>().ok()?;
    let host = host.trim_start_matches('[').trim_end_matches(']');
    (!host.is_empty()).then_some(host)
}
