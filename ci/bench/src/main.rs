//! Leasehold beside etcd and Redis: the same machine, the same workload, the same run.
//!
//! Each module of [`measures`] produces some rows of the report. `docs/using/performance.md` gives the method.

mod client;
mod cluster;
mod history;
mod load;
mod measures;
mod plot;
mod process;
mod report;
mod workload;

use anyhow::{Context, Result};
use clap::{Parser, ValueEnum};
use report::Report;
use std::path::PathBuf;
use std::time::Duration;

/// Measures Leasehold beside etcd and Redis, and writes report.md and tradeoff.svg.
#[derive(Parser)]
struct Args {
    /// What to measure; everything if none is named.
    measures: Vec<Measure>,
    /// The `leasehold` binary.
    #[arg(long)]
    leasehold: PathBuf,
    /// An earlier `leasehold` binary. Without it, `baseline` is left out of "everything".
    #[arg(long)]
    baseline: Option<PathBuf>,
    /// How many keys `baseline` loads.
    #[arg(long, default_value_t = 1_000_000, value_parser = clap::value_parser!(u64).range(1..))]
    baseline_keys: u64,
    /// Where to write the report and the plot.
    #[arg(long)]
    out: PathBuf,
    /// How many interleaved runs each median is taken over.
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..))]
    runs: u16,
    /// The length of one run, in milliseconds.
    #[arg(long, default_value_t = 1000, value_parser = clap::value_parser!(u64).range(100..=600_000))]
    millis: u64,
}

impl Args {
    fn run_time(&self) -> Duration {
        Duration::from_millis(self.millis)
    }
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Measure {
    /// GET by redis-benchmark, beside Redis.
    Cache,
    /// Closed-loop throughput and CPU, beside etcd and Redis.
    Throughput,
    /// Latency at a fixed arrival rate, beside etcd and Redis.
    Latency,
    /// A read through the library, beside a locked hash map.
    Embedded,
    /// Follower reads of a hot key across slow links, beside etcd.
    Distant,
    /// The write outage after the leader is killed, beside etcd.
    Failover,
    /// A million keys, beside Redis.
    Scale,
    /// Peak memory in a restart, a rejoin and a backup, beside the steady size.
    Memory,
    /// Blocking times as the promise period varies, beside their bounds.
    Tradeoff,
    /// A script on a hot key beside INCR, and locks beside etcd.
    Coordination,
    /// GET, SET and memory, beside the binary that --baseline names.
    Baseline,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let args = Args::parse();
    std::fs::create_dir_all(&args.out).with_context(|| args.out.display().to_string())?;
    let chosen = match args.measures.as_slice() {
        [] => Measure::value_variants(),
        named => named,
    };
    let mut report = Report::new(&args).await?;
    for &measure in chosen {
        let (args, report) = (&args, &mut report);
        match measure {
            Measure::Cache => measures::cache::run(args, report).await,
            Measure::Throughput => measures::throughput::run(args, report).await,
            Measure::Latency => measures::latency::run(args, report).await,
            Measure::Embedded => measures::embedded::run(args, report).await,
            Measure::Distant => measures::distant::run(args, report).await,
            Measure::Failover => measures::failover::run(args, report).await,
            Measure::Scale => measures::scale::run(args, report).await,
            Measure::Memory => measures::memory::run(args, report).await,
            Measure::Tradeoff => measures::tradeoff::run(args, report).await,
            Measure::Coordination => measures::coordination::run(args, report).await,
            Measure::Baseline if args.measures.is_empty() && args.baseline.is_none() => Ok(()),
            Measure::Baseline => measures::baseline::run(args, report).await,
        }
        .with_context(|| format!("measuring {measure:?}"))?;
        report.save(&args.out.join("report.md"))?;
    }
    Ok(())
}
