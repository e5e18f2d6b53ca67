//! Keys with deadlines, while nodes fail and return.

use crate::support::{Cluster, connect, eventually, get, set};
use redis::{Cmd, FromRedisValue};
use std::time::{Duration, Instant, UNIX_EPOCH};

/// The first answer that is not an error.
#[track_caller]
fn ask<T: FromRedisValue>(port: u16, command: &Cmd) -> T {
    eventually("a command is answered", || {
        command.query(&mut connect(port).ok()?).ok()
    })
}

fn deadline(port: u16, key: &str) -> i64 {
    ask(port, redis::cmd("PEXPIRETIME").arg(key))
}

fn field(port: u16, name: &str) -> Option<u64> {
    let info: String = ask(port, &redis::cmd("INFO"));
    let mut lines = info.lines();
    lines.find_map(|line| line.strip_prefix(name)?.strip_prefix(':')?.parse().ok())
}

#[test]
fn no_key_goes_early_or_comes_back_across_a_failover() {
    let mut cluster = Cluster::running(3);
    let leader = cluster.wait_until_ready();
    let survivors = [leader % 3 + 1, (leader + 1) % 3 + 1].map(|id| cluster.ports.client(id));
    // They fall due before, during and after the election.
    let set_for = |millis: u64| {
        let earliest = Instant::now() + Duration::from_millis(millis);
        ask::<()>(survivors[0], &Cmd::pset_ex(millis, "v", millis));
        (millis.to_string(), earliest)
    };
    let mut waiting: Vec<_> = (1..=20).map(|n| set_for(n * 150)).collect();
    cluster.kill(leader);
    let mut gone = Vec::new();
    eventually("every key has expired", || {
        for port in survivors {
            assert!(gone.iter().all(|key: &String| get(port, key).is_none()));
            waiting.retain(|(key, earliest)| {
                let is_there = get(port, key).is_some();
                assert!(is_there || Instant::now() >= *earliest, "{key} went early");
                gone.extend((!is_there).then(|| key.clone()));
                is_there
            });
        }
        waiting.is_empty().then_some(())
    });
    cluster.start(leader, "");
    assert_eq!(
        ask::<u64>(cluster.ports.client(leader), &redis::cmd("DBSIZE")),
        0
    );
}

#[test]
fn deadlines_outlast_restarts_and_snapshots() {
    let mut cluster = Cluster::running(3);
    let [first, last] = [1, 3].map(|id| cluster.ports.client(id));
    ask::<()>(first, &Cmd::set_ex("lasting", "v", 3600));
    ask::<()>(first, &Cmd::pset_ex("brief", "v", 100));
    let expected = deadline(first, "lasting");
    eventually("a key expires", || {
        get(first, "brief").is_none().then_some(())
    });
    // More than the log keeps, so that an emptied node needs a snapshot.
    (0..8).for_each(|_| set(first, "filler", &"x".repeat(3 << 20)));
    ask::<()>(first, &Cmd::pset_ex("pending", "v", 2000));

    (1..=3).for_each(|id| cluster.kill(id));
    std::fs::remove_dir_all(cluster.path("node-3")).unwrap();
    cluster.start_all();
    for port in [first, last] {
        assert_eq!(
            (deadline(port, "lasting"), deadline(port, "brief")),
            (expected, -2)
        );
    }
    let sent = |id| field(cluster.ports.client(id), "snapshots_sent").unwrap();
    assert!(sent(1) + sent(2) > 0);
    eventually("the other expires", || {
        get(last, "pending").is_none().then_some(())
    });
}

#[test]
#[ignore = "needs a minute, and a machine quiet enough to hold no election"]
fn a_million_keys_that_expire_together_cause_no_election() {
    const KEYS: u64 = 1_000_000;
    let cluster = Cluster::running(3);
    let port = cluster.ports.client(1);
    let now = || UNIX_EPOCH.elapsed().unwrap();
    let set_all_until = |due: Duration| {
        for first in (0..KEYS).step_by(2000) {
            let mut pipeline = redis::pipe();
            for key in first..first + 2000 {
                pipeline
                    .cmd("SET")
                    .arg((key, "v", "PXAT", due.as_millis() as u64));
            }
            eventually("keys are set", || {
                pipeline.exec(&mut connect(port).ok()?).ok()
            });
        }
    };
    // The first round shows how long the second needs.
    let start = now();
    set_all_until(start + Duration::from_secs(3600));
    let due = now() + (now() - start) * 2;
    set_all_until(due);
    cluster.wait_until_ready();
    let terms = || [1, 2, 3].map(|id| field(cluster.ports.client(id), "term"));
    let before = terms();
    assert!(before[0].is_some());
    std::thread::sleep(due.saturating_sub(now()));
    eventually("every key has expired", || {
        (ask::<u64>(port, &redis::cmd("DBSIZE")) == 0).then_some(())
    });
    println!("all gone {:?} after the deadline", now() - due);
    assert_eq!(terms(), before);
    assert_eq!(field(port, "expired_keys"), Some(KEYS));
}
