//! Every quick scenario is exhausted, holds, and reaches what it exists for.

use crate::{capped, manual_page, varied};
use leasehold_model::{Effort, Mutant, Outcome, Scenario, exhaust, sample, scenario};
use std::sync::LazyLock;
use std::time::Duration;

/// The outcomes, up to the first that fails.
static OUTCOMES: LazyLock<Vec<(Scenario, Outcome)>> = LazyLock::new(|| {
    let mut outcomes = Vec::new();
    for scenario in scenario::quick() {
        let outcome = exhaust(scenario.clone(), capped());
        let passed = outcome.passed();
        outcomes.push((scenario, outcome));
        if !passed {
            break;
        }
    }
    outcomes
});

fn steps(count: u64) -> Effort {
    let mut effort = Effort::default();
    effort.max_states = Some(count);
    effort
}

#[test]
fn every_scenario_is_exhausted_and_holds() {
    for (Scenario { name, .. }, outcome) in &*OUTCOMES {
        if let Some(story) = &outcome.counterexample {
            panic!("{name} has a counterexample:\n{story}");
        }
        assert!(outcome.exhausted, "{name} was cut short");
        assert_eq!(outcome.unreached, [""; 0], "{name} missed its point");
    }
    assert_eq!(OUTCOMES.len(), scenario::quick().len());
}

/// A count that moves means that the protocol or the model has changed.
#[test]
fn the_manual_has_the_state_counts() {
    let page = manual_page("verification.md");
    let row = |(s, outcome): &(Scenario, Outcome)| {
        format!(
            "| `{}` | {} | {} | {} |",
            s.name,
            s.about,
            s.bounds(),
            outcome.states
        )
    };
    let total: u64 = OUTCOMES.iter().map(|(_, outcome)| outcome.states).sum();
    let rows = OUTCOMES
        .iter()
        .map(row)
        .chain([format!("| All | | | {total} |")]);
    let missing: Vec<_> = rows.filter(|row| !page.contains(row)).collect();
    assert!(
        missing.is_empty(),
        "docs/auditing/verification.md should say:\n{}",
        missing.join("\n")
    );
}

#[test]
fn a_search_cut_short_does_not_pass() {
    let cht = scenario::named("cht").unwrap();
    let mut no_time = Effort::default();
    no_time.timeout = Some(Duration::ZERO);
    for effort in [steps(100), no_time] {
        let outcome = exhaust(cht.clone(), effort);
        assert!(!outcome.exhausted && !outcome.passed());
    }
}

#[test]
fn a_search_that_misses_its_goals_does_not_pass() {
    let outcome = exhaust(
        varied("takeover", |bounds| bounds.ticks = Some(0)),
        capped(),
    );
    assert!(outcome.exhausted && !outcome.passed());
    assert!(outcome.unreached.contains(&"a new leader serves reads"));
}

#[test]
fn a_sample_of_each_nightly_scenario_holds() {
    for (scenario, _) in scenario::nightly() {
        let name = scenario.name;
        let outcome = sample(scenario, 1, steps(10_000));
        assert!(!outcome.exhausted);
        if let Some(story) = outcome.counterexample {
            panic!("{name} has a counterexample:\n{story}");
        }
    }
}

#[test]
fn sampling_finds_a_fault_and_repeats_from_its_seed() {
    let broken = scenario::named("storm")
        .unwrap()
        .with_mutant(Mutant::IgnoresPendingBatch);
    let run = |seed| {
        sample(broken.clone(), seed, steps(200_000))
            .counterexample
            .unwrap()
            .steps
    };
    assert_eq!(run(7), run(7));
}
