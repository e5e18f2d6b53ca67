//! Model checking of [the gate](leasehold_specs::gate) against operators' mistakes.
//!
//! Real gates stand before real nodes, on machines with disks and clocks. The main model's steps are
//! too fine to reach a second election, so here a [`Scenario`] is a plot: a series of choices among
//! faults, single greetings, and spells in which the connected machines run in step. stateright tries
//! every way through it.

mod disk;
mod expectations;
mod machine;
mod mutant;
mod plot;
mod process;
mod property;
mod scenarios;
mod search;
mod step;
mod watch;
mod world;

pub use mutant::Mutant;
pub use plot::Scenario;
pub use property::Property;
pub use scenarios::{catching, named, nightly, quick};
pub use search::{Outcome, Story, exhaust, sample};
