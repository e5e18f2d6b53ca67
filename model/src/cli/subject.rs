//! The scenarios and mutants of the main model and of the gate's, as the commands treat them alike.

use super::Variation;
use crate::gate;
use crate::mutant::Mutant;
use crate::sample::sample;
use crate::scenario::{self, Bounds, Scenario};
use crate::search::{Effort, exhaust};
use crate::story::Trace;
use serde_json::{Value, json};
use std::str::FromStr;
use std::time::Duration;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum AnyMutant {
    Main(Mutant),
    Gate(gate::Mutant),
}

impl AnyMutant {
    pub(super) const NONE: Self = Self::Main(Mutant::None);

    /// Those that must be caught.
    pub(super) fn all() -> Vec<Self> {
        let main = Mutant::ALL.iter().copied().map(Self::Main);
        main.chain(gate::Mutant::caught().map(Self::Gate)).collect()
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Main(mutant) => mutant.name(),
            Self::Gate(mutant) => mutant.name(),
        }
    }

    pub(super) fn catching(self) -> Subject {
        match self {
            Self::Main(mutant) => scenario::catching(mutant).into(),
            Self::Gate(mutant) => Subject::Gate(gate::catching(mutant)),
        }
    }
}

impl FromStr for AnyMutant {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match gate::Mutant::ALL.iter().find(|m| m.name() == name) {
            Some(&mutant) => Ok(Self::Gate(mutant)),
            None => name.parse().map(Self::Main),
        }
    }
}

/// Something to search.
pub(super) enum Subject {
    Main(Box<Scenario>),
    Gate(gate::Scenario),
}

impl From<Scenario> for Subject {
    fn from(scenario: Scenario) -> Self {
        Self::Main(Box::new(scenario))
    }
}

/// What a search of either kind found.
pub(super) struct Finding {
    pub(super) scenario: &'static str,
    pub(super) bounds: String,
    /// Present if it was sampled.
    pub(super) seed: Option<u64>,
    pub(super) exhausted: bool,
    pub(super) states: u64,
    pub(super) elapsed: Duration,
    /// The property that failed, and how.
    pub(super) violation: Option<(&'static str, String)>,
    pub(super) trace: Option<Trace>,
    pub(super) unreached: Vec<&'static str>,
}

impl Subject {
    pub(super) fn named(name: &str, variation: &Variation) -> Result<Self, String> {
        match gate::named(name) {
            Some(scenario) => variation.of_gate(scenario).map(Self::Gate),
            None => variation.of(scenario::named(name)?).map(Self::from),
        }
    }

    /// All that `cargo test` runs, of the kinds that the variation applies to.
    pub(super) fn quick(variation: &Variation) -> Result<Vec<Self>, String> {
        let main = scenario::quick().into_iter();
        let main = main.filter(|_| matches!(variation.mutant, AnyMutant::Main(_)));
        let main = main.map(|scenario| variation.of(scenario).map(Self::from));
        let gate = gate::quick().into_iter().map(|s| variation.of_gate(s));
        let all = main.chain(gate.flatten().map(Self::Gate).map(Ok));
        let all: Vec<_> = all.collect::<Result<_, _>>()?;
        if all.is_empty() {
            return Err("the gate's mutants take no bounds and no --only".into());
        }
        Ok(all)
    }

    /// Samples it if there is a seed. `changed` goes into the trace.
    pub(super) fn search(&self, seed: Option<u64>, effort: Effort, changed: &Bounds) -> Finding {
        match self {
            Self::Main(scenario) => {
                let outcome = match seed {
                    Some(seed) => sample((**scenario).clone(), seed, effort),
                    None => exhaust((**scenario).clone(), effort),
                };
                let found = outcome.counterexample.as_ref();
                Finding {
                    scenario: scenario.name,
                    bounds: scenario.bounds(),
                    seed,
                    exhausted: outcome.exhausted,
                    states: outcome.states,
                    elapsed: outcome.elapsed,
                    violation: found.map(|f| (f.violation.property.name(), f.to_string())),
                    trace: found.map(|found| Trace::new(scenario, changed, found)),
                    unreached: outcome.unreached,
                }
            }
            Self::Gate(scenario) => {
                let outcome = match seed {
                    Some(seed) => gate::sample(scenario.clone(), seed, effort),
                    None => gate::exhaust(scenario.clone(), effort),
                };
                Finding {
                    scenario: scenario.name,
                    bounds: scenario.bounds(),
                    seed,
                    exhausted: outcome.exhausted,
                    states: outcome.states,
                    elapsed: outcome.elapsed,
                    violation: (outcome.story).map(|s| (s.property.name(), s.to_string())),
                    trace: None,
                    unreached: outcome.unreached,
                }
            }
        }
    }
}

impl Finding {
    pub(super) fn property(&self) -> Option<&'static str> {
        self.violation.as_ref().map(|&(property, _)| property)
    }

    pub(super) fn story(&self) -> Option<&str> {
        self.violation.as_ref().map(|(_, story)| story.as_str())
    }

    /// The line of `check --json`. Sampling counts no distinct states.
    pub(super) fn json(&self) -> Value {
        json!({
            "scenario": self.scenario,
            "bounds": self.bounds,
            "method": if self.seed.is_some() { "sampled" } else { "exhaustive" },
            "seed": self.seed,
            "exhausted": self.exhausted,
            "unique_states": self.seed.is_none().then_some(self.states),
            "steps": self.seed.map(|_| self.states),
            "seconds": self.elapsed.as_millis() as f64 / 1e3,
            "violations": Vec::from_iter(self.property()),
            "unreached": self.unreached,
            "story": self.story(),
        })
    }
}
