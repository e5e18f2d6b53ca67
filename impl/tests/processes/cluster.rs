//! Server processes on loopback, and the handles by which faults take hold of them.
//!
//! Nodes are named by their index, which is their id less one.

use crate::client::connect;
use crate::network::Network;
use crate::process::Process;
use crate::reaper::Reaper;
use crate::shape::Shape;
use crate::{Problem, eventually};
use std::fs::{self, File};
use std::io::Write;
use std::net::SocketAddr;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use tempfile::TempDir;

pub const CLOCK_ALARM: &str = "CLOCK SKEW EXCEEDS EPSILON";
/// The line that is added to a node's log before each start.
const NEW_PROCESS: &str = "---- new process ----";

/// The fields are dropped in order: the processes die before their files and ports go.
pub struct Cluster {
    processes: Vec<Process>,
    reaper: Reaper,
    network: Network,
    folder: TempDir,
    shape: Shape,
}

/// Part of a node's `INFO`.
#[derive(Debug)]
pub struct Status {
    role: String,
    ready: bool,
    pub committed: u64,
}

impl Status {
    pub fn leads(&self) -> bool {
        matches!(self.role.as_str(), "leader" | "taking-over")
    }
}

impl Cluster {
    /// A cluster whose nodes are not yet running.
    pub fn new(shape: Shape) -> Result<Self, Problem> {
        let mut cluster = Self {
            processes: Vec::new(),
            reaper: Reaper::new()?,
            network: Network::new(shape.nodes)?,
            folder: TempDir::with_prefix("leasehold-faults-")?,
            shape,
        };
        for node in cluster.nodes() {
            let configuration = shape.configuration(node, &cluster.network);
            fs::write(cluster.path(node, "toml"), configuration)?;
            cluster.set_clock(node, 0)?;
            let process = Process::new(
                format!("node {}", node + 1),
                cluster.command(node, "data", "log")?,
            );
            cluster.processes.push(process);
        }
        Ok(cluster)
    }

    fn command(&self, node: usize, data: &str, log: &str) -> Result<Command, Problem> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_leasehold"));
        command.args(["serve", "--threads", "2", "--id", &(node + 1).to_string()]);
        let paths = [
            ("--config", "toml"),
            ("--data-dir", data),
            ("--fault-clock-file", "clock"),
        ];
        for (flag, extension) in paths {
            command.arg(flag).arg(self.path(node, extension));
        }
        command.args((!self.shape.clock_guard).then_some("--fault-no-clock-guard"));
        command.env_remove("RUST_LOG").stdin(Stdio::null());
        command
            .stdout(Stdio::null())
            .stderr(self.open_log(node, log)?);
        Ok(command)
    }

    pub fn path(&self, node: usize, extension: &str) -> PathBuf {
        let name = format!("node-{}.{extension}", node + 1);
        self.folder.path().join(name)
    }

    fn open_log(&self, node: usize, extension: &str) -> std::io::Result<File> {
        (File::options().create(true).append(true)).open(self.path(node, extension))
    }

    pub fn shape(&self) -> Shape {
        self.shape
    }

    pub fn nodes(&self) -> Range<usize> {
        0..self.shape.nodes
    }

    pub fn address(&self, node: usize) -> SocketAddr {
        self.network.client_address(node)
    }

    pub fn network(&mut self) -> &mut Network {
        &mut self.network
    }

    /// Starts every node.
    pub fn launch(&mut self) -> Result<(), Problem> {
        self.nodes().try_for_each(|node| self.revive(node))
    }

    /// Starts every node, and waits until each holds a lease.
    pub fn start(&mut self) -> Result<(), Problem> {
        self.launch()?;
        self.nodes().try_for_each(|node| self.await_ready(node))
    }

    /// Kills every node, and keeps their logs.
    pub fn stop(&mut self) {
        self.processes.clear();
    }

    pub fn exists(&self, node: usize) -> bool {
        self.processes[node].exists()
    }

    pub fn is_running(&self, node: usize) -> bool {
        self.processes[node].is_running()
    }

    /// A node that is still starting would keep a caller waiting.
    fn is_serving(&self, node: usize) -> bool {
        let log = self.log(node);
        self.is_running(node) && log.rfind("listening") > log.rfind(NEW_PROCESS)
    }

    /// Resumes or starts a node, whichever it needs.
    pub fn revive(&mut self, node: usize) -> Result<(), Problem> {
        let mut log = self.open_log(node, "log")?;
        let announce = || writeln!(log, "{NEW_PROCESS}");
        self.processes[node].revive(&self.reaper, announce)
    }

    /// Starts a second process with a node's id, on other ports and an empty directory.
    pub fn start_twin(&self, node: usize) -> Result<Process, Problem> {
        let mut command = self.command(node, "twin-data", "twin-log")?;
        let [peer, client] = self
            .network
            .spare_addresses()
            .map(|address| address.to_string());
        command.args(["--listen-peer", &peer, "--listen-client", &client]);
        let mut twin = Process::new(format!("node {}'s twin", node + 1), command);
        twin.revive(&self.reaper, || Ok(()))?;
        Ok(twin)
    }

    pub fn await_failure(&mut self, node: usize) -> Result<(), Problem> {
        self.processes[node].await_failure()
    }

    pub fn add_to_log(&self, node: usize, line: &str) -> Result<(), Problem> {
        Ok(writeln!(self.open_log(node, "log")?, "{line}")?)
    }

    pub fn kill(&mut self, node: usize) -> Result<(), Problem> {
        self.processes[node].kill()
    }

    pub fn pause(&mut self, node: usize) -> Result<(), Problem> {
        self.processes[node].pause()
    }

    pub fn terminate(&mut self, node: usize) -> Result<(), Problem> {
        let was_serving = self.is_serving(node);
        self.processes[node].terminate(was_serving)
    }

    /// Kills a node and deletes its data directory.
    pub fn wipe(&mut self, node: usize) -> Result<(), Problem> {
        self.kill(node)?;
        Ok(fs::remove_dir_all(self.path(node, "data"))?)
    }

    /// Sets how many nanoseconds a node's time of day is ahead of the machine's.
    pub fn set_clock(&self, node: usize, offset: i64) -> Result<(), Problem> {
        let draft = self.path(node, "clock.new");
        fs::write(&draft, offset.to_string())?;
        Ok(fs::rename(draft, self.path(node, "clock"))?)
    }

    pub fn status(&self, node: usize) -> Option<Status> {
        let address = self.is_serving(node).then(|| self.address(node))?;
        let mut connection = connect(address).ok()?;
        let info = redis::cmd("INFO").arg("leasehold").query(&mut connection);
        let info: redis::InfoDict = info.ok()?;
        Some(Status {
            role: info.get("node_role")?,
            ready: info.get::<u8>("ready")? == 1,
            committed: info.get("committed_batch")?,
        })
    }

    /// The node that leads or is taking over. A deposed one may not know it yet, but is behind.
    pub fn leader(&self) -> Option<usize> {
        let statuses = self.nodes().filter_map(|n| Some((n, self.status(n)?)));
        let leaders = statuses.filter(|(_, status)| status.leads());
        Some(leaders.max_by_key(|(_, status)| status.committed)?.0)
    }

    pub fn await_ready(&self, node: usize) -> Result<(), Problem> {
        let what = format!("node {} is ready", node + 1);
        let outcome = eventually(&what, || self.status(node)?.ready.then_some(()));
        outcome.map_err(|problem| format!("{problem}; it says {:?}", self.status(node)).into())
    }

    pub fn check_alive(&mut self) -> Result<(), Problem> {
        self.processes.iter_mut().try_for_each(Process::check_alive)
    }

    /// All that a node has logged, in all its runs.
    pub fn log(&self, node: usize) -> String {
        let bytes = fs::read(self.path(node, "log")).unwrap_or_default();
        String::from_utf8_lossy(&bytes).into_owned()
    }

    /// Fails if any node has logged `words`.
    pub fn check_never_logged(&self, words: &str) -> Result<(), Problem> {
        for node in self.nodes() {
            if let Some(line) = self.log(node).lines().find(|line| line.contains(words)) {
                return Err(format!("node {} logged: {line}", node + 1).into());
            }
        }
        Ok(())
    }

    /// Copies the logs and the configuration files.
    pub fn save(&self, folder: &Path) -> Result<(), Problem> {
        for node in self.nodes() {
            for path in ["log", "toml"].map(|extension| self.path(node, extension)) {
                fs::copy(&path, folder.join(path.strip_prefix(self.folder.path())?))?;
            }
        }
        Ok(())
    }
}
