//! A disk that is slow or stops answering, staged by a library that holds up the real process's syncs.
#![cfg(target_os = "linux")]

use crate::support::{
    Cluster, Process, assert_has, connect, get, metric, page_with, run, send, set,
};
use std::process::Command;

const HOLD_SYNCS: &str = r#"
#define _GNU_SOURCE
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

int fdatasync(int file) {
    while (access(getenv("HANG_WHILE"), F_OK) == 0) usleep(10000);
    if (access("slow", F_OK) == 0) sleep(2);
    return syscall(SYS_fdatasync, file);
}
"#;

/// Node N's syncs hang while the file `hang-N` exists, and all take 2 s while `slow` does.
fn start_all(cluster: &mut Cluster, size: u8) {
    cluster.write("hold.c", HOLD_SYNCS);
    let mut compiler = Command::new("cc");
    compiler.args(["-shared", "-fPIC", "-o", "hold.so", "hold.c"]);
    run(compiler.current_dir(cluster.path("."))).success();
    for id in 1..=size {
        let mut serve = cluster.serve(id, "");
        serve.env("LD_PRELOAD", cluster.path("hold.so"));
        serve.env("HANG_WHILE", format!("hang-{id}"));
        cluster.nodes.insert(id, Process::spawn(&mut serve));
    }
}

#[test]
fn a_leader_whose_disk_hangs_is_unhealthy_and_shown_as_stale_until_it_recovers() {
    let mut cluster = Cluster::configure(3, "").with_metrics();
    start_all(&mut cluster, 3);
    let old = cluster.wait_until_ready();
    let (port, other) = (cluster.ports.metrics(old), old % 3 + 1);
    page_with(port, "/healthz", "HTTP/1.1 200");
    let changes = || metric(cluster.ports.metrics(other), "leader_changes_total");
    let changes_before = changes();

    // No client writes: an idle node must notice too.
    cluster.write(&format!("hang-{old}"), "");
    assert_has(&page_with(port, "/healthz", "disk hung"), "HTTP/1.1 503");
    assert_eq!(metric(port, "disk_hung"), 1.0);
    page_with(cluster.ports.metrics(other), "/healthz", "HTTP/1.1 200");
    set(cluster.ports.client(other), "a", "1");
    assert!(changes() > changes_before);

    let status = cluster.status_when("two nodes say that they lead", |status| {
        let nodes = status["nodes"].as_array().unwrap();
        nodes.iter().filter(|node| node["role"] == "leader").count() == 2
    });
    for node in status["nodes"].as_array().unwrap() {
        assert_eq!(node["stale"], node["id"] == old, "{status}");
    }
    let table = cluster.table_with("leader (stale)");
    assert_has(&table, &format!("node {old}: is stale"));
    assert_has(
        &table,
        &format!("node {old}: its disk has not answered for "),
    );

    std::fs::remove_file(cluster.path(&format!("hang-{old}"))).unwrap();
    page_with(port, "/healthz", "HTTP/1.1 200");
    assert_eq!(get(cluster.ports.client(old), "a").unwrap(), "1");
    cluster.wait_until_ready();
    assert!(metric(port, "sync_duration_seconds_sum") > 3.0);
}

#[test]
#[ignore = "needs a minute"]
fn syncs_of_two_seconds_stall_nothing_when_delta_allows_for_them() {
    let mut cluster = Cluster::configure(2, "[clients]\nrequest_timeout = \"30s\"").with_metrics();
    cluster.edit("100ms", "2500ms");
    start_all(&mut cluster, 2);
    cluster.wait_until_ready();
    cluster.write("slow", "");
    for round in 0..6 {
        let id = round % 2 + 1;
        let mut client = connect(cluster.ports.client(id)).unwrap();
        redis::Cmd::set("a", round).exec(&mut client).unwrap();
        assert_eq!(cluster.try_get(3 - id, "a"), Ok(Some(round.to_string())));
        let health = send(cluster.ports.metrics(id), "GET /healthz HTTP/1.0\r\n\r\n");
        assert_has(&health.unwrap(), "200 OK");
    }
    cluster.run("status --config leasehold.toml").success();
    for id in [1, 2] {
        assert!(metric(cluster.ports.metrics(id), "sync_duration_seconds_sum") > 12.0);
    }
}
