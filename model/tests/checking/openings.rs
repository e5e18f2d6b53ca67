//! Every scene of the small world holds, and each of its mutants does what the manual says.

use crate::manual_page;
use leasehold_model::openings::{Flaw, exhaust, scenes};

fn assert_in_manual(rows: impl Iterator<Item = String>) {
    let page = manual_page("openings.md");
    let missing: Vec<_> = rows.filter(|row| !page.contains(row)).collect();
    assert!(
        missing.is_empty(),
        "docs/auditing/openings.md should say:\n{}",
        missing.join("\n")
    );
}

#[test]
fn every_scene_is_exhausted_and_holds() {
    assert_in_manual(scenes().into_iter().map(|scene| {
        let (name, finding) = (scene.name, exhaust(&scene, Flaw::None));
        assert_eq!(finding.counterexample, None, "{name}");
        assert_eq!(finding.unreached, [""; 0], "{name} missed its point");
        let (about, bounds, states) = (scene.about, scene.bounds(), finding.states);
        format!("| `{name}` | {about} | {bounds} | {states} |")
    }));
}

#[test]
fn every_flaw_is_caught_unless_it_is_harmless() {
    assert_in_manual(Flaw::ALL.iter().map(|&(flaw, name, fault, scene)| {
        let tried = scenes().into_iter().find(|each| each.name == scene);
        let found = exhaust(&tried.expect(scene), flaw).counterexample;
        assert_eq!(found.is_none(), flaw.is_harmless(), "{name}: {found:?}");
        let property = found.map(|(breach, _)| format!(" `{}` |", breach.property));
        format!(
            "| `{name}` | {fault} | `{scene}` |{}",
            property.unwrap_or_default()
        )
    }));
}
