//! Measures `lincheck` and porcupine-rs as whole processes on the same histories, and prints the
//! table of docs/lincheck/speed.md.
//!
//! `cargo run --release --manifest-path ci/lincheck-bench/Cargo.toml [-- PEER_SECONDS]`
//!
//! It builds `lincheck`, unless `LINCHECK` names a binary to measure.

mod peer;
mod rows;

use std::env;
use std::io::read_to_string;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;
use wait4::Wait4;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const PEER_GIBIBYTES: u64 = 8;
const RUNS_OF_LINCHECK: usize = 3;

struct Measurement {
    /// Null if the process printed no result.
    result: Value,
    wall: Duration,
    cpu: Duration,
    megabytes: u64,
}

impl std::fmt::Display for Measurement {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{:.2} s ({:.2} s), {} MB",
            self.wall.as_secs_f64(),
            self.cpu.as_secs_f64(),
            self.megabytes
        )
    }
}

fn main() -> Result<()> {
    match &env::args().skip(1).collect::<Vec<_>>()[..] {
        [] => compare(20),
        [seconds] => compare(seconds.parse()?),
        [mode, path] if mode == "peer" => peer::check(path),
        _ => Err("usage: lincheck-bench [PEER_SECONDS]".into()),
    }
}

fn compare(peer_seconds: u64) -> Result<()> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let lincheck = match env::var_os("LINCHECK") {
        Some(path) => path.into(),
        None => build_lincheck(&root)?,
    };
    let history = tempfile::NamedTempFile::new()?;
    println!(
        "| History | lincheck | porcupine-rs | Its search alone | Ratio |\n|---|---|---|---|---|"
    );
    for row in rows::ROWS {
        row.write(&root.join("../shared/tools/make-history"), history.path())?;
        let runs = (0..RUNS_OF_LINCHECK)
            .map(|_| measure(Command::new(&lincheck).arg("--json").arg(history.path())));
        let mut runs = runs.collect::<Result<Vec<_>>>()?;
        runs.sort_by_key(|run| run.wall);
        let ours = &runs[RUNS_OF_LINCHECK / 2];

        // Limited in CPU time, so that a busy machine does not count against it.
        let limited = format!(
            "ulimit -c 0; ulimit -t {peer_seconds}; ulimit -d {}; exec \"$@\"",
            PEER_GIBIBYTES << 20
        );
        let peer = measure(
            Command::new("sh")
                .args(["-c", &limited, "sh"])
                .arg(env::current_exe()?)
                .arg("peer")
                .arg(history.path()),
        )?;
        if ours.result["verdict"] != row.verdict()
            || !(peer.result.is_null() || peer.result["verdict"] == row.verdict())
        {
            return Err(format!(
                "{}: lincheck says {} and the peer {}",
                row.arguments, ours.result, peer.result
            )
            .into());
        }
        let comparison = match peer.result["seconds"].as_f64() {
            Some(search) => format!(
                "{peer} | {search:.2} s | {:.1}",
                peer.wall.div_duration_f64(ours.wall)
            ),
            None => format!("no answer after {peer} | |"),
        };
        println!(
            "| `{}`{} | {ours} | {comparison} |",
            row.arguments,
            if row.planted { ", planted" } else { "" }
        );
    }
    Ok(())
}

fn build_lincheck(root: &Path) -> Result<PathBuf> {
    let arguments = [
        "build",
        "--release",
        "-p",
        "leasehold-lincheck",
        "--message-format=json-render-diagnostics",
    ];
    let output = Command::new(env!("CARGO"))
        .args(arguments)
        .current_dir(root)
        .stderr(Stdio::inherit())
        .output()?;
    let mut messages = serde_json::Deserializer::from_slice(&output.stdout)
        .into_iter::<Value>()
        .flatten();
    Ok(messages
        .find_map(|message| message["executable"].as_str().map(PathBuf::from))
        .ok_or("lincheck did not build")?)
}

fn measure(command: &mut Command) -> Result<Measurement> {
    let started = Instant::now();
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()?;
    let printed = read_to_string(child.stdout.take().ok_or("no output")?)?;
    let usage = child.wait4()?.rusage;
    Ok(Measurement {
        result: serde_json::from_str(&printed).unwrap_or_default(),
        wall: started.elapsed(),
        cpu: usage.utime + usage.stime,
        megabytes: usage.maxrss / 1_000_000,
    })
}
