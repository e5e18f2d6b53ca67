//! A small world for what a leader puts at the head of a batch, and for what an object does with it.
//!
//! Three replicas of one [managed](leasehold_specs::managed) cell run under the oracle, with a true
//! clock. Messages and syncs take no time, so each move runs until the cluster is at rest. What is
//! searched is the order and the time of the clients' requests, the faults and the resolutions.

mod cell;
mod cluster;
mod command;
mod flaw;
mod host;
mod scenes;
mod search;
mod witness;

pub(crate) use command::{Args, run};
pub use flaw::Flaw;
pub use scenes::{Scene, scenes};
pub(crate) use search::actions_taken;
pub use search::{Finding, exhaust};
pub use witness::Breach;
