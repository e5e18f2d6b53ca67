//! Model checking of the Leasehold protocol.
//!
//! This crate holds no protocol logic. It surrounds the step functions of `leasehold-specs` with a
//! network, clocks, disks and clients, and has stateright try what they can do. A [`Scenario`]
//! bounds the search, and a [`Mutant`] breaks one rule to show that the search would notice.
//!
//! ```
//! use leasehold_model::{Effort, Mutant, exhaust, scenario};
//!
//! let broken = scenario::named("cht")?.with_mutant(Mutant::IgnoresPendingBatch);
//! let story = exhaust(broken, Effort::default()).counterexample.expect("a stale read");
//! println!("{story}");
//! # Ok::<(), String>(())
//! ```

pub mod bounds;
#[doc(hidden)]
pub mod cli;
pub mod gate;
pub mod history;
pub mod object;
pub mod openings;
#[doc(hidden)]
pub mod proof;
pub mod scenario;

mod goal;
mod mutant;
mod parallel;
mod sample;
mod search;
mod story;
mod world;

pub use mutant::Mutant;
pub use sample::sample;
pub use scenario::Scenario;
pub use search::{Census, Effort, Outcome, census, exhaust};
pub use story::{Counterexample, Trace, replay};
