//! `nightly`: the large scenarios, within a time budget.

use super::subject::Subject;
use super::{Verdict, save};
use crate::gate;
use crate::scenario::{self, Bounds, Tier};
use crate::search::Effort;
use std::io::{self, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// The part of the budget that exhaustive searches may use. Sampling has all that they leave.
const EXHAUSTIVE_SHARE: f64 = 0.8;
const MAX_MINUTES: f64 = 7.0 * 24.0 * 60.0;

/// Prints one JSON object per scenario, with the fields of `check --json` and also `status` (passed,
/// sampled, cut-short, unreached or violated) and `replay`, a command that repeats it.
#[derive(clap::Args)]
pub(super) struct Args {
    /// The time budget
    #[arg(long, value_parser = minutes)]
    minutes: Duration,
    /// Run part I of N, counting from 1
    #[arg(long, value_name = "I/N", default_value = "1/1", value_parser = shard)]
    shard: (usize, usize),
    /// The seed for sampling; each shard derives its own
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Save counterexamples in this directory
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Exit with 1 if the budget cuts an exhaustive search short
    #[arg(long)]
    strict: bool,
}

fn minutes(text: &str) -> Result<Duration, String> {
    let minutes = text
        .parse::<f64>()
        .ok()
        .filter(|&m| m > 0.0 && m <= MAX_MINUTES);
    let minutes = minutes.ok_or(format!("expected a number above 0, up to {MAX_MINUTES}"))?;
    Ok(Duration::from_secs_f64(minutes * 60.0))
}

fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    let parts = text
        .split_once('/')
        .and_then(|(i, n)| i.parse().ok().zip(n.parse().ok()));
    (parts.filter(|(i, n)| (1..=*n).contains(i))).ok_or("expected I/N, with I from 1 to N")
}

pub(super) fn run(args: &Args) -> Verdict {
    if let Some(directory) = &args.out {
        std::fs::create_dir_all(directory).map_err(|e| format!("{}: {e}", directory.display()))?;
    }
    let (began, (part, parts)) = (Instant::now(), args.shard);
    // The gate's are short, and go first so that no long search uses up their time.
    let gate = (gate::nightly().into_iter()).map(|s| (Subject::Gate(s), Tier::Exhaustive));
    let main = (scenario::nightly().into_iter()).map(|(s, tier)| (s.into(), tier));
    let (exhaustive, sampled): (Vec<_>, Vec<_>) = gate
        .chain(main)
        .partition(|&(_, tier)| tier == Tier::Exhaustive);
    // Shards divide the exhaustive scenarios, and each samples all the others.
    let mine = exhaustive.into_iter().skip(part - 1).step_by(parts);
    let seed = args
        .seed
        .wrapping_mul(parts as u64)
        .wrapping_add(part as u64 - 1);
    let (mut unsampled, mut is_well) = (sampled.len() as u32, true);
    for (subject, tier) in mine.chain(sampled) {
        let timeout = match tier {
            Tier::Exhaustive => {
                let share = args.minutes.mul_f64(EXHAUSTIVE_SHARE);
                share.saturating_sub(began.elapsed())
            }
            Tier::Sampled => {
                let share = args.minutes.saturating_sub(began.elapsed()) / unsampled;
                unsampled -= 1;
                share
            }
        };
        let effort = Effort {
            max_states: None,
            timeout: Some(timeout),
            progress: false,
        };
        let seed = (tier == Tier::Sampled).then_some(seed);
        let finding = subject.search(seed, effort, &Bounds::default());
        let mut replay = format!("leasehold-model check {}", finding.scenario);
        if let Some(seed) = seed {
            replay += &format!(" --sample {seed} --max-states {}", finding.states);
        }
        if let (Some(trace), Some(directory)) = (&finding.trace, &args.out) {
            let file = directory.join(format!("{}.trace.json", finding.scenario));
            save(&file, trace)?;
            let quoted = file.display().to_string().replace('\'', r"'\''");
            replay = format!("leasehold-model replay '{quoted}'");
        }
        let (status, is_fine) = match tier {
            _ if finding.violation.is_some() => ("violated", false),
            Tier::Sampled => ("sampled", true),
            Tier::Exhaustive if !finding.exhausted => ("cut-short", !args.strict),
            Tier::Exhaustive if !finding.unreached.is_empty() => ("unreached", false),
            Tier::Exhaustive => ("passed", true),
        };
        is_well &= is_fine;
        let mut line = finding.json();
        line["status"] = status.into();
        line["replay"] = replay.into();
        writeln!(io::stdout(), "{line}")?;
    }
    Ok(is_well)
}
