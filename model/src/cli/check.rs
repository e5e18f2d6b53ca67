//! `check` and `mutants`.

use super::{Variation, Verdict, save};
use crate::mutant::Mutant;
use crate::parallel::in_order;
use crate::sample::sample;
use crate::scenario::{self, Bounds, Scenario};
use crate::search::{Effort, Outcome, exhaust};
use crate::story::Trace;
use serde_json::{Value, json};
use std::error::Error;
use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::time::Duration;

#[derive(clap::Args)]
pub(super) struct Args {
    /// Their names [default: all that `cargo test` runs]
    scenarios: Vec<String>,
    /// Print one JSON object per scenario
    #[arg(long)]
    json: bool,
    /// Save the first counterexample, for `replay`
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Give up after this many states, or steps when sampling
    #[arg(long, value_name = "N")]
    max_states: Option<u64>,
    /// Give up on each scenario after this many seconds
    #[arg(long, value_name = "N")]
    seconds: Option<u64>,
    /// Check random runs from this seed, instead of every state
    #[arg(long, value_name = "SEED")]
    sample: Option<u64>,
    /// Print no progress
    #[arg(long)]
    quiet: bool,
    #[command(flatten)]
    variation: Variation,
}

#[derive(clap::Args)]
pub(super) struct MutantsArgs {
    /// Their names [default: all]
    mutants: Vec<Mutant>,
    /// Print one JSON object per mutant
    #[arg(long)]
    json: bool,
    /// Tell each counterexample
    #[arg(long, conflicts_with = "json")]
    stories: bool,
}

/// The line of `check --json`. Sampling counts no distinct states.
pub(super) fn report(scenario: &Scenario, outcome: &Outcome, seed: Option<u64>) -> Value {
    let found = outcome.counterexample.as_ref();
    let violations = Vec::from_iter(found.map(|found| found.violation.property.name()));
    json!({
        "scenario": scenario.name,
        "bounds": scenario.bounds(),
        "method": if seed.is_some() { "sampled" } else { "exhaustive" },
        "seed": seed,
        "exhausted": outcome.exhausted,
        "unique_states": seed.is_none().then_some(outcome.states),
        "steps": seed.map(|_| outcome.states),
        "seconds": outcome.elapsed.as_millis() as f64 / 1e3,
        "violations": violations,
        "unreached": outcome.unreached,
        "story": found.map(ToString::to_string),
    })
}

fn tell(
    out: &mut impl Write,
    scenario: &Scenario,
    outcome: &Outcome,
    is_sampled: bool,
) -> io::Result<()> {
    let result = match outcome.counterexample {
        Some(_) => "VIOLATED",
        None if is_sampled => "sampled",
        None if outcome.exhausted => "exhausted",
        None => "CUT SHORT",
    };
    let unit = if is_sampled { "steps " } else { "states" };
    let (name, states, seconds) = (scenario.name, outcome.states, outcome.elapsed.as_secs_f64());
    writeln!(
        out,
        "{name:26}{result:10}{states:>10} {unit}{seconds:>7.1} s  {}",
        scenario.bounds()
    )?;
    match &outcome.counterexample {
        Some(story) => writeln!(out, "\n{story}"),
        None => {
            (outcome.unreached.iter()).try_for_each(|goal| writeln!(out, "  never reached: {goal}"))
        }
    }
}

pub(super) fn check(args: &Args) -> Verdict {
    let scenarios: Vec<_> = match args.scenarios.as_slice() {
        [] => scenario::quick(),
        names => (names.iter().map(|name| scenario::named(name))).collect::<Result<_, _>>()?,
    };
    let scenarios = scenarios
        .into_iter()
        .map(|scenario| args.variation.of(scenario));
    let effort = Effort {
        max_states: args.max_states,
        timeout: args.seconds.map(Duration::from_secs),
        progress: !args.quiet && (!args.json || io::stderr().is_terminal()),
    };
    // A scenario's goals were chosen for its own bounds.
    let needs_goals = args.variation.bounds == Bounds::default();
    let (mut out, mut unsaved, mut all_passed) = (io::stdout(), args.save.as_deref(), true);
    let scenarios = scenarios.collect::<Result<Vec<_>, _>>()?;
    let search = |scenario: &Scenario| match args.sample {
        Some(seed) => sample(scenario.clone(), seed, effort),
        None => exhaust(scenario.clone(), effort),
    };
    in_order(&scenarios, search, |scenario, outcome| {
        if args.json {
            writeln!(out, "{}", report(scenario, &outcome, args.sample))?;
        } else {
            tell(&mut out, scenario, &outcome, args.sample.is_some())?;
        }
        if let Some(found) = &outcome.counterexample
            && let Some(file) = unsaved.take()
        {
            save(file, &Trace::new(scenario, &args.variation.bounds, found))?;
        }
        let is_complete = outcome.exhausted && (outcome.unreached.is_empty() || !needs_goals);
        all_passed &= outcome.counterexample.is_none() && (is_complete || args.sample.is_some());
        Ok::<_, Box<dyn Error>>(())
    })?;
    Ok(all_passed)
}

pub(super) fn mutants(args: &MutantsArgs) -> Verdict {
    let chosen = if args.mutants.is_empty() {
        Mutant::ALL
    } else {
        &args.mutants
    };
    let (mut out, mut all_caught) = (io::stdout(), true);
    for &mutant in chosen {
        let scenario = scenario::catching(mutant);
        let name = scenario.name;
        let outcome = exhaust(scenario, Effort::default());
        let found = outcome.counterexample.as_ref();
        let property = found.map(|found| found.violation.property.name());
        all_caught &= found.is_some();
        if args.json {
            let line = json!({
                "mutant": mutant.name(),
                "caught": found.is_some(),
                "property": property,
                "scenario": name,
                "unique_states": outcome.states,
            });
            writeln!(out, "{line}")?;
        } else {
            let result =
                property.map_or("SURVIVED".into(), |property| format!("breaks {property}"));
            writeln!(out, "{mutant:32}{result} in {name}")?;
        }
        if let Some(story) = found.filter(|_| args.stories) {
            writeln!(out, "\n{story}")?;
        }
    }
    Ok(all_caught)
}
