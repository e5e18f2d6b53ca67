//! What a server asks of the operating system: threads, signals and file descriptors.

use super::failure::Failure;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::runtime::Builder;
use tokio::signal::unix::{Signal, SignalKind, signal};

/// Runs `task` on `threads` threads, or on one for every two cores. The other cores are left to
/// storage and to the kernel's network work, which together take as much CPU as the server's own code.
pub fn block_on<T>(
    threads: Option<u16>,
    task: impl Future<Output = Result<T, Failure>>,
) -> Result<T, Failure> {
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let runtime = match threads.map_or_else(|| cores().div_ceil(2), usize::from) {
        1 => Builder::new_current_thread().enable_all().build(),
        many => (Builder::new_multi_thread()
            .worker_threads(many)
            .enable_all())
        .build(),
    };
    let runtime = runtime.map_err(Failure::cannot("start threads"))?;
    let outcome = runtime.block_on(task);
    // A name lookup that hangs must not hold up the exit.
    runtime.shutdown_background();
    outcome
}

/// SIGTERM and SIGINT, caught from the moment that this is made.
pub struct StopSignals {
    terminate: Signal,
    interrupt: Signal,
}

impl StopSignals {
    pub fn catch() -> Result<Self, Failure> {
        let catch = |kind| signal(kind).map_err(Failure::cannot("catch signals"));
        // Uncaught, a file-size limit kills silently. Caught, the write fails and names its file.
        let file_too_large = rustix::process::Signal::XFSZ.as_raw();
        drop(catch(SignalKind::from_raw(file_too_large))?);
        Ok(Self {
            terminate: catch(SignalKind::terminate())?,
            interrupt: catch(SignalKind::interrupt())?,
        })
    }

    /// Waits for the next one, and returns its name.
    pub async fn next(&mut self) -> &'static str {
        tokio::select! {
            _ = self.terminate.recv() => "SIGTERM",
            _ = self.interrupt.recv() => "SIGINT",
        }
    }

    /// Waits for `stopping`, unless a further signal says not to.
    pub async fn unless_repeated(
        &mut self,
        stopping: impl Future<Output = Result<(), Failure>>,
    ) -> Result<(), Failure> {
        tokio::select! {
            outcome = stopping => outcome,
            signal = self.next() => Err(Failure::Runtime(format!(
                "a second signal, {signal}, cut the stop short"
            ))),
        }
    }
}

/// SIGHUP, which from now on does not end the process.
pub fn catch_hangup() -> Result<Signal, Failure> {
    signal(SignalKind::hangup()).map_err(Failure::cannot("catch signals"))
}

/// Raises the open-file limit towards `wanted`, and returns how much of that may be used.
pub fn allow_open_files(wanted: u64) -> u64 {
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let had = current.unwrap_or(u64::MAX);
    let most = wanted.min(maximum.unwrap_or(u64::MAX));
    let current = Some(most);
    if had >= most || setrlimit(Resource::Nofile, Rlimit { current, maximum }).is_ok() {
        most
    } else {
        had
    }
}
