//! A seed is all that it takes to see a failure again.

use leasehold_model::Mutant;
use leasehold_simulator::generate::Generator;
use leasehold_simulator::world::run;
use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

/// Runs the replay command in a new process, which has other hash keys and addresses.
fn replay(seed: u64, mutant: Mutant, out: &Path) -> (i32, String) {
    crate::simulator(&format!("replay {seed} --mutant {mutant}"), Some(out))
}

#[test]
fn a_seed_replays_exactly() {
    let (generator, mut digests) = (Generator::new(), BTreeSet::new());
    for seed in 0..40 {
        let [first, second] = [(); 2].map(|()| run(&generator.schedule(seed), Mutant::None));
        assert_eq!(first.digest, second.digest);
        assert_eq!(first.reached, second.reached);
        assert_eq!(first.history.operations, second.history.operations);
        assert_eq!(first.history.annotations, second.history.annotations);
        assert!(digests.insert(first.digest), "seeds differ");
    }
}

#[test]
fn a_seed_replays_exactly_in_another_process() {
    let (generator, out) = (Generator::new(), tempfile::tempdir().unwrap());
    for seed in 0..5 {
        let digest = run(&generator.schedule(seed), Mutant::None).digest;
        let (code, printed) = replay(seed, Mutant::None, out.path());
        assert_eq!(code, 0);
        assert!(printed.contains(&format!("seed {seed} has digest {digest:016x}")));
    }
}

#[test]
fn a_failure_is_shrunk_and_leaves_its_seed_history_and_timeline() {
    let (generator, mutant) = (Generator::new(), Mutant::IgnoresCommittedBatches);
    let fails = |&seed: &u64| {
        let schedule = generator.schedule(seed);
        schedule.faults.len() > 2 && run(&schedule, mutant).failure.is_some()
    };
    let seed = (0..200).find(fails).expect("the mutant is caught");
    let out = tempfile::tempdir().unwrap();
    assert_eq!(replay(seed, mutant, out.path()).0, 1);

    let read = |name| fs::read_to_string(out.path().join(format!("seed-{seed}/{name}"))).unwrap();
    let schedule = read("schedule.txt");
    assert!(schedule.contains(&format!("replay {seed} --mutant {mutant}")));
    assert!(schedule.contains("not linearizable"), "{schedule}");
    assert!(schedule.matches("Fault {").count() < generator.schedule(seed).faults.len());
    assert!(leasehold_lincheck::History::parse(read("history.jsonl").as_bytes()).is_ok());
    assert!(read("timeline.html").contains(&format!("Seed {seed}: linearizable")));
}
