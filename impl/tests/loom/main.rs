//! Every interleaving of readers with the protocol task, by loom.
//!
//! The production sources are compiled again here, with loom's locks in place of `locks.rs`.
//! Each property has a twin that does things in a wrong order, and must see what the first never does.

#![allow(
    dead_code,
    unused_imports,
    reason = "only part of the production code is called"
)]

#[path = "../../src/driver/mod.rs"]
mod driver;
#[path = "../../src/local_reads/published_state.rs"]
mod published_state;
#[path = "../../src/api/status.rs"]
mod status;

// The paths by which those sources name the rest of the library.
mod api {
    pub(crate) use crate::status;
    pub mod error {
        pub use leasehold::{Error, StopError};
    }
}
mod local_reads {
    pub(crate) use crate::published_state;
    pub mod locks {
        pub use loom::sync::{Mutex, RwLock};
    }
}
mod time {
    pub use leasehold::internals::clock;
}
mod transport {
    pub use leasehold::internals::wire;
}
use leasehold::internals::storage;

mod follower;
mod monotonic;
mod publishing;
mod waking;

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

/// The outcomes of `scenario` in all its interleavings, with no bound on preemptions.
fn outcomes<T: Ord + Send + 'static>(
    scenario: impl Fn() -> T + Copy + Send + Sync + 'static,
) -> BTreeSet<T> {
    let seen = Arc::new(Mutex::new(BTreeSet::new()));
    let mut model = loom::model::Builder::new();
    (
        model.preemption_bound,
        model.max_duration,
        model.max_permutations,
    ) = (None, None, None);
    let recorder = seen.clone();
    model.check(move || {
        let outcome = spawn(scenario).join().unwrap();
        recorder.lock().unwrap().insert(outcome);
    });
    std::mem::take(&mut seen.lock().unwrap())
}

/// loom's default stack is too small for a step of the protocol.
fn spawn<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> loom::thread::JoinHandle<T> {
    let builder = loom::thread::Builder::new().stack_size(1 << 16);
    builder.spawn(work).unwrap()
}
