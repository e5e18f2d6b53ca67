//! What the command says when it is asked for too little, or for something wrong.

use crate::simulator;
use leasehold_model::Mutant;

#[test]
fn a_campaign_too_short_to_show_anything_fails() {
    let out = tempfile::tempdir().unwrap();
    let explore = |options| simulator(&format!("explore {options}"), Some(out.path()));
    let (code, printed) = explore("--schedules 1 --mutant-schedules 1");
    assert_eq!(code, 1);
    assert!(printed.contains("FAILED: never reached: "), "{printed}");
    assert!(printed.contains("FAILED: fewer than 90%"), "{printed}");
    assert!(out.path().join("simulation.json").exists());

    let (_, printed) = explore("--schedules 1 --mutant-schedules 0");
    assert!(!printed.contains("fewer than 90%"), "{printed}");
}

#[test]
fn bad_usage_is_named() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for (arguments, complaint) in [
        ("replay x", "invalid value 'x'"),
        ("replay 1 --mutant x", "no mutant is called"),
        ("explore --seconds 0", "--seconds"),
        ("explore --seconds 600", "cannot write"),
    ] {
        let (code, printed) = simulator(arguments, Some(file.path()));
        assert_eq!(code, 2, "{arguments}");
        assert!(printed.contains(complaint), "{printed}");
    }
}

#[test]
fn it_lists_the_mutants_and_shows_a_schedule() {
    let names: Vec<_> = Mutant::ALL.iter().map(|mutant| mutant.name()).collect();
    assert_eq!(simulator("list", None), (0, names.join("\n") + "\n"));
    assert!(simulator("show 7", None).1.contains("faults: ["));
}
