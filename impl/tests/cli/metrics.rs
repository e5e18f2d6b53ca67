//! The metrics port.

use crate::support::{Cluster, PATIENCE, assert_has, eventually, get, set};
use std::io::{Read, Write};
use std::net::TcpStream;

fn send(port: u16, request: &str) -> Option<String> {
    let mut socket = TcpStream::connect(("127.0.0.1", port)).ok()?;
    socket.set_read_timeout(Some(PATIENCE)).ok()?;
    socket.write_all(request.as_bytes()).ok()?;
    std::io::read_to_string(socket).ok()
}

#[track_caller]
fn page_with(port: u16, path: &str, part: &str) -> String {
    let request = format!("GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n");
    eventually(&format!("{path} says {part:?}"), || {
        send(port, &request).filter(|page| page.contains(part))
    })
}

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
        assert_has(
            &manual,
            &format!("`{}", sample.split([' ', '{']).next().unwrap()),
        );
    }

    cluster.kill(2);
    page_with(port, "/readyz", "HTTP/1.1 503");
    page_with(port, "/metrics", "leasehold_peer_link_error{peer=\"2\"} 1");
    page_with(port, "/healthz?verbose", "HTTP/1.1 200");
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
