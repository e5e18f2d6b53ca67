//! Measures `lincheck` and porcupine-rs as whole processes on the same histories, and prints the
//! table of docs/lincheck/speed.md. It fails if a verdict is wrong or a target is missed.
//!
//! `cargo run --release --manifest-path ci/lincheck-bench/Cargo.toml [-- PEER_SECONDS [ROW_TEXT]]`
//!
//! It builds `lincheck`, unless `LINCHECK` names a binary to measure.

mod peer;
mod rows;
mod workload;

use std::env;
use std::fs::File;
use std::io::{BufWriter, read_to_string};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;
use wait4::Wait4;

use rows::Row;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const PEER_GIBIBYTES: u64 = 8;
const SEEDS: u64 = 5;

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
            "{:.3} s ({:.3} s), {} MB",
            self.wall.as_secs_f64(),
            self.cpu.as_secs_f64(),
            self.megabytes
        )
    }
}

fn main() -> Result<()> {
    match &env::args().skip(1).collect::<Vec<_>>()[..] {
        [] => compare(5, ""),
        [seconds] => compare(seconds.parse()?, ""),
        [seconds, wanted] => compare(seconds.parse()?, wanted),
        [mode, object, path] if mode == "peer" => peer::check(object, path),
        _ => Err("usage: lincheck-bench [PEER_SECONDS [ROW_TEXT]]".into()),
    }
}

/// Measures the rows whose names contain `wanted`.
fn compare(peer_seconds: u64, wanted: &str) -> Result<()> {
    let lincheck = match env::var_os("LINCHECK") {
        Some(path) => path.into(),
        None => build_lincheck(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../.."))?,
    };
    println!(
        "| History | lincheck | Its slowest | porcupine-rs | Its search alone | Ratio | Target |"
    );
    println!("|---|---|---|---|---|---|---|");
    let mut missed = 0;
    for row in rows::all()
        .iter()
        .filter(|row| row.to_string().contains(wanted))
    {
        let (ours, peers) = run(row, &lincheck, peer_seconds)?;
        missed += usize::from(!report(row, ours, peers));
    }
    match missed {
        0 => Ok(()),
        _ => Err(format!("{missed} rows missed their target").into()),
    }
}

/// Our measurements and the peer's, one for each seed. The peer stops when it has mostly given no answer.
fn run(
    row: &Row,
    lincheck: &Path,
    peer_seconds: u64,
) -> Result<(Vec<Measurement>, Vec<Measurement>)> {
    let history = tempfile::NamedTempFile::new()?;
    let (mut ours, mut peers) = (Vec::new(), Vec::<Measurement>::new());
    for seed in 1..=SEEDS {
        let file = BufWriter::new(File::create(history.path())?);
        row.workload.write(seed, file)?;
        ours.push(measure(
            Command::new(lincheck)
                .args(["--json", "--timeout=60s"])
                .arg(history.path()),
        )?);
        let unanswered = peers.iter().filter(|peer| peer.result.is_null()).count();
        if 2 * unanswered <= peers.len() {
            // Limited in CPU time, so that a busy machine does not count against it.
            let limited = format!(
                "ulimit -c 0; ulimit -t {peer_seconds}; ulimit -d {}; exec \"$@\"",
                PEER_GIBIBYTES << 20
            );
            peers.push(measure(
                Command::new("sh")
                    .args(["-c", &limited, "sh"])
                    .arg(env::current_exe()?)
                    .args(["peer", &format!("{:?}", row.workload.object)])
                    .arg(history.path()),
            )?);
        }
    }
    let answered = peers.iter().filter(|peer| !peer.result.is_null());
    if let Some(wrong) = ours
        .iter()
        .chain(answered)
        .find(|run| run.result["verdict"] != row.verdict())
    {
        return Err(format!("{row}: expected {}, not {}", row.verdict(), wrong.result).into());
    }
    Ok((ours, peers))
}

/// Prints the row with the medians, and tells whether it meets its target.
fn report(row: &Row, mut ours: Vec<Measurement>, mut peers: Vec<Measurement>) -> bool {
    ours.sort_by_key(|run| run.wall);
    peers.sort_by_key(|run| (run.result.is_null(), run.wall));
    let slowest = ours[ours.len() - 1].wall.as_secs_f64();
    let (ours, peer) = (&ours[ours.len() / 2], &peers[peers.len() / 2]);
    let ratio = peer.wall.div_duration_f64(ours.wall);
    let comparison = match peer.result["seconds"].as_f64() {
        Some(search) => format!("{peer} | {search:.3} s | {ratio:.1}"),
        None => format!(
            "no answer, {} MB | | over {:.0}",
            peer.megabytes,
            ratio.floor()
        ),
    };
    let is_met = row.seconds.is_none_or(|most| slowest <= most)
        && row.ratio.is_none_or(|least| ratio >= least);
    let target = [
        row.seconds.map(|most| format!("{most} s")),
        row.ratio.map(|least| format!("ratio {least}")),
        (!is_met).then(|| "**missed**".into()),
    ];
    let target = Vec::from_iter(target.into_iter().flatten()).join(", ");
    println!("| {row} | {ours} | {slowest:.3} s | {comparison} | {target} |");
    is_met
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
