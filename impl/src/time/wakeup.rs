//! A timer finer than tokio's millisecond, since promises can be shorter than that.

use std::io;
use std::time::{Duration, Instant};

/// Fires once, at the earliest time asked for since it last fired.
pub struct Timer {
    due: Option<Instant>,
    #[cfg(target_os = "linux")]
    fd: tokio::io::unix::AsyncFd<rustix::fd::OwnedFd>,
}

impl Timer {
    /// Fires within `delay`. Waking early is harmless to callers, and saves a system call whenever
    /// an earlier time is already set.
    pub fn fire_within(&mut self, delay: Duration) -> io::Result<()> {
        // Two askings for one deadline differ by the time between the caller's clock and this one.
        const SAME_DEADLINE: Duration = Duration::from_micros(20);
        let due = Instant::now() + delay;
        if self.due.is_none_or(|set| due + SAME_DEADLINE < set) {
            self.arm(delay)?;
            self.due = Some(due);
        }
        Ok(())
    }

    /// Waits for it to fire. Cancelling the wait leaves it set.
    pub async fn fired(&mut self) -> io::Result<()> {
        self.wait().await?;
        self.due = None;
        Ok(())
    }
}

#[cfg(target_os = "linux")]
impl Timer {
    /// A timer that is not set.
    pub fn new() -> io::Result<Self> {
        use rustix::time::{TimerfdClockId, TimerfdFlags, timerfd_create};
        let flags = TimerfdFlags::NONBLOCK | TimerfdFlags::CLOEXEC;
        let fd = timerfd_create(TimerfdClockId::Monotonic, flags)?;
        #[allow(
            deprecated,
            reason = "its hazard is a borrowed descriptor, and this one is owned"
        )]
        let fd = tokio::io::unix::AsyncFd::with_interest(fd, tokio::io::Interest::READABLE)?;
        Ok(Self { due: None, fd })
    }

    fn arm(&self, delay: Duration) -> io::Result<()> {
        use rustix::time::{Itimerspec, TimerfdTimerFlags, Timespec, timerfd_settime};
        // Zero would disarm it.
        let delay = delay.max(Duration::from_nanos(1));
        let setting = Itimerspec {
            it_interval: Timespec::default(),
            it_value: delay.try_into().map_err(io::Error::other)?,
        };
        timerfd_settime(&self.fd, TimerfdTimerFlags::empty(), &setting)?;
        Ok(())
    }

    /// Arming resets the count of expiries, so there is no need to read it.
    async fn wait(&self) -> io::Result<()> {
        self.fd.readable().await?.clear_ready();
        Ok(())
    }
}

#[cfg(not(target_os = "linux"))]
impl Timer {
    /// A timer that is not set.
    pub fn new() -> io::Result<Self> {
        Ok(Self { due: None })
    }

    fn arm(&self, _delay: Duration) -> io::Result<()> {
        Ok(())
    }

    async fn wait(&self) -> io::Result<()> {
        match self.due {
            Some(due) => tokio::time::sleep_until(due.into()).await,
            None => std::future::pending().await,
        }
        Ok(())
    }
}
