//! The quick campaign, and stories that are staged by script.

mod command;
mod field_faults;
mod locality;
mod mistakes;
mod negative_controls;
mod refinement;
mod regressions;
mod replay;
mod workload;

use std::path::Path;
use std::process::Command;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Runs the real command, and returns its exit code and all that it printed.
fn simulator(arguments: &str, out: Option<&Path>) -> (i32, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_leasehold-simulator"));
    command.args(arguments.split(' '));
    if let Some(out) = out {
        command.arg("--out").arg(out);
    }
    let output = command.output().unwrap();
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    (output.status.code().unwrap(), printed)
}

#[test]
fn the_quick_campaign_passes() {
    let out = Path::new(env!("CARGO_TARGET_TMPDIR")).join("simulation");
    let (code, printed) = simulator("explore", Some(&out));
    println!("{printed}");
    assert_eq!(code, 0);
    let report = std::fs::read(out.join("simulation.json")).unwrap();
    let report: serde_json::Value = serde_json::from_slice(&report).unwrap();
    assert!(report["schedules"].as_u64() >= Some(800));
}
