//! `leasehold backup` and `leasehold restore`.

use super::failure::Failure;
use super::file::ClusterFile;
use super::output::print;
use crate::server::kv::Store;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct BackupArguments {
    /// The node's data directory
    #[arg(long, value_name = "DIR")]
    data_dir: PathBuf,
    /// The file to write, which must not exist
    #[arg(long, value_name = "FILE")]
    to: PathBuf,
}

#[derive(clap::Args)]
pub struct RestoreArguments {
    /// The new cluster's configuration file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Which of the file's nodes to set up
    #[arg(long, value_name = "N")]
    id: u8,
    /// Its data directory, which must be empty or missing
    #[arg(long, value_name = "DIR")]
    data_dir: PathBuf,
    /// The backup
    #[arg(long, value_name = "FILE")]
    from: PathBuf,
}

pub fn backup(arguments: &BackupArguments) -> Result<(), Failure> {
    let report =
        crate::backup_with_report::<Store>(&arguments.data_dir, &absolute(&arguments.to)?)?;
    let (file, batch) = (arguments.to.display(), report.batch);
    let extent = match report.is_complete {
        true => "It holds every write acknowledged before it began.",
        false => {
            "The node is stopped, so it holds only what that node had, and may lack later writes."
        }
    };
    print(&format!("Wrote {file}, up to batch {batch}.\n{extent}\n"))
}

pub fn restore(arguments: &RestoreArguments) -> Result<(), Failure> {
    let file = ClusterFile::load(&arguments.config)?;
    let config = file.config(file.member(arguments.id)?, &arguments.data_dir);
    let batch = crate::restore::<Store>(&absolute(&arguments.from)?, &config)?;
    print(&format!(
        "Set up node {} of cluster {:?} in {}, up to batch {batch}.\n",
        arguments.id,
        file.cluster,
        arguments.data_dir.display(),
    ))
}

fn absolute(path: &Path) -> Result<PathBuf, Failure> {
    std::path::absolute(path).map_err(Failure::cannot(format!("find {}", path.display())))
}
