//! `leasehold serve`: one node, until it is told to stop or its storage fails.

use super::credentials::Credentials;
use super::failure::Failure;
use super::faults::Faults;
use super::file::{Address, ClusterFile, check_address};
use super::logging::{self, Format};
use super::metrics::{self, Subject};
use super::process::{StopSignals, block_on, catch_hangup};
use super::server::{Addresses, Listening, bind, fit_connections, resolve};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use std::path::PathBuf;
use std::sync::Arc;
use tokio::signal::unix::Signal;
use tokio::sync::oneshot;
use tracing::Level;

#[derive(clap::Args)]
pub struct Arguments {
    /// The cluster's configuration file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Which of the file's nodes this is
    #[arg(long, value_name = "N")]
    id: u8,
    /// Where this node keeps its data; created if it is missing
    #[arg(long, value_name = "DIR")]
    data_dir: PathBuf,
    /// Listen for peers here, rather than on the node's `peer` address
    #[arg(long, value_name = "ADDR", value_parser = check_address)]
    listen_peer: Option<String>,
    /// Listen for clients here, rather than on the node's `client` address
    #[arg(long, value_name = "ADDR", value_parser = check_address)]
    listen_client: Option<String>,
    /// Serve metrics and health checks here, rather than on the node's `metrics` address
    #[arg(long, value_name = "ADDR", value_parser = check_address)]
    listen_metrics: Option<String>,
    /// Threads for clients and the protocol [default: one for every two cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// The form of the log, which goes to standard error
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    log_format: Format,
    /// The least important messages to log
    #[arg(long, value_name = "LEVEL", default_value = "info")]
    #[arg(value_parser = PossibleValuesParser::new(["error", "warn", "info", "debug"])
        .try_map(|level| level.parse::<Level>()))]
    log_level: Level,
    #[command(flatten)]
    faults: Faults,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let _logs = logging::start(arguments.log_format, arguments.log_level)?;
    block_on(arguments.threads, serve(arguments)).map_err(|failure| {
        tracing::error!("{failure}");
        Failure::Reported(failure.exit_code())
    })
}

async fn serve(arguments: &Arguments) -> Result<(), Failure> {
    let mut signals = StopSignals::catch()?;
    let hangups = catch_hangup()?;
    let file = ClusterFile::load(&arguments.config)?;
    let member = file.member(arguments.id)?;
    let mut config = file.config(member, &arguments.data_dir);
    arguments.faults.inject(&mut config)?;
    let listen = Addresses {
        peer: flag("--listen-peer", &arguments.listen_peer).unwrap_or(member.peer.clone()),
        client: flag("--listen-client", &arguments.listen_client).unwrap_or(member.client.clone()),
    };
    let max_connections = fit_connections(&file, 1)?;
    if max_connections < file.max_connections {
        tracing::warn!(
            max_connections,
            "the hard open-file limit lowers the connection limit"
        );
    }
    if file.allow_insecure {
        tracing::warn!("allow_insecure is set: whoever can reach an unprotected port can use it");
    }

    let metrics = flag("--listen-metrics", &arguments.listen_metrics).or(member.metrics.clone());
    let credentials = Arc::new(Credentials::load(&file, member)?);
    tokio::spawn(reload(
        hangups,
        credentials.clone(),
        arguments.config.clone(),
    ));
    let subject = Arc::new(Subject::new(credentials.clone()));
    let start = async {
        let listening =
            Listening::new(&file, &credentials, config, &listen, max_connections).await?;
        // Health checks are answered during recovery, which may be long.
        if let Some(address) = &metrics {
            let listener = bind(&resolve(address, None).await?, "metrics")?;
            tokio::spawn(metrics::serve(listener, subject.clone()));
        }
        listening.start().await
    };
    let server = tokio::select! {
        server = start => server?,
        signal = signals.next() => {
            tracing::info!(signal, "stopped while starting");
            return Ok(());
        }
    };
    subject.started(&server);
    tracing::info!(
        version = env!("CARGO_PKG_VERSION"),
        cluster = file.cluster,
        id = member.id,
        peer = listen.peer.text,
        client = listen.client.text,
        metrics = metrics.map(|address| address.text),
        timing = file.timing.to_string(),
        "listening"
    );

    let (stop, stopping) = oneshot::channel::<()>();
    let mut running = std::pin::pin!(server.run(async { drop(stopping.await) }));
    let signal = tokio::select! {
        outcome = &mut running => return outcome,
        signal = signals.next() => signal,
    };
    tracing::info!(signal, "stopping");
    subject.stopping();
    drop(stop);
    signals.unless_repeated(running).await?;
    tracing::info!("stopped");
    Ok(())
}

/// Reads on another thread, so that a slow file holds up no client.
async fn reload(mut hangups: Signal, credentials: Arc<Credentials>, path: PathBuf) {
    while hangups.recv().await.is_some() {
        let (credentials, path) = (credentials.clone(), path.clone());
        let _ = tokio::task::spawn_blocking(move || credentials.reload(&path)).await;
    }
}

fn flag(name: &str, value: &Option<String>) -> Option<Address> {
    value.clone().map(|text| Address {
        text,
        origin: name.to_owned(),
    })
}
