//! A server process that dies with the benchmark, and what it has cost.

use anyhow::{Context, Result, ensure};
use std::fs::{self, File};
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;
use tokio::process::{Child, Command};

pub struct Server(Child);

impl Server {
    pub fn spawn(command: &mut Command, log: &Path) -> Result<Self> {
        let log = File::create(log)?;
        command.stdin(Stdio::null()).kill_on_drop(true);
        let child = command.stdout(log.try_clone()?).stderr(log).spawn();
        let program = command.as_std().get_program();
        Ok(Self(
            child.with_context(|| format!("starting {program:?}"))?,
        ))
    }

    pub async fn kill(&mut self) -> Result<()> {
        Ok(self.0.kill().await?)
    }

    fn proc_file(&self, name: &str) -> Result<String> {
        let pid = self.0.id().context("the server has exited")?;
        Ok(fs::read_to_string(format!("/proc/{pid}/{name}"))?)
    }

    /// User and system time of all its threads.
    pub fn cpu_time(&self) -> Result<Duration> {
        let stat = self.proc_file("stat")?;
        let (_, fields) = stat.rsplit_once(')').context("malformed stat file")?;
        let times = fields.split_whitespace().skip(11).take(2);
        let ticks: f64 = times.map(str::parse::<f64>).sum::<Result<_, _>>()?;
        let per_second = rustix::param::clock_ticks_per_second() as f64;
        Ok(Duration::from_secs_f64(ticks / per_second))
    }

    pub fn resident_megabytes(&self) -> Result<f64> {
        let statm = self.proc_file("statm")?;
        let pages = statm.split_whitespace().nth(1);
        let pages: f64 = pages.context("malformed statm file")?.parse()?;
        Ok(pages * rustix::param::page_size() as f64 / 1e6)
    }

    /// The most that it has had resident. This fails once it has exited.
    pub fn peak_megabytes(&self) -> Result<f64> {
        let status = self.proc_file("status")?;
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        let kibibytes = peak
            .context("the server has exited")?
            .trim_end_matches("kB");
        Ok(kibibytes.trim().parse::<f64>()? * 1024.0 / 1e6)
    }
}

/// Runs a command to its end, and returns what it printed.
pub async fn output_of(command: &mut Command) -> Result<String> {
    let program = command.as_std().get_program().to_owned();
    let output = command.kill_on_drop(true).output().await;
    let output = output.with_context(|| format!("running {program:?}"))?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{program:?} failed: {complaint}");
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
