//! The `leasehold-simulator` command.

use clap::{Args, Parser, Subcommand};
use leasehold_model::Mutant;
use leasehold_simulator::campaign::{Campaign, investigate};
use leasehold_simulator::generate::Generator;
use leasehold_simulator::world;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// What `cargo test` can afford.
const QUICK_SCHEDULES: u64 = 800;
const QUICK_SPARE_SCHEDULES: u64 = 3000;
const QUICK_SEEDS_PER_MUTANT: u64 = 600;

const DEFAULT_OUT: &str = "target/simulation";

/// Runs whole Leasehold clusters in one thread, under faults that a seed decides.
///
/// Exits with 0 if nothing was found, 1 if something was, and 2 on bad usage or unwritable output.
#[derive(Parser)]
#[command(name = "leasehold-simulator", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run many seeds, hunt the mutants, and report which rare branches were reached
    Explore(Explore),
    /// Run one seed; if it fails, shrink it and save its schedule, history and timeline
    Replay {
        seed: u64,
        /// Break one of the protocol's rules
        #[arg(long, value_name = "NAME")]
        mutant: Option<Mutant>,
        /// Where to save a failure
        #[arg(long, value_name = "DIR", default_value = DEFAULT_OUT)]
        out: PathBuf,
    },
    /// Print a seed's cluster, load and faults, without running it
    Show { seed: u64 },
    /// Name the mutants
    List,
}

#[derive(Args)]
struct Explore {
    /// Run for this long by the wall clock, of which mutants take at most half
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    seconds: Option<u64>,
    /// Seeds count up from this one
    #[arg(long, value_name = "SEED", default_value_t = 0)]
    first_seed: u64,
    /// The most schedules to run [default: 800 and then until every branch is reached, or no limit
    /// with --seconds]
    #[arg(long, value_name = "N")]
    schedules: Option<u64>,
    /// The most for each mutant; 0 skips them [default: 600, or no limit with --seconds]
    #[arg(long, value_name = "N")]
    mutant_schedules: Option<u64>,
    /// Where to write simulation.json and any failures
    #[arg(long, value_name = "DIR", default_value = DEFAULT_OUT)]
    out: PathBuf,
}

fn main() -> ExitCode {
    let has_passed = match Arguments::parse().command {
        Command::Explore(arguments) => explore(arguments),
        Command::Replay { seed, mutant, out } => replay(seed, mutant.unwrap_or_default(), &out),
        Command::Show { seed } => {
            print(format_args!("{:#?}\n", Generator::new().schedule(seed))).map(|()| true)
        }
        Command::List => (Mutant::ALL.iter())
            .try_for_each(|mutant| print(format_args!("{mutant}\n")))
            .map(|()| true),
    };
    match has_passed {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}

fn explore(arguments: Explore) -> io::Result<bool> {
    let budget = arguments.seconds.map(Duration::from_secs);
    let quick_or_all = |quick| budget.map_or(quick, |_| u64::MAX);
    let count = arguments.schedules.unwrap_or(quick_or_all(QUICK_SCHEDULES));
    let per_mutant = arguments.mutant_schedules;
    let campaign = Campaign {
        seeds: arguments.first_seed..arguments.first_seed.saturating_add(count),
        seeds_per_mutant: per_mutant.unwrap_or(quick_or_all(QUICK_SEEDS_PER_MUTANT)),
        tries_likely_seeds: budget.is_none() && per_mutant.is_none(),
        spare_seeds: if budget.is_none() && arguments.schedules.is_none() {
            QUICK_SPARE_SCHEDULES
        } else {
            0
        },
        budget,
        out: arguments.out,
    };
    let report = campaign.run()?;
    print(&report)?;
    let shortfalls = report.shortfalls();
    for shortfall in &shortfalls {
        print(format_args!("FAILED: {shortfall}\n"))?;
    }
    Ok(shortfalls.is_empty())
}

fn replay(seed: u64, mutant: Mutant, out: &Path) -> io::Result<bool> {
    let generator = Generator::new();
    let run = world::run(&generator.schedule(seed), mutant);
    print(format_args!("seed {seed} has digest {:016x}\n", run.digest))?;
    let Some(failure) = run.failure else {
        return print("every check passed\n").map(|()| true);
    };
    print(investigate(&generator, seed, mutant, failure, out)?).map(|()| false)
}

/// A reader that has gone, as `head` does, is no failure.
fn print(text: impl std::fmt::Display) -> io::Result<()> {
    match write!(io::stdout(), "{text}") {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}
