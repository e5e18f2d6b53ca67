//! A data directory that is put back from an old copy.

use crate::support::{Cluster, connect, copy_directory, page_with, set};

/// A cluster that has gone on since each of `ids` was copied to `copy-{id}`.
fn copied(ids: &[u8]) -> Cluster {
    let mut cluster = Cluster::impatient().with_metrics();
    cluster.start_all();
    for &id in ids {
        cluster.terminate(id).success();
        copy(&cluster, id, "node", "copy");
        cluster.start(id, "");
        cluster.wait_until_ready();
    }
    for round in 0..20 {
        set(cluster.ports.client(3), "since", &round.to_string());
    }
    cluster
}

fn copy(cluster: &Cluster, id: u8, from: &str, to: &str) {
    let path = |stem| cluster.path(&format!("{stem}-{id}"));
    copy_directory(&path(from), &path(to));
}

#[test]
fn the_node_rejoins_by_itself_and_no_reply_lies() {
    let mut cluster = copied(&[3]);
    cluster.terminate(3).success();
    copy(&cluster, 3, "copy", "node");
    cluster.edit("700ms", "15s");
    cluster.start(3, "");
    cluster.wait_until_ready();
    let mut client = connect(cluster.ports.client(3)).unwrap();
    for key in (0..30).map(|key| key.to_string()) {
        // Not tried again: a request whose id was used before is dropped as a duplicate.
        redis::Cmd::set(&key, "new").exec(&mut client).unwrap();
        cluster.assert_everywhere(&key, "new");
    }
    cluster.assert_everywhere("since", "19");
    cluster.nodes[&3].log_with("as an old copy would");
    cluster.wait_until_ready();
}

#[test]
fn with_one_node_down_nothing_acknowledged_is_lost() {
    let mut cluster = copied(&[3]);
    cluster.terminate(2).success();
    set(cluster.ports.client(1), "held by", "1 and 3");
    cluster.kill(1);
    cluster.kill(3);
    copy(&cluster, 3, "copy", "node");

    // Nodes 2 and 3 are a majority, and neither has the write.
    cluster.start(2, "");
    cluster.start(3, "");
    for id in [2, 3, 2, 3, 2] {
        assert_eq!(cluster.try_get(id, "held by"), Err("NOTAPPLIED".into()));
    }
    cluster.table_with("node 3: waiting for every other node to answer; nodes {1} have not");
    cluster.start(1, "");
    cluster.wait_until_ready();
    cluster.assert_everywhere("held by", "1 and 3");
}

#[test]
fn two_old_copies_stay_blocked_and_say_why_until_a_restore() {
    let mut cluster = copied(&[2, 3]);
    cluster.terminate_all();
    // The witness is up first.
    cluster.start(1, "");
    cluster.nodes[&1].log_with("listening");
    for id in [2, 3] {
        copy(&cluster, id, "copy", "node");
        cluster.start(id, "");
        cluster.nodes[&id].log_with("as an old copy would");
    }
    cluster.table_with("waiting for an operator: a majority of nodes have lost votes");
    page_with(
        cluster.ports.metrics(2),
        "/metrics",
        "\nleasehold_waiting 1",
    );
    for id in 1..=3 {
        assert_eq!(cluster.try_get(id, "since"), Err("NOTAPPLIED".into()));
    }

    cluster.terminate_all();
    cluster.run("backup --data-dir node-1 --to saved").success();
    for id in 1..=3 {
        std::fs::remove_dir_all(cluster.path(&format!("node-{id}"))).unwrap();
        let node = format!("--config leasehold.toml --id {id} --data-dir node-{id}");
        cluster
            .run(&format!("restore {node} --from saved"))
            .success();
    }
    cluster.start_all();
    cluster.assert_everywhere("since", "19");
}
