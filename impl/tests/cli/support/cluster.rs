//! A configuration file and a `serve` process for each of its nodes.

use super::{Outcome, Process, eventually, leasehold, run};
use serde_json::Value;
use std::collections::BTreeMap;
use std::net::TcpListener;
use std::path::PathBuf;
use std::process::Command;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use tempfile::TempDir;

/// A block of ports below those that the system hands out, so that a node can restart on its own.
/// Holding the block's first port keeps other tests, in any process, out of it.
pub struct Ports {
    base: u16,
    _claim: TcpListener,
}

impl Ports {
    pub fn claim() -> Self {
        static TRIED: AtomicU32 = AtomicU32::new(0);
        let bind = |port: u16| TcpListener::bind(("127.0.0.1", port)).ok();
        eventually("a block of ports is free", || {
            let block = (std::process::id() + TRIED.fetch_add(1, Relaxed)) % 64;
            let base = 11_000 + 128 * block as u16;
            let _claim = bind(base)?;
            Some(Self { base, _claim })
        })
    }

    pub fn client(&self, id: u8) -> u16 {
        self.base + u16::from(id)
    }

    pub fn metrics(&self, id: u8) -> u16 {
        self.client(id) + 50
    }

    pub fn peer(&self, id: u8) -> u16 {
        self.client(id) + 100
    }
}

pub struct Cluster {
    pub nodes: BTreeMap<u8, Process>,
    pub ports: Ports,
    directory: TempDir,
    size: u8,
}

impl Cluster {
    /// Writes the file, with `extra` after the cluster's name, and starts nothing.
    pub fn configure(size: u8, extra: &str) -> Self {
        let cluster = Self {
            nodes: BTreeMap::new(),
            ports: Ports::claim(),
            directory: TempDir::new().unwrap(),
            size,
        };
        let mut text = format!(
            "cluster = \"test\"\n{extra}\n[timing]\ndelta = \"100ms\"\nepsilon = \"2ms\"\n"
        );
        for id in 1..=size {
            let (peer, client) = (cluster.ports.peer(id), cluster.ports.client(id));
            text += &format!(
                "[[node]]\nid = {id}\npeer = \"127.0.0.1:{peer}\"\nclient = \"127.0.0.1:{client}\"\n"
            );
        }
        cluster.write("leasehold.toml", &text);
        cluster
    }

    /// Gives every node its metrics port.
    pub fn with_metrics(self) -> Self {
        for id in 1..=self.size {
            let (line, port) = (format!("id = {id}\n"), self.ports.metrics(id));
            self.edit(&line, &format!("{line}metrics = \"127.0.0.1:{port}\"\n"));
        }
        self
    }

    pub fn running(size: u8) -> Self {
        let mut cluster = Self::configure(size, "");
        cluster.start_all();
        cluster
    }

    /// Three nodes, not yet started, that soon give up on a command.
    pub fn impatient() -> Self {
        Self::configure(3, "[clients]\nrequest_timeout = \"700ms\"")
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    /// Replaces text in the configuration file.
    #[track_caller]
    pub fn edit(&self, from: &str, to: &str) {
        let text = std::fs::read_to_string(self.path("leasehold.toml")).unwrap();
        super::assert_has(&text, from);
        self.write("leasehold.toml", &text.replace(from, to));
    }

    /// The command with these arguments, to be run in the cluster's directory.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = leasehold(arguments.split_whitespace());
        command.current_dir(&self.directory);
        command
    }

    #[track_caller]
    pub fn run(&self, arguments: &str) -> Outcome {
        run(&mut self.command(arguments))
    }

    pub fn serve(&self, id: u8, flags: &str) -> Command {
        let node = format!("--config leasehold.toml --id {id} --data-dir node-{id}");
        self.command(&format!("serve {node} --threads 1 {flags}"))
    }

    pub fn start(&mut self, id: u8, flags: &str) {
        let process = Process::spawn(&mut self.serve(id, flags));
        assert!(self.nodes.insert(id, process).is_none());
    }

    #[track_caller]
    pub fn start_all(&mut self) {
        (1..=self.size).for_each(|id| self.start(id, ""));
        self.wait_until_ready();
    }

    pub fn kill(&mut self, id: u8) {
        self.nodes.remove(&id).unwrap();
    }

    #[track_caller]
    pub fn terminate(&mut self, id: u8) -> Outcome {
        self.nodes.remove(&id).unwrap().terminate()
    }

    #[track_caller]
    pub fn terminate_all(&mut self) {
        for node in std::mem::take(&mut self.nodes).into_values() {
            node.terminate().success();
        }
    }

    /// Asks node `id` for `key` until it gives the value or refuses, and returns which.
    #[track_caller]
    pub fn try_get(&self, id: u8, key: &str) -> Result<Option<String>, String> {
        eventually("the node answers", || {
            match redis::Cmd::get(key).query(&mut super::connect(self.ports.client(id)).ok()?) {
                Ok(value) => Some(Ok(value)),
                Err(error) => Some(Err(error.code()?.to_owned())),
            }
        })
    }

    #[track_caller]
    pub fn assert_everywhere(&self, key: &str, value: &str) {
        for &id in self.nodes.keys() {
            let found = super::get(self.ports.client(id), key);
            assert_eq!(found.as_deref(), Some(value), "{key} at node {id}");
        }
    }

    /// Waits for a `status --json` that satisfies `wanted`.
    #[track_caller]
    pub fn status_when(&self, what: &str, wanted: impl Fn(&Value) -> bool) -> Value {
        eventually(what, || {
            let outcome = self.run("status --config leasehold.toml --json");
            let status: Value = serde_json::from_str(&outcome.stdout).expect(&outcome.stderr);
            assert_eq!(outcome.code, Some(i32::from(status["ready"] != true)));
            Some(status).filter(&wanted)
        })
    }

    /// Returns the leader.
    #[track_caller]
    pub fn wait_until_ready(&self) -> u8 {
        let status = self.status_when("every node is ready", |status| status["ready"] == true);
        status["nodes"][0]["leader"].as_u64().unwrap() as u8
    }

    /// Waits for the `status` table to hold `part`.
    #[track_caller]
    pub fn table_with(&self, part: &str) -> String {
        eventually(&format!("status says {part:?}"), || {
            let table = self.run("status --config leasehold.toml").stdout;
            table.contains(part).then_some(table)
        })
    }
}
