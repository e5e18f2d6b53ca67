//! The properties, judged by one who sees the true time and the first commit of each batch.

use super::cell::{Cell, Command, Shown, Update};
use super::flaw::Flaw;
use super::host::{Host, Notice, Replicated, updates};
use leasehold_specs::batch::Requests;
use leasehold_specs::invariants::{Before, Observer, Violation};
use leasehold_specs::managed::{Entry, Managed};
use leasehold_specs::replica::reads::{ReadOutcome, ReadProgress};
use leasehold_specs::storage::Record;
use leasehold_specs::{BatchNumber, Effect, Object, Time};
use std::collections::BTreeMap;

/// A property that does not hold, and the facts that show it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{property} is violated: {detail}")]
#[non_exhaustive]
pub struct Breach {
    /// Its name.
    pub property: &'static str,
    /// What was seen.
    pub detail: String,
}

impl From<Violation> for Breach {
    fn from(violation: Violation) -> Self {
        Self {
            property: violation.property.name(),
            detail: violation.detail,
        }
    }
}

pub(super) type Verdict = Result<(), Breach>;

macro_rules! require {
    ($property:literal, $condition:expr, $($detail:tt)*) => {
        let holds: bool = $condition;
        if !holds {
            return Err(Breach { property: $property, detail: format!($($detail)*) });
        }
    };
}

#[derive(Clone, Default, Hash)]
pub(super) struct Witness {
    pub(super) observer: Observer,
    log: Vec<Requests<Entry<Update>>>,
    /// For each request with a time to live, when that ends if counted from its sending.
    pub(super) lives: BTreeMap<u8, Time>,
    /// What the watching client read, and after which batch.
    pub(super) watched: Option<(u8, BatchNumber)>,
    is_shown_gone: bool,
    highest_counter: u8,
}

impl Witness {
    fn updates(&self, after: BatchNumber, last: BatchNumber) -> impl Iterator<Item = &Update> {
        let batches = self.log.iter().take(last.0 as usize).skip(after.0 as usize);
        batches.flat_map(|requests| updates(requests))
    }

    /// Takes in a step whose writes are on the host's disk. The observer knows a request by its id,
    /// which says nothing of what an opening holds, so the contents are compared here.
    pub(super) fn stepped(
        &mut self,
        before: &Before<Entry<Update>>,
        host: &Host,
        effects: &[Effect<Replicated>],
    ) -> Verdict {
        self.observer.stepped(before, &host.replica, effects)?;
        for effect in effects {
            let Effect::Write(Record::Committed { batch, .. }, _) = effect else {
                continue;
            };
            let index = (batch.0 - host.disk.snapshot.applied.0 - 1) as usize;
            let requests = &host.disk.batches[index].requests;
            match self.log.get(batch.0 as usize - 1) {
                Some(first) => {
                    require!("agreement", first == requests, "{requests:?} was {first:?}");
                }
                None => self.log.push(requests.clone()),
            }
        }
        Ok(())
    }

    /// A step that applies the batches from `heard` to `applied` tells of just their events, in order,
    /// or of their loss.
    pub(super) fn check_notices(
        &self,
        [mut heard, applied]: [BatchNumber; 2],
        mut notices: &[Notice],
    ) -> Verdict {
        if let [Notice::Lost(last), rest @ ..] = notices {
            (heard, notices) = (*last, rest);
        }
        let tags = self.updates(heard, applied).filter_map(|update| update.tag);
        let owed = Vec::from_iter(tags.map(Notice::Event));
        require!(
            "events-follow-the-log",
            notices == owed,
            "subscribers are told {notices:?}, and not {owed:?}"
        );
        Ok(())
    }

    /// A sound node's object is what the log makes it, and the log does what its clients asked.
    pub(super) fn check_object(&self, flaw: Flaw, host: &Host) -> Verdict {
        let (applied, object) = (host.replica.applied(), host.replica.object());
        let (id, shown) = (host.replica.config().id(), object.read(&Time::ZERO));
        let commands = |after| self.updates(after, applied).map(|update| update.command);
        let adds = |command: &_| matches!(command, Command::Increment | Command::Script);
        let (counter, added) = (shown.counter, commands(BatchNumber(0)).filter(adds).count());
        require!(
            "no-lost-update",
            usize::from(counter) == added,
            "node {id} has counted to {counter} after {added} increments"
        );
        if let (Some(true), Some((_, watched))) = (shown.has_executed, self.watched) {
            let first = commands(watched).next();
            require!(
                "guards-see-changes",
                matches!(first, Some(Command::Exec(_))),
                "node {id} passes the guard, though {first:?} came after the watch"
            );
        }
        let mut replayed = Managed::new(Cell::new(flaw, false));
        for requests in &self.log[..applied.0 as usize] {
            for entry in requests.iter().flat_map(|request| request.updates.iter()) {
                replayed.update(entry);
            }
            replayed.take_events();
        }
        require!(
            "replicas-agree",
            *object == replayed,
            "node {id} has {object:?}, and the log gives {replayed:?}"
        );
        Ok(())
    }

    /// When the key that is missing should have lived until, if it had a time to live.
    pub(super) fn expiry(&self, shown: Shown) -> Option<Time> {
        let setter = shown.setter.filter(|_| !shown.has_key)?;
        self.lives.get(&setter).copied()
    }

    /// Reads at a node whose clock shows `clock` at the true time `now`. No scene sets a key twice if
    /// it can expire.
    pub(super) fn read(&mut self, host: &Host, clock: Time, now: Time) -> Verdict {
        let (replica, id) = (&host.replica, host.replica.config().id());
        // A read through the log may be shown the object at any time, lease or no lease.
        let end = self.expiry(replica.object().read(&clock));
        require!(
            "never-expires-early",
            end.is_none_or(|end| end <= now),
            "node {id} has lost the key {} ticks too soon",
            (end.unwrap_or_default() - now).0
        );
        let outcome = replica.read(clock, &clock, &mut ReadProgress::default());
        let ReadOutcome::Ready(shown) = outcome else {
            return Ok(());
        };
        require!(
            "never-revives",
            !(shown.has_key && self.is_shown_gone),
            "node {id} shows a key that was shown gone"
        );
        require!(
            "linearizable",
            shown.counter >= self.highest_counter,
            "node {id} shows the counter at {}, after {}",
            shown.counter,
            self.highest_counter
        );
        self.is_shown_gone |= end.is_some();
        self.highest_counter = shown.counter;
        Ok(())
    }
}

/// Only a node whose copy is odd is told that it has diverged.
pub(super) fn check_audit(host: &Host, is_odd: bool) -> Verdict {
    require!(
        "sound-nodes-go-on",
        is_odd || host.audit.divergence().is_none(),
        "node {} stops, though most nodes agree with it",
        host.replica.config().id()
    );
    Ok(())
}
