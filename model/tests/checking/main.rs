//! Runs the model checker, and checks the checker.

mod command;
mod gate;
mod manual;
mod mutants;
mod openings;
mod reductions;
mod scenarios;
mod stateright_traps;
mod tie;

use leasehold_model::scenario::{self, Bounds};
use leasehold_model::{Effort, Scenario};

/// Well above any scenario here, so that a bug which makes one endless fails the test instead.
fn capped() -> Effort {
    let mut effort = Effort::default();
    effort.max_states = Some(5_000_000);
    effort
}

/// A named scenario with some bounds changed.
fn varied(name: &str, change: impl FnOnce(&mut Bounds)) -> Scenario {
    let mut bounds = Bounds::default();
    change(&mut bounds);
    scenario::named(name).unwrap().within(&bounds).unwrap()
}

fn manual_page(name: &str) -> String {
    std::fs::read_to_string(format!(
        "{}/../docs/auditing/{name}",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}
