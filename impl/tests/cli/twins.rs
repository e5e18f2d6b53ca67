//! A second process with a live node's id.

use crate::support::{
    Cluster, Process, assert_has, connect, eventually, get, metric, page_with, set,
};

#[test]
fn a_twin_is_refused_and_reported_and_disturbs_nobody() {
    let mut cluster = Cluster::configure(3, "").with_metrics();
    cluster.start_all();
    // The leader's twin would do the most harm.
    let id = cluster.wait_until_ready();
    let other = id % 3 + 1;
    cluster.status_when("every link is up", |status| {
        let nodes = status["nodes"].as_array().unwrap().iter();
        let mut peers = nodes.flat_map(|node| node["peers"].as_array().unwrap());
        peers.all(|peer| peer["link_error"].is_null())
    });
    let logged = cluster.nodes[&id].stderr().len();

    let (peer, client, metrics) = (
        cluster.ports.peer(9),
        cluster.ports.client(9),
        cluster.ports.metrics(9),
    );
    let twin = Process::spawn(&mut cluster.command(&format!(
        "serve --config leasehold.toml --id {id} --data-dir twin --threads 1 --listen-peer 127.0.0.1:{peer} \
         --listen-client 127.0.0.1:{client} --listen-metrics 127.0.0.1:{metrics}"
    )));
    let reason = format!("node {other} is already connected to another process with the id {id}");
    twin.log_with(&reason);
    cluster.nodes[&other].log_with(&reason);
    assert_has(&page_with(metrics, "/readyz", "twin"), "HTTP/1.1 503");
    page_with(metrics, "/metrics", "\nleasehold_twin 1");
    let info: String = redis::cmd("INFO")
        .query(&mut connect(client).unwrap())
        .unwrap();
    assert_has(&info, "is_twin:1");

    let report = format!(
        "node {other}: is refusing a twin of node {id}: a second process with that id, on 127.0.0.1"
    );
    eventually("status fails for the twin alone", || {
        let outcome = cluster.run("status --config leasehold.toml");
        let says = |part: &str| outcome.stdout.contains(part);
        (says(&report) && says("3 of 3 nodes ready")).then(|| assert_eq!(outcome.code, Some(1)))
    });
    page_with(
        cluster.ports.metrics(other),
        "/metrics",
        &format!("peer_twin{{peer=\"{id}\"}} 1"),
    );
    for round in 0..30 {
        set(cluster.ports.client(round % 3 + 1), "a", &round.to_string());
    }
    assert_eq!(get(cluster.ports.client(id), "a").unwrap(), "29");
    assert_eq!(metric(cluster.ports.metrics(id), "twin"), 0.0);
    // Writes stalled when the twin's connections displaced these.
    let log = cluster.nodes[&id].stderr().split_off(logged);
    assert!(!log.contains("a peer"), "{log}");

    drop(twin);
    cluster.wait_until_ready();
}

#[test]
fn a_restart_is_not_taken_for_a_twin() {
    let mut cluster = Cluster::running(2);
    cluster.kill(2);
    cluster.start(2, "");
    set(cluster.ports.client(2), "a", "1");
    cluster.wait_until_ready();
    for node in cluster.nodes.values() {
        assert!(!node.stderr().contains("process with the id"));
    }
}
