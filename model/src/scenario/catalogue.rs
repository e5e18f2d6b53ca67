//! Finding scenarios.

use super::definition::Scenario;
use super::nightly::nightly;
use super::{doubts, free, narrow, stale, surroundings, timely};

/// Every scenario that `cargo test` exhausts.
pub fn quick() -> Vec<Scenario> {
    [
        free::all(),
        stale::all(),
        timely::all(),
        narrow::all(),
        surroundings::all(),
        doubts::all(),
    ]
    .concat()
}

/// The scenario called `name`, in either tier.
///
/// # Errors
/// There is none.
pub fn named(name: &str) -> Result<Scenario, String> {
    let nightly = nightly().into_iter().map(|(scenario, _)| scenario);
    quick()
        .into_iter()
        .chain(nightly)
        .find(|s| s.name == name)
        .ok_or_else(|| format!("no scenario is called {name:?}; `list` shows them all"))
}
