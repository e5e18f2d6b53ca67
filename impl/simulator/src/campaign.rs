//! Runs many seeds, hunts the mutants, and reports. `cargo test` and the nightly both use it.

use crate::checks::Failure;
use crate::checks::branch::Branch;
use crate::generate::Generator;
use crate::schedule::Schedule;
use crate::world::run;
use leasehold_model::Mutant;
use leasehold_specs::invariants::Property;
use serde::Serialize;
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fmt, fs, io};

/// One bug fails many seeds, so a campaign ends at this many.
const MAX_FAILURES: usize = 5;

const MUTANTS_CAUGHT_PERCENT: usize = 90;

/// These need a coincidence that the model scripts and the quick campaign does not draw.
const LEFT_TO_THE_MODEL: &[Mutant] = &[
    Mutant::NeverYields,
    Mutant::AcknowledgementOfAnyTerm,
    Mutant::TakesLateSnapshot,
    Mutant::ReplyOfAnyTerm,
    Mutant::EstimatesByBatch,
    Mutant::EstimatesByTerm,
    Mutant::ReadsByDoubtedClock,
    Mutant::RestartCutsWaitShort,
    Mutant::BlankCountsFromZero,
    Mutant::ReportOfAnyRun,
    Mutant::AdoptsLastTerm,
    Mutant::RunsPastCeiling,
    Mutant::ReadsAfterLostBarrier,
    Mutant::DoubtDropsEstimate,
    Mutant::BacksUpCommitsOnly,
    Mutant::BacksUpWithoutLease,
    Mutant::BacksUpOnOldNote,
    // The gate hides these: it numbers runs, drops what was sent to an earlier one, and holds steps.
    Mutant::ReusesRequestIds,
    Mutant::NoRestartFence,
    Mutant::KeepsFutureGrants,
    // The handshake always follows the shipped rules.
    Mutant::TalksAcrossTimings,
];

/// Seeds that have caught the subtler mutants. They are tried first, and one that no longer does
/// costs only time.
const LIKELY_SEEDS: &[(Mutant, u64)] = &[
    (Mutant::NoRetuningWait, 1273),
    (Mutant::ProposesUnchecked, 1631),
    (Mutant::AcceptsStaleTerm, 48),
    (Mutant::UsesDoubtedClock, 78),
    (Mutant::TakeoverWithoutEpsilon, 573),
    (Mutant::NoBatchAfterRecommit, 157),
    (Mutant::SilentHolderWithoutEpsilon, 80),
    (Mutant::LeaseToNonHolder, 160),
    (Mutant::LeaseBeforeGapsFilled, 77),
    (Mutant::RecommitReleasesReads, 122),
    (Mutant::AcknowledgementOfAnyBatch, 130),
    (Mutant::CommitOfAnyTerm, 157),
    (Mutant::StatusOfAnyBatch, 484),
    (Mutant::LowersPromise, 72),
    (Mutant::KeepsLastEstimate, 45),
    (Mutant::VotesWhileBlank, 242),
    (Mutant::VotesInDoubt, 56),
];

pub struct Campaign {
    pub seeds: Range<u64>,
    /// How many more may follow while some branch has not been reached.
    pub spare_seeds: u64,
    /// How many seeds each mutant may take.
    pub seeds_per_mutant: u64,
    pub tries_likely_seeds: bool,
    /// Mutants may take up to half, and the real protocol has the rest.
    pub budget: Option<Duration>,
    pub out: PathBuf,
}

#[derive(Serialize)]
pub struct Report {
    pub first_seed: u64,
    pub schedules: u64,
    pub operations: usize,
    /// Those spent on the schedules, without the mutants.
    pub seconds: f64,
    /// How many schedules reached each branch.
    pub branches: BTreeMap<&'static str, u64>,
    pub branches_never_reached: Vec<&'static str>,
    pub mutants_caught: usize,
    pub mutants: Vec<Hunt>,
    pub failures: Vec<Finding>,
}

#[derive(Serialize)]
pub struct Hunt {
    pub mutant: &'static str,
    pub caught: bool,
    pub schedules: u64,
    pub property: Option<&'static str>,
    pub replay: Option<String>,
}

#[derive(Debug, Serialize)]
pub struct Finding {
    pub seed: u64,
    pub property: &'static str,
    pub detail: String,
    pub replay: String,
    /// These three are of the shrunk schedule.
    pub schedule: PathBuf,
    pub history: PathBuf,
    pub timeline: PathBuf,
}

impl Campaign {
    /// Also writes the report to `simulation.json`.
    pub fn run(&self) -> io::Result<Report> {
        // An unusable directory is better found before a long campaign than after it.
        fs::create_dir_all(&self.out).map_err(cannot_write(&self.out))?;
        let (generator, began) = (Generator::new(), Instant::now());
        let has_time = |share: u32| (self.budget).is_none_or(|all| began.elapsed() < all / share);
        let mutants = self.hunt(&generator, || has_time(2));
        let mut report = Report {
            first_seed: self.seeds.start,
            schedules: 0,
            operations: 0,
            seconds: 0.0,
            branches: Branch::ALL.iter().map(|b| (b.name(), 0)).collect(),
            branches_never_reached: Vec::new(),
            mutants_caught: mutants.iter().filter(|hunt| hunt.caught).count(),
            mutants,
            failures: Vec::new(),
        };
        let hunted = Instant::now();
        let seeds = self.seeds.start..self.seeds.end.saturating_add(self.spare_seeds);
        for seed in seeds.take_while(|_| has_time(1)) {
            if seed >= self.seeds.end && report.branches.values().all(|&count| count > 0) {
                break;
            }
            let outcome = run(&generator.schedule(seed), Mutant::None);
            report.schedules += 1;
            report.operations += outcome.history.operations.len();
            for branch in Branch::ALL.iter().filter(|&&b| outcome.reached.contains(b)) {
                *report.branches.entry(branch.name()).or_default() += 1;
            }
            if let Some(failure) = outcome.failure {
                let finding = investigate(&generator, seed, Mutant::None, failure, &self.out)?;
                report.failures.push(finding);
                if report.failures.len() == MAX_FAILURES {
                    break;
                }
            }
        }
        report.seconds = hunted.elapsed().as_secs_f64();
        let never = report.branches.iter().filter(|&(_, &count)| count == 0);
        report.branches_never_reached = never.map(|(&name, _)| name).collect();
        let json = serde_json::to_string_pretty(&report).expect("a report encodes");
        let file = self.out.join("simulation.json");
        fs::write(&file, json).map_err(cannot_write(&file))?;
        Ok(report)
    }

    /// Gives each seed to every mutant that is still at large.
    fn hunt(&self, generator: &Generator, has_time: impl Fn() -> bool) -> Vec<Hunt> {
        let begin = |mutant: &Mutant| Hunt {
            mutant: mutant.name(),
            caught: false,
            schedules: 0,
            property: None,
            replay: None,
        };
        let mut hunted = Mutant::ALL.to_vec();
        hunted.retain(|mutant| !LEFT_TO_THE_MODEL.contains(mutant));
        let mut hunts: Vec<Hunt> = hunted.iter().map(begin).collect();
        if self.tries_likely_seeds {
            for (&mutant, hunt) in hunted.iter().zip(&mut hunts) {
                let likely = LIKELY_SEEDS.iter().filter(|&&(quarry, _)| quarry == mutant);
                likely.for_each(|&(_, seed)| hunt.attempt(mutant, seed, &generator.schedule(seed)));
            }
        }
        for seed in (self.seeds.start..=u64::MAX).take(self.seeds_per_mutant as usize) {
            if !has_time() || hunts.iter().all(|hunt| hunt.caught) {
                break;
            }
            let schedule = generator.schedule(seed);
            for (&mutant, hunt) in (hunted.iter().zip(&mut hunts)).filter(|(_, h)| !h.caught) {
                hunt.attempt(mutant, seed, &schedule);
            }
        }
        hunts
    }
}

impl Hunt {
    /// A catch counts only if the real protocol passes the same schedule.
    fn attempt(&mut self, mutant: Mutant, seed: u64, schedule: &Schedule) {
        self.schedules += 1;
        if let Some(failure) = run(schedule, mutant).failure
            && !is_guard_at_work(mutant, &failure)
            && run(schedule, Mutant::None).failure.is_none()
        {
            (self.caught, self.property) = (true, Some(failure.property));
            self.replay = Some(replay_command(seed, mutant));
        }
    }
}

impl Report {
    /// Why the campaign does not pass. Finding nothing counts only if it could have found something.
    pub fn shortfalls(&self) -> Vec<String> {
        let failed = (self.failures.iter()).map(|finding| format!("seed {}", finding.seed));
        let never = (self.branches_never_reached.iter()).map(|b| format!("never reached: {b}"));
        let has_hunted = self.mutants.iter().any(|hunt| hunt.schedules > 0);
        let is_enough = 100 * self.mutants_caught >= MUTANTS_CAUGHT_PERCENT * self.mutants.len();
        let escaped = (has_hunted && !is_enough)
            .then(|| format!("fewer than {MUTANTS_CAUGHT_PERCENT}% of the mutants were caught"));
        failed.chain(never).chain(escaped).collect()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (branch, count) in &self.branches {
            let share = 100.0 * *count as f64 / self.schedules.max(1) as f64;
            writeln!(f, "{branch:36} {count:7} {share:6.2}%")?;
        }
        for hunt in &self.mutants {
            let (mutant, property) = (hunt.mutant, hunt.property.unwrap_or("NOT CAUGHT"));
            writeln!(f, "{mutant:36} {:7} {property}", hunt.schedules)?;
        }
        for finding in &self.failures {
            write!(f, "{finding}")?;
        }
        writeln!(
            f,
            "{} schedules in {:.1} s, {} failed; {} of {} mutants caught",
            self.schedules,
            self.seconds,
            self.failures.len(),
            self.mutants_caught,
            self.mutants.len()
        )
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "seed {}: {}: {}", self.seed, self.property, self.detail)?;
        writeln!(f, "  replay:   {}", self.replay)?;
        writeln!(f, "  timeline: {}", self.timeline.display())
    }
}

/// Shrinks a failing seed, and leaves its schedule, history and timeline in a directory.
pub fn investigate(
    generator: &Generator,
    seed: u64,
    mutant: Mutant,
    failure: Failure,
    out: &Path,
) -> io::Result<Finding> {
    let fails_alike = |schedule: &_| {
        (run(schedule, mutant).failure).is_some_and(|other| other.property == failure.property)
    };
    let shrunk = generator.shrink(seed, fails_alike);
    let outcome = run(&shrunk, mutant);
    let failure = outcome.failure.expect("a run repeats exactly");
    let (directory, replay) = (
        out.join(format!("seed-{seed}")),
        replay_command(seed, mutant),
    );
    let save = || {
        fs::create_dir_all(&directory)?;
        let text = format!("seed {seed}\n{replay}\n\n{failure}\n\n{shrunk:#?}\n");
        fs::write(directory.join("schedule.txt"), text)?;
        (outcome.history).save(&directory, &format!("Seed {seed}: {}", failure.property))
    };
    save().map_err(cannot_write(&directory))?;
    Ok(Finding {
        seed,
        property: failure.property,
        detail: failure.detail,
        replay,
        schedule: directory.join("schedule.txt"),
        history: directory.join("history.jsonl"),
        timeline: directory.join("timeline.html"),
    })
}

fn cannot_write(path: &Path) -> impl Fn(io::Error) -> io::Error {
    move |error| io::Error::other(format!("cannot write {}: {error}", path.display()))
}

/// Skew beyond ε is meant to stall a cluster, so only a breach of safety catches that mutant.
fn is_guard_at_work(mutant: Mutant, failure: &Failure) -> bool {
    mutant.exceeds_epsilon() && failure.property == Property::OperationsEnd.name()
}

fn replay_command(seed: u64, mutant: Mutant) -> String {
    let mutant = match mutant {
        Mutant::None => String::new(),
        _ => format!(" --mutant {mutant}"),
    };
    format!("cargo run -p leasehold-simulator -- replay {seed}{mutant}")
}
