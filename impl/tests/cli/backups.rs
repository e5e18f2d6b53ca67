//! A backup holds every write acknowledged before it began, or fails and says why.

use crate::support::{Cluster, assert_has, connect, eventually, get, set};
use rustix::fs::{CWD, Mode, mkfifoat};
use rustix::process::Signal;

/// A cluster that has gone on without a follower, and that follower.
fn left_behind(writes: usize, value: &str) -> (Cluster, u8) {
    let mut cluster = Cluster::running(3);
    let leader = cluster.wait_until_ready();
    let follower = leader % 3 + 1;
    cluster.terminate(follower).success();
    for number in 0..writes {
        set(
            cluster.ports.client(leader),
            &format!("key-{number}"),
            value,
        );
    }
    (cluster, follower)
}

fn back_up(id: u8) -> String {
    format!("backup --data-dir node-{id} --to saved")
}

/// How many keys a cluster has that is restored from the backup.
fn keys_saved(old: &Cluster) -> usize {
    let mut new = Cluster::configure(1, "");
    std::fs::rename(old.path("saved"), new.path("saved")).unwrap();
    (new.run("restore --config leasehold.toml --id 1 --data-dir node-1 --from saved")).success();
    new.start_all();
    eventually("the keys are counted", || {
        let mut connection = connect(new.ports.client(1)).ok()?;
        redis::cmd("DBSIZE").query(&mut connection).ok()
    })
}

#[test]
fn a_node_that_is_just_ready_after_a_restart_gives_every_write() {
    let (mut cluster, follower) = left_behind(50, "1");
    let said = cluster.run(&back_up(follower)).success();
    assert_has(&said, "holds only what that node had");
    assert_eq!(keys_saved(&cluster), 0);

    cluster.start(follower, "");
    get(cluster.ports.client(follower), "key-0");
    let said = cluster.run(&back_up(follower)).success();
    assert_has(&said, "up to batch");
    assert_has(&said, "every write acknowledged");
    assert_eq!(keys_saved(&cluster), 50);
}

#[test]
fn a_node_that_is_installing_a_snapshot_says_so_and_holds_up_nobody() {
    // More than its peers keep for it.
    let (mut cluster, follower) = left_behind(40, &"v".repeat(512 << 10));
    // They are paused until its start has cleared away unfinished files. Its next checkpoint then
    // waits for ever to open a pipe.
    (cluster.nodes.values()).for_each(|peer| peer.signal(Signal::STOP));
    cluster.start(follower, "");
    eventually("the node has opened its directory", || {
        let log = cluster.nodes[&follower].stderr();
        log.contains("listening").then_some(())
    });
    let pipe = cluster.path(&format!("node-{follower}/checkpoint-000000000001.tmp"));
    mkfifoat(CWD, &pipe, Mode::RWXU).unwrap();
    (cluster.nodes.values()).for_each(|peer| peer.signal(Signal::CONT));
    let next_segment = pipe.with_file_name("log-000000000001");
    eventually("the snapshot arrives", || {
        next_segment.exists().then_some(())
    });

    set(cluster.ports.client(follower % 3 + 1), "meanwhile", "1");
    // It could not say this if the checkpoint held up its log.
    let said = cluster.run(&back_up(follower)).failure(1);
    assert_has(&said, "it is installing a snapshot");
    assert!(!cluster.path("saved").exists());

    cluster.kill(follower);
    cluster.start(follower, "");
    get(cluster.ports.client(follower), "meanwhile");
    cluster.run(&back_up(follower)).success();
    assert_eq!(keys_saved(&cluster), 41);
}
