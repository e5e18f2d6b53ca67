//! `leasehold-model openings`.

use super::{Finding, Flaw, Scene, exhaust, scenes};
use crate::parallel::in_order;
use std::error::Error;
use std::io::{self, Write};

/// Searches stamps, expiry, resolved updates, guards, events and the audit
#[derive(clap::Args)]
pub(crate) struct Args {
    /// The names of scenes and of their mutants [default: all of both]
    names: Vec<String>,
    /// Tell how each mutant does its harm
    #[arg(long)]
    stories: bool,
}

/// A search, under the name of its scene or of its flaw.
type Trial = (&'static str, Scene, Flaw);

/// Whether every scene holds and reaches its goals, and every flaw does the harm that it should.
pub(crate) fn run(args: &Args) -> Result<bool, Box<dyn Error>> {
    let scenes = scenes();
    let sound = scenes.iter().map(|s| (s.name, s.clone(), Flaw::None));
    let flawed = Flaw::ALL.iter().flat_map(|&(flaw, name, _, scene)| {
        let scene = scenes.iter().find(|each| each.name == scene);
        scene.map(|scene| (name, scene.clone(), flaw))
    });
    let mut trials: Vec<Trial> = sound.chain(flawed).collect();
    let known = Vec::from_iter(trials.iter().map(|trial| trial.0));
    if let Some(name) = (args.names.iter()).find(|name| !known.contains(&name.as_str())) {
        return Err(format!("{name:?} is none of {}", known.join(", ")).into());
    }
    trials.retain(|trial| args.names.is_empty() || args.names.iter().any(|name| name == trial.0));
    let mut is_well = true;
    let search = |(_, scene, flaw): &Trial| exhaust(scene, *flaw);
    in_order(&trials, search, |trial, finding| {
        tell(trial, &finding, args.stories).map(|has_passed| is_well &= has_passed)
    })?;
    Ok(is_well)
}

fn tell((name, scene, flaw): &Trial, finding: &Finding, tells_story: bool) -> io::Result<bool> {
    let (mut out, states, is_harmless) = (io::stdout(), finding.states, flaw.is_harmless());
    let Some((breach, moves)) = &finding.counterexample else {
        let (result, about) = match flaw {
            Flaw::None => ("exhausted", scene.bounds()),
            _ if is_harmless => ("harmless", format!("in {}", scene.name)),
            _ => ("SURVIVED", format!("in {}", scene.name)),
        };
        writeln!(out, "{name:28}{result:10}{states:>6} states  {about}")?;
        for goal in &finding.unreached {
            writeln!(out, "  never reached: {goal}")?;
        }
        return Ok(is_harmless && finding.unreached.is_empty());
    };
    let verb = if is_harmless { "VIOLATES" } else { "breaks" };
    writeln!(out, "{name:28}{verb} {} in {}", breach.property, scene.name)?;
    if is_harmless || tells_story {
        writeln!(out, "\n  {}\nSo {breach}.\n", moves.join("\n  "))?;
    }
    Ok(!is_harmless)
}
