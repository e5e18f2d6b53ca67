//! The protocol's parameters, and the inequalities that they must satisfy.

use crate::ids::{NodeId, NodeSet};
use crate::time::Span;
use serde::{Deserialize, Serialize};

/// The timing parameters. All nodes that talk to each other must have the same ones.
///
/// CHT is `alpha = 0` with no `beta`; Algorithm 1 is any `alpha` with no `beta`; Algorithm 2 has
/// both. Safety needs only `epsilon` to be true of the world; the rest decide progress and speed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Timing {
    /// δ: the longest message delay, a disk sync included, once the network is stable.
    pub delta: Span,
    /// ε: the most by which any two clocks differ.
    pub epsilon: Span,
    /// α: the promise period.
    pub alpha: Span,
    /// β: the time between status rounds, or none for Algorithm 1.
    pub beta: Option<Span>,
    /// λ: the lease period.
    pub lease: Span,
    /// The time between lease renewals.
    pub renewal: Span,
    /// The time between the election's heartbeats.
    pub heartbeat: Span,
    /// How long an election grant outlasts the last word from the node that it goes to.
    pub grant: Span,
}

impl Timing {
    /// CHT with the shortest lease and grant that leave one δ for processing.
    pub fn new(delta: Span, epsilon: Span) -> Self {
        let heartbeat = Span(delta.0.div_ceil(2));
        Self {
            delta,
            epsilon,
            alpha: Span::ZERO,
            beta: None,
            lease: delta * 5 + epsilon,
            renewal: delta,
            heartbeat,
            grant: heartbeat * 2 + delta * 3 + epsilon,
        }
    }

    /// Sets the renewal period, and the lease to the default that suits it.
    #[must_use]
    pub fn with_renewal(mut self, renewal: Span) -> Self {
        self.renewal = renewal;
        self.lease = renewal + self.delta * 4 + self.epsilon;
        self
    }

    /// 2δ: how long an answer may take, and so how long to wait before asking again.
    pub fn round_trip(&self) -> Span {
        self.delta * 2
    }

    /// Checks that a stable network keeps its leader and its leases.
    ///
    /// # Errors
    /// The first inequality that does not hold.
    pub fn validate(&self) -> Result<(), ConfigError> {
        self.validate_periods()?;
        require(
            "lease > renewal + 3 * delta + epsilon",
            self.lease,
            self.renewal + self.delta * 3 + self.epsilon,
        )?;
        require(
            "grant > 2 * heartbeat + 2 * delta + epsilon",
            self.grant,
            self.heartbeat * 2 + self.delta * 2 + self.epsilon,
        )
    }

    /// A period of zero would make a timer fire for ever.
    fn validate_periods(&self) -> Result<(), ConfigError> {
        require("delta > 0", self.delta, Span::ZERO)?;
        require("renewal > 0", self.renewal, Span::ZERO)?;
        require("heartbeat > 0", self.heartbeat, Span::ZERO)?;
        self.beta
            .map_or(Ok(()), |beta| require("beta > 0", beta, Span::ZERO))
    }
}

fn require(inequality: &'static str, left: Span, right: Span) -> Result<(), ConfigError> {
    if left > right {
        return Ok(());
    }
    Err(ConfigError::Timing {
        inequality,
        left,
        right,
    })
}

/// Bounds on a node's queues, counted in [`Request::weight`](crate::batch::Request::weight).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Limits {
    /// A batch, or a reply to a fetch, takes no further request or batch once it is this large.
    pub batch_bytes: u64,
    /// A node refuses new requests once its uncommitted ones are this large.
    pub uncommitted_bytes: u64,
    /// Applied batches are kept up to this size for peers that lag; older ones need a snapshot.
    pub retained_bytes: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            batch_bytes: 1 << 20,
            uncommitted_bytes: 16 << 20,
            retained_bytes: 16 << 20,
        }
    }
}

/// Everything that one node is told about its cluster.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Config {
    pub(crate) id: NodeId,
    pub(crate) members: NodeSet,
    pub(crate) timing: Timing,
    pub(crate) limits: Limits,
}

impl Config {
    /// The configuration of node `id` among `members`.
    ///
    /// # Errors
    /// An id is out of range or repeated, `id` is no member, or [`Timing::validate`] fails.
    pub fn new(id: NodeId, members: &[NodeId], timing: Timing) -> Result<Self, ConfigError> {
        timing.validate()?;
        Self::for_safety_checks(id, members, timing)
    }

    /// As [`new`](Self::new), but allows leases and grants too short to guarantee progress. Safety
    /// does not depend on their length, and a model checker needs short ones.
    ///
    /// # Errors
    /// An id is out of range or repeated, `id` is no member, or a period is zero.
    pub fn for_safety_checks(
        id: NodeId,
        members: &[NodeId],
        timing: Timing,
    ) -> Result<Self, ConfigError> {
        timing.validate_periods()?;
        let mut set = NodeSet::EMPTY;
        for &member in members {
            if member.0 == 0 || member > NodeId::MAX {
                return Err(ConfigError::IdOutOfRange(member));
            }
            if set.contains(member) {
                return Err(ConfigError::RepeatedId(member));
            }
            set = set.with(member);
        }
        if !set.contains(id) {
            return Err(ConfigError::NotAMember(id));
        }
        Ok(Self {
            id,
            members: set,
            timing,
            limits: Limits::default(),
        })
    }

    /// Replaces the default limits.
    #[must_use]
    pub fn with_limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// The bounds on its queues.
    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// This node (*p*).
    pub fn id(&self) -> NodeId {
        self.id
    }

    /// All nodes.
    pub fn members(&self) -> NodeSet {
        self.members
    }

    /// All nodes but this one.
    pub fn peers(&self) -> NodeSet {
        self.members.without(self.id)
    }

    /// The timing parameters.
    pub fn timing(&self) -> &Timing {
        &self.timing
    }
}

/// Why a configuration was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ConfigError {
    /// The timing parameters break an inequality.
    #[error("timing must satisfy {inequality}, but {} is not above {}", left.0, right.0)]
    Timing {
        /// The inequality, in the parameters' names.
        inequality: &'static str,
        /// The value of its left side.
        left: Span,
        /// The value of its right side.
        right: Span,
    },
    /// An id is 0 or too large.
    #[error("node id {0} is outside 1 to {max}", max = NodeId::MAX)]
    IdOutOfRange(NodeId),
    /// Two members share an id.
    #[error("node id {0} is listed twice")]
    RepeatedId(NodeId),
    /// The node's own id is not among the members.
    #[error("node {0} is not in the node list")]
    NotAMember(NodeId),
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn defaults_are_valid() {
        for (delta, epsilon) in [(1, 0), (1, 5), (100, 2)] {
            let timing = Timing::new(Span(delta), Span(epsilon));
            assert_eq!(timing.validate(), Ok(()));
            assert_eq!(timing.with_renewal(Span(1000)).validate(), Ok(()));
        }
    }

    #[test]
    fn a_short_lease_is_refused_with_its_inequality() {
        let mut timing = Timing::new(Span(100), Span(2));
        timing.lease = Span(402);
        assert_eq!(
            timing.validate().unwrap_err().to_string(),
            "timing must satisfy lease > renewal + 3 * delta + epsilon, but 402 is not above 402"
        );
        timing.lease = Span(403);
        assert_eq!(timing.validate(), Ok(()));
    }

    #[test]
    fn bad_node_lists_are_refused() {
        let timing = Timing::new(Span(1), Span(0));
        let error = |ids: &[u8]| {
            let members: Vec<_> = ids.iter().copied().map(NodeId).collect();
            Config::new(NodeId(1), &members, timing).unwrap_err()
        };
        assert_eq!(error(&[1, 1]), ConfigError::RepeatedId(NodeId(1)));
        assert_eq!(error(&[1, 64]), ConfigError::IdOutOfRange(NodeId(64)));
        assert_eq!(error(&[2, 3]), ConfigError::NotAMember(NodeId(1)));
    }
}
