//! A replicated state machine whose reads are linearizable and local at every replica.
//!
//! Implement [`Object`] for your type, describe the cluster in a [`Config`], and call
//! [`Node::start`] in each process. Then any node takes any operation: [`Node::update`] goes through
//! the replicated log, and [`Node::read`] answers from the node's own copy without sending a
//! message. `examples/bank.rs` is a whole program.
//!
//! Safety rests on one assumption about the world: no two nodes' clocks differ by more than the
//! `epsilon` in [`Timing`].
//!
//! The protocol itself is in the `leasehold-specs` crate. This one gives it sockets, a disk and a
//! clock.

mod api;
mod driver;
mod event_loop;
mod local_reads;
#[cfg(feature = "server")]
mod server;
mod storage;
mod time;
mod transport;

pub use api::backup::{backup, restore};
pub use api::config::Config;
pub use api::error::{ConfigError, Error, StartError, StopError, StorageError};
pub use api::node::Node;
pub use api::status::{ClockHealth, PeerStatus, Role, Status};
#[cfg(feature = "testing")]
pub use api::testing;
pub use api::timing::Timing;
pub use driver::calls::MAX_REQUEST_BYTES;
pub use leasehold_specs::Object;
#[cfg(feature = "tls")]
pub use transport::tls::Tls;

/// The parts that this repository's own binary, tests, fuzz targets and benchmarks are built from.
/// They are not part of the API, and change without notice.
#[doc(hidden)]
pub mod internals {
    pub use crate::driver::calls as client;
    pub use crate::local_reads::published_state as shared;
    #[cfg(feature = "server")]
    pub use crate::server::{cli, kv, redis};
    pub use crate::time::{clock, wakeup as timer};
    pub use crate::transport::wire;
    pub mod driver {
        pub use crate::driver::*;
    }
    pub mod storage {
        pub use crate::storage::*;
    }
}
