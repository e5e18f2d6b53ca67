//! Deterministic simulation: the production driver, client, codec, storage and key-value object,
//! over a simulated network, disks and clocks. `docs/maintaining/simulation.md` is the guide.
//!
//! Read [`schedule`] for what can happen, [`world`] for how it is played, and [`checks`] for what
//! must hold.

#![allow(
    missing_docs,
    clippy::new_without_default,
    clippy::should_implement_trait,
    reason = "items are public only for this package's own command and tests"
)]

pub mod campaign;
pub mod checks;
pub mod generate;
pub mod hardware;
pub mod random;
pub mod rules;
pub mod schedule;
pub mod script;
pub mod world;
