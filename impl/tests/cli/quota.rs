//! `[storage] quota`, from the file to the error that a client gets.

use crate::support::{Cluster, assert_has, connect, eventually, get, set};
use redis::Cmd;

/// Whether a value of this size is stored, or else refused with `OOM`.
fn fits(port: u16, key: &str, bytes: usize) -> bool {
    eventually("a write is answered", || {
        match Cmd::set(key, vec![b'x'; bytes]).exec(&mut connect(port).ok()?) {
            Ok(()) => Some(true),
            Err(error) => (error.code() == Some("OOM")).then_some(false),
        }
    })
}

fn quota_at(port: u16) -> Option<u64> {
    let mut command = redis::cmd("CONFIG");
    let reply = command
        .arg("GET")
        .arg("maxmemory")
        .query(&mut connect(port).ok()?);
    reply.ok().map(|(_, bytes): (String, u64)| bytes)
}

#[test]
fn the_quota_holds_from_the_first_write_and_changes_with_a_restart() {
    let mut cluster = Cluster::configure(3, "[storage]\nquota = \"1MB\"");
    let ports = [1, 2, 3].map(|id| cluster.ports.client(id));
    (1..=3).for_each(|id| cluster.start(id, ""));
    assert!(!fits(ports[0], "first", 1_000_000));
    let stored = (0..12).filter(|&n| fits(ports[n % 3], &format!("k{n}"), 100_000));
    assert_eq!(stored.count(), 9);

    // One node's file is enough, and the others do not put theirs back.
    cluster.edit("1MB", "200kB");
    cluster.kill(2);
    cluster.start(2, "");
    eventually("the new quota holds", || {
        quota_at(ports[0]).filter(|&bytes| bytes == 200_000)
    });
    assert!(ports.iter().all(|&port| !fits(port, "more", 1)));

    (1..=3).for_each(|id| cluster.kill(id));
    cluster.start_all();
    assert!((0..9).all(|n| get(ports[2], &format!("k{n}")).unwrap().len() == 100_000));
    assert!(fits(ports[1], "k0", 100_000) && !fits(ports[1], "k0", 100_001));
    (1..9).for_each(|n| set(ports[0], &format!("k{n}"), ""));
    assert!(fits(ports[2], "more", 50_000));
}

#[test]
fn the_settings_are_checked_and_shown() {
    let cluster = Cluster::configure(1, "[clients]\nnotify_keyspace_events = \"Ex\"\n[storage]");
    let check = || cluster.run("check --config leasehold.toml");
    assert_has(&check().success(), "2GB");
    assert_has(&check().success(), "\"xE\"");
    cluster.edit("[storage]", "[storage]\nquota = 20");
    assert_has(
        &check().failure(2),
        "`storage.quota`: expected a size with a unit",
    );
    cluster.edit("quota = 20", "quota = \"1.5 GiB\"");
    assert_has(&check().success(), "1536MiB");
    cluster.edit("\"Ex\"", "\"expired\"");
    assert_has(
        &check().failure(2),
        "notify_keyspace_events`: expected letters",
    );
}
