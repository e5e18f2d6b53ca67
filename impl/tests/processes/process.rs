//! One `leasehold serve` process, through its restarts. It tells a death that was asked for from
//! one that was not.

use crate::reaper::Reaper;
use crate::{Problem, eventually};
use rustix::process::{Pid, Signal, kill_process};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command};

pub struct Process {
    name: String,
    command: Command,
    child: Option<(Child, State)>,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Running,
    Paused,
    /// One that was still starting may not have had a signal handler yet.
    Terminating {
        was_serving: bool,
    },
}

impl Process {
    pub fn new(name: String, command: Command) -> Self {
        Self {
            name,
            command,
            child: None,
        }
    }

    pub fn exists(&self) -> bool {
        self.child.is_some()
    }

    pub fn is_running(&self) -> bool {
        matches!(self.child, Some((_, State::Running)))
    }

    /// Resumes it or starts it, whichever it needs. `announce` runs before a start.
    pub fn revive(
        &mut self,
        reaper: &Reaper,
        announce: impl FnOnce() -> std::io::Result<()>,
    ) -> Result<(), Problem> {
        match self.child {
            Some((_, State::Running)) => return Ok(()),
            Some((_, State::Paused)) => return self.signal(Signal::CONT, State::Running),
            Some((_, State::Terminating { was_serving })) => self.await_clean_exit(was_serving)?,
            None => {}
        }
        announce()?;
        self.child = Some((reaper.spawn(&mut self.command)?, State::Running));
        Ok(())
    }

    pub fn pause(&mut self) -> Result<(), Problem> {
        self.signal(Signal::STOP, State::Paused)
    }

    pub fn terminate(&mut self, was_serving: bool) -> Result<(), Problem> {
        self.signal(Signal::TERM, State::Terminating { was_serving })
    }

    /// Sends SIGKILL. The process is gone on return.
    pub fn kill(&mut self) -> Result<(), Problem> {
        let was_alive = self.check_alive();
        if let Some((mut child, _)) = self.child.take() {
            child.kill()?;
            child.wait()?;
        }
        was_alive
    }

    /// Waits for it to give up by itself, as it has cause to.
    pub fn await_failure(&mut self) -> Result<(), Problem> {
        let (child, _) = self.child.as_mut().ok_or("no process to wait for")?;
        let what = format!("{} gives up", self.name);
        let status = eventually(&what, || child.try_wait().transpose())??;
        self.child = None;
        match status.code() {
            Some(1..) => Ok(()),
            _ => Err(format!("{} gave up with {status}", self.name).into()),
        }
    }

    pub fn check_alive(&mut self) -> Result<(), Problem> {
        if let Some((child, State::Running | State::Paused)) = &mut self.child
            && let Some(status) = child.try_wait()?
        {
            self.child = None;
            return Err(format!("{} died unasked, with {status}", self.name).into());
        }
        Ok(())
    }

    fn signal(&mut self, signal: Signal, next: State) -> Result<(), Problem> {
        self.check_alive()?;
        let (child, state) = self.child.as_mut().ok_or("no process to signal")?;
        *state = next;
        Ok(kill_process(Pid::from_child(child), signal)?)
    }

    fn await_clean_exit(&mut self, was_serving: bool) -> Result<(), Problem> {
        let (child, _) = self.child.as_mut().ok_or("no process to wait for")?;
        let what = format!("{} obeys SIGTERM", self.name);
        let status = eventually(&what, || child.try_wait().transpose())??;
        if status.success() || (!was_serving && status.signal() == Some(Signal::TERM.as_raw())) {
            return Ok(());
        }
        Err(format!("{} answered SIGTERM with {status}", self.name).into())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.kill();
    }
}

#[test]
fn a_death_that_nobody_asked_for_is_a_problem() {
    let reaper = Reaper::new().unwrap();
    let mut process = Process::new("node 1".into(), Command::new("true"));
    process.revive(&reaper, || Ok(())).unwrap();
    let problem = eventually("it is missed", || process.check_alive().err()).unwrap();
    assert!(problem.to_string().starts_with("node 1 died unasked"));
}
