//! What `docs/operating/operating.md` tells an operator to do, done with real processes.

use crate::support::{Cluster, assert_has, connect, eventually, get, set};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::time::Duration;

/// Writes the keys 0, 1, 2 and so on, moving to the next node when one fails.
#[derive(Default)]
struct Writer {
    acknowledged: AtomicU64,
    done: AtomicBool,
}

impl Writer {
    /// Writes throughout `disturb`, then checks that every node has every acknowledged key.
    fn loses_nothing(cluster: &mut Cluster, disturb: impl FnOnce(&mut Cluster, &Self)) {
        struct Finish<'a>(&'a AtomicBool);
        impl Drop for Finish<'_> {
            fn drop(&mut self) {
                self.0.store(true, SeqCst);
            }
        }
        let writer = Self::default();
        let ports = [1, 2, 3].map(|id| cluster.ports.client(id));
        std::thread::scope(|scope| {
            scope.spawn(|| writer.write(ports));
            let _finish = Finish(&writer.done);
            writer.wait_for_progress();
            disturb(cluster, &writer);
        });

        let keys: Vec<u64> = (0..writer.acknowledged.into_inner()).collect();
        for &id in cluster.nodes.keys() {
            let values: Vec<Option<u64>> = eventually("the keys are read", || {
                let mut connection = connect(cluster.ports.client(id)).ok()?;
                redis::cmd("MGET").arg(&keys).query(&mut connection).ok()
            });
            assert_eq!(
                Vec::from_iter(values.into_iter().flatten()),
                keys,
                "node {id}"
            );
        }
    }

    fn write(&self, ports: [u16; 3]) {
        for port in ports
            .into_iter()
            .cycle()
            .take_while(|_| !self.done.load(SeqCst))
        {
            let Ok(mut connection) = connect(port) else {
                std::thread::sleep(Duration::from_millis(20));
                continue;
            };
            for _ in 0..5 {
                let key = self.acknowledged.load(SeqCst);
                if redis::Cmd::set(key, key).exec(&mut connection).is_err() {
                    break;
                }
                self.acknowledged.fetch_add(1, SeqCst);
                std::thread::sleep(Duration::from_millis(2));
            }
        }
    }

    #[track_caller]
    fn wait_for_progress(&self) {
        let goal = self.acknowledged.load(SeqCst) + 10;
        eventually("writes go on", || {
            (self.acknowledged.load(SeqCst) >= goal).then_some(())
        });
    }
}

#[test]
fn killing_the_leader_loses_no_acknowledged_write() {
    Writer::loses_nothing(&mut Cluster::running(3), |cluster, writer| {
        let first = cluster.wait_until_ready();
        cluster.kill(first);
        writer.wait_for_progress();
        cluster.start(first, "");
        let second = cluster.wait_until_ready();
        cluster.kill(second);
        writer.wait_for_progress();
    });
}

#[test]
fn a_rolling_retune_loses_no_acknowledged_write() {
    let mut cluster = Cluster::configure(3, "[clients]\nrequest_timeout = \"500ms\"");
    cluster.start_all();
    Writer::loses_nothing(&mut cluster, |cluster, writer| {
        cluster.edit(
            "epsilon = \"2ms\"",
            "epsilon = \"3ms\"\nalpha = \"4ms\"\nbeta = \"4ms\"",
        );
        for id in 1..=3 {
            cluster.terminate(id).success();
            cluster.start(id, "");
            if id == 1 {
                // The two sides refuse each other, and `status` says why.
                assert_has(&cluster.table_with("alpha 4ms"), "timing");
            }
            writer.wait_for_progress();
        }
        cluster.wait_until_ready();
    });
}

#[test]
fn a_wiped_node_waits_for_every_other_and_then_counts_again() {
    let mut cluster = Cluster::configure(3, "[clients]\nrequest_timeout = \"1s\"");
    cluster.start_all();
    let ports = [1, 2, 3].map(|id| cluster.ports.client(id));
    cluster.kill(2);
    set(ports[0], "held by", "1 and 3");
    cluster.kill(1);
    cluster.kill(3);
    std::fs::remove_dir_all(cluster.path("node-3")).unwrap();

    // Nodes 2 and 3 are a majority, and neither has the write.
    cluster.start(2, "");
    cluster.start(3, "");
    cluster.table_with("node 3: has no stored votes");
    for port in [ports[1], ports[2], ports[1]] {
        let answer = eventually("the node answers", || {
            let answer =
                redis::Cmd::get("held by").query::<Option<String>>(&mut connect(port).ok()?);
            (!answer.as_ref().is_err_and(redis::RedisError::is_io_error)).then_some(answer)
        });
        assert_eq!(answer.unwrap_err().code(), Some("NOTAPPLIED"));
    }

    cluster.start(1, "");
    cluster.wait_until_ready();
    cluster.kill(1);
    set(ports[2], "after", "rejoining");
    assert_eq!(get(ports[2], "held by").as_deref(), Some("1 and 3"));
}

#[test]
fn a_clock_far_in_the_future_is_shown_fenced_and_cured_by_setting_it_right() {
    let mut cluster = Cluster::configure(3, "");
    cluster.start(1, "");
    cluster.start(2, "");
    cluster.start(3, "--fault-clock-file skew");
    cluster.wait_until_ready();
    cluster.write("skew", "86450000000000");
    assert_has(
        &cluster.table_with("node 3: waiting for the time of day"),
        "broken",
    );
    set(cluster.ports.client(1), "a", "1");

    cluster.terminate(3).success();
    cluster.start(3, "--fault-clock-file skew");
    cluster.table_with("node 3: waiting for clocks to agree");
    cluster.write("skew", "0");
    cluster.wait_until_ready();
    set(cluster.ports.client(3), "b", "2");
    assert_eq!(get(cluster.ports.client(3), "a").as_deref(), Some("1"));
}

#[test]
fn a_backup_of_a_running_node_starts_a_new_cluster() {
    let old = Cluster::running(1);
    set(old.ports.client(1), "before", "1");
    old.run("backup --data-dir node-1 --to saved").success();
    set(old.ports.client(1), "after", "2");
    let again = old.run("backup --data-dir node-1 --to saved");
    assert_has(&again.failure(1), "already exists");
    assert_has(
        &old.run("backup --data-dir typo --to other").failure(1),
        "typo",
    );

    let mut new = Cluster::configure(3, "");
    new.edit("\"test\"", "\"restored\"");
    let restore = |id| {
        let node = format!("--config leasehold.toml --id {id} --data-dir node-{id}");
        new.run(&format!("restore {node} --from saved"))
    };
    let mut bytes = std::fs::read(old.path("saved")).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    std::fs::write(new.path("saved"), bytes).unwrap();
    assert_has(&restore(1).failure(1), "saved");

    std::fs::copy(old.path("saved"), new.path("saved")).unwrap();
    for id in 1..=3 {
        assert_has(&restore(id).success(), "cluster \"restored\"");
    }
    assert_has(&restore(1).failure(1), "already holds");
    new.start_all();
    set(new.ports.client(1), "new", "3");
    for port in [1, 2, 3].map(|id| new.ports.client(id)) {
        let values = ["before", "after", "new"].map(|key| get(port, key));
        assert_eq!(values, [Some("1".into()), None, Some("3".into())]);
    }
}
