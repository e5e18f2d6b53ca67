//! Peers that are known by a name with several addresses.

use crate::support::{Cluster, Process, run};
use std::net::TcpListener;
use std::process::Command;

#[test]
#[ignore = "needs libnss-wrapper"]
fn a_peer_is_reached_though_its_first_address_never_answers() {
    let mut cluster = Cluster::configure(2, "");
    let port = cluster.ports.peer(2);
    let _frozen = TcpListener::bind(("127.0.0.2", port)).unwrap();
    let live = format!("127.0.0.1:{port}");
    cluster.edit(&live, &format!("two.test:{port}"));
    cluster.write("hosts", "127.0.0.2 two.test\n127.0.0.1 two.test\n");
    let hosts = cluster.path("hosts");
    let wrapped = [
        ("LD_PRELOAD", "libnss_wrapper.so"),
        ("NSS_WRAPPER_HOSTS", hosts.to_str().unwrap()),
    ];
    // Without the wrapper the name would go to the machine's own resolver.
    let loaded = run(Command::new("true").envs(wrapped));
    assert_eq!(loaded.stderr, "");

    let _caller = Process::spawn(cluster.serve(1, "").envs(wrapped));
    cluster.start(2, &format!("--listen-peer {live}"));
    cluster.wait_until_ready();
}
