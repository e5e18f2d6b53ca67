//! The quick campaign, and stories that are staged by script.

mod field_faults;
mod locality;
mod regressions;
mod replay;

use leasehold_model::Mutant;
use leasehold_simulator::campaign::{Campaign, investigate};
use leasehold_simulator::generate::Generator;
use leasehold_simulator::world;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// What `cargo test` can afford.
const QUICK_SCHEDULES: u64 = 2000;
const QUICK_SEEDS_PER_MUTANT: u64 = 600;

const MUTANTS_CAUGHT_PERCENT: usize = 90;

fn setting<T: FromStr<Err: Display>>(name: &str) -> Option<T> {
    let text = std::env::var(name).ok()?;
    Some((text.parse()).unwrap_or_else(|error| panic!("{name}={text} is invalid: {error}")))
}

/// With no `SIM_` variable this is the quick, seeded campaign. With `SIM_SECONDS` it is the nightly's.
#[test]
fn explore() {
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR")).join("simulation");
    let out: PathBuf = setting("SIM_OUT").unwrap_or(scratch);
    if let Some(seed) = setting("SIM_REPLAY") {
        return replay(seed, setting("SIM_MUTANT").unwrap_or_default(), &out);
    }
    let budget = setting("SIM_SECONDS").map(Duration::from_secs);
    let quick_or_all = |quick| budget.map_or(quick, |_| u64::MAX);
    let first: u64 = setting("SIM_FIRST_SEED").unwrap_or(0);
    let count = setting("SIM_SCHEDULES").unwrap_or(quick_or_all(QUICK_SCHEDULES));
    let seeds_per_mutant = setting("SIM_MUTANT_SCHEDULES");
    let campaign = Campaign {
        seeds: first..first.saturating_add(count),
        seeds_per_mutant: seeds_per_mutant.unwrap_or(quick_or_all(QUICK_SEEDS_PER_MUTANT)),
        budget,
        out,
    };
    let report = campaign.run();
    report.print();
    assert!(report.failures.is_empty(), "a schedule failed");
    let never = &report.branches_never_reached;
    assert!(never.is_empty(), "never reached: {never:?}");
    let is_enough = 100 * report.mutants_caught >= MUTANTS_CAUGHT_PERCENT * report.mutants.len();
    assert!(
        is_enough || campaign.seeds_per_mutant == 0,
        "fewer than {MUTANTS_CAUGHT_PERCENT}% of the mutants were caught"
    );
}

fn replay(seed: u64, mutant: Mutant, out: &Path) {
    let generator = Generator::new();
    let run = world::run(&generator.schedule(seed), mutant);
    println!("seed {seed} has digest {:016x}", run.digest);
    if let Some(failure) = run.failure {
        investigate(&generator, seed, mutant, failure, out).print();
        panic!("seed {seed} fails");
    }
}
