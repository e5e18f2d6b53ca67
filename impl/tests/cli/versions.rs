//! Upgrading from version 1: its nodes, played with the bytes that one sent, and its directories.

use crate::support::{Cluster, assert_has, copy_directory, eventually, set};
use serde_json::Value;
use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;

fn version_1(names: [&str; 2]) -> Vec<u8> {
    let pinned = include_str!("../runtime/fixtures/v1/wire.txt");
    let lines = pinned.lines().filter_map(|line| line.split_once(' '));
    let hex: String = lines
        .filter(|line| names.contains(&line.0))
        .map(|line| line.1)
        .collect();
    let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
    (0..hex.len()).step_by(2).map(byte).collect()
}

#[test]
fn a_node_of_version_1_is_refused_and_named() {
    const REASON: &str =
        "speaks wire version 1, and this node speaks version 2; upgrade the other end";
    let mut cluster = Cluster::configure(2, "");
    cluster.start(2, "");
    cluster.nodes[&2].log_with("listening");

    let mut caller = TcpStream::connect(("127.0.0.1", cluster.ports.peer(2))).unwrap();
    caller
        .write_all(&version_1(["preamble", "hello-control"]))
        .unwrap();
    let log = cluster.nodes[&2].log_with(REASON);
    assert_has(&log, "refused a peer's connection");
    // From these, version 1 makes its own message.
    let mut preamble = [0; 8];
    caller.read_exact(&mut preamble).unwrap();
    assert_eq!(preamble, *b"LHLD\x02\0\0\0");

    let listener = TcpListener::bind(("127.0.0.1", cluster.ports.peer(1))).unwrap();
    listener.set_nonblocking(true).unwrap();
    let mut callers = Vec::new();
    eventually("status gives the reason", || {
        while let Ok((mut socket, _)) = listener.accept() {
            let _ = socket.write_all(&version_1(["preamble", "welcome"]));
            callers.push(socket);
        }
        let table = cluster.run("status --config leasehold.toml").stdout;
        let line = format!("node 2: link to node 1: the other end {REASON}");
        table.contains(&line).then_some(())
    });
}

/// The release of version 1 wrote these directories, and was killed with node 3 one write behind.
/// Most of the zeros at the end of each log are cut off.
#[test]
fn a_cluster_of_version_1_comes_up_whole_and_gets_an_id() {
    let mut cluster = Cluster::configure(3, "");
    let pinned = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/fixtures/v1");
    for node in ["node-1", "node-2", "node-3"] {
        copy_directory(&pinned.join(node), &cluster.path(node));
    }
    let ids = |status: &Value| {
        let nodes = status["nodes"].as_array().unwrap().iter();
        BTreeSet::from_iter(nodes.map(|node| node["cluster_id"].as_str().map(str::to_owned)))
    };
    let has_id = |status: &Value| {
        let is_drawn = |id: &String| id.chars().all(|c| c.is_ascii_hexdigit());
        status["ready"] == true
            && ids(status)
                .iter()
                .all(|id| id.as_ref().is_some_and(is_drawn))
    };
    cluster.start_all();
    let id = ids(&cluster.status_when("the cluster has an id", has_id));
    set(cluster.ports.client(3), "new", "3");

    cluster.nodes.clear();
    cluster.start_all();
    assert_eq!(ids(&cluster.status_when("it has one still", has_id)), id);
    for (key, value) in [("on all", "1"), ("on two", "2"), ("new", "3")] {
        cluster.assert_everywhere(key, value);
    }
}
