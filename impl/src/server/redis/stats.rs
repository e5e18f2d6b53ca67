//! Counters for metrics. A connection counts in plain integers, and adds them here once for each
//! burst of commands.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use crate::Histogram;
use crate::server::kv::Output;

macro_rules! counters {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// The live counters of a front end.
        #[derive(Debug, Default)]
        pub struct Stats {
            $($name: AtomicU64,)*
            /// How long each burst of commands took that only read.
            pub read_latency: Histogram,
            /// How long each took that may have written.
            pub write_latency: Histogram,
        }

        /// A reading of [`Stats`]. All but `connections_open` only grow.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub struct Counts {
            $($(#[$doc])* pub $name: u64,)*
        }

        impl Stats {
            /// Reads every counter.
            pub fn counts(&self) -> Counts {
                Counts { $($name: self.$name.load(Relaxed),)* }
            }

            #[inline]
            pub(super) fn add(&self, counts: &Counts) {
                $(if counts.$name != 0 {
                    self.$name.fetch_add(counts.$name, Relaxed);
                })*
            }
        }
    };
}

counters! {
    /// Connections now open.
    connections_open,
    /// Connections accepted.
    connections_accepted,
    /// Connections turned away at the limit.
    connections_refused,
    /// Connections closed for holding too much, not reading, not authenticating in time, or being
    /// about to miss a message.
    connections_dropped,
    /// Commands of any kind.
    commands,
    /// Commands and transactions that only read the store.
    reads,
    /// Commands and transactions that may change it.
    writes,
    /// Keys that `GET` and `MGET` found, outside transactions and scripts.
    hits,
    /// Keys that they did not find.
    misses,
    /// Requests to the log, each of which carries one or more writes of one connection.
    write_batches,
    /// `NOTAPPLIED` replies.
    not_applied,
    /// `OUTCOMEUNKNOWN` replies.
    outcome_unknown,
    /// `RESULTLOST` replies.
    result_lost,
    /// Connections closed for malformed or oversized input.
    protocol_errors,
    /// `WRONGPASS` replies.
    wrong_passwords,
}

impl Stats {
    /// Times a burst as a whole, so that a pipeline pays for the clock once.
    #[inline]
    pub(super) fn time(&self, burst: &Counts, began: Instant) {
        if burst.writes > 0 {
            self.write_latency.observe(began.elapsed());
        } else if burst.reads > 0 {
            self.read_latency.observe(began.elapsed());
        }
    }
}

impl Counts {
    /// Those that `INFO` shows, which cannot wait for the end of a burst.
    pub(super) fn take_for_info(&mut self) -> Self {
        Self {
            commands: std::mem::take(&mut self.commands),
            hits: std::mem::take(&mut self.hits),
            misses: std::mem::take(&mut self.misses),
            ..Self::default()
        }
    }

    /// Counts the output of `GET` or `MGET`.
    #[inline]
    pub(super) fn note_lookups(&mut self, output: &Output) {
        let lookups = match output {
            Output::List(outputs) => outputs,
            one => std::slice::from_ref(one),
        };
        for lookup in lookups {
            self.hits += u64::from(matches!(lookup, Output::Value(_)));
            self.misses += u64::from(matches!(lookup, Output::Nil));
        }
    }
}

/// Counts as an open connection until it is dropped.
pub(super) struct Open(Arc<Stats>);

impl Open {
    pub fn new(stats: Arc<Stats>) -> Self {
        stats.connections_accepted.fetch_add(1, Relaxed);
        stats.connections_open.fetch_add(1, Relaxed);
        Self(stats)
    }
}

impl Drop for Open {
    fn drop(&mut self) {
        self.0.connections_open.fetch_sub(1, Relaxed);
    }
}
