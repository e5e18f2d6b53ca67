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

mod backup;
mod client;
mod clock;
mod config;
mod driver;
mod error;
mod locks;
mod node;
mod runtime;
#[cfg(feature = "server")]
mod server;
mod shared;
mod status;
mod storage;
#[cfg(feature = "testing")]
pub mod testing;
mod timer;
mod timing;
mod transport;
mod wire;

pub use backup::{backup, restore};
pub use client::MAX_REQUEST_BYTES;
pub use config::Config;
pub use error::{ConfigError, Error, StartError, StopError, StorageError};
pub use leasehold_specs::Object;
pub use node::Node;
pub use status::{ClockHealth, PeerStatus, Role, Status};
pub use timing::Timing;
#[cfg(feature = "tls")]
pub use transport::tls::Tls;

/// The parts that this repository's own binary, tests, fuzz targets and benchmarks are built from.
/// They are not part of the API, and change without notice.
#[doc(hidden)]
pub mod internals {
    macro_rules! expose {
        ($($module:ident),*) => {$(pub mod $module { #[allow(unused_imports)] pub use crate::$module::*; })*};
    }
    expose!(client, clock, driver, shared, storage, timer, wire);
    #[cfg(feature = "server")]
    pub use crate::server::{cli, kv, redis};
}
