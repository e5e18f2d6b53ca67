//! What the network carries.

use crate::object::Lists;
use leasehold_specs::{Message, NodeId};

/// A message on its way.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Envelope {
    pub(crate) from: NodeId,
    pub(crate) to: NodeId,
    /// Whether its sender ran with the scenario's other timing.
    pub(crate) retuned: bool,
    pub(crate) message: Message<Lists>,
}
