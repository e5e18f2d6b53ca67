//! A subscriber at each node, which must hear exactly the messages that its node applies.
//!
//! A message is appended to a key in the update that publishes it. So that key holds the one order,
//! and `replicas-agree` shows that it is the same everywhere.

use super::audit::Audit;
use super::branch::Branch;
use super::history::MESSAGES_KEY;
use crate::world::Driver;
use leasehold::internals::driver::subscribers::Subscription;
use leasehold::internals::kv::Event;
use std::pin::pin;
use std::task::{Context, Poll, Waker};

pub struct Subscriber {
    subscription: Subscription,
    /// How much of the key's value it has heard, or was there before it came.
    position: usize,
}

fn with_messages<T>(driver: &Driver, look: impl FnOnce(&[u8]) -> T) -> T {
    driver.shared().inspect(|state| {
        let store = state.node.replica().object().object();
        look(store.get(MESSAGES_KEY).unwrap_or_default())
    })
}

impl Subscriber {
    pub fn new(driver: &Driver) -> Self {
        Self {
            subscription: driver.subscribers().add().expect("the node is running"),
            position: with_messages(driver, <[u8]>::len),
        }
    }

    /// Takes what a turn has delivered.
    pub fn listen(&mut self, driver: &Driver, audit: &mut Audit) {
        let (mut heard, mut has_ended) = (Vec::new(), false);
        while !has_ended && self.subscription.backlog() > 0 {
            let next = pin!(self.subscription.next());
            let Poll::Ready(Ok(events)) = next.poll(&mut Context::from_waker(Waker::noop())) else {
                has_ended = true;
                continue;
            };
            for event in events.iter() {
                if let Event::Message { payload, .. } = Event::decode(event) {
                    heard.extend(payload);
                }
            }
        }
        (audit.signs.reached).note_if(!heard.is_empty(), Branch::MessageHeard);
        with_messages(driver, |all| {
            let due = all.get(self.position..).unwrap_or_default();
            if heard != due && !(has_ended && due.starts_with(&heard)) {
                let detail = format!("a subscriber heard {heard:?} while its node applied {due:?}");
                audit.fail("subscribers-miss-nothing", detail);
            }
        });
        self.position += heard.len();
        if has_ended {
            audit.signs.reached.note(Branch::SubscriberCutOff);
            *self = Self::new(driver);
        }
    }
}
