//! Judges the model by bugs in the protocol's mechanisms.
//!
//! [`generate`] makes the slips, [`weave`] puts them all into a [`scratch`] copy of `specs`, each
//! behind a switch, and [`judge`] runs the one model built from that copy with one switch on at a time.

mod build;
mod excuses;
mod generate;
mod judge;
mod report;
mod scratch;
mod search;
mod slip;
mod source;
mod weave;

use anyhow::{Context, Result, bail, ensure};
use build::Build;
use clap::Parser;
use judge::Judge;
use report::Report;
use slip::Slip;
use std::collections::BTreeSet;
use std::fs;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::{self, Write};
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Mutex;
use std::time::Instant;

/// Plants bugs in a copy of `specs`, and checks that `leasehold-model check` fails on each, unless
/// ci/slips/survivors.txt says why it need not.
///
/// Exits with 0 if so, 1 if not, and 2 if it could not tell.
#[derive(Parser)]
#[command(name = "ci/slips/run")]
struct Args {
    /// Take only the slips whose names contain one of these [default: all]
    names: Vec<String>,
    /// Build, and print the names
    #[arg(long)]
    list: bool,
    /// Make the one slip's edit in the working tree
    #[arg(long, conflicts_with = "list")]
    apply: bool,
    /// Give the excused slips the whole search too
    #[arg(long)]
    thorough: bool,
    /// Give every slip only the short search
    #[arg(long, conflicts_with = "thorough")]
    short: bool,
    /// Search only this scenario; may be repeated
    #[arg(long, value_name = "NAME")]
    scenario: Vec<String>,
    /// Start on no slip after this many seconds, not counting the build
    #[arg(long, value_name = "N")]
    seconds: Option<u64>,
    /// Take the slips in an order shuffled by this seed
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Take one share of the slips, counting from 1
    #[arg(long, value_name = "I/N", default_value = "1/1", value_parser = shard)]
    shard: (usize, usize),
    /// How many searches run at once
    #[arg(long, value_name = "N", default_value = "1")]
    jobs: NonZero<u8>,
    /// Write the counts and the failures there, as JSON
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
}

fn shard(text: &str) -> Result<(usize, usize)> {
    let (index, count) = text.split_once('/').context("expected I/N")?;
    let (index, count) = (index.parse()?, count.parse()?);
    ensure!((1..=count).contains(&index), "I must be from 1 to N");
    Ok((index, count))
}

fn main() -> ExitCode {
    match run(&Args::parse()) {
        Ok(is_well) => ExitCode::from(u8::from(!is_well)),
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        }
    }
}

fn run(args: &Args) -> Result<bool> {
    let root = (Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")).canonicalize()?;
    let excused = excuses::parse(&fs::read_to_string(root.join("ci/slips/survivors.txt"))?)?;
    let folder = root.join("target/slips");
    fs::create_dir_all(&folder)?;
    let lock = fs::File::create(folder.join("lock"))?;
    (lock.try_lock()).with_context(|| format!("another run is using {}", folder.display()))?;

    let build = Build::of(&root, &folder)?;
    let chosen = choose(args, &build.slips)?;
    if args.list {
        for number in chosen {
            writeln!(io::stdout(), "{}", build.slips[number].name())?;
        }
        return Ok(true);
    }
    if args.apply {
        let [number] = chosen[..] else {
            bail!("--apply needs one slip, and {} match", chosen.len());
        };
        let slip = &build.slips[number];
        let file = root.join(source::SPECS).join(&slip.file);
        let text = fs::read_to_string(&file)?;
        fs::write(file, slip.applied_to(&text, 0..text.len()))?;
        return Ok(true);
    }
    let report = judge_all(
        args,
        &build,
        &Judge::new(&build, &folder, &args.scenario)?,
        chosen,
        &excused,
    )?;
    write!(io::stdout(), "\n{report}")?;
    if let Some(file) = &args.report {
        let json = serde_json::to_vec_pretty(&report)?;
        fs::write(file, json).with_context(|| file.display().to_string())?;
    }
    Ok(report.failures.is_empty())
}

fn choose(args: &Args, slips: &[Slip]) -> Result<Vec<usize>> {
    let names: Vec<_> = slips.iter().map(Slip::name).collect();
    // A whole name stands for itself alone, although a numbered one contains it.
    let matches = |name: &String, part: &String| match names.contains(part) {
        true => name == part,
        false => name.contains(part),
    };
    for part in &args.names {
        let is_known = names.iter().any(|name| name.contains(part));
        ensure!(is_known, "no slip's name contains {part:?}; see --list");
    }
    let is_named = |&number: &usize| {
        args.names.is_empty() || args.names.iter().any(|part| matches(&names[number], part))
    };
    let (index, count) = args.shard;
    let share = (index - 1..slips.len()).step_by(count);
    let mut chosen: Vec<_> = share.filter(is_named).collect();
    if let Some(seed) = args.seed {
        let hasher = BuildHasherDefault::<DefaultHasher>::default();
        chosen.sort_by_key(|number| hasher.hash_one((seed, number)));
    }
    Ok(chosen)
}

fn judge_all(
    args: &Args,
    build: &Build,
    judge: &Judge,
    chosen: Vec<usize>,
    excused: &BTreeSet<String>,
) -> Result<Report> {
    let (began, queue) = (Instant::now(), Mutex::new(chosen.into_iter()));
    let report = Mutex::new(Report::new(build, excused));
    let next = || {
        let has_time = (args.seconds).is_none_or(|most| began.elapsed().as_secs() < most);
        (queue.lock().expect("no thread panics").next()).filter(|_| has_time)
    };
    let work = || -> Result<()> {
        while let Some(number) = next() {
            let slip = &build.slips[number];
            let is_excused = excused.contains(&slip.name());
            let catch = judge.judge(number, args.short || (is_excused && !args.thorough))?;
            let verdict = match &catch {
                Some(it) => format!("{:?} in {}: {}", it.kind, it.scenario, it.detail),
                None if is_excused => "excused".into(),
                None => "SURVIVES".into(),
            };
            writeln!(io::stdout(), "{}\n    {verdict}", slip.name())?;
            (report.lock().expect("no thread panics")).add(slip, catch.as_ref(), is_excused);
        }
        Ok(())
    };
    std::thread::scope(|scope| {
        let threads: Vec<_> = (0..args.jobs.get()).map(|_| scope.spawn(work)).collect();
        (threads.into_iter()).try_for_each(|thread| thread.join().expect("no thread panics"))
    })?;
    judge.save()?;
    Ok(report.into_inner()?)
}
