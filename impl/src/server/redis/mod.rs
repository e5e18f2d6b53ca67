//! The Redis front end: RESP2 and RESP3 over TCP or TLS, in front of a replicated
//! [`Store`](crate::server::kv::Store).
//!
//! `listener` gives each connection a task, and a command passes through these files in order:
//!
//! | File | Turns |
//! |---|---|
//! | `connection`, `inbox` | the socket into buffered bytes |
//! | `request`, `inline` | bytes into arguments |
//! | `session`, `table` and the handlers that it names | arguments into a `step`: a reply, a read or an update |
//! | `pipeline`, `batch` | reads and updates into outputs, in order, batching the updates |
//! | `tasks`, `watches`, `pubsub` | the requests that wait for all before them into replies and messages |
//! | `shape`, `reply`, `outbox` | outputs into bytes for the socket |
//!
//! A burst of reads never leaves that task, and costs one `read` and one `write` system call.

mod batch;
mod catalogue;
mod config;
mod connection;
mod context;
mod data;
mod glob;
mod identity;
mod inbox;
mod info;
mod inline;
mod introspection;
mod limits;
mod listener;
mod messaging;
mod opening;
mod outbox;
mod pipeline;
mod pubsub;
mod reloadable;
mod reply;
mod request;
mod resp2;
mod script_calls;
mod scripting;
mod session;
mod shape;
mod stats;
mod step;
mod table;
mod tasks;
mod transaction;
mod watches;

pub use context::Options;
pub use listener::serve;
pub use reloadable::Reloadable;
pub use request::{ProtocolError, parse_requests};
pub(super) use script_calls::dispatch;
pub use stats::{Counts, Stats};
