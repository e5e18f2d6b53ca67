//! Real `leasehold serve` processes under faults, driven through a real Redis client.
//!
//! Start at `round.rs`, which runs one seed: `plan.rs` chooses the faults, `nemesis.rs` applies them
//! to a `cluster.rs` while `workload.rs` sends commands, and `history.rs` judges the answers.
//! `docs/maintaining/fault-testing.md` is the manual.
#![cfg(all(unix, feature = "server"))]

mod client;
mod clocks;
mod cluster;
mod dice;
mod history;
mod locks;
mod mistakes;
mod model;
mod nemesis;
mod network;
mod plan;
mod process;
mod reaper;
mod restarts;
mod round;
mod shape;
mod soak;
mod takeovers;
mod workload;

use std::time::{Duration, Instant};

/// Why a run failed.
type Problem = Box<dyn std::error::Error + Send + Sync>;

/// Far more than anything here takes, even on a loaded machine.
const PATIENCE: Duration = Duration::from_secs(60);

/// Polls until `attempt` gives a value.
fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> Result<T, Problem> {
    let began = Instant::now();
    while began.elapsed() < PATIENCE {
        if let Some(value) = attempt() {
            return Ok(value);
        }
        std::thread::sleep(Duration::from_millis(25));
    }
    Err(format!("waited {PATIENCE:?} in vain until {what}").into())
}
