//! Mutual TLS between nodes.

use super::connection::{Secured, Stream};
use crate::api::config::host_of;
use crate::api::error::ConfigError;
use crate::transport::wire::WireError;
use parking_lot::Mutex;
use rustls::client::{Resumption, verify_server_name};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::server::{ParsedCertificate, WebPkiClientVerifier};
use rustls::{ClientConfig, RootCertStore, ServerConfig};
use std::sync::Arc;
use std::{fmt, io};
use tokio::net::TcpStream;
use tokio_rustls::{TlsAcceptor, TlsConnector};

/// A node's certificate and key, and the authority that vouches for its peers.
///
/// A node's certificate must name the host by which the others reach it, and be good for both server
/// and client authentication. Whoever holds such a certificate from that authority is taken for that
/// node. Clones share their contents.
#[derive(Clone)]
pub struct Tls(Arc<Mutex<Contents>>);

#[derive(Clone)]
struct Contents {
    acceptor: TlsAcceptor,
    connector: TlsConnector,
}

impl Tls {
    /// Takes the contents of three PEM files.
    ///
    /// # Errors
    /// One of them holds nothing usable, or the key does not match the certificate.
    pub fn from_pem(authority: &[u8], certificate: &[u8], key: &[u8]) -> Result<Self, ConfigError> {
        let mut roots = RootCertStore::empty();
        for root in certificates(authority, "the TLS authority")? {
            roots.add(root).map_err(unusable("the TLS authority"))?;
        }
        let roots = Arc::new(roots);
        let chain = certificates(certificate, "the TLS certificate")?;
        let key = private_key(key)?;

        let provider = provider();
        let verifier = WebPkiClientVerifier::builder_with_provider(roots.clone(), provider.clone())
            .build()
            .map_err(unusable("the TLS authority"))?;
        let mut server = ServerConfig::builder_with_provider(provider.clone())
            .with_protocol_versions(&[&rustls::version::TLS13])
            .and_then(|builder| {
                let builder = builder.with_client_cert_verifier(verifier);
                builder.with_single_cert(chain.clone(), key.clone_key())
            })
            .map_err(unusable("the TLS certificate and key"))?;
        let mut client = ClientConfig::builder_with_provider(provider)
            .with_protocol_versions(&[&rustls::version::TLS13])
            .and_then(|builder| {
                let builder = builder.with_root_certificates(roots);
                builder.with_client_auth_cert(chain, key)
            })
            .map_err(unusable("the TLS certificate and key"))?;
        // A resumed session would pass over a certificate that has since expired.
        server.send_tls13_tickets = 0;
        client.resumption = Resumption::disabled();
        Ok(Self(Arc::new(Mutex::new(Contents {
            acceptor: Arc::new(server).into(),
            connector: Arc::new(client).into(),
        }))))
    }

    /// Gives this, and every clone of it, the contents of `new`. A running node that was configured
    /// with one uses them for its later connections, and keeps those that it has.
    pub fn replace(&self, new: &Self) {
        let contents = new.contents();
        *self.0.lock() = contents;
    }

    fn contents(&self) -> Contents {
        self.0.lock().clone()
    }

    pub(super) async fn connect(&self, socket: TcpStream, to: &str) -> io::Result<Box<dyn Stream>> {
        let stream = self
            .contents()
            .connector
            .connect(name_in(to)?, socket)
            .await;
        Ok(Box::new(stream.map_err(explain)?))
    }

    pub(super) async fn accept(&self, socket: TcpStream) -> io::Result<Secured> {
        let stream = self.contents().acceptor.accept(socket).await;
        let stream = stream.map_err(explain)?;
        let chain = stream.get_ref().1.peer_certificates();
        let certificate = chain.and_then(<[_]>::first).cloned();
        let certificate = certificate.ok_or(io::ErrorKind::PermissionDenied)?;
        let fits = move |address: &str| {
            let parsed = ParsedCertificate::try_from(&certificate);
            let both = parsed.ok().zip(name_in(address).ok());
            both.is_some_and(|(parsed, name)| verify_server_name(&parsed, &name).is_ok())
        };
        Ok((Box::new(stream), Box::new(fits)))
    }
}

fn name_in(address: &str) -> io::Result<ServerName<'static>> {
    let host = host_of(address).unwrap_or(address).to_owned();
    ServerName::try_from(host).map_err(io::Error::other)
}

/// rustls calls plain text a corrupt message, which sends an operator the wrong way.
fn explain(error: io::Error) -> io::Error {
    match error.get_ref().and_then(|cause| cause.downcast_ref()) {
        Some(rustls::Error::InvalidMessage(_)) => WireError::NotLeasehold.into(),
        _ => error,
    }
}

impl fmt::Debug for Tls {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tls").finish_non_exhaustive()
    }
}

#[allow(
    deprecated,
    reason = "ring builds with only a C compiler; it lacks post-quantum suites"
)]
fn provider() -> Arc<rustls::crypto::CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

/// Editors on Windows put a byte-order mark before the first `-----BEGIN`.
fn without_bom(pem: &[u8]) -> &[u8] {
    pem.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(pem)
}

fn certificates(
    pem: &[u8],
    what: &'static str,
) -> Result<Vec<CertificateDer<'static>>, ConfigError> {
    let all: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(without_bom(pem)).collect();
    match all.map_err(unusable(what))? {
        all if all.is_empty() => Err(ConfigError(format!("{what} holds no PEM certificate"))),
        all => Ok(all),
    }
}

fn private_key(pem: &[u8]) -> Result<PrivateKeyDer<'static>, ConfigError> {
    PrivateKeyDer::from_pem_slice(without_bom(pem)).map_err(unusable("the TLS key"))
}

fn unusable<E: fmt::Display>(what: &'static str) -> impl Fn(E) -> ConfigError {
    move |error| ConfigError(format!("{what} cannot be used: {error}"))
}
