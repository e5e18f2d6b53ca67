//! Strings under keys. As in Redis, any other value stands for its text.

use std::sync::Arc;

use super::UpdateResults;
use super::translate::{Call, Complaint, Context, Hindsight, Job, Object, PerKey, Task};
use crate::{ParseError, Value};

#[derive(Clone, Copy)]
enum Verb {
    Get,
    Put,
    Append,
    Delete,
    Incr,
    Cas,
}

const VERBS: [(Verb, &[&str]); 6] = [
    (Verb::Get, &["get", "read", "r"]),
    (Verb::Put, &["put", "set", "write", "w"]),
    (Verb::Append, &["append"]),
    (Verb::Delete, &["delete", "del"]),
    (Verb::Incr, &["incr"]),
    (Verb::Cas, &["cas", "compare-and-set"]),
];

#[derive(Clone, PartialEq, Eq, Hash)]
enum Cell {
    Missing,
    Text(Arc<str>),
    /// With hindsight, any text that no read begins with. The order of the appends that built it
    /// can never matter, so their permutations are one state.
    Unread,
    /// What an append found, if its result does not end with its own piece. No key holds it.
    Impossible,
}

#[derive(PartialEq, Eq, Hash)]
enum Action {
    Nothing,
    Is(Cell),
    IsNot(Cell),
    Put(Cell),
    Append(Arc<str>),
    DeleteExisting,
    Incr { by: i64, sum: Option<i64> },
    Swap { old: Cell, new: Cell },
}

#[derive(Clone)]
struct Store {
    initial: Cell,
    /// What a missing key reads as.
    missing: Cell,
    /// With hindsight, every text that an operation compares with, sorted.
    compared: Option<Vec<Arc<str>>>,
}

impl Store {
    fn cell(&self, value: &Value) -> Cell {
        text(value).map_or_else(|| self.missing.clone(), Cell::Text)
    }

    fn appended(&self, text: String) -> Cell {
        let begins_one = |compared: &Vec<Arc<str>>| {
            compared
                .get(compared.partition_point(|other| **other < *text))
                .is_some_and(|next| next.starts_with(&text))
        };
        if self.compared.as_ref().is_none_or(begins_one) {
            Cell::Text(text.into())
        } else {
            Cell::Unread
        }
    }

    fn append(&self, call: &Call, results: Option<UpdateResults>) -> Result<Action, Complaint> {
        let result = results.and(call.result).and_then(Value::as_text);
        let piece = result.map_or_else(|| call.written(), |_| Ok(call.argument))?;
        let piece = text(piece).ok_or_else(|| Complaint::argument("text", call.argument))?;
        let old = match (result, results) {
            (Some(new), Some(UpdateResults::After)) => new.strip_suffix(&*piece),
            (Some(old), _) => Some(old),
            (None, _) => return Ok(Action::Append(piece)),
        };
        Ok(match old {
            None => Action::Is(Cell::Impossible),
            // Either of two states reads as the empty text.
            Some("") if self.missing == Cell::Missing => Action::Append(piece),
            Some(old) => Action::Swap {
                old: Cell::Text(old.into()),
                new: Cell::Text([old, &piece].concat().into()),
            },
        })
    }

    fn translate(
        &self,
        verb: Verb,
        call: &Call,
        appends: Option<UpdateResults>,
    ) -> Result<Action, Complaint> {
        Ok(match verb {
            Verb::Get => call
                .seen()
                .map_or(Action::Nothing, |seen| Action::Is(self.cell(seen))),
            Verb::Put => match (call.replaced(), self.cell(call.written()?)) {
                (None, new) => Action::Put(new),
                (Some(old), new) => Action::Swap {
                    old: self.cell(old),
                    new,
                },
            },
            Verb::Append => self.append(call, appends)?,
            Verb::Delete => match call.reported() {
                Some(Value::Bool(true) | Value::Int(1)) => Action::DeleteExisting,
                Some(Value::Bool(false) | Value::Int(0)) => Action::Is(self.missing.clone()),
                _ => call.written().map(|_| Action::Put(self.missing.clone()))?,
            },
            Verb::Incr => {
                let by = integer(call.argument)
                    .ok_or_else(|| Complaint::argument("an integer or nil", call.argument))?;
                let sum = call
                    .reported()
                    .filter(|sum| !sum.says_success())
                    .map(|sum| {
                        integer(sum).ok_or_else(|| Complaint::result("an integer or nil", sum))
                    });
                let (by, sum) = (by.unwrap_or(1), sum.transpose()?.flatten());
                let lag = if call.replaced().is_some() { by } else { 0 };
                Action::Incr {
                    by,
                    sum: sum.map(|sum| sum.saturating_add(lag)),
                }
            }
            Verb::Cas => match call.old_and_new()? {
                (old, new) if call.succeeded()? => Action::Swap {
                    old: self.cell(old),
                    new: self.cell(new),
                },
                (old, _) => Action::IsNot(self.cell(old)),
            },
        })
    }
}

fn text(value: &Value) -> Option<Arc<str>> {
    match value {
        Value::Nil => None,
        Value::Text(text) => Some(text.clone()),
        other => Some(other.to_string().into()),
    }
}

/// `Some(None)` for nil.
fn integer(value: &Value) -> Option<Option<i64>> {
    text(value).map(|digits| digits.parse()).transpose().ok()
}

impl Object for Store {
    type State = Cell;
    type Action = Action;

    fn init(&self) -> Cell {
        self.initial.clone()
    }

    fn apply(&self, state: &Cell, action: &Action) -> Option<Cell> {
        match action {
            Action::Nothing => Some(state.clone()),
            Action::Is(cell) => (state == cell).then(|| state.clone()),
            Action::IsNot(cell) => (state != cell).then(|| state.clone()),
            Action::Put(cell) => Some(cell.clone()),
            Action::Swap { old, new } => (state == old).then(|| new.clone()),
            Action::DeleteExisting => (*state != self.missing).then(|| self.missing.clone()),
            Action::Append(suffix) => Some(match state {
                Cell::Missing => self.appended(suffix.to_string()),
                Cell::Text(text) => self.appended([&**text, suffix].concat()),
                Cell::Unread | Cell::Impossible => state.clone(),
            }),
            Action::Incr { by, sum } => {
                let before: i64 = match state {
                    Cell::Text(digits) if *state != self.missing => digits.parse().ok()?,
                    _ => 0,
                };
                let after = before
                    .checked_add(*by)
                    .filter(|after| sum.is_none_or(|sum| sum == *after))?;
                Some(Cell::Text(after.to_string().into()))
            }
        }
    }

    fn show(&self, state: &Cell) -> Value {
        match state {
            Cell::Text(text) => Value::Text(text.clone()),
            Cell::Missing | Cell::Unread | Cell::Impossible => Value::Nil,
        }
    }

    fn is_read_only(action: &Action) -> bool {
        matches!(action, Action::Nothing | Action::Is(_) | Action::IsNot(_))
    }

    fn is_overwrite(action: &Action) -> bool {
        matches!(action, Action::Put(_))
    }

    fn heap_bytes(state: &Cell) -> usize {
        if let Cell::Text(text) = state {
            32 + text.len()
        } else {
            0
        }
    }
}

pub(super) fn solve<J: Job>(context: &Context, job: J) -> Result<J::Result, ParseError> {
    let missing = match context.interpretation.initial {
        Some(Value::Nil) => Cell::Missing,
        _ => Cell::Text("".into()),
    };
    let initial = text(context.initial()).map_or_else(|| missing.clone(), Cell::Text);
    let store = Store {
        initial,
        missing,
        compared: None,
    };
    let appends = context.interpretation.append_results;
    let history = context.translate(&VERBS, |verb, call| store.translate(verb, &call, appends))?;

    let actions = || history.iter().map(|op| &op.input.action);
    // An increment looks at text that no read need ever see.
    let worthwhile = actions().any(|action| matches!(action, Action::Append(_)))
        && !actions().any(|action| matches!(action, Action::Incr { .. }));
    let hindsight = (context.hindsight && worthwhile).then(|| {
        let cells = actions().filter_map(|action| match action {
            Action::Is(Cell::Text(text))
            | Action::IsNot(Cell::Text(text))
            | Action::Swap {
                old: Cell::Text(text),
                ..
            } => Some(text.clone()),
            _ => None,
        });
        // A deletion compares with the empty text.
        let mut compared: Vec<_> = cells.chain(["".into()]).collect();
        compared.sort_unstable();
        let model = PerKey(Store {
            compared: Some(compared),
            ..store.clone()
        });
        Hindsight {
            model,
            guide: None,
            repair: |_, order| order.to_vec(),
        }
    });
    Ok(job.run(Task {
        hindsight,
        ..Task::new(store, history)
    }))
}
