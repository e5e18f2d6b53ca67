//! Tests of the command and the library as their users meet them.

mod bad_input;
mod command;
mod etcd;
mod explanations;
mod fields;
mod formats;
mod library;
mod logs;
mod models;
mod public_histories;
mod results;
mod scale;
mod threads;
mod timeline;

use std::io::Write;
use std::process::{Command, Stdio};

struct Run {
    status: i32,
    out: String,
    err: String,
}

impl Run {
    fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.out)
            .unwrap_or_else(|error| panic!("{error} in {}{}", self.out, self.err))
    }
}

fn command() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_lincheck"));
    command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command
}

/// Runs `lincheck` with `input` on its standard input.
fn lincheck(args: &[&str], input: impl AsRef<[u8]>) -> Run {
    let mut child = command().args(args).spawn().unwrap();
    // It stops reading at the first error.
    let _ = child.stdin.take().unwrap().write_all(input.as_ref());
    let output = child.wait_with_output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Run {
        status: output.status.code().unwrap(),
        out,
        err,
    }
}

/// EDN events for operations that run one after another, each given as `f argument -> result` or
/// `f argument`, which the completion echoes.
fn in_turn(operations: &[&str]) -> String {
    let events = |operation: &&str| {
        let (f, rest) = operation.split_once(' ').unwrap();
        let (argument, result) = rest.split_once(" -> ").unwrap_or((rest, rest));
        format!(
            "{{:process 0 :type :invoke :f :{f} :value {argument}}}\n{{:process 0 :type :ok :f :{f} :value {result}}}\n"
        )
    };
    operations.iter().map(events).collect()
}

/// Timestamped records for operations that run one after another, each given as its other EDN fields.
fn timed(operations: &[&str]) -> String {
    let record = |(at, fields): (usize, &&str)| {
        format!("{{{fields} :call {} :return {}}}\n", 10 * at, 10 * at + 5)
    };
    operations.iter().enumerate().map(record).collect()
}

/// Expects this exit status, and `said` in the output or the complaint.
#[track_caller]
fn expect(flags: &str, input: &str, status: i32, said: &str) {
    let run = lincheck(&flags.split_whitespace().collect::<Vec<_>>(), input);
    let text = run.out + &run.err;
    assert!(
        run.status == status && text.contains(said),
        "wanted {status} and `{said}` from `{flags}` on\n{input}\ngot {}: {text}",
        run.status
    );
}
