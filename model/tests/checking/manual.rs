//! The names in the auditors' pages are the names in the code.

use crate::manual_page;
use leasehold_model::scenario;
use leasehold_specs::invariants::Property;

fn source(file: &str) -> String {
    let path = format!("{}/../specs/src/{file}", env!("CARGO_MANIFEST_DIR"));
    std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{path}: {error}"))
}

/// What stands between backticks.
fn names(text: &str) -> impl Iterator<Item = &str> {
    text.split('`').skip(1).step_by(2)
}

fn defines(source: &str, function: &str) -> bool {
    ["(", "<"]
        .iter()
        .any(|next| source.contains(&format!("fn {function}{next}")))
}

/// A row of the map that names a file names functions in it, and then rules.
#[test]
fn the_map_names_real_functions() {
    let (page, rules, mut rows) = (manual_page("paper-map.md"), source("rules.rs"), 0);
    for row in page.lines().filter(|line| line.starts_with('|')) {
        let mut cells = row.split('|').skip_while(|cell| !cell.contains(".rs`"));
        let Some(file) = cells.next().and_then(|cell| names(cell).next()) else {
            continue;
        };
        for (cell, source) in cells.zip([&source(file), &rules]) {
            for function in names(cell) {
                assert!(defines(source, function), "no {function} for the row {row}");
            }
        }
        rows += 1;
    }
    assert!(rows > 30);
}

#[test]
fn the_map_has_every_rule_and_property() {
    let (page, rules) = (manual_page("paper-map.md"), source("rules.rs"));
    let rules = rules
        .split("    fn ")
        .skip(1)
        .filter_map(|rest| rest.split(['(', '<']).next());
    for name in rules.chain(Property::ALL.iter().map(|property| property.name())) {
        assert!(names(&page).any(|n| n == name), "the map lacks {name}");
    }
}

#[test]
fn the_manual_has_the_bounds_of_every_nightly_scenario() {
    let page = manual_page("verification.md");
    let rows = scenario::nightly()
        .into_iter()
        .map(|(s, _)| format!("| `{}` | {} | {} |", s.name, s.about, s.bounds()));
    let missing: Vec<_> = rows.filter(|row| !page.contains(row)).collect();
    assert!(
        missing.is_empty(),
        "docs/auditing/verification.md should say:\n{}",
        missing.join("\n")
    );
}
