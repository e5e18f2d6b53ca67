//! Connects a [`Driver`] to tokio, the transport and the storage thread.

use crate::api::config::Config;
use crate::api::error::{StartError, StopError};
use crate::driver::calls::Client;
use crate::driver::subscribers::Subscribers;
use crate::driver::{Driver, Input, Monitor, Output, Resolver, wait_before_boot};
use crate::storage::{CHECKPOINT_AFTER_BYTES, DiskDirectory, Storage, Worker};
use crate::time::clock::{Clocks, SystemClocks, duration};
use crate::time::wakeup::Timer;
use crate::transport::{self, Transport};
use leasehold_specs::managed::Managed;
use leasehold_specs::{Object, Standard};
use std::hash::{BuildHasher, RandomState};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use tokio::sync::{Notify, mpsc, watch};
use tracing::Instrument;

/// A turn takes at most this many inputs, which bounds how long readers are locked out.
const MAX_INPUTS_PER_TURN: usize = 1024;

/// The callers' end of a running node.
pub(crate) struct Running<O: Object> {
    pub(crate) client: Client<O, Standard, SystemClocks>,
    pub(crate) monitor: Arc<Monitor>,
    pub(crate) subscribers: Arc<Subscribers>,
    pub(crate) stop: Arc<Notify>,
    pub(crate) outcome: watch::Receiver<Option<Result<(), StopError>>>,
}

impl<O: Object> Drop for Running<O> {
    fn drop(&mut self) {
        self.stop.notify_one();
    }
}

pub(crate) async fn start<O: Object>(
    config: Config,
    initial: O,
) -> Result<Running<Managed<O>>, StartError> {
    let settings = config.settings()?;
    let (path, identity) = (config.data_dir.clone(), config.identity());
    // The lock comes first, so that a second copy of a node is told what is really wrong.
    let directory = DiskDirectory::lock(&path)?;
    let listener = transport::listen(&config).await?;
    let open = move || {
        let salt = RandomState::new().hash_one(());
        Storage::open_managed(directory, &identity, initial, salt, CHECKPOINT_AFTER_BYTES)
    };
    let opened = tokio::task::spawn_blocking(open).await;
    let (storage, recovered) = opened.map_err(|error| StartError::System(error.into()))??;

    let clocks = config.clocks.clone();
    tokio::time::sleep(duration(wait_before_boot(&recovered, clocks.wall()))).await;
    // The time goes in too, since machines cloned from one image may share their random state.
    let random = RandomState::new().hash_one(clocks.wall());
    let driver = Driver::boot(settings, Standard, clocks, recovered, random);

    let span = tracing::info_span!("node", id = config.id.0);
    let (sender, inbox) = mpsc::unbounded_channel();
    let (report, outcome) = watch::channel(None);
    let running = Running {
        client: Client::new(
            driver.shared().clone(),
            sender.clone(),
            settings.request_timeout,
        ),
        monitor: driver.monitor().clone(),
        subscribers: driver.subscribers().clone(),
        stop: Arc::new(Notify::new()),
        outcome,
    };
    let monitor = running.monitor.clone();
    let on_begin = move || monitor.disk_began();
    let (reports, monitor) = (sender.clone(), running.monitor.clone());
    let on_progress = move |progress| {
        monitor.disk_ended();
        drop(reports.send(Input::Stored(progress)));
    };
    let reports = sender.clone();
    let on_resolved = move |resolved| drop(reports.send(Input::Resolved(resolved)));
    let task = Task {
        resolver: Resolver::spawn(on_resolved).map_err(StartError::System)?,
        timer: Timer::new().map_err(StartError::System)?,
        worker: Worker::spawn(storage, on_begin, on_progress).map_err(StartError::System)?,
        transport: span.in_scope(|| {
            let (timing, monitor) = (*settings.protocol.timing(), running.monitor.clone());
            Transport::start(&config, timing, listener, sender, monitor)
        }),
        driver,
        inbox,
        stop: running.stop.clone(),
    };
    let run = async move {
        let outcome = task.run().await;
        if let Err(error) = &outcome {
            tracing::error!(%error, "the node has stopped");
        }
        report.send_replace(Some(outcome));
    };
    tokio::spawn(run.instrument(span));
    Ok(running)
}

/// The protocol task.
struct Task<O: Object> {
    driver: Driver<O, Standard, SystemClocks>,
    inbox: mpsc::UnboundedReceiver<Input<O>>,
    timer: Timer,
    worker: Worker<O>,
    resolver: Resolver<O>,
    transport: Transport<O>,
    stop: Arc<Notify>,
}

impl<O: Object> Task<O> {
    async fn run(mut self) -> Result<(), StopError> {
        let outcome = self.take_turns().await;
        self.inbox.close();
        let unread = std::iter::from_fn(|| self.inbox.try_recv().ok());
        self.worker.store(self.driver.stop(unread));
        self.transport.close().await;
        self.worker.finish().await?;
        outcome
    }

    /// Returns when the node is told to stop or cannot go on.
    async fn take_turns(&mut self) -> Result<(), StopError> {
        let timer_failed = |error| StopError::Timer(Arc::new(error));
        let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
        let mut stop = std::pin::pin!(self.stop.notified());
        loop {
            // The object is the user's code. If it panics, the port and the lock are still let go.
            let turn = AssertUnwindSafe(|| self.driver.turn(inputs.drain(..), &mut outputs));
            let sleep = catch_unwind(turn).map_err(|_| StopError::Aborted)?;
            for output in outputs.drain(..) {
                match output {
                    Output::Send(to, frame) => self.transport.send(to, &frame),
                    Output::Snapshot(to, address, snapshot) => {
                        self.transport.send_snapshot(to, address, snapshot)
                    }
                    Output::Resolve(draft) => self.resolver.resolve(draft),
                    Output::Store(commands) => self.worker.store(commands),
                }
            }
            if let Some(fault) = self.driver.fault() {
                return Err(fault);
            }
            (self.timer.fire_within(duration(sleep))).map_err(timer_failed)?;
            tokio::select! {
                biased;
                () = &mut stop => return Ok(()),
                () = self.worker.failed() => return Ok(()),
                () = self.resolver.panicked() => return Err(StopError::Aborted),
                fired = self.timer.fired() => fired.map_err(timer_failed)?,
                _ = self.inbox.recv_many(&mut inputs, MAX_INPUTS_PER_TURN) => continue,
            }
            // What has arrived is handled before the timers that are due.
            let arrived = std::iter::from_fn(|| self.inbox.try_recv().ok());
            inputs.extend(arrived.take(MAX_INPUTS_PER_TURN));
        }
    }
}
