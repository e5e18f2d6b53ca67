//! One machine: a replica, a disk that syncs at once, and the drafts that it is working on.

use super::cell::{Cell, Update};
use super::flaw::Flaw;
use leasehold_specs::audit::Audit;
use leasehold_specs::batch::Request;
use leasehold_specs::draft::Draft;
use leasehold_specs::managed::{Entry, Managed};
use leasehold_specs::replica::Replica;
use leasehold_specs::storage::{Record, Snapshot, Stored};
use leasehold_specs::{BatchNumber, Config, Effect, Time};

pub(super) type Replicated = Managed<Cell>;

#[derive(Clone, Hash)]
pub(super) struct Host {
    pub(super) replica: Replica<Replicated, Flaw>,
    pub(super) disk: Stored<Replicated>,
    /// Each with the true time at which it was handed out.
    pub(super) drafts: Vec<(Time, Draft<Replicated>)>,
    pub(super) audit: Audit<Flaw>,
}

/// What a host tells its subscribers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Notice {
    Event(u8),
    /// They have missed the events up to this batch.
    Lost(BatchNumber),
}

/// The clients' updates among these requests.
pub(super) fn updates(requests: &[Request<Entry<Update>>]) -> impl Iterator<Item = &Update> {
    let entries = requests.iter().flat_map(|request| request.updates.iter());
    entries.filter_map(|entry| match entry {
        Entry::Update(update) => Some(update),
        _ => None,
    })
}

/// What a host makes of a step's effects for its subscribers.
pub(super) fn notices(flaw: Flaw, effects: &[Effect<Replicated>]) -> Vec<Notice> {
    let (mut notices, mut installed) = (Vec::new(), BatchNumber(0));
    let is_eager = flaw == Flaw::DeliversOnAcceptance;
    for effect in effects {
        match effect {
            Effect::Notify(events) if !is_eager => {
                notices.extend(events.iter().flatten().copied().map(Notice::Event));
            }
            Effect::Write(Record::Accepted(estimate), _) if is_eager => {
                let tags = updates(&estimate.requests).filter_map(|update| update.tag);
                notices.extend(tags.map(Notice::Event));
            }
            Effect::Write(Record::Checkpoint(stored), _) => installed = stored.snapshot.applied,
            Effect::EventsLost if flaw != Flaw::SilentSnapshot => {
                notices.push(Notice::Lost(installed));
            }
            _ => {}
        }
    }
    notices
}

impl Host {
    pub(super) fn boot(
        config: Config,
        flaw: Flaw,
        disk: Stored<Replicated>,
        now: Time,
        effects: &mut Vec<Effect<Replicated>>,
    ) -> Self {
        Self {
            replica: Replica::boot(config, flaw, disk.clone(), now, effects),
            disk,
            drafts: Vec::new(),
            audit: Audit::new(config, flaw),
        }
    }

    /// As a peer would decode it.
    pub(super) fn snapshot(&self) -> Snapshot<Replicated> {
        let mut snapshot = self.replica.snapshot();
        snapshot.object = Managed::new(snapshot.object.object().restored());
        snapshot
    }
}
