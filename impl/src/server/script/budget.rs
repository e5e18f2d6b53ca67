//! What a script, and the scripts of a batch, may use. `docs/using/scripts.md` lists it for users.
//!
//! Time is the thread's processor time, so that a busy host fails no script.

use std::cell::Cell;
use std::time::{Duration, Instant};

use rustix::time::{ClockId, clock_gettime};

pub const SOURCE_BYTES: usize = 1 << 20;
pub const MEMORY_BYTES: usize = 32 << 20;
/// The writes and the reply together. With the source, they fit the room that a batch has for results.
pub const RESULT_BYTES: usize = (3 << 20) - (64 << 10);
/// Of a reply, of JSON and MessagePack, and of a pattern's backtracking.
pub const DEPTH: usize = 200;

pub const SCRIPT_TIME: Duration = Duration::from_millis(50);
/// A script gets what the batch has left of this, but never less than `LEAST_TIME`. So short scripts
/// still run behind one that ran away.
const SHARED_TIME: Duration = Duration::from_millis(60);
const LEAST_TIME: Duration = Duration::from_millis(1);
/// No script starts once its batch has used this much.
const BATCH_TIME: Duration = Duration::from_millis(75);

thread_local! {
    static BATCH_USED: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

/// Renews the budget of the batches that this thread resolves.
pub fn begin_batch() {
    BATCH_USED.set(Duration::ZERO);
}

/// Runs `work` with the time that the batch can give to one script, unless there is none.
pub fn within_batch<T>(work: impl FnOnce(Stopwatch, Duration) -> Option<T>) -> Option<T> {
    let used = BATCH_USED.get();
    if used >= BATCH_TIME {
        return None;
    }
    let stopwatch = Stopwatch::start();
    let left = SHARED_TIME.saturating_sub(used);
    let result = work(stopwatch, left.clamp(LEAST_TIME, SCRIPT_TIME));
    BATCH_USED.set(used + stopwatch.used());
    result
}

#[derive(Clone, Copy)]
pub struct Stopwatch {
    wall: Instant,
    processor: Duration,
}

impl Stopwatch {
    pub fn start() -> Self {
        Self {
            wall: Instant::now(),
            processor: processor_time(),
        }
    }

    /// The processor's clock costs a system call, which a short script is spared.
    fn used(&self) -> Duration {
        match self.wall.elapsed() {
            short if short < Duration::from_micros(20) => short,
            _ => processor_time().saturating_sub(self.processor),
        }
    }
}

fn processor_time() -> Duration {
    Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap_or_default()
}

/// Why a script was stopped. It cannot catch this, and none of its writes stay.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Stop {
    #[error("script exceeded the limit of {} ms", SCRIPT_TIME.as_millis())]
    Time,
    #[error("script exceeded the limit of {MEMORY_BYTES} bytes of memory")]
    Memory,
    #[error("script exceeded the limit of {RESULT_BYTES} bytes of writes and reply")]
    Result,
    #[error("script exceeded the limit of {DEPTH} levels of nesting in its reply")]
    Depth,
    /// The store refused a write through no fault of the script.
    #[error("script was refused by the store")]
    Refused,
    #[error("script made the interpreter fail")]
    Broken,
}

/// Watches the script that is running.
pub struct Meter {
    stopwatch: Cell<Stopwatch>,
    allowance: Cell<Duration>,
    /// The allowance cannot have run out before this.
    next_look: Cell<Instant>,
    stop: Cell<Option<Stop>>,
    held: Cell<usize>,
}

impl Meter {
    pub fn new() -> Self {
        Self {
            stopwatch: Cell::new(Stopwatch::start()),
            allowance: Cell::new(SCRIPT_TIME),
            next_look: Cell::new(Instant::now()),
            stop: Cell::new(None),
            held: Cell::new(0),
        }
    }

    pub fn restart(&self, stopwatch: Stopwatch, allowance: Duration) {
        self.stopwatch.set(stopwatch);
        self.allowance.set(allowance);
        self.next_look.set(stopwatch.wall + allowance);
        self.stop.set(None);
    }

    /// Stops the script. The first cause stands.
    pub fn stop(&self, cause: Stop) -> mlua::Error {
        self.stop.set(self.stop.get().or(Some(cause)));
        mlua::Error::runtime(cause)
    }

    pub fn stopped(&self) -> Option<Stop> {
        self.stop.get()
    }

    /// Fails if the script is stopped, or out of time.
    pub fn check(&self) -> mlua::Result<()> {
        if let Some(cause) = self.stop.get() {
            return Err(self.stop(cause));
        }
        let now = Instant::now();
        if now >= self.next_look.get() {
            let left = (self.allowance.get()).checked_sub(self.stopwatch.get().used());
            let left = left.ok_or_else(|| self.stop(Stop::Time))?;
            self.next_look.set(now + left);
        }
        Ok(())
    }

    /// Counts a buffer outside Lua's heap while more of the script runs.
    pub fn holding<T>(&self, bytes: usize, run: impl FnOnce() -> T) -> T {
        let before = self.held.replace(self.held.get() + bytes);
        let result = run();
        self.held.set(before);
        result
    }

    /// For a buffer outside Lua's heap that is about to have this size.
    pub fn check_size(&self, bytes: usize) -> mlua::Result<()> {
        match bytes > MEMORY_BYTES.saturating_sub(self.held.get()) {
            true => Err(self.stop(Stop::Memory)),
            false => self.check(),
        }
    }
}
