//! What the server needs to stage faults: `dev --delay`, and the hidden `--fault-*` flags.

use crate::api::config::Config;
use std::sync::Arc;
use std::sync::atomic::AtomicI64;

pub use crate::time::wakeup::Timer;

/// Nanoseconds that the node adds to the time of day, which may be changed while it runs.
pub fn clock_skew(config: &Config) -> Arc<AtomicI64> {
    config.clocks.skew.clone()
}

/// Makes the node ignore evidence that epsilon is broken.
pub fn disable_clock_guard(config: &mut Config) {
    config.clock_guard = false;
}
