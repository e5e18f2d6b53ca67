//! The Leasehold protocol: Algorithms 1 and 2 of Bi, Hadzilacos and Toueg, *Parameterized
//! algorithm for replicated objects with local reads* (arXiv 2204.01228), as pure step functions.
//!
//! The model checker, the simulator and the server all run this code. It has no I/O, threads,
//! clock or randomness: a [`Node`] is handed the time and an [`Event`], and answers with
//! [`Effect`]s.
//!
//! # Reading order
//!
//! 1. [`object`], [`time`], [`ids`], [`config`], [`batch`]: the vocabulary.
//! 2. [`rules`]: every test that safety depends on, on one page.
//! 3. [`message`], [`step`], [`storage`]: what goes in and out of a node.
//! 4. [`replica`]: the paper's mechanisms, one module each.
//! 5. [`election`]: the `leader()` and `AmLeader` that the paper assumes.
//! 6. [`node`]: the two composed.
//! 7. [`invariants`]: what all this must achieve.
//! 8. [`ceiling`], [`peering`], [`backup`]: what a runtime asks between steps.
//! 9. [`managed`], [`stamp`], [`draft`]: agreed time, timers and updates that the leader works out.
//! 10. [`gate`], [`clock_guard`], [`audit`]: noticing that an assumption is broken.
//! 11. [`bounds`]: how long operations block.
//!
//! "Line 63" means that line of Algorithm 1 (the paper's Figure 1); lines of Algorithm 2 say so.

#![forbid(unsafe_code)]

pub mod audit;
pub mod backup;
pub mod batch;
pub mod bounds;
pub mod ceiling;
pub mod clock_guard;
pub mod config;
pub mod draft;
pub mod election;
pub mod gate;
pub mod ids;
pub mod invariants;
pub mod managed;
pub mod message;
pub mod node;
pub mod object;
pub mod peering;
pub mod replica;
pub mod rules;
pub mod stamp;
pub mod step;
pub mod storage;
pub mod time;

pub use config::{Config, ConfigError, Limits, Timing};
pub use ids::{BatchNumber, NodeId, NodeSet};
pub use message::Message;
pub use node::Node;
pub use object::Object;
pub use rules::{Rules, Standard};
pub use stamp::Stamp;
pub use step::{Effect, Event};
pub use time::{Span, Time};
