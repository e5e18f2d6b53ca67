//! The inputs and outputs of one step.

use crate::audit::Digest;
use crate::draft::{Draft, Resolved};
use crate::ids::{NodeId, Sequence};
use crate::message::Message;
use crate::object::Object;
use crate::storage::{Receipt, Record};
use derive_where::derive_where;
use std::sync::Arc;

/// Something that happens to a node.
#[derive_where(Debug; O, O::Update)]
#[non_exhaustive]
pub enum Event<O: Object> {
    /// A message arrived from a peer.
    Message(NodeId, Message<O>),
    /// Clients want these updates applied (lines 2–8). The node answers with [`Effect::Reply`]
    /// under its next sequence number, or at once with [`Effect::Refuse`].
    Submit {
        /// The updates, or none for a barrier.
        updates: Arc<[O::Update]>,
        /// Their size, for the limits.
        bytes: u32,
    },
    /// The write that carried this receipt, and every earlier one, would survive a crash.
    Durable(Receipt),
    /// The node's deadline has come. An early tick does no harm.
    ///
    /// Only ticks fire timers, so handing over waiting messages first lets an acknowledgement
    /// forestall a status round that is due at the same moment.
    Tick,
    /// What is known of this node's clock has changed.
    Clock(ClockVerdict),
    /// The answer to an [`Effect::Resolve`].
    Resolved(Resolved<O::Update>),
}

/// Something that a node's surroundings must do, in the order given.
#[derive_where(Debug; O, O::Update, O::UpdateOutput)]
#[non_exhaustive]
pub enum Effect<O: Object> {
    /// Send a message.
    Send(NodeId, Message<O>),
    /// Send this peer a [`Message::Snapshot`] of the node, as it is now or at any later time.
    /// While one is on its way, further calls for the same peer may be ignored.
    SendSnapshot(NodeId),
    /// Append a record to storage. With a receipt, sync it and then report [`Event::Durable`].
    Write(Record<O>, Option<Receipt>),
    /// A request has taken effect. Replies come in sequence order. The outputs are missing if the
    /// node learnt of it from a snapshot, which does not keep them.
    Reply(Sequence, Option<Vec<O::UpdateOutput>>),
    /// The request just submitted was not taken, and used no sequence number.
    Refuse,
    /// Tell subscribers what the object [has to say](Object::take_events) of the batch just applied.
    Notify(Vec<Vec<u8>>),
    /// A snapshot has stood in for some batches, so subscribers have missed their events.
    EventsLost,
    /// Resolve this draft, and report [`Event::Resolved`]. No batch is proposed meanwhile.
    Resolve(Box<Draft<O>>),
    /// Give this to every node's [audit](crate::audit), this one's included.
    Compare(Digest),
}

/// Whether this node's clock is believed to be within ε of the others.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum ClockVerdict {
    /// Nothing says otherwise.
    #[default]
    Trusted,
    /// It disagrees with a peer, and which is wrong is not yet known. Reads go through the log.
    Suspect,
    /// It disagrees with the cluster. Reads go through the log, and the node does not lead.
    Broken,
}
