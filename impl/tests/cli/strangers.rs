//! A directory from another cluster of the same name.

use crate::support::{Cluster, assert_has, copy_directory, get, set};

/// Starts node 3 of `ours` on the directory that it has been given, and restarts the leader.
fn assert_node_3_is_refused(mut ours: Cluster) {
    ours.start(3, "");
    set(ours.ports.client(1), "still", "ours");
    let status = ours.status_when("one of ours leads", |s| s["nodes"][0]["leader"].is_u64());
    let leader = status["nodes"][0]["leader"].as_u64().unwrap() as u8;
    ours.terminate(leader).success();
    ours.start(leader, "");
    for id in [1, 2] {
        set(ours.ports.client(id), "after", "1");
        assert_eq!(get(ours.ports.client(id), "whose").unwrap(), "ours");
    }
    assert_eq!(ours.try_get(3, "whose"), Err("NOTAPPLIED".into()));

    let table = ours.table_with("2 of 3 nodes ready");
    assert_eq!(
        ours.run("status --config leasehold.toml").code,
        Some(1),
        "{table}"
    );
    ours.table_with("node 1: link to node 3: node 1 refuses node 3: its directory belongs to");
    ours.table_with("node 3: waiting for ");
    for id in [1, 3] {
        assert_has(
            &ours.nodes[&id].log_with("its directory belongs to"),
            "or an empty one",
        );
    }

    ours.terminate(3).success();
    std::fs::remove_dir_all(ours.path("node-3")).unwrap();
    ours.start(3, "");
    ours.wait_until_ready();
    ours.assert_everywhere("whose", "ours");
}

fn cluster_of(owner: &str, writes: usize) -> Cluster {
    let mut cluster = Cluster::impatient();
    cluster.start_all();
    (0..writes).for_each(|_| set(cluster.ports.client(1), "whose", owner));
    cluster
}

#[test]
fn a_namesakes_directory_is_refused_though_it_is_further_ahead() {
    let mut ours = cluster_of("ours", 1);
    let mut theirs = cluster_of("theirs", 40);
    theirs.terminate_all();
    ours.terminate(3).success();
    copy_directory(&theirs.path("node-3"), &ours.path("node-3"));
    assert_node_3_is_refused(ours);
}

#[test]
fn an_old_node_is_refused_by_a_cluster_restored_under_the_same_name() {
    let mut cluster = cluster_of("ours", 1);
    cluster.run("backup --data-dir node-1 --to saved").success();
    (0..40).for_each(|_| set(cluster.ports.client(1), "whose", "theirs"));
    cluster.terminate_all();
    for id in 1..=3 {
        let (node, old) = (format!("node-{id}"), format!("old-{id}"));
        std::fs::rename(cluster.path(&node), cluster.path(&old)).unwrap();
        let restore =
            format!("restore --config leasehold.toml --id {id} --data-dir {node} --from saved");
        cluster.run(&restore).success();
    }
    cluster.start_all();
    cluster.terminate(3).success();
    copy_directory(&cluster.path("old-3"), &cluster.path("node-3"));
    assert_node_3_is_refused(cluster);
}
