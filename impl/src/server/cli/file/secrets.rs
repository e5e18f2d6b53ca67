//! The passwords that a configuration gives, and the secret files that it names.
//!
//! Nothing here implements `Debug`, and no error quotes a file's contents.

use super::table::{Field, Place, Table};
use super::text;
use crate::server::cli::failure::Failure;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use std::fmt::Display;
use std::path::PathBuf;
use std::sync::OnceLock;

const MAX_PASSWORD_BYTES: usize = 1024;

/// A file that the configuration names.
pub struct NamedFile {
    path: PathBuf,
    place: Place,
    /// Read once, so that what is checked is what is used.
    text: OnceLock<Result<String, String>>,
}

impl NamedFile {
    pub fn new(field: &Field) -> Result<Self, Failure> {
        // An error about the file would print this "path".
        if field.string()?.contains(['\n', '\r']) || field.string()?.contains("-----BEGIN") {
            return Err((field.place).error("expected the path of a file, not its contents"));
        }
        Ok(Self {
            path: field.path()?,
            place: field.place.clone(),
            text: OnceLock::new(),
        })
    }

    pub fn text(&self) -> Result<String, Failure> {
        let text = self.text.get_or_init(|| text::read(&self.path));
        text.clone().map_err(|problem| self.error(problem))
    }

    pub fn certificates(&self) -> Result<Vec<CertificateDer<'static>>, Failure> {
        let text = self.text()?;
        let all: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(text.as_bytes()).collect();
        let all = all.ok().filter(|all| !all.is_empty());
        all.ok_or_else(|| self.error("expected certificates in PEM form"))
    }

    pub fn private_key(&self) -> Result<PrivateKeyDer<'static>, Failure> {
        let key = PrivateKeyDer::from_pem_slice(self.text()?.as_bytes());
        key.map_err(|_| self.error("expected an unencrypted private key in PEM form"))
    }

    pub fn error(&self, problem: impl Display) -> Failure {
        (self.place).error(format!("{}: {problem}", self.path.display()))
    }
}

/// Those that clients may give: none, one, or two while one replaces the other.
pub struct Passwords(Vec<Password>);

impl Passwords {
    pub fn read(clients: Option<&Table>) -> Result<Self, Failure> {
        let Some(clients) = clients else {
            return Ok(Self(Vec::new()));
        };
        let first = Password::read(clients, "password")?;
        let second = Password::read(clients, "second_password")?;
        if first.is_none() && second.is_some() {
            let problem = "a second password needs a first: give password or password_file";
            return Err(clients.place_of("password").error(problem));
        }
        Ok(Self(first.into_iter().chain(second).collect()))
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn reveal(&self) -> Result<Vec<String>, Failure> {
        self.0.iter().map(Password::reveal).collect()
    }
}

enum Password {
    Given(String),
    InFile(NamedFile),
}

impl Password {
    fn read(clients: &Table, key: &str) -> Result<Option<Self>, Failure> {
        let (given, file) = (clients.get(key), clients.get(&format!("{key}_file")));
        Ok(match (given, file) {
            (None, None) => None,
            (None, Some(file)) => Some(Self::InFile(NamedFile::new(&file)?)),
            (Some(field), None) => {
                let password = usable(field.string()?);
                Some(Self::Given(password.map_err(|e| field.place.error(e))?))
            }
            (Some(_), Some(file)) => {
                return Err(file
                    .place
                    .error(format!("give {key} or {key}_file, not both")));
            }
        })
    }

    fn reveal(&self) -> Result<String, Failure> {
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
