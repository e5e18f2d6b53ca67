//! The configuration file, which `docs/operating/configuration.md` describes.
//!
//! Loading it checks everything but the files that it names. Those are read by the commands that
//! need them, so that `status` runs where the private keys are not.

mod members;
mod secrets;
mod table;
mod text;
mod tls;
mod x509;

pub use members::{Address, Member, check_address};
pub use tls::{Expiry, Port, TlsFiles};

use super::failure::Failure;
use super::units::{exact, parse_size, size};
use crate::server::kv::{Command, EventFlags};
use crate::{Config, Timing};
use secrets::Passwords;
use std::path::{Path, PathBuf};
use std::time::Duration;
use table::{Field, Source, Table};

/// The least default. redis-py gives up after 5 seconds and sends the command again, so our answer, which
/// may be held back for another half second, must come well before that.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(3);
const DEFAULT_QUOTA: u64 = 2_000_000_000;
const MAX_CONNECTIONS: usize = 1_000_000;

const TOP_KEYS: &[&str] = &[
    "cluster",
    "allow_insecure",
    "timing",
    "node",
    "clients",
    "storage",
    "client_tls",
    "peer_tls",
];
const TIMING_KEYS: &[&str] = &["delta", "epsilon", "alpha", "beta", "lease", "renewal"];
const CLIENT_KEYS: &[&str] = &[
    "password",
    "password_file",
    "second_password",
    "second_password_file",
    "max_connections",
    "request_timeout",
    "notify_keyspace_events",
];
const STORAGE_KEYS: &[&str] = &["quota"];

/// A checked configuration file.
pub struct ClusterFile {
    path: PathBuf,
    pub cluster: String,
    pub allow_insecure: bool,
    pub timing: Timing,
    pub members: Vec<Member>,
    pub passwords: Passwords,
    pub max_connections: usize,
    pub request_timeout: Duration,
    pub event_flags: Option<EventFlags>,
    pub quota: u64,
    pub client_tls: Option<TlsFiles>,
    pub peer_tls: Option<TlsFiles>,
}

impl ClusterFile {
    pub fn load(path: &Path) -> Result<Self, Failure> {
        let unreadable = |problem| Failure::Usage(format!("{}: {problem}", path.display()));
        Self::parse(path, &text::read(path).map_err(unreadable)?)
    }

    pub fn parse(path: &Path, text: &str) -> Result<Self, Failure> {
        let source = Source { file: path, text };
        let sections = [
            TOP_KEYS,
            TIMING_KEYS,
            CLIENT_KEYS,
            STORAGE_KEYS,
            members::KEYS,
            tls::KEYS,
        ];
        let document = source.parse(|key| sections.iter().any(|keys| keys.contains(&key)))?;
        let top = source.field(String::new(), &document).table(TOP_KEYS)?;
        let cluster = top.required("cluster")?.string()?.to_owned();
        let timing = top.required("timing")?.table(TIMING_KEYS)?;
        let clients = top.optional("clients", |field| field.table(CLIENT_KEYS))?;
        let for_clients = |key| clients.as_ref().and_then(|clients| clients.get(key));
        let request_timeout = for_clients("request_timeout");
        let allow_insecure = top.optional("allow_insecure", Field::boolean)? == Some(true);
        let storage = top.optional("storage", |field| field.table(STORAGE_KEYS))?;
        let quota = storage.and_then(|storage| storage.get("quota"));
        let periods = read_timing(&timing)?;

        let file = Self {
            path: path.to_owned(),
            cluster,
            allow_insecure,
            timing: periods,
            members: members::read(&top.required("node")?)?,
            passwords: Passwords::read(clients.as_ref())?,
            max_connections: match for_clients("max_connections") {
                Some(field) => field.integer(1..=MAX_CONNECTIONS)?,
                None => crate::server::redis::Options::default().max_connections,
            },
            request_timeout: (request_timeout.as_ref())
                .map_or(Ok(default_request_timeout(periods)), Field::duration)?,
            event_flags: for_clients("notify_keyspace_events")
                .as_ref()
                .map(read_event_flags)
                .transpose()?,
            quota: quota.as_ref().map_or(Ok(DEFAULT_QUOTA), read_size)?,
            client_tls: top.optional("client_tls", |field| TlsFiles::read(field, Port::Client))?,
            peer_tls: top.optional("peer_tls", |field| TlsFiles::read(field, Port::Peer))?,
        };
        // The library has the last word on what is valid; here its complaint only gets a place.
        let any_node = file.config(&file.members[0], Path::new(""));
        any_node.validate().map_err(|error| {
            let place = match (subject_of(&error.to_string()), request_timeout) {
                (Some("request"), Some(field)) => field.place,
                (Some(key), _) => timing.place_of(key),
                (None, _) => top.place_of("cluster"),
            };
            place.error(error)
        })?;
        Ok(file)
    }

    /// The settings that replicas must share, which a node puts in the log when it starts.
    pub fn opening(&self) -> Vec<Command> {
        let flags = self.event_flags.map(Command::SetEventFlags);
        [Command::SetQuota(self.quota)]
            .into_iter()
            .chain(flags)
            .collect()
    }

    /// Each setting's name and value, defaults included and secrets left out.
    pub fn settings(&self) -> Vec<Vec<String>> {
        let on = |is_on| if is_on { "on" } else { "off" }.to_owned();
        let settings = [
            ("cluster", self.cluster.clone()),
            ("timing", self.timing.to_string()),
            ("request_timeout", exact(self.request_timeout)),
            ("max_connections", self.max_connections.to_string()),
            ("quota", size(self.quota)),
            (
                "notify_keyspace_events",
                self.event_flags
                    .map_or("not set".to_owned(), |flags| format!("\"{flags}\"")),
            ),
            ("password", on(self.passwords.count() > 0)),
            ("second_password", on(self.passwords.count() > 1)),
            ("client_tls", on(self.client_tls.is_some())),
            ("peer_tls", on(self.peer_tls.is_some())),
            ("allow_insecure", on(self.allow_insecure)),
        ];
        let mut rows = Vec::from(settings.map(|(name, value)| vec![name.to_owned(), value]));
        for member in &self.members {
            let (peer, client) = (&member.peer.text, &member.client.text);
            let metrics = member.metrics.as_ref().map_or("off", |at| &at.text);
            let addresses = format!("peer {peer}, client {client}, metrics {metrics}");
            rows.push(vec![format!("node {}", member.id), addresses]);
        }
        rows
    }

    pub fn tls_sections(&self) -> impl Iterator<Item = &TlsFiles> {
        self.peer_tls.iter().chain(&self.client_tls)
    }

    pub fn member(&self, id: u8) -> Result<&Member, Failure> {
        let found = self.members.iter().find(|member| member.id == id);
        found.ok_or_else(|| {
            let ids: Vec<_> = self.members.iter().map(|m| m.id.to_string()).collect();
            let (path, ids) = (self.path.display(), ids.join(", "));
            Failure::Usage(format!("{path} has no node {id}; its nodes are {ids}"))
        })
    }

    /// The library's configuration for `member`, but for TLS.
    pub fn config(&self, member: &Member, data_dir: &Path) -> Config {
        self.config_with_routes(member, data_dir, |node| node.peer.text.clone())
    }

    /// As [`config`](Self::config), with each node reached at the address that `route` gives.
    pub fn config_with_routes(
        &self,
        member: &Member,
        data_dir: &Path,
        route: impl Fn(&Member) -> String,
    ) -> Config {
        let config = Config::new(&self.cluster, member.id, data_dir, self.timing)
            .request_timeout(self.request_timeout)
            .allow_insecure(self.allow_insecure);
        (self.members.iter()).fold(config, |config, node| config.node(node.id, route(node)))
    }
}

fn read_size(field: &Field) -> Result<u64, Failure> {
    parse_size(field.string().unwrap_or_default()).map_err(|problem| field.place.error(problem))
}

fn read_event_flags(field: &Field) -> Result<EventFlags, Failure> {
    let expected = "expected letters from Ag$lshzxeKEtmdn, such as \"KEA\"";
    EventFlags::parse(field.string()?.as_bytes()).ok_or_else(|| field.place.error(expected))
}

fn read_timing(table: &Table) -> Result<Timing, Failure> {
    let delta = table.required("delta")?.duration()?;
    let mut timing = Timing::new(delta, table.required("epsilon")?.duration()?);
    type Setter = fn(Timing, Duration) -> Timing;
    let setters: [(&str, Setter); 4] = [
        ("alpha", Timing::alpha),
        ("beta", Timing::beta),
        ("lease", Timing::lease),
        ("renewal", Timing::renewal),
    ];
    for (key, set) in setters {
        let is_off = |field: &Field| key == "beta" && field.string().is_ok_and(|s| s == "off");
        if let Some(field) = table.get(key).filter(|field| !is_off(field)) {
            timing = set(timing, field.duration()?);
        }
    }
    Ok(timing)
}

/// Slow timing needs longer. Invalid timing is reported later.
fn default_request_timeout(timing: Timing) -> Duration {
    let slowest =
        (timing.resolve()).map(|timing| timing.delta * 10 + timing.alpha + timing.epsilon);
    REQUEST_TIMEOUT.max(Duration::from_nanos(slowest.map_or(0, |span| span.0)))
}

/// The first word of the inequality that `error` says is broken.
fn subject_of(error: &str) -> Option<&str> {
    let inequality = error.strip_prefix("timing must satisfy ")?;
    inequality.split(' ').next()
}
