//! Peak memory in a restart, a rejoin and a backup, against a node's steady size.

use crate::Args;
use crate::client::Resp;
use crate::cluster::{Cluster, Timing};
use crate::load::gather;
use crate::process::Server;
use crate::report::{Report, figure, ratio};
use crate::workload::key;
use anyhow::{Context, Result, ensure};
use std::time::{Duration, Instant};
use tokio::process::Command;
use tokio::task::JoinSet;
use tokio::time::sleep;

const VALUES: u64 = 1_000_000;
const VALUE_BYTES: usize = 1000;
const VALUES_PER_WRITE: u64 = 500;
const LOADERS: usize = 4;
/// Long enough for a checkpoint under way to end, and for a second snapshot to begin.
const SETTLING_TIME: Duration = Duration::from_secs(10);
const PATIENCE: Duration = Duration::from_secs(600);
/// Lax enough that a busy machine causes no election.
const TIMING: Timing = Timing {
    delta: 500,
    ..Timing::LOCAL
};

pub async fn run(args: &Args, report: &mut Report) -> Result<()> {
    let mut cluster = Cluster::leasehold(&args.leasehold, TIMING, None).await?;
    // The second pass leaves a log of values that replace the checkpoint's.
    for count in [VALUES, VALUES / 2] {
        load(&cluster, count).await?;
    }
    sleep(SETTLING_TIME).await;
    let node = cluster.follower().await?;
    let steady = cluster.servers[node].resident_megabytes()?;
    let columns = ["", "Peak resident MB", "Against steady", "Snapshots sent"];
    report.table("Memory, with a million values of 1 kB", &columns);
    let mut row = |name: &str, peak, snapshots: usize| {
        let snapshots = snapshots.to_string();
        report.row([
            name.to_owned(),
            figure(peak),
            ratio(peak, steady),
            snapshots,
        ]);
    };
    row("Steady", steady, 0);
    row("Backup", back_up(args, &cluster, node).await?, 0);
    for (name, is_wiped) in [("Restart", false), ("Rejoin", true)] {
        let before = snapshots_sent(&cluster, node)?;
        cluster.servers[node].kill().await?;
        if is_wiped {
            std::fs::remove_dir_all(cluster.data_dir(node))?;
        }
        cluster.start_again(node)?;
        until_serving(&cluster, node).await?;
        sleep(SETTLING_TIME).await;
        let peak = cluster.servers[node].peak_megabytes()?;
        row(name, peak, snapshots_sent(&cluster, node)? - before);
    }
    report.check_and_stop(cluster).await
}

async fn load(cluster: &Cluster, count: u64) -> Result<()> {
    let (address, mut tasks) = (cluster.addresses[0], JoinSet::new());
    for loader in 0..LOADERS {
        tasks.spawn(async move {
            let (mut client, value) = (Resp::connect(address).await?, [7; VALUE_BYTES]);
            let writes = (0..count).step_by(VALUES_PER_WRITE as usize);
            for first in writes.skip(loader).step_by(LOADERS) {
                let keys: Vec<_> = (first..first + VALUES_PER_WRITE).map(key).collect();
                let mut words: Vec<&[u8]> = vec![b"MSET"];
                words.extend(keys.iter().flat_map(|key| [&key[..], &value]));
                // A write that times out on a busy disk is harmless to repeat.
                let start = Instant::now();
                while let Err(error) = client.call(&words).await {
                    ensure!(start.elapsed() < PATIENCE, "cannot load: {error}");
                    sleep(Duration::from_millis(100)).await;
                }
            }
            Ok(Vec::<()>::new())
        });
    }
    gather(tasks).await.map(drop)
}

/// The peak of the command, as last seen before it ended.
async fn back_up(args: &Args, cluster: &Cluster, node: usize) -> Result<f64> {
    let data_dir = cluster.data_dir(node);
    let [file, log] = ["backup", "backup.log"].map(|name| data_dir.with_file_name(name));
    let mut command = Command::new(&args.leasehold);
    (command
        .args(["backup", "--data-dir"])
        .arg(&data_dir)
        .arg("--to"))
    .arg(&file);
    let (process, mut peak) = (Server::spawn(&mut command, &log)?, 0.0);
    while let Ok(megabytes) = process.peak_megabytes() {
        peak = megabytes;
        sleep(Duration::from_millis(5)).await;
    }
    let said = std::fs::read_to_string(log)?;
    std::fs::remove_file(file).with_context(|| format!("the backup failed: {said}"))?;
    Ok(peak)
}

async fn until_serving(cluster: &Cluster, node: usize) -> Result<()> {
    let start = Instant::now();
    loop {
        let read = async { cluster.client(node).await?.get(&key(VALUES - 1)).await };
        match read.await {
            Ok(value) => return value.map(drop).context("the node has lost a value"),
            Err(error) => ensure!(start.elapsed() < PATIENCE, "it does not serve: {error}"),
        }
        sleep(Duration::from_millis(100)).await;
    }
}

/// By the peers of `node`, whether or not they arrived.
fn snapshots_sent(cluster: &Cluster, node: usize) -> Result<usize> {
    let count = |peer| {
        let log = std::fs::read_to_string(cluster.log(peer))?;
        Ok(log.matches("sent a snapshot").count() + log.matches("send a snapshot").count())
    };
    (0..cluster.servers.len())
        .filter(|&peer| peer != node)
        .map(count)
        .sum()
}
