//! A proof that the protocol is safe at any size, and its tie to the code.
//!
//! 1. `protocol` is the transition system, its inductive invariant and the theorems, written in the
//!    notation of `logic`.
//! 2. `symbolic` supplies its rules, from the shipped `rules.rs`.
//! 3. `solve` has two solvers discharge every obligation, and refute each `broken` rule.
//! 4. `tie` checks that each step of the real code is a sequence of the proof's actions.

mod broken;
mod logic;
mod protocol;
pub(crate) mod solve;
mod symbolic;
pub mod tie;

use logic::theory::Theory;
use std::sync::{LazyLock, OnceLock};

/// The protocol with the rules as shipped.
static SHIPPED: LazyLock<Theory> = LazyLock::new(|| theory_with(None));

/// The protocol with one of the [`broken`] rules.
fn broken_theory(name: &str) -> Option<&'static Theory> {
    static THEORIES: [OnceLock<Theory>; broken::ALL.len()] = [const { OnceLock::new() }; _];
    let index = broken::ALL.iter().position(|rule| rule.name == name)?;
    Some(THEORIES[index].get_or_init(|| theory_with(Some(broken::ALL[index].definition))))
}

/// The protocol, with one definition perhaps replaced.
fn theory_with(replacement: Option<&str>) -> Theory {
    let mut rules = symbolic::definitions();
    rules.extend(replacement.map(String::from));
    protocol::theory(&rules)
}
