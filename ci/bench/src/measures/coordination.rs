//! Scripts and locks.

use crate::Args;
use crate::client::Resp;
use crate::cluster::{Cluster, Timing};
use crate::load::{gather, median};
use crate::report::{Report, figure, ratio};
use anyhow::{Context, Result, ensure};
use etcd_client::{Compare, CompareOp, PutOptions, Txn, TxnOp};
use std::time::Instant;
use tokio::task::JoinSet;

const CLIENTS: usize = 64;
const LIMITER: &[u8] = b"local count = redis.call('incr', KEYS[1])
    if count == 1 then redis.call('expire', KEYS[1], ARGV[1]) end
    return count";
const UNLOCK: &[u8] = b"if redis.call('get', KEYS[1]) == ARGV[1] then
    return redis.call('del', KEYS[1]) end
    return redis.error_reply('ERR the lock was not held')";

#[derive(Clone, Copy)]
enum Job {
    Increment,
    Script,
    Lock,
    EtcdLock,
}

enum Worker {
    Increment(Resp),
    Script(Resp, Vec<u8>),
    Lock(Resp, Vec<u8>),
    EtcdLock(Box<etcd_client::Client>),
}

pub async fn run(args: &Args, report: &mut Report) -> Result<()> {
    let leasehold = Cluster::leasehold(&args.leasehold, Timing::LOCAL, None).await?;
    let etcd = Cluster::etcd(None).await?;
    let columns = ["", "Op/s", "Beside", "Op/s", "Ratio", "Target"];
    report.table("Scripts and locks, 64 clients", &columns);
    let rows = [
        (
            "A script on one key",
            Job::Script,
            "`INCR`",
            &leasehold,
            Job::Increment,
            "0.5 ×",
        ),
        (
            "Lock and unlock",
            Job::Lock,
            "etcd",
            &etcd,
            Job::EtcdLock,
            "3 ×",
        ),
    ];
    for (name, job, peer_name, peer, peer_job, target) in rows {
        let mut runs = [const { [Vec::new(), Vec::new()] }; 2];
        for _ in 0..args.runs {
            for ((cluster, job), runs) in [(&leasehold, job), (peer, peer_job)]
                .into_iter()
                .zip(&mut runs)
            {
                runs[0].push(measure(args, cluster, job, &[0, 1, 2]).await?);
                runs[1].push(measure(args, cluster, job, &[cluster.leader().await?]).await?);
            }
        }
        // Each is credited with whichever placement of the clients suits it better.
        let [ours, theirs] = runs.map(|[spread, at_leader]| median(spread).max(median(at_leader)));
        let cells = [
            name,
            &figure(ours),
            peer_name,
            &figure(theirs),
            &ratio(ours, theirs),
            target,
        ];
        report.row(cells.map(str::to_owned));
    }
    etcd.stop().await?;
    report.check_and_stop(leasehold).await
}

/// Operations a second, with the clients spread over these nodes.
async fn measure(args: &Args, cluster: &Cluster, job: Job, nodes: &[usize]) -> Result<f64> {
    let mut workers = Vec::new();
    for (index, &node) in nodes.iter().enumerate() {
        let count = (CLIENTS + index) / nodes.len();
        workers.extend(Worker::start(cluster, node, job, count).await?);
    }
    let (start, time, mut tasks) = (Instant::now(), args.run_time(), JoinSet::new());
    for (number, mut worker) in workers.into_iter().enumerate() {
        tasks.spawn(async move {
            let (lock, mut done) = (format!("lock:{number}"), 0_u32);
            while start.elapsed() < time {
                worker.perform(lock.as_bytes()).await?;
                done += 1;
            }
            Ok(vec![done])
        });
    }
    let done: u32 = gather(tasks).await?.into_iter().sum();
    Ok(f64::from(done) / start.elapsed().as_secs_f64())
}

impl Worker {
    async fn start(cluster: &Cluster, node: usize, job: Job, count: usize) -> Result<Vec<Self>> {
        let mut workers = Vec::new();
        if let Job::EtcdLock = job {
            // Clients of one member share its connection, which is made on first use.
            let mut member = cluster.etcd_member(node).await?;
            member.get("up", None).await?;
            workers.resize_with(count, || Self::EtcdLock(Box::new(member.clone())));
        }
        while workers.len() < count {
            let mut resp = Resp::connect(cluster.addresses[node]).await?;
            let script = if let Job::Lock = job { UNLOCK } else { LIMITER };
            let sha = resp.call(&[b"SCRIPT", b"LOAD", script]).await?;
            let sha = sha.context("the script has no name")?;
            workers.push(match job {
                Job::Script => Self::Script(resp, sha),
                Job::Lock => Self::Lock(resp, sha),
                _ => Self::Increment(resp),
            });
        }
        Ok(workers)
    }

    /// Each client has a lock of its own, so failing to get it is an error.
    async fn perform(&mut self, lock: &[u8]) -> Result<()> {
        match self {
            Self::Increment(resp) => drop(resp.call(&[b"INCR", b"hot"]).await?),
            Self::Script(resp, sha) => {
                resp.call(&[b"EVALSHA", sha.as_slice(), b"1", b"hot", b"3600"])
                    .await?;
            }
            Self::Lock(resp, sha) => {
                resp.call(&[b"SET", lock, b"me", b"NX", b"EX", b"30"])
                    .await?;
                resp.call(&[b"EVALSHA", sha.as_slice(), b"1", lock, b"me"])
                    .await?;
            }
            Self::EtcdLock(etcd) => {
                let lease = etcd.lease_grant(30, None).await?.id();
                let put = TxnOp::put(lock, "me", Some(PutOptions::new().with_lease(lease)));
                let is_free = Compare::create_revision(lock, CompareOp::Equal, 0);
                let taken = etcd.txn(Txn::new().when([is_free]).and_then([put])).await?;
                ensure!(taken.succeeded(), "the lock was held");
                etcd.lease_revoke(lease).await?;
            }
        }
        Ok(())
    }
}
