//! Working out a batch's [opening](crate::replica::opening) on a copy of the object.

use crate::batch::Requests;
use crate::ids::Ballot;
use crate::object::{Control, Object};
use crate::stamp::Stamp;
use crate::time::Time;
use derive_where::derive_where;

/// The most that an update that is due may encode to.
pub const MAX_DUE_BYTES: u32 = 1 << 20;
/// The most that one batch's resolutions may encode to.
pub const MAX_RESOLUTION_BYTES: u32 = 4 << 20;

/// A batch that cannot be proposed until the object has had its say.
#[derive_where(Clone)]
#[derive_where(Debug, PartialEq, Eq, Hash; O, O::Update)]
pub struct Draft<O: Object> {
    pub(crate) ballot: Ballot,
    pub(crate) stamp: Option<Stamp>,
    pub(crate) object: O,
    /// The committed batches that `object` lacks.
    pub(crate) unapplied: Vec<Requests<O::Update>>,
    pub(crate) requests: Requests<O::Update>,
}

/// What a [`Draft`] came to.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Resolved<U> {
    pub(crate) ballot: Ballot,
    pub(crate) opening: Vec<U>,
    pub(crate) bytes: u32,
    pub(crate) next_due: Option<Time>,
}

impl<O: Object> Draft<O> {
    /// Runs the object's own code, which may be slow. `encode` gives an update that the object made as
    /// other nodes will decode it, and its size, unless it fails or is above the limit that is passed.
    pub fn resolve(
        self,
        mut encode: impl FnMut(O::Update, u32) -> Option<(O::Update, u32)>,
    ) -> Resolved<O::Update> {
        let Self { mut object, .. } = self;
        let earlier = self.unapplied.iter().flat_map(|requests| requests.iter());
        for update in earlier.flat_map(|request| request.updates.iter()) {
            object.update(update);
        }
        let mut opening = Vec::new();
        let mut add = |object: &mut O, update: Option<O::Update>| {
            opening.extend(update.inspect(|update| drop(object.update(update))));
        };
        add(&mut object, O::control(Control::Begin(self.stamp)));

        let has_passed = |stamp: &Stamp| object.next_due().is_some_and(|due| stamp.has_passed(due));
        let due = (self.stamp.filter(has_passed)).and_then(|stamp| object.due_update(stamp));
        let (due, due_bytes) = due.and_then(|due| encode(due, MAX_DUE_BYTES)).unzip();
        add(&mut object, due);

        let mut room = MAX_RESOLUTION_BYTES;
        for update in self.requests.iter().flat_map(|r| r.updates.iter()) {
            if O::needs_resolving(update) {
                let resolution = object.resolve(update).and_then(|made| encode(made, room));
                let (resolution, bytes) = resolution.unzip();
                room = room.saturating_sub(bytes.unwrap_or(0));
                add(
                    &mut object,
                    resolution.or_else(|| O::control(Control::Unresolved)),
                );
            }
            object.update(update);
        }
        Resolved {
            ballot: self.ballot,
            opening,
            bytes: due_bytes.unwrap_or(0) + (MAX_RESOLUTION_BYTES - room),
            next_due: object.next_due(),
        }
    }
}

/// For the check that each step is one that the proof allows. These are not part of the API.
#[doc(hidden)]
impl<O: Object> Draft<O> {
    /// Its ballot, stamp and requests, and how many batches it applies before them.
    pub fn outline(&self) -> (Ballot, Option<Stamp>, &Requests<O::Update>, usize) {
        let earlier = self.unapplied.len();
        (self.ballot, self.stamp, &self.requests, earlier)
    }
}

#[doc(hidden)]
impl<U> Resolved<U> {
    /// The ballot of its draft.
    pub fn ballot(&self) -> Ballot {
        self.ballot
    }
}
