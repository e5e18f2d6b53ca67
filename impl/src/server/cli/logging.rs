//! Logs, as text or JSON, on standard error.
//!
//! A thread of their own writes them, since a stalled log reader must not stall the protocol.

use super::failure::Failure;
use clap::ValueEnum;
use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::{Duration, Instant};
use tracing::Level;

/// Further lines are dropped, and counted.
const MAX_QUEUED_LINES: usize = 4096;
/// How long the exit waits for the last lines to be taken.
const FLUSH_TIME: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    Text,
    Json,
}

/// Waits, when dropped, for the queued lines to be written.
pub struct Logs(Arc<Queue>);

struct Queue {
    lines: SyncSender<Vec<u8>>,
    unwritten: AtomicU64,
    dropped: AtomicU64,
    muted: AtomicBool,
}

pub fn start(format: Format, level: Level) -> Result<Logs, Failure> {
    let (lines, queued) = sync_channel(MAX_QUEUED_LINES);
    let queue = Arc::new(Queue {
        lines,
        unwritten: AtomicU64::new(0),
        dropped: AtomicU64::new(0),
        muted: AtomicBool::new(false),
    });
    let logs = Logs(queue.clone());
    let wants_colour = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let builder = tracing_subscriber::fmt()
        .with_max_level(level)
        .with_target(false)
        .with_ansi(wants_colour && io::stderr().is_terminal())
        .with_writer(queue.clone());
    match format {
        Format::Text => builder.try_init(),
        Format::Json => (builder.json().flatten_event(true).with_span_list(false)).try_init(),
    }
    .map_err(Failure::cannot("start logging"))?;
    let writer = std::thread::Builder::new().name("log".to_owned());
    let writer = writer.spawn(move || queue.drain(&queued));
    writer.map_err(Failure::cannot("start logging"))?;
    Ok(logs)
}

impl Queue {
    fn drain(&self, queued: &Receiver<Vec<u8>>) {
        for line in queued {
            // There is nowhere left to report that standard error has failed.
            let _ = io::stderr().write_all(&line);
            if self.unwritten.fetch_sub(1, Relaxed) == 1
                && let lines @ 1.. = self.dropped.swap(0, Relaxed)
            {
                tracing::warn!(lines, "dropped log lines that were not read in time");
            }
        }
    }
}

/// The subscriber writes each line in one call.
impl Write for &Queue {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        if self.muted.load(Relaxed) {
            return Ok(line.len());
        }
        self.unwritten.fetch_add(1, Relaxed);
        if self.lines.try_send(line.to_vec()).is_err() {
            self.unwritten.fetch_sub(1, Relaxed);
            self.dropped.fetch_add(1, Relaxed);
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Logs {
    /// Discards all further lines.
    pub fn mute(&self) {
        self.0.muted.store(true, Relaxed);
    }
}

impl Drop for Logs {
    fn drop(&mut self) {
        let deadline = Instant::now() + FLUSH_TIME;
        while self.0.unwritten.load(Relaxed) > 0 && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}
