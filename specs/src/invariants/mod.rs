//! What must be true of a cluster, for the model checker and the simulator to check alike.
//!
//! [`Property`] names each claim and its place in the paper. An [`Observer`] stands outside the
//! cluster and remembers what the nodes may forget. Feed it every step, and show it the nodes as
//! often as you can afford. In a long run, call [`Observer::forget_before`] now and then, and
//! neither will slow down as the log grows.
//!
//! ```
//! use leasehold_specs::invariants::{Before, NodeView, Observer, Violation};
//! use leasehold_specs::{Event, Node, Object, Time, storage::Stored};
//!
//! /// Steps the first node of a cluster whose clocks all show `now`.
//! fn checked_step<O: Object>(
//!     observer: &mut Observer,
//!     nodes: &mut [(Node<O>, Stored<O>)],
//!     now: Time,
//!     event: Event<O>,
//! ) -> Result<(), Violation> {
//!     let (node, mut effects) = (&mut nodes[0].0, Vec::new());
//!     let before = Before::of(node.replica());
//!     node.step(now, event, &mut effects);
//!     observer.stepped(&before, node.replica(), &effects)?;
//!     observer.elected(node.replica().config().id(), node.election().reign())?;
//!
//!     let view = |(node, disk): &(Node<O>, _)| NodeView::running(node.replica(), now).on(disk);
//!     observer.check(&nodes.iter().map(view).collect::<Vec<_>>())
//! }
//! ```

mod backups;
mod cluster;
mod observer;
mod operations;
mod property;

pub use cluster::NodeView;
pub use observer::{Before, Observer};
pub use operations::{check_deadline, check_read_is_local, check_read_is_prompt, settling_time};
pub use property::{Property, Violation};
