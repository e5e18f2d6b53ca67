//! Scenarios: a small cluster, a starting point reached by real steps, and bounds on what follows.
//!
//! A scenario's times count from its *origin*, at which node 1 leads and has just renewed every
//! node's lease.

mod bounds;
mod builder;
mod catalogue;
mod catching;
mod definition;
mod doubts;
mod free;
mod narrow;
mod nightly;
mod stale;
mod surroundings;
mod timely;

pub use bounds::Bounds;
pub use catalogue::{named, quick};
pub use catching::catching;
pub use definition::{Reductions, Scenario};
pub use nightly::{Tier, nightly};

pub(crate) use definition::{Cue, Cut, Fault, MAX_NODES, Planned, Schedule, Stack};
