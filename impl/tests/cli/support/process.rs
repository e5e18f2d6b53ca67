//! Runs the binary, and sees that it does not outlive its test.

use super::eventually;
use rustix::process::{Pid, Signal, kill_process};
use std::process::{Child, Command, Stdio};
use tempfile::NamedTempFile;

/// `LEASEHOLD_BINARY` names another build, to see that a test fails on the release that had its fault.
pub fn leasehold<'a>(arguments: impl IntoIterator<Item = &'a str>) -> Command {
    let other = std::env::var_os("LEASEHOLD_BINARY");
    let mut command = Command::new(other.unwrap_or(env!("CARGO_BIN_EXE_leasehold").into()));
    command.args(arguments);
    command
}

/// Runs a command to its end.
#[track_caller]
pub fn run(command: &mut Command) -> Outcome {
    Process::spawn(command).wait()
}

#[derive(Debug)]
pub struct Outcome {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    /// Its standard output, given that it succeeded.
    #[track_caller]
    pub fn success(self) -> String {
        assert_eq!(self.code, Some(0), "{self:?}");
        self.stdout
    }

    /// Its standard error, given that it exited with `code`.
    #[track_caller]
    pub fn failure(self, code: i32) -> String {
        assert_eq!(self.code, Some(code), "{self:?}");
        self.stderr
    }
}

pub struct Process {
    child: Child,
    /// Kills the child if the test's own process dies, which closes this one's input.
    watchdog: Child,
    stdout: NamedTempFile,
    stderr: NamedTempFile,
}

impl Process {
    pub fn spawn(command: &mut Command) -> Self {
        Self::spawn_with(command, |command| command)
    }

    /// `redirect` may send the output elsewhere.
    pub fn spawn_with(
        command: &mut Command,
        redirect: impl FnOnce(&mut Command) -> &mut Command,
    ) -> Self {
        let [stdout, stderr] = [(); 2].map(|()| NamedTempFile::new().unwrap());
        command.stdin(Stdio::null());
        command.stdout(stdout.reopen().unwrap());
        command.stderr(stderr.reopen().unwrap());
        let child = redirect(command).spawn().unwrap();
        let watchdog = Command::new("sh")
            .args(["-c", &format!("read _; kill -9 {}", child.id())])
            .stdin(Stdio::piped())
            .spawn()
            .unwrap();
        Self {
            child,
            watchdog,
            stdout,
            stderr,
        }
    }

    pub fn pid(&self) -> Pid {
        Pid::from_child(&self.child)
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(self.pid(), signal).unwrap();
    }

    pub fn stdout(&self) -> String {
        std::fs::read_to_string(&self.stdout).unwrap_or_default()
    }

    pub fn stderr(&self) -> String {
        std::fs::read_to_string(&self.stderr).unwrap_or_default()
    }

    /// Waits until the log holds `part`, and returns it.
    #[track_caller]
    pub fn log_with(&self, part: &str) -> String {
        eventually(&format!("the log says {part:?}"), || {
            Some(self.stderr()).filter(|log| log.contains(part))
        })
    }

    #[track_caller]
    pub fn wait(mut self) -> Outcome {
        let status = eventually("the process ends", || self.child.try_wait().unwrap());
        Outcome {
            code: status.code(),
            stdout: self.stdout(),
            stderr: self.stderr(),
        }
    }

    #[track_caller]
    pub fn terminate(self) -> Outcome {
        self.signal(Signal::TERM);
        self.wait()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        for process in [&mut self.watchdog, &mut self.child] {
            let _ = process.kill();
            let _ = process.wait();
        }
        if std::thread::panicking() {
            eprintln!("process {}:\n{}", self.child.id(), self.stderr());
        }
    }
}
