//! The connections' side of publish and subscribe.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::{Mutex, MutexGuard};
use tokio::sync::{mpsc, oneshot};
use tokio::time::timeout;

use super::dispatcher::{Dispatcher, Request};
use super::mailbox::{Cut, Mailbox};
use super::registry::{Change, Registry, SubscriberId};
use crate::server::kv::Store;
use crate::server::redis::limits;
use crate::server::redis::reply::Reply;
use crate::{Error, Node};

pub struct Hub {
    registry: Arc<Mutex<Registry>>,
    /// A connection waits for each change, and asks for a review only on leaving, which bounds this.
    requests: mpsc::UnboundedSender<Request>,
    last_id: AtomicU64,
}

impl Hub {
    /// The hub, and the task that it needs.
    pub fn new() -> (Self, impl Future<Output = ()>) {
        let (requests, receiver) = mpsc::unbounded_channel();
        let hub = Self {
            registry: Arc::default(),
            requests,
            last_id: AtomicU64::new(0),
        };
        let dispatcher = Dispatcher::new(hub.registry.clone());
        (hub, dispatcher.run(receiver))
    }

    pub fn registry(&self) -> MutexGuard<'_, Registry> {
        self.registry.lock()
    }

    pub fn join(&self) -> Membership<'_> {
        Membership {
            hub: self,
            id: SubscriberId(self.last_id.fetch_add(1, Relaxed)),
            mailbox: Arc::default(),
            subscriptions: 0,
        }
    }
}

/// One connection's subscriptions, which end when this is dropped.
pub struct Membership<'a> {
    hub: &'a Hub,
    id: SubscriberId,
    pub mailbox: Arc<Mailbox>,
    pub subscriptions: usize,
}

impl Membership<'_> {
    /// Makes a change after every message that was acknowledged before now, at any node. Returns the
    /// refusal if there is one; otherwise the mailbox has the confirmations, or is cut.
    pub async fn change(
        &mut self,
        change: Change,
        node: &Node<Store>,
    ) -> Result<Option<Reply>, Error> {
        if !change.subscribes && self.subscriptions == 0 {
            let result = self.hub.registry().change(self.id, &self.mailbox, &change);
            return Ok(result.err());
        }
        let fresh = match node.subscribe().await {
            Ok(fresh) => fresh,
            Err(error) if change.subscribes => return Err(error),
            // Clients take unsubscribing for granted, and would go on to use the connection.
            Err(_) => {
                self.mailbox.cut(Cut::Unsettled);
                return Ok(None);
            }
        };
        let (done, result) = oneshot::channel();
        let _ = self.hub.requests.send(Request::Change {
            id: self.id,
            mailbox: self.mailbox.clone(),
            change,
            fresh,
            done,
        });
        match timeout(limits::DISPATCH_TIME, result).await {
            Ok(Ok(Ok(subscriptions))) => self.subscriptions = subscriptions,
            Ok(Ok(Err(refusal))) => return Ok(Some(refusal)),
            _ => self.mailbox.cut(Cut::Unsettled),
        }
        Ok(None)
    }
}

impl Drop for Membership<'_> {
    fn drop(&mut self) {
        self.mailbox.cut(Cut::Unsettled);
        let mut registry = self.hub.registry();
        let before = registry.subscribers();
        registry.forget(self.id);
        if (before, registry.subscribers()) == (1, 0) {
            let _ = self.hub.requests.send(Request::Review);
        }
    }
}
