//! The task that hands a node's events to its subscribers.
//!
//! It alone delivers and changes subscriptions, so each change has one place among the messages. It
//! yields often, even within the matching of one pattern, so it cannot keep the protocol waiting.

use std::sync::{Arc, LazyLock};

use parking_lot::Mutex;
use tokio::sync::{mpsc, oneshot};

use super::mailbox::{Cut, Mailbox};
use super::registry::{Change, Kind, Registry, SubscriberId};
use crate::server::kv::Event;
use crate::server::redis::glob::Attempt;
use crate::server::redis::reply::Reply;
use crate::{Missed, Subscription};

/// Work between yields, in steps of matching: about 0.2 ms.
const STEPS_PER_TURN: usize = 1 << 16;
const STEPS_PER_DELIVERY: usize = 64;

pub enum Request {
    Change {
        id: SubscriberId,
        mailbox: Arc<Mailbox>,
        change: Change,
        /// Opened after the command arrived, so all that was acknowledged by then is already waiting
        /// in any older subscription. It is kept only if there is none.
        fresh: Subscription,
        done: oneshot::Sender<Result<usize, Reply>>,
    },
    /// The last subscriber may have gone.
    Review,
}

pub struct Dispatcher {
    registry: Arc<Mutex<Registry>>,
    /// Held only while someone subscribes.
    events: Option<Subscription>,
    steps_left: usize,
}

impl Dispatcher {
    pub fn new(registry: Arc<Mutex<Registry>>) -> Self {
        Self {
            registry,
            events: None,
            steps_left: STEPS_PER_TURN,
        }
    }

    pub async fn run(mut self, mut requests: mpsc::UnboundedReceiver<Request>) {
        loop {
            tokio::select! {
                request = requests.recv() => match request {
                    Some(request) => self.grant(request).await,
                    None => return,
                },
                Some(batch) = next(&mut self.events) => self.dispatch(batch).await,
            }
            if self.registry.lock().subscribers() == 0 {
                self.events = None;
            }
        }
    }

    async fn grant(&mut self, request: Request) {
        let Request::Change {
            id,
            mailbox,
            change,
            fresh,
            done,
        } = request
        else {
            return;
        };
        for _ in 0..self.events.as_ref().map_or(0, Subscription::backlog) {
            if let Some(batch) = next(&mut self.events).await {
                self.dispatch(batch).await;
            }
        }
        self.events.get_or_insert(fresh);
        // Checked under the lock, so that a connection that has gone leaves nothing behind.
        let mut registry = self.registry.lock();
        if !mailbox.is_cut() {
            let _ = done.send(registry.change(id, &mailbox, &change));
        }
    }

    async fn dispatch(&mut self, batch: Result<Arc<[Vec<u8>]>, Missed>) {
        let events = match batch {
            Ok(events) => events,
            Err(missed) => return self.cut_all(Cut::Missed(missed)),
        };
        for event in events.iter() {
            match Event::decode(event) {
                Event::Message { channel, payload } => self.deliver(channel, payload).await,
                Event::Lost => return self.cut_all(Cut::TooManyEvents),
            }
        }
    }

    fn cut_all(&mut self, cut: Cut) {
        self.events = None;
        self.registry.lock().cut_all(cut);
    }

    async fn deliver(&mut self, channel: &[u8], message: &[u8]) {
        let body = LazyLock::new(|| (Reply::bulk(channel), Reply::bulk(message)));
        let (count, patterns) = {
            let mut registry = self.registry.lock();
            let count = registry.deliver(Kind::Channel, channel, || {
                let (channel, message) = body.clone();
                Reply::Push(Arc::new([Reply::bulk("message"), channel, message]))
            });
            (count, registry.patterns())
        };
        self.spend((1 + count) * STEPS_PER_DELIVERY).await;
        for pattern in &patterns.all {
            let mut attempt = Attempt::default();
            let matches = loop {
                match (pattern.glob).advance(channel, &mut attempt, &mut self.steps_left) {
                    Some(matches) => break matches,
                    None => self.spend(STEPS_PER_TURN).await,
                }
            };
            if matches {
                let count = self
                    .registry
                    .lock()
                    .deliver(Kind::Pattern, &pattern.name, || {
                        let (channel, message) = body.clone();
                        let (kind, pattern) = (Reply::bulk("pmessage"), Reply::bulk(&pattern.name));
                        Reply::Push(Arc::new([kind, pattern, channel, message]))
                    });
                self.spend(count * STEPS_PER_DELIVERY).await;
            }
        }
    }

    async fn spend(&mut self, steps: usize) {
        self.steps_left = self.steps_left.saturating_sub(steps);
        if self.steps_left == 0 {
            self.steps_left = STEPS_PER_TURN;
            tokio::task::yield_now().await;
        }
    }
}

async fn next(events: &mut Option<Subscription>) -> Option<Result<Arc<[Vec<u8>]>, Missed>> {
    Some(events.as_mut()?.next().await)
}

/// However the task ends, no subscriber is left waiting in silence.
impl Drop for Dispatcher {
    fn drop(&mut self) {
        self.cut_all(Cut::Missed(Missed::Stopped));
    }
}
