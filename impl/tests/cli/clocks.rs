//! Clocks that jump ahead, and come back.

use crate::support::{Cluster, assert_has, eventually, set};
use std::thread::sleep;
use std::time::Duration;

const HOUR: u64 = 3_600_000_000_000;

/// Each node's clock follows the file that `skew_file` names.
fn running(skew_file: impl Fn(u8) -> String) -> Cluster {
    let mut cluster = Cluster::impatient();
    for id in 1..=3 {
        cluster.start(id, &format!("--fault-clock-file {}", skew_file(id)));
    }
    cluster.wait_until_ready();
    set(cluster.ports.client(1), "before", "1");
    cluster
}

fn jump(cluster: &Cluster, file: &str, nanos: u64, lasting: Duration) {
    cluster.write(file, &nanos.to_string());
    sleep(lasting);
    cluster.write(file, "0");
}

#[test]
fn one_clock_an_hour_ahead_for_a_moment_does_not_prevent_the_next_election() {
    let mut cluster = running(|id| format!("skew-{id}"));
    let leader = cluster.wait_until_ready();
    let follower = leader % 3 + 1;
    jump(
        &cluster,
        &format!("skew-{follower}"),
        HOUR,
        Duration::from_millis(300),
    );
    cluster.kill(leader);
    set(cluster.ports.client(follower), "after", "2");
    cluster.start(leader, "");
    cluster.wait_until_ready();
    cluster.assert_everywhere("before", "1");
}

#[test]
fn all_clocks_a_day_ahead_for_two_seconds_need_no_operator() {
    let mut cluster = running(|_| "skew".into());
    jump(&cluster, "skew", 24 * HOUR, Duration::from_secs(2));
    set(cluster.ports.client(2), "after", "2");
    cluster.wait_until_ready();
    cluster.nodes[&1].log_with("the time of day, which has jumped ahead");
    // Nothing of that day was stored.
    cluster.nodes.clear();
    cluster.start_all();
    cluster.assert_everywhere("after", "2");
}

#[test]
fn after_a_jump_that_lasted_one_rebase_loses_nothing() {
    const REBASE: &str = "clock rebase --config leasehold.toml --id 1 --data-dir node-1";
    let mut cluster = running(|_| "skew".into());
    cluster.terminate(1).success();
    assert_has(&cluster.run(REBASE).success(), "nothing to rebase");
    cluster.start(1, "--fault-clock-file skew");
    cluster.wait_until_ready();

    cluster.write("skew", &(24 * HOUR).to_string());
    cluster.table_with("node 1: waiting for the time of day, which has jumped ahead");
    cluster.wait_until_ready();
    set(cluster.ports.client(2), "in the future", "2");
    cluster.write("skew", "0");
    eventually("the cluster is down", || cluster.try_get(2, "before").err());
    assert_has(&cluster.run(REBASE).failure(1), "locked by a running node");

    cluster.terminate(1).success();
    assert_has(&cluster.run(REBASE).success(), "now keeps its time 1day ");
    cluster.start(1, "");
    cluster.wait_until_ready();
    set(cluster.ports.client(3), "after", "3");
    cluster.nodes.clear();
    cluster.start_all();
    for (key, value) in [("before", "1"), ("in the future", "2"), ("after", "3")] {
        cluster.assert_everywhere(key, value);
    }
}
