//! Hidden flags with which the fault tests break a real process's clock.

use super::failure::Failure;
use crate::{Config, fault_hooks};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::time::Duration;

const POLL_PERIOD: Duration = Duration::from_millis(2);
const MAX_FILE_BYTES: u64 = 64;

#[derive(clap::Args)]
pub struct Faults {
    /// A file that holds the nanoseconds to add to the time of day
    #[arg(long, hide = true, value_name = "FILE")]
    fault_clock_file: Option<PathBuf>,
    /// Ignore evidence that epsilon is broken
    #[arg(long, hide = true)]
    fault_no_clock_guard: bool,
}

impl Faults {
    pub fn inject(&self, config: &mut Config) -> Result<(), Failure> {
        if self.fault_no_clock_guard {
            tracing::warn!("fault injection: the clock guard is off");
            fault_hooks::disable_clock_guard(config);
        }
        let Some(path) = self.fault_clock_file.clone() else {
            return Ok(());
        };
        tracing::warn!(file = %path.display(), "fault injection: the clock is skewed");
        let skew = fault_hooks::clock_skew(config);
        // A file that is missing or empty is being replaced, so the last value stands.
        let follow = move || read_skew(&path).inspect(|&n| skew.store(n, Ordering::Relaxed));
        follow();
        let poller = std::thread::Builder::new().spawn(move || {
            loop {
                std::thread::sleep(POLL_PERIOD);
                follow();
            }
        });
        poller.map(drop).map_err(Failure::cannot("start a thread"))
    }
}

fn read_skew(path: &Path) -> Option<i64> {
    let file = std::fs::File::open(path).ok()?;
    let text = std::io::read_to_string(file.take(MAX_FILE_BYTES)).ok()?;
    text.trim().parse().ok()
}
