//! Whole clusters: their sizes, a change of leader, catching up, and coming back from nothing.

use crate::cluster::{Cluster, until};
use crate::ledger::{Change, ballast};
use leasehold::internals::wire::SNAPSHOT_CHUNK_BYTES;
use leasehold::{Error, Role};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use tokio::task::JoinSet;

async fn serves_everywhere_and_survives_a_restart_of_all(size: u8) -> Cluster {
    let mut cluster = Cluster::running(size).await;
    let mut entries = Vec::new();
    for id in 1..=size {
        cluster.add(id, id.into()).await;
        entries.push(id.into());
        cluster.assert_entries(&entries).await;
    }
    cluster.stop_all().await;
    for id in 1..=size {
        cluster.start(id).await;
    }
    // These reads arrive before there is a leader.
    cluster.assert_entries(&entries).await;
    cluster
}

#[tokio::test]
async fn one_node() {
    serves_everywhere_and_survives_a_restart_of_all(1).await;
}

#[tokio::test]
async fn two_nodes() {
    serves_everywhere_and_survives_a_restart_of_all(2).await;
}

#[tokio::test]
async fn five_nodes_of_which_two_stop() {
    let mut cluster = serves_everywhere_and_survives_a_restart_of_all(5).await;
    cluster.stop(1).await;
    cluster.stop(2).await;
    cluster.add(5, 6).await;
    cluster.assert_entries(&[1, 2, 3, 4, 5, 6]).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn concurrent_updates_are_applied_once_across_a_change_of_leader() {
    let mut cluster = Cluster::running(3).await;
    let done = Arc::new(AtomicBool::new(false));
    let mut writers = JoinSet::new();
    for writer in 0..60 {
        let (node, done) = (cluster.nodes[&(writer % 3 + 1)].clone(), done.clone());
        writers.spawn(async move {
            let mut outcomes = Vec::new();
            for entry in u64::from(writer) << 32.. {
                let outcome = node.update(Change::Add(entry)).await;
                let is_last = outcome == Err(Error::Stopped) || done.load(Ordering::Relaxed);
                outcomes.push((node.status().id, entry, outcome));
                if is_last {
                    break;
                }
            }
            outcomes
        });
    }
    let commit_more = async |cluster: &Cluster| {
        let node = cluster.nodes.values().next().unwrap();
        let goal = node.status().applied + 20;
        until("batches commit", || {
            (node.status().applied >= goal).then_some(())
        })
        .await;
    };
    commit_more(&cluster).await;
    let deposed = cluster.leader().await;
    cluster.stop(deposed).await;
    commit_more(&cluster).await;
    done.store(true, Ordering::Relaxed);
    let outcomes = writers.join_all().await.concat();

    cluster.start(deposed).await;
    // Once the new run has written, the requests of the old one can no longer take effect.
    cluster.add(deposed, u64::MAX).await;
    let entries = cluster.read(deposed).await.entries;
    cluster.assert_entries(&entries).await;
    let mut sorted = entries.clone();
    sorted.sort_unstable();
    assert!(sorted.is_sorted_by(|a, b| a < b), "an update was repeated");
    for (id, entry, outcome) in outcomes {
        let is_applied = sorted.binary_search(&entry).is_ok();
        match outcome {
            Ok(position) => assert_eq!(entries[position], entry),
            Err(Error::ResultLost) => assert!(is_applied),
            Err(error) => {
                assert_eq!(id, deposed, "{error}");
                assert!(!(error.is_definite() && is_applied), "{error}");
            }
        }
    }
}

#[tokio::test]
async fn a_node_that_is_far_behind_takes_a_snapshot_in_chunks_and_keeps_it() {
    let mut cluster = Cluster::running(3).await;
    cluster.stop(3).await;
    cluster.add(1, 1).await;
    // More than the others retain, and more than their logs take before they are compacted.
    let loads = (0..16).map(|seed| ballast(SNAPSHOT_CHUNK_BYTES * 9 / 2, seed));
    for load in loads {
        cluster.nodes[&1].update(Change::Load(load)).await.unwrap();
    }
    let first_segment = cluster.path("1/log-000000000000");
    until("the log is compacted", || {
        (!first_segment.exists()).then_some(())
    })
    .await;

    cluster.start(3).await;
    assert!(cluster.read(3).await == cluster.read(1).await);
    assert!((cluster.nodes.values()).any(|node| node.status().snapshots_sent > 0));
    cluster.add(3, 2).await;
    let expected = cluster.read(1).await;
    cluster.stop_all().await;
    for id in [1, 3] {
        let directory = leasehold::internals::storage::DiskDirectory::unlocked(&cluster.path(id));
        let recovered =
            leasehold::internals::storage::read_managed::<crate::ledger::Ledger>(&directory);
        assert!(*recovered.unwrap().stored.into_snapshot().object.object() == expected);
    }
}

/// Long enough for node `id` to have asked its peers many times over.
async fn assert_stays_out(cluster: &Cluster, id: u8) {
    let node = &cluster.nodes[&id];
    until("it hears a peer", || {
        node.status().peers.iter().find_map(|p| p.last_heard)
    })
    .await;
    // A node that has no cluster yet sends only greetings, which are not counted, so count the answers.
    let (mut answers, mut silence) = (0, Duration::ZERO);
    until("it has asked again and again", || {
        let status = node.status();
        assert_eq!((status.role, status.lease_remaining), (Role::Joining, None));
        let latest = status.peers.iter().filter_map(|p| p.last_heard).min()?;
        answers += u32::from(latest < std::mem::replace(&mut silence, latest));
        (answers >= 48 && status.waiting_for.is_some()).then_some(())
    })
    .await;
}

#[tokio::test]
async fn a_wiped_node_votes_only_once_every_peer_has_answered() {
    let mut cluster = Cluster::running(3).await;
    // Only nodes 1 and 2 have the entry. If node 2 voted with node 3, it would be lost.
    cluster.stop(3).await;
    cluster.add(1, 1).await;
    cluster.stop(1).await;
    cluster.wipe(2).await;
    cluster.start(2).await;
    cluster.start(3).await;
    assert_stays_out(&cluster, 2).await;
    assert!(!cluster.nodes[&3].status().is_ready());

    cluster.start_all().await;
    cluster.stop(1).await;
    cluster.add(2, 2).await;
    cluster.assert_entries(&[1, 2]).await;
}

#[tokio::test]
async fn two_wiped_nodes_of_three_never_join() {
    let mut cluster = Cluster::running(3).await;
    cluster.add(1, 1).await;
    cluster.wipe(2).await;
    cluster.wipe(3).await;
    cluster.start(2).await;
    cluster.start(3).await;
    for id in [2, 3] {
        let links = || cluster.nodes[&id].status().peers;
        let hears_all = || links().iter().all(|p| p.last_heard.is_some()).then_some(());
        until("it hears every peer", hears_all).await;
    }
    tokio::join!(assert_stays_out(&cluster, 2), assert_stays_out(&cluster, 3));
}
