//! Running a solver, one process for each problem.

use std::io::{self, Write};
use std::process::{Command, Stdio};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Solver {
    Z3,
    Cvc5,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Answer {
    Sat,
    Unsat,
    /// It gave up, or ran out of time.
    Unknown,
}

impl Solver {
    pub(super) const BOTH: [Self; 2] = [Self::Z3, Self::Cvc5];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Z3 => "z3",
            Self::Cvc5 => "cvc5",
        }
    }

    /// Both look for finite models. With patterns alone, they miss instances that the proof needs.
    fn arguments(self, seconds: u32) -> String {
        match self {
            Self::Z3 => format!("-smt2 -in -T:{seconds} smt.ematching=false smt.arith.solver=2"),
            Self::Cvc5 => {
                format!("--lang=smt2 --finite-model-find --e-matching --tlimit-per={seconds}000")
            }
        }
    }

    /// Anything but a plain answer is an error, since a solver goes on past a line that it refuses.
    pub(super) fn solve(self, problem: &str, seconds: u32) -> io::Result<Answer> {
        let mut child = Command::new(self.name())
            .args(self.arguments(seconds).split(' '))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .map_err(|error| self.error(format!("{error}; ci/prove installs it")))?;
        let input = child.stdin.take();
        let output = std::thread::scope(|scope| {
            // A solver that stops reading has said why, or will exit with a failure.
            scope.spawn(|| input.map(|mut input| input.write_all(problem.as_bytes())));
            child.wait_with_output()
        })?;
        let said = String::from_utf8_lossy(&output.stdout);
        match said.trim() {
            "sat" if output.status.success() => Ok(Answer::Sat),
            "unsat" if output.status.success() => Ok(Answer::Unsat),
            "unknown" | "timeout" => Ok(Answer::Unknown),
            _ => {
                let complaint = String::from_utf8_lossy(&output.stderr);
                Err(self.error(format!("{}: {said}{complaint}", output.status)))
            }
        }
    }

    fn error(self, cause: String) -> io::Error {
        io::Error::other(format!("{}: {cause}", self.name()))
    }
}
