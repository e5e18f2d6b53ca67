//! Mutual TLS between nodes.

use crate::cluster::{Cluster, until};
use crate::ledger::{Change, ballast};
use crate::peers::greeting;
use leasehold::Tls;
use leasehold::internals::wire::Lane;
use rcgen::{BasicConstraints, Certificate, CertificateParams, DnType, IsCa, Issuer, KeyPair};
use std::sync::Arc;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

pub struct Authority {
    certificate: Certificate,
    issuer: Issuer<'static, KeyPair>,
}

impl Authority {
    pub fn new() -> Self {
        Self::named("authority")
    }

    fn named(name: &str) -> Self {
        let (mut params, key) = (CertificateParams::default(), KeyPair::generate().unwrap());
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.distinguished_name.push(DnType::CommonName, name);
        Self {
            certificate: params.self_signed(&key).unwrap(),
            issuer: Issuer::new(params, key),
        }
    }

    /// This authority's certificate, then a certificate and a key that `signer` gives `host`.
    fn files(&self, signer: &Self, host: &str) -> [String; 3] {
        let key = KeyPair::generate().unwrap();
        let params = CertificateParams::new([host.to_owned()]).unwrap();
        let certificate = params.signed_by(&key, &signer.issuer).unwrap();
        [
            self.certificate.pem(),
            certificate.pem(),
            key.serialize_pem(),
        ]
    }

    pub fn tls(&self) -> Tls {
        load(self.files(self, "127.0.0.1")).unwrap()
    }
}

fn load([authority, certificate, key]: [String; 3]) -> Result<Tls, String> {
    let tls = Tls::from_pem(authority.as_bytes(), certificate.as_bytes(), key.as_bytes());
    tls.map_err(|error| error.to_string())
}

/// Two nodes, of which the first is set up as it should be.
async fn pair(authority: &Authority, second: Option<Tls>) -> Cluster {
    let mut cluster = Cluster::of(2);
    cluster
        .start_with(cluster.config(1).tls(authority.tls()))
        .await;
    let config = second
        .into_iter()
        .fold(cluster.config(2), leasehold::Config::tls);
    cluster.start_with(config).await;
    cluster
}

#[tokio::test]
async fn batches_and_snapshots_travel_over_tls() {
    let authority = Authority::new();
    let mut cluster = pair(&authority, Some(authority.tls())).await;
    let load = ballast(1 << 20, 0);
    cluster.nodes[&2]
        .update(Change::Load(load.clone()))
        .await
        .unwrap();
    assert!(cluster.read(1).await.ballast == load);

    // A restored node has no batches to give, only a snapshot.
    let mut restored = Cluster::of(2);
    cluster.stop_all().await;
    leasehold::backup::<crate::ledger::Ledger>(&cluster.path(1), &cluster.path("backup")).unwrap();
    leasehold::restore::<crate::ledger::Ledger>(&cluster.path("backup"), &restored.config(1))
        .unwrap();
    for id in [1, 2] {
        restored
            .start_with(restored.config(id).tls(authority.tls()))
            .await;
    }
    assert!(restored.read(2).await.ballast == load);
    assert!(restored.nodes[&1].status().snapshots_sent > 0);
}

#[tokio::test]
async fn a_certificate_from_another_authority_is_refused_in_both_directions() {
    let authority = Authority::new();
    let files = authority.files(&Authority::named("impostor"), "127.0.0.1");
    let cluster = pair(&authority, Some(load(files).unwrap())).await;
    cluster
        .until_refused(1, "invalid peer certificate: UnknownIssuer")
        .await;
    cluster.until_refused(2, "UnknownCA").await;
}

#[tokio::test]
async fn a_certificate_for_another_host_is_refused_in_both_directions() {
    let authority = Authority::new();
    let files = authority.files(&authority, "elsewhere.invalid");
    let cluster = pair(&authority, Some(load(files).unwrap())).await;
    for (id, reason) in [
        (1, "not valid for name"),
        (2, "certificate is for another host"),
    ] {
        let error = || cluster.nodes[&id].status().peers.remove(0).link_error;
        until(reason, || error().filter(|error| error.contains(reason))).await;
    }
    assert_eq!(cluster.nodes[&1].status().peers[0].last_heard, None);
}

#[tokio::test]
async fn a_running_node_takes_up_replaced_contents() {
    let authority = Authority::new();
    let tls = Authority::named("old").tls();
    let cluster = pair(&authority, Some(tls.clone())).await;
    cluster
        .until_refused(1, "invalid peer certificate: UnknownIssuer")
        .await;
    tls.replace(&authority.tls());
    tls.replace(&tls);
    cluster.add(2, 1).await;
    cluster.assert_entries(&[1]).await;
}

#[tokio::test]
async fn tls_on_one_side_only_is_named_on_both() {
    let cluster = pair(&Authority::new(), None).await;
    for id in [1, 2] {
        cluster.until_refused(id, "only one end uses TLS").await;
    }
}

#[tokio::test]
async fn a_caller_without_a_certificate_is_told_nothing() {
    let (authority, mut cluster) = (Authority::new(), Cluster::of(2));
    cluster
        .start_with(cluster.config(1).tls(authority.tls()))
        .await;
    let mut roots = rustls::RootCertStore::empty();
    roots.add(authority.certificate.der().clone()).unwrap();
    #[allow(
        deprecated,
        reason = "ring is the provider that this crate is built with"
    )]
    let provider = rustls::crypto::ring::default_provider();
    let anonymous = rustls::ClientConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_root_certificates(roots)
        .with_no_client_auth();
    let connector = tokio_rustls::TlsConnector::from(Arc::new(anonymous));
    let socket = TcpStream::connect(cluster.address(1)).await.unwrap();
    let name = cluster.address(1).ip().into();
    let mut stream = connector.connect(name, socket).await.unwrap();
    let _ = stream.write_all(&greeting(2, 2, 1, Lane::Control)).await;
    let error = stream.read_u8().await.unwrap_err();
    assert!(error.to_string().contains("CertificateRequired"), "{error}");
}

#[test]
fn pem_files_may_come_from_windows_and_a_wrong_one_is_named() {
    let authority = Authority::new();
    let files = authority.files(&authority, "127.0.0.1");
    let from_windows = |pem: String| format!("\u{feff}{}", pem.replace('\n', "\r\n"));
    load(files.clone().map(from_windows)).unwrap();
    for (index, what) in ["authority", "certificate", "key"].into_iter().enumerate() {
        let mut files = files.clone();
        files[index] = "not PEM".into();
        assert!(
            load(files)
                .unwrap_err()
                .starts_with(&format!("the TLS {what} "))
        );
    }
    let [root, certificate, _] = files;
    let mismatch = load([
        root,
        certificate,
        KeyPair::generate().unwrap().serialize_pem(),
    ]);
    assert!(mismatch.unwrap_err().contains("certificate and key"));
}
