//! The gate's scenarios and mutants, and the page that lists them.

use crate::{capped, manual_page};
use leasehold_model::gate::{self, Mutant, Property};
use serde_json::Value;
use std::process::Command;

fn assert_page_has(rows: impl IntoIterator<Item = String>) {
    let page = manual_page("gate.md");
    let missing: Vec<_> = rows.into_iter().filter(|row| !page.contains(row)).collect();
    assert!(
        missing.is_empty(),
        "docs/auditing/gate.md should say:\n{}",
        missing.join("\n")
    );
}

fn row(scenario: &gate::Scenario) -> String {
    let (name, about) = (scenario.name, scenario.about);
    format!("| `{name}` | {about} | {} |", scenario.bounds())
}

#[test]
fn every_scenario_is_exhausted() {
    assert_page_has(gate::quick().into_iter().map(|scenario| {
        let (name, row) = (scenario.name, row(&scenario));
        let outcome = gate::exhaust(scenario, capped());
        if let Some(story) = outcome.story {
            panic!("{name}:\n{story}");
        }
        assert!(outcome.exhausted, "{name} was cut short");
        assert!(outcome.unreached.is_empty(), "{name}: {outcome:?}");
        format!("{row} {} |", outcome.states)
    }));
}

#[test]
fn every_mutant_is_caught() {
    assert_page_has(Mutant::caught().map(|mutant| {
        let (name, scenario) = (mutant.name(), gate::catching(mutant));
        let (fault, place) = (mutant.statement(), scenario.name);
        let story = gate::exhaust(scenario, capped()).story;
        let story = story.unwrap_or_else(|| panic!("{name} survives {place}"));
        let property = story.property.name();
        format!("| `{name}` | {fault} | `{place}` | `{property}` |")
    }));
}

#[test]
fn the_page_has_the_rest() {
    let properties = Property::ALL.iter();
    assert_page_has(properties.map(|p| format!("| `{}` | {} |", p.name(), p.statement())));
    assert_page_has(gate::nightly().iter().map(row));
    assert_page_has(Mutant::UNCAUGHT.iter().map(|m| format!("`{}`", m.name())));
}

#[test]
fn the_commands_take_the_gates_names() {
    let run = |line: &str| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_leasehold-model"));
        let output = command.args(line.split(' ')).output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        (output.status.code().unwrap(), text)
    };
    let fields = |line: &str| {
        let (code, text) = run(line);
        assert_eq!(code, 0, "{text}");
        let object: serde_json::Map<String, Value> = serde_json::from_str(&text).unwrap();
        Vec::from_iter(object.keys().cloned())
    };
    assert_eq!(
        fields("check gate-alone --json"),
        fields("check snapshot-requests --json")
    );
    assert_eq!(
        fields("mutants gate-follows-step-at-once --json"),
        fields("mutants quorum-one-short --json")
    );
    let broken = "check gate-alone --mutant gate-follows-step-at-once";
    let sampled = &format!("{broken} --sample 1");
    for (line, code, says) in [
        ("list", 0, "gate-forgets-doubt"),
        (broken, 1, "So brief-jumps-are-held is violated"),
        (sampled, 1, "So brief-jumps-are-held is violated"),
        ("check gate-alone --sample 1 --max-states 50", 0, "50 steps"),
        ("check gate-alone --max-states 3", 1, "CUT SHORT"),
        ("check gate-alone --ticks 2", 2, "takes no bounds"),
        ("check cht --mutant gate-counts-runs", 2, "gate's scenarios"),
        (
            "check gate-alone --mutant forgets-grants",
            2,
            "gate's mutants",
        ),
        ("explore gate-alone", 2, "cannot be explored"),
    ] {
        let result = run(line);
        assert!(
            result.0 == code && result.1.contains(says),
            "{line}: {result:?}"
        );
    }
}
