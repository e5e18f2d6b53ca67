//! The password, keys and certificates that a configuration gives or names.
//!
//! Nothing here implements `Debug`, and no error quotes a file's contents.

use super::table::{Field, Place};
use super::text;
use crate::Tls;
use crate::server::cli::failure::Failure;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ClientConfig, RootCertStore, ServerConfig};
use std::fmt::Display;
use std::path::PathBuf;
use std::sync::Arc;

pub const TLS_KEYS: &[&str] = &["authority", "certificate", "key"];
const MAX_PASSWORD_BYTES: usize = 1024;

/// A file that the configuration names.
pub struct NamedFile {
    path: PathBuf,
    place: Place,
}

impl NamedFile {
    fn new(field: &Field) -> Result<Self, Failure> {
        // An error about the file would print this "path".
        if field.string()?.contains(['\n', '\r']) || field.string()?.contains("-----BEGIN") {
            return Err((field.place).error("expected the path of a file, not its contents"));
        }
        Ok(Self {
            path: field.path()?,
            place: field.place.clone(),
        })
    }

    fn text(&self) -> Result<String, Failure> {
        text::read(&self.path).map_err(|problem| self.error(problem))
    }

    fn certificates(&self) -> Result<Vec<CertificateDer<'static>>, Failure> {
        let text = self.text()?;
        let all: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(text.as_bytes()).collect();
        let all = all.ok().filter(|all| !all.is_empty());
        all.ok_or_else(|| self.error("expected certificates in PEM form"))
    }

    fn private_key(&self) -> Result<PrivateKeyDer<'static>, Failure> {
        let key = PrivateKeyDer::from_pem_slice(self.text()?.as_bytes());
        key.map_err(|_| self.error("expected an unencrypted private key in PEM form"))
    }

    fn error(&self, problem: impl Display) -> Failure {
        (self.place).error(format!("{}: {problem}", self.path.display()))
    }
}

pub enum Password {
    Given(String),
    InFile(NamedFile),
}

impl Password {
    pub fn read(given: Option<Field>, file: Option<Field>) -> Result<Option<Self>, Failure> {
        Ok(match (given, file) {
            (None, None) => None,
            (None, Some(file)) => Some(Self::InFile(NamedFile::new(&file)?)),
            (Some(field), None) => {
                let password = usable(field.string()?);
                Some(Self::Given(password.map_err(|e| field.place.error(e))?))
            }
            (Some(_), Some(file)) => {
                return Err(file.place.error("give password or password_file, not both"));
            }
        })
    }

    pub fn reveal(&self) -> Result<String, Failure> {
        match self {
            Self::Given(password) => Ok(password.clone()),
            Self::InFile(file) => {
                usable(file.text()?.trim_end_matches('\n')).map_err(|e| file.error(e))
            }
        }
    }
}

fn usable(password: &str) -> Result<String, String> {
    if !(1..=MAX_PASSWORD_BYTES).contains(&password.len()) || password.contains('\n') {
        return Err(format!(
            "a password is one line of 1 to {MAX_PASSWORD_BYTES} bytes"
        ));
    }
    Ok(password.to_owned())
}

/// A `[peer_tls]` or `[client_tls]` section.
pub struct TlsFiles {
    place: Place,
    authority: NamedFile,
    certificate: NamedFile,
    key: NamedFile,
}

impl TlsFiles {
    pub fn read(section: &Field) -> Result<Self, Failure> {
        let table = section.table(TLS_KEYS)?;
        Ok(Self {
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

    /// What `status` trusts. It needs no private key.
    pub fn for_client(&self) -> Result<Arc<ClientConfig>, Failure> {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(self.authority.certificates()?);
        if roots.is_empty() {
            return Err(self.authority.error("no certificate in it can be used"));
        }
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
}

#[allow(deprecated, reason = "ring builds with only a C compiler")]
fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}
