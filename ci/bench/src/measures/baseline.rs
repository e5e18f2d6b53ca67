//! Plain commands and keys, beside an earlier build.

use super::cache;
use crate::Args;
use crate::cluster::{Cluster, Timing};
use crate::load::{closed_loop, median, rate};
use crate::process::Server;
use crate::report::{Report, figure, ratio};
use crate::workload::Workload;
use anyhow::{Context, Result};

const ROWS: [(&str, &str); 3] = [
    ("GET/s, 64 clients", "At least 0.95 ×"),
    ("GET/s, 32-deep pipelines", "At least 0.95 ×"),
    ("SET/s, 64 clients", "At least 0.95 ×"),
];

pub async fn run(args: &Args, report: &mut Report) -> Result<()> {
    let baseline = args.baseline.as_ref().context("--baseline is needed")?;
    let keys = args.baseline_keys;
    let (mut clusters, mut megabytes) = (Vec::new(), Vec::new());
    for binary in [&args.leasehold, baseline] {
        let cluster = Cluster::leasehold(binary, Timing::LOCAL, None).await?;
        cluster.load(keys).await?;
        let sizes = cluster.servers.iter().map(Server::resident_megabytes);
        megabytes.push(median(sizes.collect::<Result<Vec<_>>>()?));
        clusters.push(cluster);
    }
    let mut runs = [Vec::new(), Vec::new()];
    // The two are close, so they get more runs than most measures.
    for _ in 0..args.runs * 3 {
        for (cluster, runs) in clusters.iter().zip(&mut runs) {
            let (clients, writes) = (cluster.clients(64).await?, Workload::uniform(keys, 100));
            runs.push([
                cache::get(args, cluster, keys, 1).await?[0],
                cache::get(args, cluster, keys, 32).await?[0],
                rate(&closed_loop(clients, writes, args.run_time()).await?),
            ]);
        }
    }
    let title = format!("Beside the baseline, with {} keys", figure(keys as f64));
    report.table(&title, &["", "This build", "Baseline", "Ratio", "Target"]);
    let mut row = |(name, target): (&str, &str), ours: f64, theirs: f64| {
        report.row([
            name.into(),
            figure(ours),
            figure(theirs),
            ratio(ours, theirs),
            target.into(),
        ]);
    };
    for (index, labels) in ROWS.into_iter().enumerate() {
        let of = |build: usize| median(runs[build].iter().map(|run| run[index]));
        row(labels, of(0), of(1));
    }
    row(
        ("Resident MB of the median node", "At most 1.1 ×"),
        megabytes[0],
        megabytes[1],
    );
    for cluster in clusters {
        report.check_and_stop(cluster).await?;
    }
    Ok(())
}
