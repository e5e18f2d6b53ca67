//! `leasehold status`: asks every node at once, through its client port, how it is.

mod query;
mod report;
mod table;

use super::failure::Failure;
use super::file::ClusterFile;
use super::output::print;
use super::process::block_on;
use super::units::parse_duration;
use query::Credentials;
use report::{Cluster, Condition, NodeReport};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;
use tokio::task::JoinSet;

#[derive(clap::Args)]
pub struct Arguments {
    /// The cluster's configuration file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// How long a node has to answer
    #[arg(long, value_name = "TIME", default_value = "2s", value_parser = parse_duration)]
    timeout: Duration,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let file = ClusterFile::load(&arguments.config)?;
    let nodes = block_on(Some(1), ask_all(&file, arguments.timeout))?;
    let cluster = Cluster::new(file.cluster, nodes);
    if arguments.json {
        let json = serde_json::to_string(&cluster).map_err(Failure::cannot("write JSON"))?;
        print(&(json + "\n"))?;
    } else {
        print(&table::render(&cluster))?;
    }
    if cluster.ready {
        Ok(())
    } else {
        Err(Failure::Reported(ExitCode::FAILURE))
    }
}

async fn ask_all(file: &ClusterFile, timeout: Duration) -> Result<Vec<NodeReport>, Failure> {
    let credentials = Credentials {
        passwords: file.passwords.reveal()?,
        tls: file
            .client_tls
            .as_ref()
            .map(|t| t.for_client())
            .transpose()?,
    };
    let mut queries = JoinSet::new();
    for member in &file.members {
        let (id, address) = (member.id, member.client.text.clone());
        let credentials = credentials.clone();
        queries.spawn(async move {
            let info = tokio::time::timeout(timeout, query::info(&address, &credentials)).await;
            let condition = match info {
                Ok(Ok(info)) => Condition::parse(&info, id),
                Ok(Err(error)) => Err(error.to_string()),
                Err(_) => Err(format!("no answer within {timeout:?}")),
            };
            NodeReport::new(id, address, condition)
        });
    }
    Ok(queries.join_all().await)
}
