//! The leader's own request at the head of a batch, for a [managed](crate::managed) object.
//!
//! It holds the batch's stamp. If a deadline has passed or an update needs resolving, the leader first
//! hands out a [`Draft`], which is worked out on a copy of the object while `step` goes on. Whoever
//! proposes batch *j* holds every batch before it, so the copy is the very state that *j* will meet if it
//! is chosen. If it is not, the results are dropped with it.

use super::{Office, Replica, Step};
use crate::batch::{Request, Requests};
use crate::draft::{Draft, Resolved};
use crate::ids::{Ballot, BatchNumber};
use crate::object::{Control, Object};
use crate::rules::Rules;
use crate::stamp::Stamp;
use crate::step::Effect;
use crate::time::Time;

/// A leader's dealings with drafts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Drafting<U> {
    /// The requests of the draft that is out.
    pub(super) awaited: Option<(Ballot, Requests<U>)>,
    /// The next deadline as of the last draft. The object is behind that until it has this batch.
    foreseen: Option<(BatchNumber, Option<Time>)>,
}

impl<U> Drafting<U> {
    pub(super) const NONE: Self = Self {
        awaited: None,
        foreseen: None,
    };
}

impl<O: Object, R: Rules> Replica<O, R> {
    fn stamp(&self, now: Time) -> Option<Stamp> {
        let stamp = || Stamp::under(self.rules, now - self.offset, &self.config.timing);
        self.rules.may_stamp(self.trusts_clock()).then(stamp)
    }

    fn next_due(&self) -> Option<Time> {
        let Office::Leading(tenure) = &self.office else {
            return None;
        };
        O::control(Control::Unresolved)?;
        match tenure.drafting.foreseen {
            Some((batch, due)) if self.log.applied < batch => due,
            _ => self.object.next_due(),
        }
    }

    /// When the object's next deadline will have passed.
    pub(super) fn timer_deadline(&self) -> Option<Time> {
        let due = self.next_due().filter(|_| self.trusts_clock())?;
        Some(due + self.offset + self.config.timing.epsilon)
    }

    pub(super) fn timer_is_due(&self, now: Time) -> bool {
        let due = self.next_due().zip(self.stamp(now));
        due.is_some_and(|(due, stamp)| stamp.has_passed(due))
    }

    /// Proposes `requests` behind their opening, now or once that is worked out.
    pub(super) fn open_batch(
        &mut self,
        ballot: Ballot,
        mut requests: Vec<Request<O::Update>>,
        step: &mut Step<O>,
    ) {
        let stamp = self.stamp(step.now);
        let Some(begin) = O::control(Control::Begin(stamp)) else {
            return self.promise_and_propose(ballot, requests.into(), step);
        };
        let mut updates = requests.iter().flat_map(|request| request.updates.iter());
        if !self.timer_is_due(step.now) && !updates.any(O::needs_resolving) {
            requests.insert(0, Request::opening(ballot, vec![begin], 0));
            return self.promise_and_propose(ballot, requests.into(), step);
        }
        let unapplied = self
            .log
            .unapplied
            .iter()
            .map(|(batch, _)| batch.requests.clone());
        let draft = Draft {
            ballot,
            stamp,
            object: self.object.clone(),
            unapplied: (unapplied.filter(|_| self.rules.resolves_after_unapplied())).collect(),
            requests: requests.into(),
        };
        if let Office::Leading(tenure) = &mut self.office {
            tenure.drafting.awaited = Some((ballot, draft.requests.clone()));
        }
        step.effects.push(Effect::Resolve(Box::new(draft)));
    }

    pub(super) fn on_resolved(&mut self, resolved: Resolved<O::Update>, step: &mut Step<O>) {
        let (rules, office) = (self.rules, &mut self.office);
        let counts =
            |(asked, _): &mut (Ballot, _)| rules.resolution_counts(resolved.ballot, *asked);
        if let Office::Leading(tenure) = office
            && let Some((ballot, requests)) = tenure.drafting.awaited.take_if(counts)
        {
            tenure.drafting.foreseen = Some((ballot.batch, resolved.next_due));
            let opening = Request::opening(ballot, resolved.opening, resolved.bytes);
            let requests = [opening].into_iter().chain(requests.iter().cloned());
            self.promise_and_propose(ballot, requests.collect(), step);
        }
    }
}
