//! What each mechanism must do, stated of one node that is handed one event at a time.
//!
//! This is the suite that every mutant of the crate must fail (`ci/mutants.toml`), so it is kept
//! quick to build and to run.

mod fixtures;
mod rig;
mod transcript;

mod acceptance;
mod audit;
mod backup;
mod barrier;
mod bounds;
mod catch_up;
mod ceiling;
mod clock_guard;
mod commit;
mod config;
mod election;
mod gate;
mod interior;
mod invariants;
mod leases;
mod log;
mod node;
mod opening;
mod peering;
mod reads;
mod rejoin;
mod requests;
mod restart;
mod rules;
mod storage;
mod takeover;
mod vocabulary;
