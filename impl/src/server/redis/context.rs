//! What every connection is given: the node, the options and the counters.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::time::Duration;

use tokio::sync::watch;
use tokio::time::Instant;

use super::limits;
use super::opening::Opening;
use super::pubsub::Hub;
use super::reloadable::Reloadable;
use super::stats::Stats;
use crate::Node;
use crate::server::kv::{Command, Store};

/// Who may connect and how, and what they find.
#[derive(Clone)]
pub struct Options {
    /// Unless there are none, clients must give one of these to `AUTH` or `HELLO`, as the user
    /// `default`. A change leaves alone the clients that have authenticated.
    pub passwords: Reloadable<Vec<String>>,
    /// If set, every connection uses TLS. A change applies to later handshakes.
    pub tls: Option<Reloadable<rustls::ServerConfig>>,
    /// Further clients are turned away.
    pub max_connections: usize,
    /// A client that takes none of its replies for this long is dropped.
    pub unread_time: Duration,
    /// Settings for the whole cluster, applied at the start and before any client's write.
    pub opening: Vec<Command>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            passwords: Reloadable::new(Vec::new()),
            tls: None,
            max_connections: 10_000,
            unread_time: limits::UNREAD_TIME,
            opening: Vec::new(),
        }
    }
}

/// Leaves the passwords out.
impl std::fmt::Debug for Options {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Options")
            .field("passwords", &self.passwords.get().len())
            .field("tls", &self.tls.is_some())
            .field("max_connections", &self.max_connections)
            .field("unread_time", &self.unread_time)
            .field("opening", &self.opening)
            .finish()
    }
}

/// What the connections of one listener share.
pub(super) struct Context {
    pub node: Node<Store>,
    pub options: Options,
    pub stats: Arc<Stats>,
    pub opening: Opening,
    pub hub: Hub,
    pub port: u16,
    pub started: Instant,
    pub buffered_bytes: AtomicUsize,
    stopping: watch::Sender<bool>,
}

impl Context {
    pub fn new(
        node: Node<Store>,
        options: Options,
        stats: Arc<Stats>,
        hub: Hub,
        port: u16,
    ) -> Self {
        Self {
            node,
            opening: Opening::new(options.opening.clone()),
            options,
            stats,
            hub,
            port,
            started: Instant::now(),
            buffered_bytes: AtomicUsize::new(0),
            stopping: watch::Sender::new(false),
        }
    }

    pub fn stop(&self) {
        self.stopping.send_replace(true);
    }

    pub fn is_stopping(&self) -> bool {
        *self.stopping.borrow()
    }

    pub async fn stopped(&self) {
        let _ = self.stopping.subscribe().wait_for(|&stop| stop).await;
    }
}
