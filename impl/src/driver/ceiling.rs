//! How far ahead the server puts its clock's [ceiling](leasehold_specs::ceiling).
//!
//! A disk that stalls pauses the protocol at the ceiling, which also bounds what can queue up for it.

use crate::storage::Recovered;
use leasehold_specs::{Object, Span, Time, Timing};

/// Below this, raising the ceiling would take a share of a fast disk's syncs.
const LEAST_MARGIN: Span = Span(1_000_000_000);

/// The ceiling is raised when this much is left. The new one may wait for the sync under way, and then
/// needs its own.
pub(super) fn margin(timing: &Timing) -> Span {
    LEAST_MARGIN.max(timing.delta * 3)
}

/// How far ahead of the clock it is then put.
pub(super) fn headroom(timing: &Timing) -> Span {
    margin(timing) + Span(margin(timing).0 / 2)
}

/// How long a backup waits for a node that last ran with `timing` to vouch for it. That is time for
/// a lease to lapse and come back, and for three ceilings on a slow disk.
pub(crate) fn backup_patience(timing: Option<Timing>) -> Span {
    timing.map_or(LEAST_MARGIN * 3, |timing| {
        headroom(&timing) * 3 + timing.lease * 2
    })
}

/// How long a starting node should wait for the time of day to reach its stored ceiling. A clock
/// further behind than a quick restart explains is not waited for; the node starts fenced instead.
pub fn wait_before_boot<O: Object>(recovered: &Recovered<O>, time_of_day: Time) -> Span {
    let earlier = recovered.stored.boot.map(|boot| headroom(&boot.timing));
    Some(recovered.ceiling - (time_of_day + recovered.papers.offset()))
        .filter(|&behind| behind <= earlier.unwrap_or(LEAST_MARGIN) * 2)
        .unwrap_or(Span::ZERO)
}
