//! The metrics port.

use crate::support::{
    Authority, Cluster, PATIENCE, assert_has, connect, get, metric, page_with, send, set,
    tls_section,
};
use std::io::Read;
use std::net::TcpStream;

#[test]
fn readiness_follows_the_quorum_and_health_does_not() {
    let mut cluster = Cluster::configure(2, "");
    let port = cluster.ports.metrics(1);
    cluster.edit("id = 1", &format!("id = 1\nmetrics = \"127.0.0.1:{port}\""));
    cluster.start(1, "");
    assert_has(&page_with(port, "/readyz", "joining"), "HTTP/1.1 503");
    cluster.start(2, "");
    page_with(port, "/readyz", "HTTP/1.1 200");

    set(cluster.ports.client(1), "a", "1");
    get(cluster.ports.client(1), "a");
    let page = page_with(port, "/metrics", "\nleasehold_ready 1");
    for part in [
        "Content-Type: application/openmetrics-text",
        "\nleasehold_clock{state=\"trusted\"} 1",
        "\nleasehold_role{role=\"joining\"} 0",
        "\nleasehold_peer_clock_offset_max_seconds{peer=\"2\"} ",
        "\nleasehold_wrong_passwords_total 0\n",
        "\n# EOF\n",
    ] {
        assert_has(&page, part);
    }
    for counter in ["writes", "reads", "messages_sent"] {
        let name = format!("leasehold_{counter}_total ");
        let value = page.lines().find_map(|line| line.strip_prefix(&name));
        assert_ne!(value.unwrap(), "0", "{name}");
    }
    let manual = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../docs/operating/operating.md"
    );
    let manual = std::fs::read_to_string(manual).unwrap();
    for sample in page
        .lines()
        .filter_map(|line| line.strip_prefix("leasehold_"))
    {
        let name = sample.split([' ', '{']).next().unwrap();
        let histogram = name.split_inclusive("_duration_seconds").next().unwrap();
        assert_has(&manual, &format!("`{histogram}"));
    }

    cluster.kill(2);
    page_with(port, "/readyz", "HTTP/1.1 503");
    page_with(port, "/metrics", "leasehold_peer_link_error{peer=\"2\"} 1");
    page_with(port, "/healthz?verbose", "HTTP/1.1 200");
}

#[test]
fn latencies_are_counted_in_their_buckets() {
    // A write waits out the promise, and a read does not.
    let mut cluster = Cluster::configure(1, "").with_metrics();
    cluster.edit("[timing]", "[timing]\nalpha = \"120ms\"");
    cluster.start_all();
    let (client, port) = (cluster.ports.client(1), cluster.ports.metrics(1));
    let commits = metric(port, "commit_duration_seconds_count");
    for round in ["1", "2", "3"] {
        set(client, "a", round);
    }
    let mut connection = connect(client).unwrap();
    let mut pipeline = redis::pipe();
    pipeline.get("a").get("b").exec(&mut connection).unwrap();

    let request = |sample: &str| metric(port, &format!("request_duration_seconds_{sample}"));
    assert_eq!(request(r#"count{kind="read"}"#), 1.0);
    let writes = request(r#"count{kind="write"}"#);
    assert!(writes >= 3.0 && request(r#"sum{kind="write"}"#) >= 0.36);
    assert_eq!(request(r#"bucket{le="0.1",kind="write"}"#), 0.0);
    assert_eq!(request(r#"bucket{le="+Inf",kind="write"}"#), writes);
    assert!(metric(port, "commit_duration_seconds_count") >= commits + 3.0);
    assert!(metric(port, "sync_duration_seconds_count") >= 3.0);
    assert!(metric(port, "commit_duration_seconds_sum") > 0.0);
    assert_eq!(metric(port, "leader_changes_total"), 0.0);
}

#[test]
fn the_data_is_measured_against_the_quota() {
    let mut cluster = Cluster::configure(1, "[storage]\nquota = \"20MB\"").with_metrics();
    cluster.start_all();
    let port = cluster.ports.metrics(1);
    set(cluster.ports.client(1), "a", &"x".repeat(10_000));
    assert_eq!(
        (metric(port, "keys"), metric(port, "quota_bytes")),
        (1.0, 20e6)
    );
    assert!((10_001.0..10_200.0).contains(&metric(port, "data_bytes")));
}

/// promtool cannot know which metrics there are, and a rule on one that is missing never fires.
#[test]
fn every_metric_that_an_alert_names_exists() {
    let mut cluster = Cluster::configure(2, &tls_section("peer")).with_metrics();
    let authority = Authority::named("ours");
    cluster.write("ca.pem", &authority.pem());
    authority.issue(&cluster, "peer", "127.0.0.1", |_| {});
    cluster.start_all();
    let page = page_with(
        cluster.ports.metrics(1),
        "/metrics",
        "\nleasehold_quota_bytes ",
    );

    let rules = include_str!("../../../docs/operating/alerts.yml");
    let named: Vec<_> = rules.split("leasehold_").skip(1).collect();
    assert!(named.len() > 15);
    for text in named {
        let end = text.find(|c: char| !c.is_ascii_lowercase() && c != '_');
        let (name, rest) = text.split_at(end.unwrap());
        let labels = rest
            .strip_prefix('{')
            .and_then(|rest| rest.split('}').next());
        let mut samples = page
            .lines()
            .filter_map(|line| line.strip_prefix("leasehold_")?.strip_prefix(name));
        let fits =
            |sample: &str| sample.starts_with([' ', '{']) && sample.contains(labels.unwrap_or(""));
        assert!(
            samples.any(fits),
            "no leasehold_{name} with {labels:?} in:\n{page}"
        );
    }
}

#[test]
fn bad_and_idle_requests_are_turned_away() {
    let mut cluster = Cluster::configure(1, "");
    let port = cluster.ports.metrics(1);
    cluster.start(1, &format!("--listen-metrics 127.0.0.1:{port}"));
    page_with(port, "/", "HTTP/1.1 404");

    let huge = format!("GET /{} HTTP/1.1\r\n\r\n", "a".repeat(20_000));
    for (request, status) in [
        (huge.as_str(), "431"),
        ("POST /metrics HTTP/1.1\r\n\r\n", "405"),
        ("*1\r\n$4\r\nPING\r\n", "400"),
    ] {
        assert_has(&send(port, request).unwrap(), &format!("HTTP/1.1 {status}"));
    }
    let head = send(port, "HEAD /healthz HTTP/1.0\r\n\r\n").unwrap();
    assert!(head.starts_with("HTTP/1.1 200") && head.ends_with("\r\n\r\n"));

    let idle = [(); 40].map(|()| TcpStream::connect(("127.0.0.1", port)).unwrap());
    assert_has(
        &send(port, "GET /healthz HTTP/1.0\r\n\r\n").unwrap(),
        "200 OK",
    );
    for mut socket in idle {
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        let unasked_for = socket.read_to_end(&mut Vec::new());
        assert_eq!(unasked_for.expect("it is evicted or timed out"), 0);
    }
}
