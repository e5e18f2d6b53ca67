//! An election that offers the `AmLeader` contract and nothing more.
//!
//! One reign follows another with no gap, whatever the network does, and a leader learns nothing of
//! its successor. It need not be able to reach anyone.

use leasehold_specs::election::Leadership;
use leasehold_specs::time::Interval;
use leasehold_specs::{NodeId, Time};

/// The oracle as node `id` sees it when its clock shows `now`.
pub(crate) struct Oracle<'a> {
    /// The leaders, each from its time on.
    pub(crate) reigns: &'a [(Time, NodeId)],
    pub(crate) id: NodeId,
    pub(crate) now: Time,
}

impl Oracle<'_> {
    fn reign_at(&self, time: Time) -> Option<(Time, NodeId)> {
        let reigns = self.reigns.iter();
        reigns.copied().rfind(|&(from, _)| from <= time)
    }

    /// The reign that this node is in now.
    pub(crate) fn reign(&self) -> Option<Interval> {
        let (from, leader) = self.reign_at(self.now)?;
        let next = self.reigns.iter().find(|&&(start, _)| start > from);
        let until = next.map_or(Time(u64::MAX), |&(start, _)| start);
        (leader == self.id).then_some(Interval { from, until })
    }
}

impl Leadership for Oracle<'_> {
    fn leader(&self) -> Option<NodeId> {
        self.reign_at(self.now).map(|(_, leader)| leader)
    }

    /// A term starts at the first instant of its reign or not at all. A later start would only add
    /// slack to the takeover's wait.
    fn am_leader(&self, from: Time, to: Time) -> bool {
        self.reign_at(to) == Some((from, self.id))
    }
}
