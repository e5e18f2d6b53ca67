//! The thing being replicated.

use crate::stamp::Stamp;
use crate::time::Time;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

/// A deterministic object with read operations and read-modify-write operations (the paper's RMWs,
/// here *updates*).
///
/// Every replica applies the same updates in the same order, so [`update`](Self::update) must not
/// depend on a clock, randomness or hash order, and must not panic. A snapshot is a `clone`, so a
/// large object should share structure between its clones.
///
/// # Conflicts
///
/// A read *conflicts* with an update if, in some state, it returns different values before and
/// after it. Only conflicting reads wait for an update in flight. With `type Footprint = ()` and
/// the two default methods every read conflicts with every update, which is always safe.
pub trait Object: Clone + Serialize + DeserializeOwned + Send + Sync + 'static {
    /// An operation that leaves the state as it is.
    type Read;
    /// What a read returns.
    type ReadOutput;
    /// An operation that may change the state.
    type Update: Serialize + DeserializeOwned + Send + Sync + 'static;
    /// What an update returns.
    type UpdateOutput: Send + 'static;
    /// A summary of what a batch of updates may change, so that a read need not scan them.
    type Footprint: Default + Send + Sync + 'static;

    /// Answers a read.
    fn read(&self, read: &Self::Read) -> Self::ReadOutput;

    /// Applies an update.
    fn update(&mut self, update: &Self::Update) -> Self::UpdateOutput;

    /// Adds what `update` may change to a footprint.
    fn touch(_footprint: &mut Self::Footprint, _update: &Self::Update) {}

    /// Whether `read` may conflict with some update in the footprint. A needless `true` costs a
    /// wait; a wrong `false` breaks linearizability.
    fn conflicts(_read: &Self::Read, _footprint: &Self::Footprint) -> bool {
        true
    }

    /// Learns when the batch was made whose updates come next, or that its leader doubted its clock.
    /// No read may show what this changes, since none waits for it.
    fn set_time(&mut self, _stamp: Option<Stamp>) {}

    /// The earliest deadline for which the object wants a [`due_update`](Self::due_update). It is
    /// asked often, so it must be cheap.
    fn next_due(&self) -> Option<Time> {
        None
    }

    /// The update that deals with deadlines that have [passed](Stamp::has_passed). The leader asks a
    /// copy of its object, and puts the answer first in the batch that has this stamp. It may leave
    /// work for later calls, and must encode to at most 1 MiB.
    fn due_update(&self, _stamp: Stamp) -> Option<Self::Update> {
        None
    }

    /// Whether `update` is worked out once, at the leader, by [`resolve`](Self::resolve).
    fn needs_resolving(_update: &Self::Update) -> bool {
        false
    }

    /// Works out the plain update that every replica applies in place of `update`. This need not be
    /// deterministic, and holds no lock, but no write commits meanwhile.
    ///
    /// `self` is a copy of the state that the answer will meet, kept for the whole batch. The answer
    /// is applied to it next, so what it shows must be left as it was. If there is no answer, or the
    /// batch's answers would encode to more than 4 MiB, replicas are given `update` itself, and must
    /// then refuse it and change nothing.
    fn resolve(&mut self, _update: &Self::Update) -> Option<Self::Update> {
        None
    }

    /// Hands over what the updates since the last call have to tell subscribers, in order. It is
    /// called after each batch, and events are no part of a snapshot.
    fn take_events(&mut self) -> Vec<Vec<u8>> {
        Vec::new()
    }

    /// A hash of the contents, the same on every machine and in every release. Replicas compare it,
    /// and one that differs from a majority stops. It is asked many times a second while reads are
    /// locked out, so keep a running sum.
    fn digest(&self) -> Option<u64> {
        None
    }

    /// The update that carries `control`. Only [`Managed`](crate::managed::Managed) has any, and a
    /// leader stamps, resolves and keeps timers only for such an object.
    #[doc(hidden)]
    fn control(_control: Control) -> Option<Self::Update> {
        None
    }

    /// What such an update carries, for the check that each step is one that the proof allows.
    #[doc(hidden)]
    fn as_control(_update: &Self::Update) -> Option<Control> {
        None
    }
}

/// What the protocol itself puts in the log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Control {
    /// A batch begins, at this time if its leader trusted its clock.
    Begin(Option<Stamp>),
    /// The next update that needs resolving has no resolution.
    Unresolved,
}
