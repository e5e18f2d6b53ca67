//! When a key is due to expire, and how a command says so.

use std::num::NonZeroU64;

use serde::{Deserialize, Serialize};

use crate::{Span, Stamp, Time};

const NANOS_PER_MILLI: u64 = 1_000_000;

/// Milliseconds since 1970. Redis allows deadlines far beyond the last [`Time`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Deadline(NonZeroU64);

impl Deadline {
    #[inline]
    pub(super) fn from_millis(millis: u64) -> Option<Self> {
        NonZeroU64::new(millis).map(Self)
    }

    /// Milliseconds since 1970.
    pub fn millis(self) -> u64 {
        self.0.get()
    }

    pub(super) fn time(self) -> Time {
        Time(self.millis().saturating_mul(NANOS_PER_MILLI))
    }

    /// Zero once it is overdue. Just after a TTL is set, this is that TTL and no more.
    pub(super) fn millis_left(self, now: Time) -> i64 {
        signed(self.millis().saturating_sub(rounded_up(now)))
    }
}

/// A deadline as a client gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum When {
    /// So many milliseconds after the batch's stamp.
    After(i64),
    /// So many milliseconds since 1970.
    At(i64),
}

impl When {
    /// Whether it is past by any clock.
    pub(super) fn is_immediate(self) -> bool {
        matches!(self, Self::After(..=0) | Self::At(..=0))
    }

    /// `None` if it is [immediate](Self::is_immediate).
    pub(super) fn deadline(self, stamp: Stamp) -> Option<Deadline> {
        let millis = match self {
            _ if self.is_immediate() => 0,
            Self::At(millis) => millis as u64,
            Self::After(millis) => {
                // What a `Time` cannot hold is added afterwards.
                let near = (millis as u64).min(u64::MAX / 2 / NANOS_PER_MILLI);
                rounded_up(stamp.after(Span(near * NANOS_PER_MILLI))) + (millis as u64 - near)
            }
        };
        Deadline::from_millis(millis.min(i64::MAX as u64))
    }
}

/// Up, so that no key expires early.
fn rounded_up(time: Time) -> u64 {
    time.0.div_ceil(NANOS_PER_MILLI)
}

pub(super) fn signed(millis: u64) -> i64 {
    millis.try_into().unwrap_or(i64::MAX)
}
