//! The command line.

mod check;
mod nightly;
mod subject;

use crate::mutant::Mutant;
use crate::proof::solve;
use crate::scenario::{self, Bounds, Scenario};
use crate::story::{self, Trace};
use crate::{bounds, gate, openings, sample, search};
use clap::{Parser, Subcommand};
use leasehold_specs::invariants::Property;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use subject::AnyMutant;

/// Far more than the longest run of any scenario needs.
const MAX_TRACE_BYTES: u64 = 16 << 20;

/// Whether all was well, or why the command could not run.
type Verdict = Result<bool, Box<dyn std::error::Error>>;

/// Model-checks the step functions that the Leasehold server runs.
///
/// Exits with 0 if all is well; 1 for a violation, a search cut short, a mutant that survives or
/// a proof that fails; and 2 for bad input.
#[derive(Parser)]
#[command(name = "leasehold-model", version)]
enum Command {
    #[command(flatten)]
    Model(Own),
    Bounds(bounds::Args),
    Findings(bounds::FindingsArgs),
    Openings(openings::Args),
}

#[derive(Subcommand)]
enum Own {
    /// Lists the scenarios, properties and mutants
    List,
    /// Searches every state of each scenario
    Check(check::Args),
    /// Breaks one rule at a time, and shows which property notices
    Mutants(check::MutantsArgs),
    /// Tells the story of a saved counterexample, running it on today's code
    Replay {
        /// A file written by `check --save`
        file: PathBuf,
    },
    /// Browses a scenario's states in stateright's Explorer, on loopback
    Explore {
        /// Its name
        scenario: String,
        /// The port to serve on; 0 picks a free one
        #[arg(long, default_value_t = 3000)]
        port: u16,
        #[command(flatten)]
        variation: Variation,
    },
    /// Proves the protocol safe at any size, with z3 and cvc5
    Prove(solve::Args),
    /// Runs the large scenarios within a time budget
    Nightly(nightly::Args),
}

/// Changes to a named scenario.
#[derive(clap::Args)]
struct Variation {
    /// Break one rule
    #[arg(long, default_value = "none")]
    mutant: AnyMutant,
    /// Check this property alone
    #[arg(long, value_name = "PROPERTY", value_parser = story::property)]
    only: Option<Property>,
    #[command(flatten, next_help_heading = "Bounds")]
    bounds: Bounds,
}

impl Variation {
    fn of(&self, scenario: Scenario) -> Result<Scenario, String> {
        let AnyMutant::Main(mutant) = self.mutant else {
            let name = self.mutant.name();
            return Err(format!("{name} applies only to the gate's scenarios"));
        };
        let mut scenario = scenario.within(&self.bounds)?.with_mutant(mutant);
        scenario.only = self.only;
        Ok(scenario)
    }

    fn of_gate(&self, scenario: gate::Scenario) -> Result<gate::Scenario, String> {
        let name = scenario.name;
        match self.mutant {
            _ if self.only.is_some() || self.bounds != Bounds::default() => {
                Err(format!("{name} takes no bounds and no --only"))
            }
            AnyMutant::Gate(mutant) => Ok(scenario.with_mutant(mutant)),
            AnyMutant::NONE => Ok(scenario),
            AnyMutant::Main(_) => Err(format!("{name} takes only the gate's mutants")),
        }
    }
}

/// Runs the command that the process was given.
pub fn main() -> ExitCode {
    let verdict = match Command::parse() {
        Command::Bounds(args) => return bounds::run(args),
        Command::Findings(args) => return bounds::run_findings(args),
        Command::Openings(args) => openings::run(&args),
        Command::Model(Own::List) => list(),
        Command::Model(Own::Check(args)) => check::check(&args),
        Command::Model(Own::Mutants(args)) => check::mutants(&args),
        Command::Model(Own::Replay { file }) => replay(&file),
        Command::Model(Own::Explore {
            scenario,
            port,
            variation,
        }) => explore(&scenario, port, &variation),
        Command::Model(Own::Prove(args)) => solve::run(&args, sample::actions_taken),
        Command::Model(Own::Nightly(args)) => nightly::run(&args),
    };
    match verdict {
        Ok(is_well) => ExitCode::from(u8::from(!is_well)),
        Err(error) => {
            let reader_left = (error.downcast_ref::<io::Error>())
                .is_some_and(|e| e.kind() == io::ErrorKind::BrokenPipe);
            if !reader_left {
                eprintln!("error: {error}");
            }
            ExitCode::from(2)
        }
    }
}

fn list() -> Verdict {
    let mut out = io::stdout().lock();
    let mut describe = |heading: &str, scenarios: Vec<Scenario>| {
        writeln!(out, "{heading}")?;
        for scenario in scenarios {
            writeln!(out, "  {:28}{}", scenario.name, scenario.about)?;
            writeln!(out, "  {:28}({})", "", scenario.bounds())?;
        }
        writeln!(out)
    };
    describe(
        "Scenarios that `check` and `cargo test` exhaust:",
        scenario::quick(),
    )?;
    for tier in [scenario::Tier::Exhaustive, scenario::Tier::Sampled] {
        let members = scenario::nightly().into_iter().filter(|&(_, t)| t == tier);
        let heading = format!("Nightly scenarios, {}:", tier.name());
        describe(&heading, members.map(|(scenario, _)| scenario).collect())?;
    }
    writeln!(out, "Properties:")?;
    for property in Property::ALL {
        writeln!(out, "  {:36}{}", property.name(), property.statement())?;
    }
    writeln!(out, "\nMutants:")?;
    for mutant in Mutant::ALL {
        writeln!(out, "  {mutant:36}{}", mutant.fault())?;
    }
    list_gate(&mut out)?;
    Ok(true)
}

fn list_gate(out: &mut impl Write) -> io::Result<()> {
    for (tier, scenarios) in [("quick", gate::quick()), ("nightly", gate::nightly())] {
        writeln!(out, "\nThe gate's {tier} scenarios, all exhaustive:")?;
        for scenario in scenarios {
            writeln!(out, "  {:28}{}", scenario.name, scenario.about)?;
            writeln!(out, "  {:28}({})", "", scenario.bounds())?;
        }
    }
    writeln!(out, "\nThe gate's properties:")?;
    for property in gate::Property::ALL {
        writeln!(out, "  {:36}{}", property.name(), property.statement())?;
    }
    writeln!(out, "\nThe gate's mutants:")?;
    for mutant in gate::Mutant::ALL {
        let is_uncaught = gate::Mutant::UNCAUGHT.contains(mutant);
        let note = if is_uncaught { " (Not caught.)" } else { "" };
        writeln!(out, "  {:36}{}{note}", mutant.name(), mutant.statement())?;
    }
    Ok(())
}

fn load(file: &Path) -> Result<Trace, Box<dyn std::error::Error>> {
    let mut bytes = Vec::new();
    File::open(file)?
        .take(MAX_TRACE_BYTES + 1)
        .read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_TRACE_BYTES {
        return Err(format!("a trace is at most {MAX_TRACE_BYTES} bytes").into());
    }
    let json = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
    Ok(serde_json::from_slice(json).map_err(|error| format!("not a trace: {error}"))?)
}

fn save(file: &Path, trace: &Trace) -> Result<(), String> {
    let json = serde_json::to_string_pretty(trace).expect("a trace is plain data") + "\n";
    std::fs::write(file, json).map_err(|error| format!("{}: {error}", file.display()))
}

fn replay(file: &Path) -> Verdict {
    let replayed = load(file).and_then(|trace| Ok(story::replay(&trace)?));
    let (story, violation) = replayed.map_err(|error| format!("{}: {error}", file.display()))?;
    write!(io::stdout(), "{story}")?;
    Ok(violation.is_none())
}

fn explore(name: &str, port: u16, variation: &Variation) -> Verdict {
    if gate::named(name).is_some() {
        return Err("the gate's scenarios cannot be explored".into());
    }
    let scenario = variation.of(scenario::named(name)?)?;
    let ready = |port| println!("Exploring {name} at http://127.0.0.1:{port}/ until interrupted");
    search::explore(scenario, port, ready).map_err(|error| format!("port {port}: {error}"))?;
    Ok(true)
}
