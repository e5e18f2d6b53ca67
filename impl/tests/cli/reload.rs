//! SIGHUP, and changing passwords and certificates without a restart.

use crate::support::{
    Authority, Cluster, PATIENCE, assert_has, connect, ending_in, eventually, metric, tls_section,
};
use rustix::process::Signal;
use rustls::pki_types::{CertificateDer, pem::PemObject};
use rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::Arc;

const RELOADED: &str = "reloaded the passwords and certificates";
const PEER_EXPIRY: &str = r#"certificate_expiry_timestamp_seconds{port="peer",file="certificate"}"#;
const YEAR_2100: f64 = 4_102_444_800.0;
const YEAR_2101: f64 = 4_133_980_800.0;

/// Signals node `id`, and waits for it to log `outcome`. Returns all that it has logged since.
#[track_caller]
fn reload(cluster: &Cluster, id: u8, outcome: &str) -> String {
    let node = &cluster.nodes[&id];
    let before = node.stderr().len();
    node.signal(Signal::HUP);
    eventually(&format!("the reload says {outcome:?}"), || {
        Some(node.stderr().split_off(before)).filter(|log| log.contains(outcome))
    })
}

fn log_in(cluster: &Cluster, password: &str) -> Option<redis::Connection> {
    let mut client = connect(cluster.ports.client(1)).unwrap();
    let reply = redis::cmd("AUTH").arg(password).exec(&mut client);
    reply.ok().map(|()| client)
}

#[test]
fn a_password_is_rotated_with_no_client_turned_away() {
    let mut cluster = Cluster::configure(1, "[clients]\npassword_file = \"first\"").with_metrics();
    cluster.write("first", "old 271828\n");
    cluster.start_all();
    let valid = || ["old 271828", "new 271828"].map(|word| log_in(&cluster, word).is_some());
    let mut early = log_in(&cluster, "old 271828").unwrap();
    assert_eq!(valid(), [true, false]);

    cluster.write("first", "new 271828\n");
    cluster.edit("[clients]", "[clients]\nsecond_password = \"old 271828\"");
    // `status` falls back on the second, at a node that has not yet reloaded.
    cluster.wait_until_ready();
    reload(&cluster, 1, RELOADED);
    assert_eq!(valid(), [true, true]);

    cluster.edit("second_password = \"old 271828\"", "max_connections = 77");
    let log = reload(&cluster, 1, RELOADED);
    assert_has(
        &log,
        "these changes take a restart settings=\"max_connections\"",
    );
    assert_eq!(valid(), [false, true]);
    redis::Cmd::set("a", 1).exec(&mut early).unwrap();

    let failed = || metric(cluster.ports.metrics(1), "reload_failed");
    assert_eq!(failed(), 0.0);
    cluster.write("first", "");
    reload(&cluster, 1, "first: a password is one line");
    cluster.edit("password_file = \"first\"", "");
    reload(&cluster, 1, "going without a password takes a restart");
    cluster.edit("[clients]", "[clients]\nsecond_password = \"old 271828\"");
    reload(&cluster, 1, "a second password needs a first");
    cluster.edit("second_password = \"", "password = ");
    reload(&cluster, 1, "key `password`");
    assert_eq!((valid(), failed()), ([false, true], 1.0));

    cluster.edit("password = ", "password = \"");
    reload(&cluster, 1, RELOADED);
    assert_eq!((valid(), failed()), ([true, false], 0.0));
    let log = cluster.terminate(1);
    assert!(
        log.code == Some(0) && !log.stderr.contains("271828"),
        "{log:?}"
    );
}

struct TlsClient(StreamOwned<ClientConnection, TcpStream>);

impl TlsClient {
    fn new(cluster: &Cluster, trusted: &Authority) -> Self {
        let mut roots = RootCertStore::empty();
        roots
            .add(CertificateDer::from_pem_slice(trusted.pem().as_bytes()).unwrap())
            .unwrap();
        #[allow(
            deprecated,
            reason = "ring is the provider that this crate is built with"
        )]
        let provider = rustls::crypto::ring::default_provider();
        let config = ClientConfig::builder_with_provider(provider.into())
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_root_certificates(roots)
            .with_no_client_auth();
        let session = ClientConnection::new(Arc::new(config), "127.0.0.1".try_into().unwrap());
        let socket = TcpStream::connect(("127.0.0.1", cluster.ports.client(1))).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        Self(StreamOwned::new(session.unwrap(), socket))
    }

    fn is_answered(&mut self) -> bool {
        let mut reply = [0; 7];
        let asked = self.0.write_all(b"PING\r\n");
        asked.and_then(|()| self.0.read_exact(&mut reply)).is_ok() && reply == *b"+PONG\r\n"
    }
}

fn issue_all(cluster: &Cluster, authority: &Authority, year: i32) {
    cluster.write("ca.pem", &authority.pem());
    for port in ["peer", "client"] {
        authority.issue(cluster, port, "127.0.0.1", ending_in(year));
    }
}

fn secured(size: u8, authority: &Authority) -> Cluster {
    let sections = tls_section("peer") + &tls_section("client");
    let mut cluster = Cluster::configure(size, &sections).with_metrics();
    issue_all(&cluster, authority, 2100);
    cluster.start_all();
    cluster
}

#[test]
fn new_certificates_serve_new_connections_and_the_old_connections_stay() {
    let (old, new) = (Authority::named("old"), Authority::named("new"));
    let mut cluster = secured(2, &old);
    let mut early = TlsClient::new(&cluster, &old);
    assert!(early.is_answered());
    assert_eq!(metric(cluster.ports.metrics(1), PEER_EXPIRY), YEAR_2100);

    // Node 2 still trusts only the old authority, so a link that was dropped would stay down.
    issue_all(&cluster, &new, 2101);
    reload(&cluster, 1, RELOADED);
    let port = cluster.ports.metrics(1);
    assert_eq!(metric(port, PEER_EXPIRY), YEAR_2101);
    assert!(early.is_answered() && TlsClient::new(&cluster, &new).is_answered());
    assert!(!TlsClient::new(&cluster, &old).is_answered());
    let applied = metric(port, "applied_batch");
    early.0.write_all(b"SET a 1\r\n").unwrap();
    eventually("both nodes commit a write", || {
        (metric(port, "applied_batch") > applied).then_some(())
    });
    assert_eq!(metric(port, r#"peer_link_error{peer="2"}"#), 0.0);

    // It now trusts only the new one.
    cluster.terminate(2);
    cluster.start(2, "");
    cluster.wait_until_ready();
}

#[test]
fn a_bad_certificate_is_logged_and_the_old_one_stays() {
    let ours = Authority::named("ours");
    let cluster = secured(1, &ours);
    let assert_kept = |problem| {
        let log = reload(
            &cluster,
            1,
            "cannot reload the client certificates; the old ones stay",
        );
        assert_eq!(log.matches(problem).count(), 2, "{log}");
        assert!(TlsClient::new(&cluster, &ours).is_answered());
        assert_eq!(metric(cluster.ports.metrics(1), PEER_EXPIRY), YEAR_2100);
    };
    let for_both = |change: &dyn Fn(&str)| ["peer", "client"].into_iter().for_each(change);
    issue_all(&cluster, &ours, 2020);
    assert_kept("it expired at");
    for_both(&|port| drop(ours.issue(&cluster, port, "elsewhere.invalid", |_| {})));
    assert_kept("it is for another host");
    for_both(&|port| drop(Authority::named("theirs").issue(&cluster, port, "127.0.0.1", |_| {})));
    assert_kept("it is not from the section's authority");
    for_both(&|port| std::fs::remove_file(cluster.path(&format!("{port}.key"))).unwrap());
    assert_kept("No such file");
    for_both(&|port| cluster.edit(&tls_section(port), ""));
    assert_kept("_tls] takes a restart");
}
