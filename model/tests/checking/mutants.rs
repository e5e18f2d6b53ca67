//! The checks notice every broken rule.

use crate::{capped, manual_page, varied};
use leasehold_model::scenario::{self, Bounds};
use leasehold_model::{Mutant, Trace, exhaust, replay};
use leasehold_specs::invariants::Property;

#[test]
fn every_mutant_is_caught_and_its_trace_replays() {
    let (page, mut missing) = (manual_page("verification.md"), Vec::new());
    for &mutant in Mutant::ALL {
        let scenario = scenario::catching(mutant);
        let found = exhaust(scenario.clone(), capped()).counterexample;
        let found = found.unwrap_or_else(|| panic!("{mutant} survives {}", scenario.name));
        let (_, violation) = replay(&Trace::new(&scenario, &Bounds::default(), &found)).unwrap();
        assert_eq!(violation.as_ref(), Some(&found.violation), "{mutant}");

        let (fault, property) = (mutant.fault(), found.violation.property);
        let row = format!(
            "| `{mutant}` | {fault} | `{}` | `{property}` |",
            scenario.name
        );
        missing.extend((!page.contains(&row)).then_some(row));
    }
    assert!(
        missing.is_empty(),
        "docs/auditing/verification.md should say:\n{}",
        missing.join("\n")
    );
}

/// A search stops at the first property to fail, which would leave these untried.
#[test]
fn the_properties_that_others_forestall_can_fail() {
    let named = |name| scenario::named(name).unwrap();
    let two_updates = varied("recovery", |bounds| {
        (bounds.extra_updates, bounds.faults, bounds.beta) = (Some(1), Some(1), Some(0))
    });
    let cases = [
        (
            Property::LeaseholderIsAware,
            named("cht"),
            Mutant::NoLeaseholderWait,
        ),
        (
            Property::NothingOvertakesLease,
            named("algorithm-1-skew"),
            Mutant::PromiseWithoutEpsilon,
        ),
        (
            Property::PromisesAreKept,
            named("algorithm-1-skew"),
            Mutant::PromiseWithoutEpsilon,
        ),
        (
            Property::OperationsEnd,
            two_updates,
            Mutant::ReusesRequestIds,
        ),
    ];
    for (property, scenario, mutant) in cases {
        let mut scenario = scenario.with_mutant(mutant);
        scenario.only = Some(property);
        let found = exhaust(scenario, capped()).counterexample;
        assert_eq!(
            found.map(|f| f.violation.property),
            Some(property),
            "{mutant}"
        );
    }
}
