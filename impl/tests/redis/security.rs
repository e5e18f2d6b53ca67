//! Passwords, TLS, and what a stranger can do.

use std::io::{BufReader, Read};
use std::sync::Arc;

use leasehold::internals::redis::{Options, Reloadable};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::PrivatePkcs8KeyDer;

use crate::client::{Client, socket};
use crate::cluster::{Cluster, PATIENCE};

pub fn with_password(tls: Option<Arc<rustls::ServerConfig>>) -> Cluster {
    let options = Options {
        passwords: Reloadable::new(vec!["secret".into()]),
        tls: tls.map(Reloadable::new),
        ..Options::default()
    };
    assert!(!format!("{options:?}").contains("secret"));
    Cluster::start(1, &options, PATIENCE)
}

// Deprecated only for lacking post-quantum algorithms.
#[allow(deprecated)]
fn provider() -> Arc<CryptoProvider> {
    rustls::crypto::ring::default_provider().into()
}

/// A server's configuration, and the self-signed certificate that clients must trust.
pub fn tls() -> (Arc<rustls::ServerConfig>, rcgen::Certificate) {
    let issued = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let key = PrivatePkcs8KeyDer::from(issued.signing_key.serialize_der());
    let config = rustls::ServerConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(vec![issued.cert.der().clone()], key.into());
    (Arc::new(config.unwrap()), issued.cert)
}

#[test]
fn nothing_works_without_the_password() {
    let cluster = with_password(None);
    cluster.client().script(
        "SET a 1 => -NOAUTH...
        MULTI => -NOAUTH...
        INFO => -NOAUTH...
        HELLO 3 => -NOAUTH...
        AUTH secre => -WRONGPASS...
        AUTH admin secret => -WRONGPASS...
        HELLO 3 AUTH default wrong => -WRONGPASS...
        GET a => -NOAUTH...
        AUTH secret => +OK
        GET a => $-1",
    );
    let mut client = cluster.client();
    client.script("HELLO 3 AUTH default secret => %7...\nGET a => _");
    assert_eq!(cluster.counts().wrong_passwords, 3);
}

#[test]
fn a_stranger_gets_little_room_and_few_guesses() {
    let cluster = with_password(None);
    let mut client = cluster.client();
    client.send("*2\r\n$4\r\nAUTH\r\n$20000\r\n");
    assert!(client.reply().ends_with("limit of 16384 bytes"));
    assert_eq!(client.reply(), "");

    let mut client = cluster.client();
    client.send("AUTH guess\n".repeat(10) + "AUTH secret\n");
    (0..10).for_each(|_| assert!(client.reply().starts_with("-WRONGPASS")));
    assert_eq!(client.reply(), "");

    let mut client = cluster.client();
    client.send(format!("AUTH secret\nSET a {}\n", "v".repeat(20_000)));
    assert_eq!([client.reply(), client.reply()], ["+OK", "+OK"]);
}

#[test]
fn the_body_of_an_http_request_is_not_executed() {
    let cluster = Cluster::of(1);
    let mut client = cluster.client();
    client.send("POST / HTTP/1.1\r\nHost: localhost\r\n\r\nSET a 1\r\n");
    client.0.read_to_end(&mut Vec::new()).unwrap();
    cluster.client().script("GET a => $-1");
}

#[test]
fn tls_carries_large_pipelines_and_refuses_plain_text() {
    let (server, certificate) = tls();
    let mut cluster = with_password(Some(server));
    let mut roots = rustls::RootCertStore::empty();
    roots.add(certificate.der().clone()).unwrap();
    let config = rustls::ClientConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_root_certificates(roots)
        .with_no_client_auth();
    let session = rustls::ClientConnection::new(Arc::new(config), "127.0.0.1".try_into().unwrap());
    let stream = rustls::StreamOwned::new(session.unwrap(), socket(cluster.port()));
    let mut client = Client(BufReader::new(stream));
    let value = "v".repeat(1 << 20);
    client.script(&format!("AUTH secret => +OK\nSET a {value} => +OK"));
    client.send("GET a\n".repeat(20));
    (0..20).for_each(|_| assert!(client.reply().ends_with(&value)));

    let mut plain = cluster.client();
    plain.send("AUTH secret\r\n");
    let mut answer = Vec::new();
    let _ = plain.0.read_to_end(&mut answer);
    assert!(!answer.starts_with(b"+OK"));

    // A handshake that never finishes does not hold up a stop.
    let _silent = cluster.client();
    cluster.stop_front_end();
    assert_eq!(client.reply(), "");
}

#[test]
fn passwords_rotate_while_the_server_runs() {
    let options = Options::default();
    options.passwords.set(vec!["old".into()]);
    let cluster = Cluster::start(1, &options, PATIENCE);
    let accepts = |password| cluster.client().call(&format!("AUTH {password}")) == "+OK";
    let mut early = cluster.client();
    early.script("AUTH old => +OK");
    assert_eq!(["old", "new"].map(accepts), [true, false]);
    options.passwords.set(vec!["old".into(), "new".into()]);
    assert_eq!(["old", "new", "other"].map(accepts), [true, true, false]);
    options.passwords.set(vec!["new".into()]);
    assert_eq!(["old", "new"].map(accepts), [false, true]);
    early.script("SET a 1 => +OK");
}
