//! Working out the leader's drafts, away from the lock and from the protocol task.

use super::encoding::as_decoded;
use leasehold_specs::Object;
use leasehold_specs::draft::{Draft, Resolved};
use std::sync::mpsc;
use std::{io, thread};
use tokio::sync::oneshot;

/// Resolves a draft on the calling thread.
pub fn resolve<O: Object>(draft: Draft<O>) -> Resolved<O::Update> {
    draft.resolve(|update, room| match as_decoded(&update, room as usize) {
        Ok((decoded, bytes)) => Some((decoded, bytes as u32)),
        Err(error) => {
            tracing::warn!(%error, "dropped an update that the object made");
            None
        }
    })
}

/// The thread that does so. A leader has one draft out at a time, which bounds its queue.
pub(crate) struct Resolver<O: Object> {
    drafts: mpsc::Sender<Box<Draft<O>>>,
    ended: oneshot::Receiver<()>,
}

impl<O: Object> Resolver<O> {
    pub(crate) fn spawn(report: impl Fn(Resolved<O::Update>) + Send + 'static) -> io::Result<Self> {
        let (drafts, queue) = mpsc::channel::<Box<Draft<O>>>();
        let (alive, ended) = oneshot::channel();
        thread::Builder::new()
            .name("resolver".into())
            .spawn(move || {
                let _alive = alive;
                queue.iter().for_each(|draft| report(resolve(*draft)));
            })?;
        Ok(Self { drafts, ended })
    }

    pub(crate) fn resolve(&self, draft: Box<Draft<O>>) {
        // If the thread has ended, `panicked` says so.
        let _ = self.drafts.send(draft);
    }

    /// Waits until the object's code has panicked.
    pub(crate) async fn panicked(&mut self) {
        let _ = (&mut self.ended).await;
    }
}
