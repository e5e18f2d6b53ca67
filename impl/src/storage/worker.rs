//! The thread that waits for the disk, so that the protocol task never does.

use super::{Command, DiskDirectory, Progress, Storage, identity, segment};
use crate::api::error::{StopError, StorageError};
use leasehold_specs::Object;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc;
use std::{io, thread};
use tokio::sync::oneshot;

/// Commands, or `None` to finish.
type Work<O> = Option<Vec<Command<O>>>;

/// The protocol task's end of the storage thread. What queues for it is bounded by the clock ceiling.
pub(crate) struct Worker<O: Object> {
    work: mpsc::Sender<Work<O>>,
    ended: oneshot::Receiver<Result<(), StorageError>>,
    outcome: Option<Result<(), StopError>>,
}

impl<O: Object> Worker<O> {
    pub(crate) fn spawn(
        storage: Storage<DiskDirectory>,
        on_begin: impl Fn() + Send + 'static,
        on_progress: impl Fn(Progress) + Send + 'static,
    ) -> io::Result<Self> {
        let (work, queue) = mpsc::channel();
        let (report, ended) = oneshot::channel();
        let feedback = work.clone();
        let body =
            move || drop(report.send(run(storage, &queue, &feedback, on_begin, on_progress)));
        thread::Builder::new().name("storage".into()).spawn(body)?;
        Ok(Self {
            work,
            ended,
            outcome: None,
        })
    }

    pub(crate) fn store(&self, commands: Vec<Command<O>>) {
        // If the thread has ended, `failed` says why.
        let _ = self.work.send(Some(commands));
    }

    /// Waits until the thread ends, which it does unasked only on a failure.
    pub(crate) async fn failed(&mut self) {
        if self.outcome.is_none() {
            self.outcome = Some(match (&mut self.ended).await {
                Ok(outcome) => outcome.map_err(StopError::Storage),
                Err(_) => Err(StopError::Aborted),
            });
        }
    }

    /// Waits until all is written and the directory is unlocked.
    pub(crate) async fn finish(mut self) -> Result<(), StopError> {
        let _ = self.work.send(None);
        self.failed().await;
        self.outcome.take().unwrap_or(Ok(()))
    }
}

impl<O: Object> Drop for Worker<O> {
    fn drop(&mut self) {
        let _ = self.work.send(None);
    }
}

fn run<O: Object>(
    mut storage: Storage<DiskDirectory>,
    queue: &mpsc::Receiver<Work<O>>,
    feedback: &mpsc::Sender<Work<O>>,
    on_begin: impl Fn(),
    on_progress: impl Fn(Progress),
) -> Result<(), StorageError> {
    thread::scope(|scope| {
        let mut finishing = false;
        while !finishing && let Ok(first) = queue.recv() {
            // Group commit: all that queued during the last sync shares the next one.
            let mut commands = Vec::new();
            for work in std::iter::once(first).chain(queue.try_iter()) {
                finishing |= work.is_none();
                commands.extend(work.into_iter().flatten());
            }
            on_begin();
            let progress = storage.execute(commands, |compaction| {
                let report = |size| drop(feedback.send(Some(vec![Command::Compacted(size)])));
                let path = super::Directory::path(&compaction.directory, "");
                let failure = move |problem| Err(StorageError::new(&path, problem));
                let unstarted = failure.clone();
                // A compaction that never reported would leave the log to grow for ever.
                let run = move || {
                    let outcome = catch_unwind(AssertUnwindSafe(|| compaction.run()));
                    report(outcome.unwrap_or_else(|_| failure("a checkpoint panicked".into())));
                };
                let builder = thread::Builder::new().name("checkpoint".into());
                if let Err(error) = builder.spawn_scoped(scope, run) {
                    report(unstarted(format!("cannot start a checkpoint: {error}")));
                }
            })?;
            let log = segment::name(storage.segment.number);
            storage.directory.check_in_place(&[identity::NAME, &log])?;
            on_progress(progress);
        }
        Ok(())
    })
}
