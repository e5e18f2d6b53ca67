//! `leasehold clock rebase`: going on after clocks that were far ahead have been set right.

use super::failure::Failure;
use super::file::ClusterFile;
use super::output::print;
use crate::server::kv::Store;
use std::path::PathBuf;
use std::time::Duration;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Let a cluster go on after it ran at a later time of day than it is now
    ///
    /// Correct every clock first. Then run this on one stopped node, the one that went furthest ahead,
    /// and start it. The others follow by themselves.
    Rebase(Arguments),
}

#[derive(clap::Args)]
pub struct Arguments {
    /// The cluster's configuration file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Which of the file's nodes this is
    #[arg(long, value_name = "N")]
    id: u8,
    /// Its data directory
    #[arg(long, value_name = "DIR")]
    data_dir: PathBuf,
}

pub fn run(Command::Rebase(arguments): &Command) -> Result<(), Failure> {
    let (file, id) = (ClusterFile::load(&arguments.config)?, arguments.id);
    let config = file.config(file.member(id)?, &arguments.data_dir);
    print(&match crate::rebase_clock::<Store>(&config)? {
        Some(offset) => format!(
            "Node {id} now keeps its time {} ahead of the time of day. Start it, and the others \
             will follow.\n",
            humantime::format_duration(Duration::from_secs(offset.as_secs())),
        ),
        None => format!(
            "Node {id} never ran at a later time than it is now, so there is nothing to rebase. Is \
             this machine's clock right?\n"
        ),
    })
}
