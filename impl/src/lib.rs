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

#![cfg_attr(
    not(feature = "internals"),
    allow(
        dead_code,
        unused_imports,
        reason = "some items are used only through `internals`"
    )
)]

mod api;
mod driver;
mod event_loop;
mod local_reads;
#[cfg(feature = "server")]
mod server;
mod storage;
mod time;
mod transport;

pub use api::backup::{BackupReport, backup, backup_with_report, restore};
pub use api::config::Config;
pub use api::error::{ConfigError, Error, StartError, StopError, StorageError};
pub use api::node::Node;
pub use api::rebase::rebase_clock;
pub use api::status::{ClockHealth, Histogram, PeerStatus, Role, Status};
#[cfg(feature = "testing")]
pub use api::testing;
pub use api::timing::Timing;
pub use driver::calls::MAX_REQUEST_BYTES;
pub use driver::subscribers::{Missed, Subscription};
pub use leasehold_specs::{Object, Span, Stamp, Time};
#[cfg(feature = "tls")]
pub use transport::tls::Tls;

// Not part of the API: for this repository's own binary and tests, and changed without notice.
#[cfg(feature = "server")]
#[doc(hidden)]
pub use {api::fault_hooks, server::cli::main as run_command};
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
