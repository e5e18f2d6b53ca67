//! What waits for one subscriber, between the dispatcher and the connection.

use std::task::{Poll, Waker};

use parking_lot::Mutex;

use crate::Missed;
use crate::server::redis::limits;
use crate::server::redis::reply::Reply;

/// Why a subscriber gets nothing more. Its connection must close, since it would miss a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cut {
    TooSlow,
    Missed(Missed),
    TooManyEvents,
    /// The node could not tell which messages came before a change of its subscriptions.
    Unsettled,
}

impl Cut {
    pub fn reason(self) -> &'static str {
        match self {
            Self::TooSlow => "the subscriber is too far behind its messages",
            Self::Missed(Missed::Backlog) => "the node is too far behind in delivering messages",
            Self::Missed(Missed::Snapshot) => "the node skipped messages by taking a snapshot",
            Self::Missed(_) => "the node has stopped",
            Self::TooManyEvents => "one batch had more messages than a node keeps",
            Self::Unsettled => "the node could not settle which messages the subscriber is owed",
        }
    }
}

#[derive(Default)]
pub struct Mailbox(Mutex<Contents>);

#[derive(Default)]
struct Contents {
    pushes: Vec<Reply>,
    bytes: usize,
    cut: Option<Cut>,
    waker: Option<Waker>,
}

impl Contents {
    fn wake(&mut self) {
        if let Some(waker) = self.waker.take() {
            waker.wake();
        }
    }
}

impl Mailbox {
    /// Once one push has been left out, so is every later one.
    pub fn put(&self, push: &Reply) {
        let mut contents = self.0.lock();
        if contents.cut.is_some() {
            return;
        }
        contents.bytes += push.weight();
        if contents.bytes > limits::SUBSCRIBER_BYTES {
            (contents.pushes, contents.cut) = (Vec::new(), Some(Cut::TooSlow));
        } else {
            contents.pushes.push(push.clone());
        }
        contents.wake();
    }

    pub fn cut(&self, cut: Cut) {
        let mut contents = self.0.lock();
        contents.cut.get_or_insert(cut);
        contents.wake();
    }

    pub fn is_cut(&self) -> bool {
        self.0.lock().cut.is_some()
    }

    /// What has arrived, and whether that is the end.
    pub fn take(&self) -> (Vec<Reply>, Option<Cut>) {
        let mut contents = self.0.lock();
        contents.bytes = 0;
        (std::mem::take(&mut contents.pushes), contents.cut)
    }

    /// Ready once it is cut, or has pushes that are wanted.
    pub fn poll(&self, wants_pushes: bool, waker: &Waker) -> Poll<()> {
        let mut contents = self.0.lock();
        if contents.cut.is_some() || (wants_pushes && !contents.pushes.is_empty()) {
            return Poll::Ready(());
        }
        contents.waker = Some(waker.clone());
        Poll::Pending
    }
}
