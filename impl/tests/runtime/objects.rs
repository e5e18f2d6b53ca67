//! What the runtime does for an object beyond applying its updates, and with one that misbehaves.

use crate::cluster::{Cluster, PATIENCE};
use crate::ledger::{Change, Ledger, Look, ODD_ONES, Shapeless};
use leasehold::{Error, StopError};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};
use tokio::time::timeout;

#[tokio::test]
async fn an_update_that_does_not_decode_is_refused_where_it_is_made() {
    let cluster = Cluster::running(3).await;
    let updates = vec![Change::Add(1), Change::Untagged(Shapeless::Number(2))];
    let error = cluster.nodes[&2].update_all(updates).await.unwrap_err();
    assert!(matches!(&error, Error::Unencodable(why) if why.contains("untagged")));
    cluster.add(2, 3).await;
    cluster.assert_entries(&[3]).await;
}

#[tokio::test]
async fn every_node_applies_the_decoded_form() {
    let cluster = Cluster::running(3).await;
    let leader = &cluster.nodes[&cluster.leader().await];
    leader.update(Change::AddSkipped(7)).await.unwrap();
    cluster.assert_entries(&[0]).await;
}

#[tokio::test]
async fn a_replica_that_differs_from_the_majority_stops_and_can_be_replaced() {
    let mut cluster = Cluster::running(3).await;
    ODD_ONES.store(1, Ordering::Relaxed);
    let _ = cluster.nodes[&1].update(Change::AddOddly).await;
    let stopped = |id: u8| {
        let node = cluster.nodes[&id].clone();
        async move { (id, node.stopped().await) }
    };
    let first = async {
        tokio::select! { a = stopped(1) => a, b = stopped(2) => b, c = stopped(3) => c }
    };
    let (odd, outcome) = timeout(PATIENCE, first).await.unwrap();
    let Err(StopError::Diverged { peers, .. }) = outcome else {
        panic!("{outcome:?}");
    };
    let node = cluster.nodes.remove(&odd).unwrap();
    assert_eq!(node.read(Look::All).await, Err(Error::Stopped));
    assert!(peers.iter().eq(cluster.nodes.keys()));

    std::fs::remove_dir_all(cluster.path(odd)).unwrap();
    cluster.start_all().await;
    cluster.assert_entries(&[0]).await;
}

#[tokio::test]
async fn an_update_that_is_not_deterministic_is_resolved_once_for_all() {
    let cluster = Cluster::running(3).await;
    for node in cluster.nodes.values() {
        let updates = vec![Change::Add(1), Change::Draw, Change::Draw];
        node.update_all(updates).await.unwrap();
    }
    let entries = cluster.read(1).await.entries;
    // A draw's low byte is how many entries it met.
    let met: Vec<_> = entries.iter().map(|entry| entry % 256).collect();
    assert_eq!(met, [1, 1, 2, 1, 4, 5, 1, 7, 8]);
    cluster.assert_entries(&entries).await;
}

#[tokio::test]
async fn a_timer_fires_once_never_early_and_outlives_its_leader() {
    let mut cluster = Cluster::running(3).await;
    let (leader, period) = (cluster.leader().await, Duration::from_millis(700));
    let (other, sent) = (leader % 3 + 1, Instant::now());
    let alarm = Change::Alarm(period);
    cluster.nodes[&other].update(alarm).await.unwrap();
    cluster.stop(leader).await;
    let has_fired = |ledger: &Ledger| !ledger.entries.is_empty();
    let fired = cluster.nodes[&other].read_until(Look::All, has_fired);
    timeout(PATIENCE, fired).await.unwrap().unwrap();
    assert!(sent.elapsed() >= period);
    cluster.start_all().await;
    cluster.add(leader, 5).await;
    cluster.assert_entries(&[0, 5]).await;
}

#[tokio::test]
async fn a_panic_while_resolving_stops_the_node() {
    let cluster = Cluster::running(1).await;
    let outcome = cluster.nodes[&1].update(Change::PanicInResolve).await;
    assert_eq!(outcome, Err(Error::OutcomeUnknown));
    let stopped = cluster.nodes[&1].stopped().await;
    assert!(matches!(stopped, Err(StopError::Aborted)));
}
