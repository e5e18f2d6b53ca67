//! Frees large stores on a thread of their own.
//!
//! `FLUSHALL` and installing a snapshot both drop a store under the node's lock. Freeing millions of
//! entries there would stall every reader, and outlast the leader's grants.

use std::sync::LazyLock;
use std::sync::mpsc::{SyncSender, sync_channel};

/// Fewer entries are freed about as quickly as a thread is woken.
pub const WORTHWHILE_ENTRIES: usize = 256;
/// Beyond this many, the caller does the freeing, so that garbage cannot pile up.
const MAX_WAITING: usize = 16;

static QUEUE: LazyLock<SyncSender<Box<dyn Send>>> = LazyLock::new(|| {
    let (queue, garbage) = sync_channel(MAX_WAITING);
    let thread = std::thread::Builder::new().name("disposal".into());
    // If there is no thread, every send fails and its caller does the freeing.
    let _ = thread.spawn(move || garbage.into_iter().for_each(drop));
    queue
});

pub fn drop_elsewhere(garbage: impl Send + 'static) {
    let _ = QUEUE.try_send(Box::new(garbage));
}
