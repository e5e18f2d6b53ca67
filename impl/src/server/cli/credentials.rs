//! A running node's passwords and certificates, and replacing them on SIGHUP.

use super::failure::Failure;
use super::file::{ClusterFile, Expiry, Member, Port, TlsFiles};
use crate::Tls;
use crate::server::redis::Reloadable;
use parking_lot::Mutex;
use rustls::ServerConfig;
use std::collections::BTreeMap;
use std::path::Path;
use std::slice;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// The settings that a reload applies, or explains why it cannot.
const RELOADED: [&str; 4] = ["password", "second_password", "client_tls", "peer_tls"];

pub struct Credentials {
    pub passwords: Reloadable<Vec<String>>,
    pub client_tls: Option<Reloadable<ServerConfig>>,
    pub peer_tls: Option<Tls>,
    /// As the others know it, which a reload does not change.
    member: Member,
    settings: Vec<Vec<String>>,
    in_use: Mutex<BTreeMap<Port, Certificate>>,
    reload_failed: AtomicBool,
}

struct Certificate {
    expiry: Expiry,
    flaw: Option<String>,
}

impl Credentials {
    /// A certificate that `check` would fail is only warned of: it may be meant for a load balancer's
    /// name, and a node that runs can be given another.
    pub fn load(file: &ClusterFile, member: &Member) -> Result<Self, Failure> {
        let client_tls = file.client_tls.as_ref().map(TlsFiles::for_server);
        let credentials = Self {
            passwords: Reloadable::new(file.passwords.reveal()?),
            client_tls: client_tls.transpose()?.map(Reloadable::new),
            peer_tls: file
                .peer_tls
                .as_ref()
                .map(TlsFiles::for_peers)
                .transpose()?,
            member: member.clone(),
            settings: file.settings(),
            in_use: Mutex::default(),
            reload_failed: AtomicBool::new(false),
        };
        for tls in file.tls_sections() {
            credentials.note_in_use(tls, tls.flaw(slice::from_ref(member)));
        }
        Ok(credentials)
    }

    pub fn expiries(&self) -> Vec<(Port, Expiry)> {
        let in_use = self.in_use.lock();
        in_use
            .iter()
            .map(|(port, used)| (*port, used.expiry))
            .collect()
    }

    /// Whether the last reload left anything as it was.
    pub fn reload_failed(&self) -> bool {
        self.reload_failed.load(Relaxed)
    }

    /// Each part is replaced or kept by itself, so that a bad certificate cannot keep a leaked password
    /// valid.
    pub fn reload(&self, path: &Path) {
        let outcomes = match ClusterFile::load(path) {
            Err(failure) => vec![("passwords and certificates", Err(failure))],
            Ok(file) => {
                self.warn_of_other_changes(&file);
                vec![
                    ("passwords", self.reload_passwords(&file)),
                    (
                        "peer certificates",
                        self.reload_tls(Port::Peer, &file.peer_tls),
                    ),
                    (
                        "client certificates",
                        self.reload_tls(Port::Client, &file.client_tls),
                    ),
                ]
            }
        };
        let failed = outcomes.iter().any(|(_, outcome)| outcome.is_err());
        self.reload_failed.store(failed, Relaxed);
        for (what, outcome) in outcomes {
            if let Err(error) = outcome {
                tracing::error!(%error, "cannot reload the {what}; the old ones stay");
            }
        }
        if !failed {
            tracing::info!("reloaded the passwords and certificates");
        }
    }

    fn reload_passwords(&self, file: &ClusterFile) -> Result<(), Failure> {
        let passwords = file.passwords.reveal()?;
        if passwords.is_empty() && !self.passwords.get().is_empty() {
            return Err(Failure::usage("going without a password takes a restart"));
        }
        self.passwords.set(passwords);
        Ok(())
    }

    fn reload_tls(&self, port: Port, section: &Option<TlsFiles>) -> Result<(), Failure> {
        let old_flaw = self.in_use.lock().get(&port).map(|used| used.flaw.clone());
        let (tls, old_flaw) = match (section, old_flaw) {
            (None, None) => return Ok(()),
            (Some(tls), Some(old_flaw)) => (tls, old_flaw),
            _ => {
                let name = port.name();
                return Err(Failure::Usage(format!(
                    "adding or removing [{name}_tls] takes a restart"
                )));
            }
        };
        // The plainest complaints come first: a file that is unreadable, or a key that does not match.
        let server = tls.for_server()?;
        let flaw = tls.flaw(slice::from_ref(&self.member));
        if let Some(new) = flaw.as_ref().filter(|_| flaw != old_flaw) {
            return Err(tls.locate(new));
        }
        match (port, &self.peer_tls, &self.client_tls) {
            (Port::Peer, Some(peers), _) => peers.replace(&tls.for_peers()?),
            (Port::Client, _, Some(clients)) => clients.set(server),
            _ => {}
        }
        self.note_in_use(tls, flaw);
        Ok(())
    }

    fn note_in_use(&self, tls: &TlsFiles, flaw: Option<String>) {
        if let Some(flaw) = &flaw {
            tracing::warn!(problem = %tls.locate(flaw), "a certificate in use may be refused");
        }
        let expiry = tls.expiry();
        self.in_use
            .lock()
            .insert(tls.port, Certificate { expiry, flaw });
    }

    fn warn_of_other_changes(&self, file: &ClusterFile) {
        let (old, new) = (&self.settings, &file.settings());
        let changed =
            (old.iter().chain(new)).filter(|row| !old.contains(row) || !new.contains(row));
        let mut names: Vec<_> = changed.map(|row| row[0].as_str()).collect();
        names.retain(|name| !RELOADED.contains(name));
        names.sort_unstable();
        names.dedup();
        if !names.is_empty() {
            tracing::warn!(settings = names.join(", "), "these changes take a restart");
        }
    }
}
