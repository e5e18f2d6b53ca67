//! What is made of a call that has ended.

use super::{Open, Outcome};
use crate::checks::branch::Branch;
use crate::checks::history::{Action, Answer, TIMED_KEY};
use crate::world::{Due, World};
use leasehold::Error;
use leasehold_lincheck::Operation;
use leasehold_specs::Time;

impl World {
    pub(super) fn close_call(&mut self, open: &Open, outcome: Outcome) {
        match (open.call.key, open.call.action, &outcome) {
            (_, Action::SetFor { value, .. }, Ok(Answer::Done)) => {
                self.clients.kept_until = self.clients.kept_until.max(Time(value as u64));
            }
            (TIMED_KEY, Action::Get, Ok(Answer::Nil)) => {
                let true_time = self.slowest_clock();
                self.audit.check_expiry(open.kept_until, true_time);
            }
            _ => {}
        }
        let (key, reached) = (open.call.key, &mut self.audit.signs.reached);
        reached.note_if(outcome == Err(Error::Unavailable), Branch::Unavailable);
        reached.note_if(outcome == Err(Error::ResultLost), Branch::ResultLost);
        let is_unknown = outcome == Err(Error::OutcomeUnknown);
        reached.note_if(is_unknown, Branch::OutcomeUnknown);
        reached.note_if(outcome == Ok(Answer::OverQuota), Branch::OverQuota);
        reached.note_if(outcome == Ok(Answer::Aborted), Branch::TransactionAborted);
        let value = match (open.call.action, &outcome) {
            (Action::Delete | Action::Publish(_), _) => None,
            (action, &Ok(Answer::Number(value))) => {
                reached.note_if(matches!(action, Action::AddByScript(_)), Branch::ScriptRan);
                Some(value)
            }
            (Action::Set(new) | Action::Swap { new, .. }, Ok(Answer::Done)) => Some(new),
            _ => None,
        };
        let is_new = match value {
            Some(value) => self.clients.shown.insert((key, value)),
            None => open.call.action == Action::Delete && outcome.is_ok(),
        };
        if is_new && self.clients.load.writers > 0 {
            self.clients.last_seen[usize::from(key)] = value.unwrap_or(0);
            self.clients.fresh.push_back(key);
        }
        if open.call.action != Action::Get {
            self.record(value.unwrap_or(0).cast_unsigned());
        }
        self.enter(open, &outcome);
    }

    /// A call that claims to have definitely failed is left out, so the checker notices if it did not.
    pub(super) fn enter(&mut self, open: &Open, outcome: &Outcome) {
        let (client, called, call) = (open.client, open.called, open.call);
        let now = self.history.stamp(self.now.get());
        let returned = |answer| Some(Operation::returned(client, called, call, now, answer));
        self.history.operations.extend(match outcome {
            _ if matches!(call.action, Action::Publish(_) | Action::LimitData(_)) => None,
            Ok(Answer::Refused | Answer::OverQuota | Answer::Aborted) => None,
            Ok(answer) => returned(*answer),
            // The lost result may have been a refusal.
            Err(Error::ResultLost) if self.clients.may_be_refused(call) => {
                Some(Operation::unknown(client, called, call))
            }
            Err(Error::ResultLost) => returned(Answer::Lost),
            Err(error) if error.is_definite() || call.action == Action::Get => None,
            Err(_) => Some(Operation::unknown(client, called, call)),
        });
        self.clients.outcomes[open.id.0] = Some(outcome.clone());
        if let Some(writer) = open.writer {
            self.rest_before(Due::Writer(writer));
        }
    }
}
