//! Every limit on a client, in one place. `docs/using/commands.md` lists them for users.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

/// One command, or all the commands of a transaction, as sent.
pub const REQUEST_BYTES: usize = 8 << 20;
pub const ARGUMENTS: usize = 1 << 20;
pub const INLINE_BYTES: usize = 64 << 10;
pub const TRANSACTION_COMMANDS: usize = 100_000;
pub const PATTERN_BYTES: usize = 1 << 10;
pub const CLIENT_NAME_BYTES: usize = 1 << 10;
/// The names in one `COMMAND INFO`, each of which has a reply far larger than itself.
pub const COMMANDS_DESCRIBED: usize = 512;
/// What a reply about the server counts for in a transaction, and a list of channels.
pub const REPORT_BYTES: usize = 2 << 10;
pub const LISTING_BYTES: usize = 256 << 10;
/// How long `INFO` and `CONFIG GET` wait for the store's figures.
pub const FIGURES_TIME: Duration = Duration::from_secs(1);

pub const WATCHED_KEYS: usize = 100_000;
pub const WATCHED_BYTES: usize = 4 << 20;

/// Room for the keyspace channel of the longest key.
pub const CHANNEL_BYTES: usize = 65 << 10;
/// Channels and patterns together.
pub const CLIENT_SUBSCRIPTIONS: usize = 50_000;
pub const NODE_SUBSCRIPTIONS: usize = 200_000;
pub const NODE_SUBSCRIPTION_BYTES: usize = 64 << 20;
/// The distinct patterns, every one of which each message is matched against.
pub const NODE_PATTERN_BYTES: usize = 256 << 10;
/// Steps of matching for the count that `PUBLISH` replies with, and for `PUBSUB CHANNELS`.
pub const COUNTING_STEPS: usize = 1 << 22;
pub const LISTING_STEPS: usize = 1 << 26;
/// What may wait for one subscriber in its mailbox, and likewise in its outbox.
pub const SUBSCRIBER_BYTES: usize = 32 << 20;
/// How long a change of subscriptions may wait for earlier messages to be handed out.
pub const DISPATCH_TIME: Duration = Duration::from_secs(30);

/// Before authentication this bounds a command, the buffered input and the buffered replies.
pub const UNAUTHENTICATED_BYTES: usize = 16 << 10;
pub const WRONG_PASSWORDS: u32 = 10;
/// For the TLS handshake and the password together.
pub const AUTHENTICATION_TIME: Duration = Duration::from_secs(60);

/// How many commands of a pipeline go to the log together, and their weight: bytes as sent, plus a
/// charge for those whose replies hold more memory than that.
pub const BATCH_COMMANDS: usize = 4096;
pub const BATCH_WEIGHT: usize = 4 << 20;

/// Replies are sent once there are this many bytes, even in the middle of a pipeline.
pub const FLUSH_BYTES: usize = 256 << 10;
/// Input not yet executed, and likewise replies not yet read, for one connection.
pub const BACKLOG_BYTES: usize = 64 << 20;
/// The buffers of all connections together.
pub const SERVER_BUFFER_BYTES: usize = 2 << 30;
/// How long a client may read nothing once we can take nothing more from it.
pub const STALL_TIME: Duration = Duration::from_secs(10);
/// How long a client may take none of the replies that wait for it, however few they are.
pub const UNREAD_TIME: Duration = Duration::from_secs(120);

/// A silent client's host is probed after this long, and then so often, so many times.
pub const PROBE_AFTER: Duration = Duration::from_secs(60);
pub const PROBE_PERIOD: Duration = Duration::from_secs(10);
pub const PROBES: u32 = 6;

/// How long a closing connection has to take its last replies.
pub const CLOSE_TIME: Duration = Duration::from_secs(5);
/// A client that sends nothing for this long has finished its pipeline.
pub const QUIET_TIME: Duration = Duration::from_millis(50);
/// The longest that an error is held back while the rest of its pipeline arrives.
pub const GATHER_TIME: Duration = Duration::from_millis(500);

/// One connection's share of [`SERVER_BUFFER_BYTES`]. It moves in steps, so that a connection with
/// small buffers never touches the shared total.
pub struct Allowance<'a> {
    total: &'a AtomicUsize,
    held: usize,
}

impl<'a> Allowance<'a> {
    const STEP: usize = 64 << 10;

    pub fn new(total: &'a AtomicUsize) -> Self {
        Self { total, held: 0 }
    }

    /// False if the share grew and the server is over its limit.
    #[inline]
    pub fn hold(&mut self, bytes: usize) -> bool {
        let wanted = bytes / Self::STEP * Self::STEP;
        let held = std::mem::replace(&mut self.held, wanted);
        if wanted < held {
            self.total.fetch_sub(held - wanted, Relaxed);
        }
        let more = wanted.saturating_sub(held);
        more == 0 || self.total.fetch_add(more, Relaxed) + more <= SERVER_BUFFER_BYTES
    }
}

impl Drop for Allowance<'_> {
    fn drop(&mut self) {
        self.hold(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_growing_connection_is_refused_and_its_share_comes_back() {
        let total = AtomicUsize::new(0);
        let [mut large, mut small, mut late] = [(); 3].map(|()| Allowance::new(&total));
        assert!(large.hold(SERVER_BUFFER_BYTES));
        assert!(!late.hold(1 << 20));
        assert!(small.hold(1000));
        assert!(large.hold(SERVER_BUFFER_BYTES));
        drop((large, late));
        assert!(small.hold(1 << 20));
        drop(small);
        assert_eq!(total.into_inner(), 0);
    }
}
