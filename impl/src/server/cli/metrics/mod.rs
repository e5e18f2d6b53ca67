//! The metrics port: `/metrics` for Prometheus, and `/healthz` and `/readyz` for supervisors.

mod exposition;
mod http;

use super::credentials::Credentials;
use super::server::Server;
use crate::server::kv::{Figures, Output, Query, Read, Store};
use crate::server::redis::Stats;
use crate::{ClockHealth, Node, Role};
use exposition::Reading;
use http::Response;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Duration;
use tokio::net::TcpListener;

/// How long a scrape waits for the writes under way, before it goes without the size of the data.
const FIGURES_TIME: Duration = Duration::from_secs(2);

/// The node that the routes speak of. The port opens before the node has started.
pub struct Subject {
    credentials: Arc<Credentials>,
    running: OnceLock<(Node<Store>, Arc<Stats>)>,
    stopping: AtomicBool,
}

pub async fn serve(listener: TcpListener, subject: Arc<Subject>) {
    http::serve(
        listener,
        move |path| async move { subject.answer(&path).await },
    )
    .await;
}

impl Subject {
    pub fn new(credentials: Arc<Credentials>) -> Self {
        Self {
            credentials,
            running: OnceLock::new(),
            stopping: AtomicBool::new(false),
        }
    }

    pub fn started(&self, server: &Server) {
        (self.running).get_or_init(|| (server.node.clone(), server.stats.clone()));
    }

    pub fn stopping(&self) {
        self.stopping.store(true, Relaxed);
    }

    async fn answer(&self, path: &str) -> Response {
        let outcome = match path {
            "/metrics" => self.metrics().await,
            "/healthz" => self.health(),
            "/readyz" => self.readiness(),
            _ => return Response::plain("404 Not Found", "try /metrics, /healthz or /readyz"),
        };
        outcome.unwrap_or_else(|reason| Response::plain("503 Service Unavailable", reason))
    }

    async fn metrics(&self) -> Result<Response, &'static str> {
        let (node, stats) = self.running.get().ok_or("starting")?;
        let body = exposition::encode(Reading {
            figures: figures(node).await,
            status: node.status(),
            stats: stats.clone(),
            expiries: self.credentials.expiries(),
            reload_failed: self.credentials.reload_failed(),
        });
        Ok(Response {
            status: http::OK,
            content_type: exposition::CONTENT_TYPE,
            body: body.map_err(|_| "the metrics cannot be encoded")?,
        })
    }

    /// Needs no quorum: restarting a node would not bring its peers back.
    fn health(&self) -> Result<Response, &'static str> {
        match self.running.get().map(|(node, _)| node.status()) {
            Some(status) if status.role == Role::Stopped => Err("stopped"),
            Some(status) if status.disk_hung_for.is_some() => Err("disk hung"),
            _ => Ok(Response::plain(http::OK, "ok")),
        }
    }

    fn readiness(&self) -> Result<Response, &'static str> {
        let status = self.running.get().ok_or("starting")?.0.status();
        Err(match status.role {
            _ if self.stopping.load(Relaxed) => "stopping",
            _ if status.disk_hung_for.is_some() => "disk hung",
            _ if status.is_twin => "twin",
            _ if status.is_ready() => return Ok(Response::plain(http::OK, "ready")),
            Role::Stopped => "stopped",
            Role::Joining => "joining",
            _ if status.waiting_for.is_some() => "waiting",
            _ if status.clock != ClockHealth::Trusted => "clock not trusted",
            _ if status.leader.is_none() => "no leader",
            _ => "no lease",
        })
    }
}

/// A node that is not ready would wait for a lease, or go through the log.
async fn figures(node: &Node<Store>) -> Option<Figures> {
    let read = node
        .status()
        .is_ready()
        .then(|| node.read(Read::One(Query::Figures)))?;
    match tokio::time::timeout(FIGURES_TIME, read).await {
        Ok(Ok(Output::Figures(figures))) => Some(*figures),
        _ => None,
    }
}
