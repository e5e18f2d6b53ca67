//! How far ahead the server puts its clock's [ceiling](leasehold_specs::ceiling).
//!
//! A disk that stalls pauses the protocol at the ceiling, which also bounds what can queue up for it.

use leasehold_specs::{Span, Time};

/// How far ahead of the clock the ceiling is put.
pub(super) const HEADROOM: Span = Span(1_500_000_000);
/// It is raised when this much is left.
pub(super) const MARGIN: Span = Span(1_000_000_000);

/// How long a starting node should wait for the time of day to reach its stored ceiling. A clock
/// further behind than a quick restart explains is not waited for; the node starts fenced instead.
pub fn wait_before_boot(ceiling: Time, wall: Time) -> Span {
    Some(ceiling - wall)
        .filter(|&behind| behind <= HEADROOM * 2)
        .unwrap_or(Span::ZERO)
}
