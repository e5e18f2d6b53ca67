//! What `check` finds wrong with a certificate, and which node one may act as.

use crate::support::{Authority, Cluster, Process, assert_has, ending_in, tls_section};
use rcgen::ExtendedKeyUsagePurpose::ServerAuth;

const CHECK: &str = "check --config leasehold.toml";

/// Node 1 is at 127.0.0.1, and node 2 at localhost.
fn two_hosts(sections: &str) -> (Cluster, Authority) {
    let (cluster, authority) = (Cluster::configure(2, sections), Authority::named("ours"));
    for port in [cluster.ports.peer(2), cluster.ports.client(2)] {
        cluster.edit(&format!("127.0.0.1:{port}"), &format!("localhost:{port}"));
    }
    cluster.write("ca.pem", &authority.pem());
    (cluster, authority)
}

#[test]
fn check_names_each_flaw_in_either_section() {
    for port in ["peer", "client"] {
        let (cluster, ours) = two_hosts(&tls_section(port));
        let assert_flaw = |flaw: &str| {
            let place = format!("line 4, key `{port}_tls.certificate`: {port}.pem: {flaw}");
            assert_has(&cluster.run(CHECK).failure(2), &place);
        };
        ours.issue(&cluster, port, "localhost", ending_in(2020));
        assert_flaw("it expired at 2020-01-01T00:00:00Z");
        ours.issue(&cluster, port, "localhost", |params| {
            params.not_before = rcgen::date_time_ymd(2190, 3, 4);
        });
        assert_flaw("it is not valid until 2190-03-04T00:00:00Z");
        ours.issue(&cluster, port, "elsewhere.invalid", |_| {});
        assert_flaw(
            "it is for another host: its subject alternative names do not include 127.0.0.1 or localhost",
        );
        for name in ["theirs", "ours"] {
            Authority::named(name).issue(&cluster, port, "localhost", |_| {});
            assert_flaw("it is not from the section's authority");
        }

        ours.issue(&cluster, port, "localhost", |params| {
            params.extended_key_usages = vec![ServerAuth]
        });
        match port {
            "peer" => assert_flaw(
                "it would be refused: certificate does not allow extended key usage for client authentication",
            ),
            _ => drop(cluster.run(CHECK).success()),
        }

        cluster.write(
            &format!("{port}.key"),
            &rcgen::KeyPair::generate().unwrap().serialize_pem(),
        );
        assert_has(
            &cluster.run(CHECK).failure(2),
            "key: cannot be used with the certificate",
        );

        let lapsed = Authority::until("lapsed", 2021);
        cluster.write("ca.pem", &(ours.pem() + &lapsed.pem()));
        lapsed.issue(&cluster, port, "localhost", |_| {});
        assert_flaw("its authority expired at 2021-01-01T00:00:00Z");
        ours.issue(&cluster, port, "localhost", |_| {});
        cluster.run(CHECK).success();
    }
}

#[test]
fn check_says_which_node_the_certificates_fit_and_until_when() {
    let (cluster, ours) = two_hosts(&(tls_section("peer") + &tls_section("client")));
    ours.issue(&cluster, "peer", "localhost", ending_in(2150));
    let link = ours.intermediate_until(2140);
    let own = link.issue(&cluster, "client", "localhost", ending_in(2150));
    assert_has(&cluster.run(CHECK).failure(2), "lacks an intermediate");
    cluster.write("client.pem", &(own.pem() + &link.pem()));

    let words = cluster.run(CHECK).success();
    let words = Vec::from_iter(words.split_whitespace()).join(" ");
    assert_has(&words, "peer certificate expires 2150-01-01T00:00:00Z");
    assert_has(&words, "client certificate expires 2140-01-01T00:00:00Z");
    assert_has(&words, "client authority expires 2200-01-01T00:00:00Z");
    assert!(words.ends_with("certificates fit node 2"), "{words}");
    cluster.run(&format!("{CHECK} --id 2")).success();
    let error = cluster.run(&format!("{CHECK} --id 1")).failure(2);
    assert_has(&error, "do not include 127.0.0.1\n");

    ours.issue(&cluster, "client", "127.0.0.1", |_| {});
    assert_has(&cluster.run(CHECK).failure(2), "it is for another node");
}

#[test]
fn one_nodes_certificate_does_not_let_it_act_as_another() {
    let (mut cluster, ours) = two_hosts(&tls_section("peer"));
    ours.issue(&cluster, "peer", "127.0.0.1", |_| {});
    cluster.start(1, "");
    let second = Process::spawn(&mut cluster.serve(2, ""));
    second.log_with("a certificate in use may be refused");
    for node in [&cluster.nodes[&1], &second] {
        node.log_with("the caller's certificate is for another host");
    }
    cluster.nodes[&1].log_with("not valid for name");
    assert_has(&cluster.table_with("another host"), "0 of 2 nodes ready");

    ours.issue(&cluster, "peer", "localhost", |_| {});
    second.signal(rustix::process::Signal::HUP);
    cluster.wait_until_ready();
}
