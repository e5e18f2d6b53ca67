//! A disk that stops answering, staged by a library that holds up the real process's syncs.
#![cfg(target_os = "linux")]

use crate::support::{Cluster, Process, assert_has, get, metric, page_with, run, set};
use std::process::Command;

const HOLD_SYNCS: &str = r#"
#define _GNU_SOURCE
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

int fdatasync(int file) {
    while (access(getenv("HANG_WHILE"), F_OK) == 0) usleep(10000);
    return syscall(SYS_fdatasync, file);
}
"#;

#[test]
fn a_leader_whose_disk_hangs_is_unhealthy_and_shown_as_stale_until_it_recovers() {
    let mut cluster = Cluster::configure(3, "").with_metrics();
    cluster.write("hold.c", HOLD_SYNCS);
    let mut compiler = Command::new("cc");
    compiler.args(["-shared", "-fPIC", "-o", "hold.so", "hold.c"]);
    run(compiler.current_dir(cluster.path("."))).success();
    for id in 1..=3 {
        let mut serve = cluster.serve(id, "");
        serve.env("LD_PRELOAD", cluster.path("hold.so"));
        serve.env("HANG_WHILE", format!("hang-{id}"));
        cluster.nodes.insert(id, Process::spawn(&mut serve));
    }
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
