//! TCP between nodes.
//!
//! Each node dials its peers and sends only on the connections that it dialled. The protocol
//! survives loss, so a frame for a peer that is down or too slow is simply dropped.

mod connection;
pub mod hello;
mod inbound;
mod outbound;
mod route;
mod seats;
pub mod snapshot;
#[cfg(feature = "tls")]
pub(crate) mod tls;
pub mod wire;

use crate::api::config::{Config, Listen};
use crate::api::error::{ConfigError, StartError};
use crate::driver::{Input, Monitor};
use crate::time::clock::duration;
use crate::transport::wire::{Frame, Lane};
use connection::Endpoint;
use hello::{Hello, Process};
use leasehold_specs::gate::Address;
use leasehold_specs::storage::Snapshot;
use leasehold_specs::{NodeId, Object, Timing};
use outbound::Link;
use route::Route;
use seats::Seats;
use snapshot::Intake;
use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;
use tokio::net::{TcpListener, lookup_host};
use tokio::sync::mpsc::UnboundedSender;
use tokio::task::JoinSet;
use tracing::Instrument;

/// Binds the node's peer address.
pub(crate) async fn listen(config: &Config) -> Result<TcpListener, StartError> {
    let own = config.nodes.iter().find(|(id, _)| *id == config.id);
    let address = match &config.listen {
        Listen::Address(address) => address.as_str(),
        _ => own.map_or("", |(_, address)| address),
    };
    let failed = |cause| StartError::Listen {
        address: address.to_owned(),
        cause,
    };
    if let Listen::Socket(socket) = &config.listen {
        check_exposure(config, socket.local_addr().map_err(failed)?)?;
        let listener = socket.try_clone().and_then(|socket| {
            socket.set_nonblocking(true)?;
            TcpListener::from_std(socket)
        });
        return listener.map_err(failed);
    }
    let resolved: Vec<_> = lookup_host(address).await.map_err(failed)?.collect();
    (resolved.iter()).try_for_each(|&address| check_exposure(config, address))?;
    TcpListener::bind(&resolved[..]).await.map_err(failed)
}

/// Comes before binding, so that a refused address is never open, even for a moment.
fn check_exposure(config: &Config, address: SocketAddr) -> Result<(), ConfigError> {
    #[cfg(feature = "tls")]
    let has_tls = config.tls.is_some();
    #[cfg(not(feature = "tls"))]
    let has_tls = false;
    if address.ip().to_canonical().is_loopback() || has_tls || config.allow_insecure {
        return Ok(());
    }
    Err(ConfigError(format!(
        "the peer address {address} is not loopback: configure TLS between nodes, or set \
         allow_insecure"
    )))
}

/// A node's connections. Dropping it closes them.
pub(crate) struct Transport<O: Object> {
    endpoint: Arc<Endpoint>,
    intake: Arc<Intake>,
    links: BTreeMap<(NodeId, Lane), Arc<Link>>,
    inbox: UnboundedSender<Input<O>>,
    tasks: JoinSet<()>,
}

impl<O: Object> Transport<O> {
    pub(crate) fn start(
        config: &Config,
        timing: Timing,
        listener: TcpListener,
        inbox: UnboundedSender<Input<O>>,
        monitor: Arc<Monitor>,
    ) -> Self {
        let identity = config.identity();
        let patience = duration(timing.delta * 10).max(Duration::from_secs(3));
        let endpoint = Arc::new(Endpoint {
            hello: Hello {
                cluster: identity.cluster,
                from: identity.node,
                to: identity.node,
                members: identity.members,
                timing,
                lane: Lane::Control,
            },
            routes: (config.nodes.iter())
                .map(|(id, name)| (*id, Route::new(name.clone())))
                .collect(),
            patience,
            process: Process::random(),
            seats: Seats::new(patience),
            monitor,
            #[cfg(feature = "tls")]
            tls: config.tls.clone(),
        });
        let mut tasks = JoinSet::new();
        let intake = Arc::new(Intake::default());
        let accepting = inbound::accept(listener, endpoint.clone(), intake.clone(), inbox.clone());
        tasks.spawn(accepting.in_current_span());
        let mut links = BTreeMap::new();
        for peer in identity.members.without(identity.node).iter() {
            for lane in [Lane::Control, Lane::Data] {
                let link = Arc::new(Link::new(peer, lane));
                let upkeep = link.clone().maintain(endpoint.clone());
                tasks.spawn(upkeep.in_current_span());
                links.insert((peer, lane), link);
            }
        }
        Self {
            endpoint,
            intake,
            links,
            inbox,
            tasks,
        }
    }

    pub(crate) fn send(&self, to: NodeId, frame: &Frame<O>) {
        if let Some(link) = self.links.get(&(to, frame.lane()))
            && !self.intake.holds_back(frame)
        {
            link.push(frame);
        }
    }

    pub(crate) fn send_snapshot(&mut self, to: NodeId, address: Address, snapshot: Snapshot<O>) {
        while self.tasks.try_join_next().is_some() {}
        let (endpoint, inbox) = (self.endpoint.clone(), self.inbox.clone());
        let transfer = async move {
            snapshot::send(&endpoint, to, address, snapshot).await;
            // The inbox is closed only when the node is stopping.
            let _ = inbox.send(Input::SnapshotEnded(to));
        };
        self.tasks.spawn(transfer.in_current_span());
    }

    pub(crate) async fn close(mut self) {
        self.tasks.shutdown().await;
    }
}
