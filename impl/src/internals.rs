//! The parts that this repository's tests, simulator, fuzz targets and benchmarks are built from.

pub use crate::driver::calls as client;
pub use crate::local_reads::published_state as shared;
#[cfg(feature = "server")]
pub use crate::server::{cli, kv, redis};
pub use crate::time::{clock, wakeup as timer};

pub mod wire {
    pub use crate::transport::hello::*;
    pub use crate::transport::snapshot::*;
    pub use crate::transport::wire::*;
}

pub mod driver {
    pub use crate::driver::*;
}

pub mod storage {
    pub use crate::storage::*;
    use leasehold_specs::storage::Record;

    /// What a disk that keeps nothing and answers at once reports for `commands`.
    pub fn store_at_once<O: leasehold_specs::Object>(commands: Vec<Command<O>>) -> Progress {
        let mut progress = Progress::default();
        for command in commands {
            match command {
                Command::Write(Record::Checkpoint(stored), _) => {
                    progress.installed = Some(stored.snapshot.applied);
                }
                Command::Write(_, receipt) => progress.receipt = receipt.or(progress.receipt),
                Command::Papers { papers, .. } => progress.papers = papers.revision(),
                Command::Ceiling(ceiling) => progress.ceiling = ceiling,
                _ => {}
            }
        }
        progress
    }
}
