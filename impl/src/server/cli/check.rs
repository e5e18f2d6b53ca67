//! `leasehold check`: finds a bad configuration before a node is stopped for it.

use super::failure::Failure;
use super::file::{ClusterFile, Member};
use super::output::{columns, print};
use humantime::format_rfc3339_seconds;
use std::path::PathBuf;
use std::slice;

#[derive(clap::Args)]
pub struct Arguments {
    /// The cluster's configuration file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// The node that this host's certificates must fit [default: any one]
    #[arg(long, value_name = "N")]
    id: Option<u8>,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let file = ClusterFile::load(&arguments.config)?;
    let members = match arguments.id {
        Some(id) => slice::from_ref(file.member(id)?),
        None => &file.members,
    };
    file.passwords.reveal()?;
    if let Some(tls) = &file.peer_tls {
        tls.for_peers()?;
    }
    if let Some(tls) = &file.client_tls {
        tls.for_server()?;
        tls.for_client()?;
    }
    let mut rows = file.settings();
    rows.extend(certificates(&file, members)?);
    print(&columns("", &rows))
}

/// Says which of `members` the certificates fit, and until when.
fn certificates(file: &ClusterFile, members: &[Member]) -> Result<Vec<Vec<String>>, Failure> {
    let (mut rows, mut fitting) = (Vec::new(), Vec::from_iter(members));
    for tls in file.tls_sections() {
        if let Some(flaw) = tls.flaw(members) {
            return Err(tls.locate(&flaw));
        }
        fitting.retain(|member| tls.flaw(slice::from_ref(member)).is_none());
        if fitting.is_empty() {
            return Err(tls.locate("it is for another node than the certificate in [peer_tls]"));
        }
        let expiry = tls.expiry();
        for (what, end) in [
            ("certificate", expiry.certificate),
            ("authority", expiry.authority),
        ] {
            let name = format!("{} {what}", tls.port.name());
            rows.extend(
                end.map(|end| vec![name, format!("expires {}", format_rfc3339_seconds(end))]),
            );
        }
    }
    if file.tls_sections().next().is_some() {
        let nodes: Vec<_> = fitting.iter().map(|m| format!("node {}", m.id)).collect();
        rows.push(vec!["certificates fit".to_owned(), nodes.join(", ")]);
    }
    Ok(rows)
}
