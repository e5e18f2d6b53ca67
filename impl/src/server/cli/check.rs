//! `leasehold check`: finds a bad configuration before a node is stopped for it.

use super::failure::Failure;
use super::file::ClusterFile;
use super::output::{columns, print};
use super::units::{exact, size};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// The cluster's configuration file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let file = ClusterFile::load(&arguments.config)?;
    if let Some(password) = &file.password {
        password.reveal()?;
    }
    if let Some(tls) = &file.peer_tls {
        tls.for_peers()?;
    }
    if let Some(tls) = &file.client_tls {
        tls.for_server()?;
        tls.for_client()?;
    }

    let on = |is_on| if is_on { "on" } else { "off" }.to_owned();
    let settings = [
        ("cluster", file.cluster.clone()),
        ("timing", file.timing.to_string()),
        ("request_timeout", exact(file.request_timeout)),
        ("max_connections", file.max_connections.to_string()),
        ("quota", size(file.quota)),
        (
            "notify_keyspace_events",
            file.event_flags
                .map_or("not set".to_owned(), |flags| format!("\"{flags}\"")),
        ),
        ("password", on(file.password.is_some())),
        ("client_tls", on(file.client_tls.is_some())),
        ("peer_tls", on(file.peer_tls.is_some())),
        ("allow_insecure", on(file.allow_insecure)),
    ];
    let mut rows = Vec::from(settings.map(|(name, value)| vec![name.to_owned(), value]));
    for member in &file.members {
        let (peer, client) = (&member.peer.text, &member.client.text);
        let metrics = member.metrics.as_ref().map_or("off", |at| &at.text);
        let addresses = format!("peer {peer}, client {client}, metrics {metrics}");
        rows.push(vec![format!("node {}", member.id), addresses]);
    }
    print(&columns("", &rows))
}
