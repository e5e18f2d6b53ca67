//! The keys and certificates that a configuration names, and whether they would be accepted.

use super::members::Member;
use super::secrets::NamedFile;
use super::table::{Field, Place};
use super::x509::Facts;
use crate::Tls;
use crate::server::cli::failure::Failure;
use humantime::format_rfc3339_seconds;
use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::ServerCertVerifier;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::{ServerName, UnixTime};
use rustls::server::WebPkiClientVerifier;
use rustls::{CertificateError, ClientConfig, RootCertStore, ServerConfig};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

pub const KEYS: &[&str] = &["authority", "certificate", "key"];

/// What a section protects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Port {
    Peer,
    Client,
}

impl Port {
    pub fn name(self) -> &'static str {
        match self {
            Self::Peer => "peer",
            Self::Client => "client",
        }
    }

    pub fn host(self, member: &Member) -> &str {
        match self {
            Self::Peer => member.peer.host(),
            Self::Client => member.client.host(),
        }
    }
}

/// When a section's certificates end, where that can be read.
#[derive(Clone, Copy, Debug, Default)]
pub struct Expiry {
    /// The earliest in the node's chain.
    pub certificate: Option<SystemTime>,
    /// That of the authority which signed the chain.
    pub authority: Option<SystemTime>,
}

/// A `[peer_tls]` or `[client_tls]` section.
pub struct TlsFiles {
    pub port: Port,
    place: Place,
    authority: NamedFile,
    certificate: NamedFile,
    key: NamedFile,
}

impl TlsFiles {
    pub fn read(section: &Field, port: Port) -> Result<Self, Failure> {
        let table = section.table(KEYS)?;
        Ok(Self {
            port,
            authority: NamedFile::new(&table.required("authority")?)?,
            certificate: NamedFile::new(&table.required("certificate")?)?,
            key: NamedFile::new(&table.required("key")?)?,
            place: table.place,
        })
    }

    /// Mutual TLS between nodes.
    pub fn for_peers(&self) -> Result<Tls, Failure> {
        // Parsed one by one first, so that an error names its own key.
        self.authority.certificates()?;
        self.for_server()?;
        let authority = self.authority.text()?;
        let (certificate, key) = (self.certificate.text()?, self.key.text()?);
        Tls::from_pem(authority.as_bytes(), certificate.as_bytes(), key.as_bytes())
            .map_err(|error| self.place.error(error))
    }

    fn roots(&self) -> Result<Arc<RootCertStore>, Failure> {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(self.authority.certificates()?);
        if roots.is_empty() {
            return Err(self.authority.error("no certificate in it can be used"));
        }
        Ok(Arc::new(roots))
    }

    /// What `status` trusts. It needs no private key.
    pub fn for_client(&self) -> Result<Arc<ClientConfig>, Failure> {
        let roots = self.roots()?;
        let builder = ClientConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .map_err(|error| self.place.error(error))?;
        Ok(Arc::new(
            builder.with_root_certificates(roots).with_no_client_auth(),
        ))
    }

    /// What a node shows its clients.
    pub fn for_server(&self) -> Result<Arc<ServerConfig>, Failure> {
        let (chain, key) = (self.certificate.certificates()?, self.key.private_key()?);
        let config = ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key));
        let unusable = |error| format!("cannot be used with the certificate: {error}");
        (config.map(Arc::new)).map_err(|error| self.key.error(unusable(error)))
    }

    pub fn expiry(&self) -> Expiry {
        let chain = self.certificate.certificates().unwrap_or_default();
        let roots = self.authority.certificates().unwrap_or_default();
        let chain: Vec<_> = chain.iter().filter_map(|der| Facts::read(der)).collect();
        let signers = (roots.iter().filter_map(|der| Facts::read(der)))
            .filter(|root| chain.iter().any(|link| link.issuer == root.subject));
        Expiry {
            certificate: chain.iter().map(|link| link.not_after).min(),
            authority: signers.map(|root| root.not_after).max(),
        }
    }

    /// Why the certificate would now be refused as that of any of `members`, if it would.
    pub fn flaw(&self, members: &[Member]) -> Option<String> {
        let mut hosts: Vec<_> = members.iter().map(|node| self.port.host(node)).collect();
        hosts.dedup();
        self.verify(&hosts).err()
    }

    /// Says where a [`flaw`](Self::flaw) is.
    pub fn locate(&self, flaw: &str) -> Failure {
        self.certificate.error(flaw)
    }

    /// Uses the verifiers that the other end of a connection will.
    fn verify(&self, hosts: &[&str]) -> Result<(), String> {
        let unchecked = |error: &dyn std::fmt::Display| format!("cannot be checked: {error}");
        let roots = self.roots().map_err(|error| unchecked(&error))?;
        let chain = self
            .certificate
            .certificates()
            .map_err(|error| unchecked(&error))?;
        let (own, links) = chain.split_first().ok_or("holds no certificate")?;
        let (now, explain) = (UnixTime::now(), |error| explain(&error, hosts));

        let verifier = WebPkiServerVerifier::builder_with_provider(roots.clone(), provider());
        let verifier = verifier.build().map_err(|error| unchecked(&error))?;
        let as_server = |host: &&str| {
            let name =
                ServerName::try_from(*host).map_err(|_| CertificateError::NotValidForName)?;
            verifier.verify_server_cert(own, links, &name, &[], now)
        };
        let verdict = hosts.iter().map(as_server).reduce(Result::or);
        verdict.transpose().map_err(explain)?;
        if self.port == Port::Peer {
            let verifier = WebPkiClientVerifier::builder_with_provider(roots, provider());
            let verifier = verifier.build().map_err(|error| unchecked(&error))?;
            verifier
                .verify_client_cert(own, links, now)
                .map_err(explain)?;
        }
        // rustls passes over an authority's dates, but most clients do not.
        match self
            .expiry()
            .authority
            .filter(|&end| end < SystemTime::now())
        {
            Some(end) => Err(format!(
                "its authority expired at {}",
                format_rfc3339_seconds(end)
            )),
            None => Ok(()),
        }
    }
}

fn explain(error: &rustls::Error, hosts: &[&str]) -> String {
    use CertificateError::*;
    let date = |time: &UnixTime| {
        format_rfc3339_seconds(SystemTime::UNIX_EPOCH + Duration::from_secs(time.as_secs()))
    };
    let rustls::Error::InvalidCertificate(problem) = error else {
        return error.to_string();
    };
    match problem {
        ExpiredContext { not_after, .. } => format!("it expired at {}", date(not_after)),
        NotValidYetContext { not_before, .. } => {
            format!("it is not valid until {}", date(not_before))
        }
        UnknownIssuer | BadSignature => {
            "it is not from the section's authority, or lacks an intermediate certificate".into()
        }
        NotValidForName | NotValidForNameContext { .. } => format!(
            "it is for another host: its subject alternative names do not include {}",
            hosts.join(" or ")
        ),
        _ => format!("it would be refused: {problem}"),
    }
}

#[allow(deprecated, reason = "ring builds with only a C compiler")]
fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}
