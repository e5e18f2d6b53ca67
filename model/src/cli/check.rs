//! `check` and `mutants`.

use super::subject::{AnyMutant, Finding, Subject};
use super::{Variation, Verdict, save};
use crate::parallel::in_order;
use crate::scenario::Bounds;
use crate::search::Effort;
use serde_json::json;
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
    /// Save the first counterexample, for `replay`; not one of the gate's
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
    mutants: Vec<AnyMutant>,
    /// Print one JSON object per mutant
    #[arg(long)]
    json: bool,
    /// Tell each counterexample
    #[arg(long, conflicts_with = "json")]
    stories: bool,
}

fn tell(out: &mut impl Write, finding: &Finding) -> io::Result<()> {
    let is_sampled = finding.seed.is_some();
    let result = match finding.violation {
        Some(_) => "VIOLATED",
        None if is_sampled => "sampled",
        None if finding.exhausted => "exhausted",
        None => "CUT SHORT",
    };
    let unit = if is_sampled { "steps " } else { "states" };
    let (name, states, seconds) = (
        finding.scenario,
        finding.states,
        finding.elapsed.as_secs_f64(),
    );
    writeln!(
        out,
        "{name:26}{result:10}{states:>10} {unit}{seconds:>7.1} s  {}",
        finding.bounds
    )?;
    match finding.story() {
        Some(story) => writeln!(out, "\n{story}"),
        None => {
            (finding.unreached.iter()).try_for_each(|goal| writeln!(out, "  never reached: {goal}"))
        }
    }
}

pub(super) fn check(args: &Args) -> Verdict {
    let variation = &args.variation;
    let subjects = match args.scenarios.as_slice() {
        [] => Subject::quick(variation)?,
        names => {
            (names.iter().map(|name| Subject::named(name, variation))).collect::<Result<_, _>>()?
        }
    };
    let effort = Effort {
        max_states: args.max_states,
        timeout: args.seconds.map(Duration::from_secs),
        progress: !args.quiet && (!args.json || io::stderr().is_terminal()),
    };
    // A scenario's goals were chosen for its own bounds.
    let needs_goals = variation.bounds == Bounds::default();
    let (mut out, mut unsaved, mut all_passed) = (io::stdout(), args.save.as_deref(), true);
    let search = |subject: &Subject| subject.search(args.sample, effort, &variation.bounds);
    in_order(&subjects, search, |_, finding| {
        if args.json {
            writeln!(out, "{}", finding.json())?;
        } else {
            tell(&mut out, &finding)?;
        }
        if let Some(trace) = &finding.trace
            && let Some(file) = unsaved.take()
        {
            save(file, trace)?;
        }
        let is_complete = finding.exhausted && (finding.unreached.is_empty() || !needs_goals);
        all_passed &= finding.violation.is_none() && (is_complete || args.sample.is_some());
        Ok::<_, Box<dyn Error>>(())
    })?;
    Ok(all_passed)
}

pub(super) fn mutants(args: &MutantsArgs) -> Verdict {
    let chosen = if args.mutants.is_empty() {
        &AnyMutant::all()
    } else {
        &args.mutants
    };
    let (mut out, mut all_caught) = (io::stdout(), true);
    for &mutant in chosen {
        let finding = (mutant.catching()).search(None, Effort::default(), &Bounds::default());
        let (mutant, property) = (mutant.name(), finding.property());
        all_caught &= property.is_some();
        if args.json {
            let line = json!({
                "mutant": mutant,
                "caught": property.is_some(),
                "property": property,
                "scenario": finding.scenario,
                "unique_states": finding.states,
            });
            writeln!(out, "{line}")?;
        } else {
            let result =
                property.map_or("SURVIVED".into(), |property| format!("breaks {property}"));
            writeln!(out, "{mutant:32}{result} in {}", finding.scenario)?;
        }
        if let Some(story) = finding.story().filter(|_| args.stories) {
            writeln!(out, "\n{story}")?;
        }
    }
    Ok(all_caught)
}
