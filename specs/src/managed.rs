//! A user's object, with room in the log for what the leader has to say.
//!
//! The leader opens each batch with a request of its own: the [`Stamp`], any update that is due, and
//! the resolution of each update that needs one. Users' requests stay as they were submitted.

use crate::batch::{Batch, Estimate, Request, Requests};
use crate::object::{Control, Object};
use crate::stamp::Stamp;
use crate::storage::{Snapshot, Stored};
use crate::time::Time;
use derive_where::derive_where;
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;
use std::sync::Arc;

/// An update of a [`Managed`] object. A variant is stored by its index.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Entry<U> {
    /// A user's update.
    Update(U),
    /// The protocol's.
    Control(Control),
    /// What the object said was due.
    Due(U),
    /// Stands in for the next update that needs resolving.
    Resolution(Arc<U>),
}

/// The object that the runtime replicates.
#[derive_where(Clone)]
#[derive_where(Debug, PartialEq, Eq, Hash; O, O::Update)]
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Managed<O: Object> {
    object: O,
    /// Empty between batches.
    #[serde(skip)]
    resolutions: VecDeque<Option<Arc<O::Update>>>,
}

impl<O: Object> Managed<O> {
    /// Wraps an object.
    pub fn new(object: O) -> Self {
        Self {
            object,
            resolutions: VecDeque::new(),
        }
    }

    /// The user's object.
    pub fn object(&self) -> &O {
        &self.object
    }

    /// Wraps a snapshot of the bare object, as format version 1 stored it.
    pub fn wrap_snapshot(bare: Snapshot<O>) -> Snapshot<Self> {
        Snapshot {
            applied: bare.applied,
            sessions: bare.sessions,
            object: Self::new(bare.object),
        }
    }

    /// Wraps a node's state likewise. Updates need not be `Clone`, so `copy` makes each anew.
    ///
    /// # Errors
    /// The first of `copy`'s.
    pub fn wrap_stored<E>(
        bare: Stored<O>,
        copy: impl Fn(&O::Update) -> Result<O::Update, E>,
    ) -> Result<Stored<Self>, E> {
        let wrap = |requests: &Requests<O::Update>| {
            let wrap_one = |request: &Request<O::Update>| {
                let updates = request.updates.iter().map(|u| copy(u).map(Entry::Update));
                Ok(Request {
                    id: request.id,
                    bytes: request.bytes,
                    updates: updates.collect::<Result<_, E>>()?,
                })
            };
            requests.iter().map(wrap_one).collect::<Result<_, E>>()
        };
        let estimate = (bare.estimate).map(|Estimate { ballot, requests }| {
            wrap(&requests).map(|requests| Estimate { ballot, requests })
        });
        let batches = bare.batches.into_iter().map(|Batch { promise, requests }| {
            wrap(&requests).map(|requests| Batch { promise, requests })
        });
        Ok(Stored {
            boot: bare.boot,
            voter: bare.voter,
            highest_term_seen: bare.highest_term_seen,
            estimate: estimate.transpose()?,
            snapshot: Self::wrap_snapshot(bare.snapshot),
            batches: batches.collect::<Result<_, E>>()?,
        })
    }
}

impl<O: Object> Object for Managed<O> {
    type Read = O::Read;
    type ReadOutput = O::ReadOutput;
    type Update = Entry<O::Update>;
    /// Present for a user's update.
    type UpdateOutput = Option<O::UpdateOutput>;
    /// Absent if no read can be affected, so that a stamp makes none wait.
    type Footprint = Option<O::Footprint>;

    #[inline]
    fn read(&self, read: &O::Read) -> O::ReadOutput {
        self.object.read(read)
    }

    fn update(&mut self, entry: &Self::Update) -> Self::UpdateOutput {
        match entry {
            Entry::Update(update) => {
                let resolution = O::needs_resolving(update).then(|| self.resolutions.pop_front());
                let resolution = resolution.flatten().flatten();
                return Some(self.object.update(resolution.as_deref().unwrap_or(update)));
            }
            Entry::Control(Control::Begin(stamp)) => self.object.set_time(*stamp),
            Entry::Control(Control::Unresolved) => self.resolutions.push_back(None),
            Entry::Due(update) => drop(self.object.update(update)),
            Entry::Resolution(update) => self.resolutions.push_back(Some(update.clone())),
        }
        None
    }

    fn touch(footprint: &mut Self::Footprint, entry: &Self::Update) {
        let update = match entry {
            Entry::Update(update) | Entry::Due(update) => update,
            Entry::Resolution(update) => update,
            Entry::Control(_) => return,
        };
        O::touch(footprint.get_or_insert_default(), update);
    }

    #[inline]
    fn conflicts(read: &O::Read, footprint: &Self::Footprint) -> bool {
        (footprint.as_ref()).is_some_and(|footprint| O::conflicts(read, footprint))
    }

    fn next_due(&self) -> Option<Time> {
        self.object.next_due()
    }

    fn due_update(&self, stamp: Stamp) -> Option<Self::Update> {
        self.object.due_update(stamp).map(Entry::Due)
    }

    fn needs_resolving(entry: &Self::Update) -> bool {
        matches!(entry, Entry::Update(update) if O::needs_resolving(update))
    }

    fn resolve(&mut self, entry: &Self::Update) -> Option<Self::Update> {
        let Entry::Update(update) = entry else {
            return None;
        };
        let resolution = self.object.resolve(update)?;
        Some(Entry::Resolution(Arc::new(resolution)))
    }

    fn take_events(&mut self) -> Vec<Vec<u8>> {
        self.object.take_events()
    }

    fn digest(&self) -> Option<u64> {
        self.object.digest()
    }

    fn control(control: Control) -> Option<Self::Update> {
        Some(Entry::Control(control))
    }

    fn as_control(entry: &Self::Update) -> Option<Control> {
        match entry {
            Entry::Control(control) => Some(*control),
            _ => None,
        }
    }
}
